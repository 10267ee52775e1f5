"""Auction code that was not written for the auditor, and an adapter for its class."""


class Auction:
    def __init__(self):
        self.bids = {}

    def add_bid(self, bidder, amount):
        self.bids[bidder] = amount

    def run(self):
        return max(self.bids, key=self.bids.get), sorted([0, *self.bids.values()])[-2]


def clear(offers):
    best, *rest = sorted(offers, key=lambda offer: -offer.cents)
    return {"winner": best, "cents": rest[0].cents if rest else 0}


def adapter(bids):
    mine = Auction()
    for bidder, bid in bids.items():
        mine.add_bid(bidder, bid)
    return mine.run()
