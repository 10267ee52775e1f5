"""A tender for one contract. The lowest bid wins, and is paid the second-lowest."""


def second_price(bids, reserve=1000.0):
    winner = bids.index(min(bids))
    price = sorted([*bids, reserve])[1]
    units = [int(at == winner and bid <= reserve) for at, bid in enumerate(bids)]
    return units, [price * won for won in units]
