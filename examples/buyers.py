"""A second-price auction for buyers, with a reserve price."""


def auction(bids, reserve=3):
    winner = bids.index(max(bids))
    if bids[winner] < reserve:
        return None, 0
    return winner, sorted([reserve, *bids])[-2]
