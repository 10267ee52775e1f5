"""A sealed-bid auction in the short form: a list of bids in, units and payments out."""


def second_price(bids, reserve=1000.0):
    winner = bids.index(min(bids))
    price = sorted([*bids, reserve])[1]
    units = [int(at == winner and bid <= reserve) for at, bid in enumerate(bids)]
    return units, [price * won for won in units]
