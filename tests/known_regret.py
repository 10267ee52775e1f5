"""Mechanisms for --batch, each with a function that works out the regret of agent 0 in every profile."""

import numpy as np

RESERVES = np.linspace(0.13, 0.57, 20)
DISCOUNT = 0.4
BUNDLE = 3  # the first items


def best_rival(bids):
    """For each agent, the highest of the others' bids."""
    others = [np.delete(bids, agent, axis=1).max(axis=1, initial=0) for agent in range(bids.shape[1])]
    return np.stack(others, axis=1)


def first_price(bids):
    wins = bids > best_rival(bids)
    return wins * 1.0, (wins * bids).sum(-1)


def first_price_regret(values):
    return np.maximum(0, values - best_rival(values))[:, 0].sum(-1)


def hurdle(bids):
    return np.maximum(RESERVES[: bids.shape[-1]], 1.1 * best_rival(bids))


def hidden_hurdles(bids):
    """First price, where the least winning bid is nobody's value."""
    wins = bids > hurdle(bids)
    return wins * 1.0, (wins * bids).sum(-1)


def hidden_hurdles_regret(values):
    return np.maximum(0, values - hurdle(values))[:, 0].sum(-1)


def second_price(bids):
    wins = bids > best_rival(bids)
    return wins * 1.0, (wins * best_rival(bids)).sum(-1)


def bundle_discount(bids):
    shares, payments = second_price(bids)
    return shares, payments - DISCOUNT * shares[..., :BUNDLE].all(-1)


def bundle_discount_regret(values):
    margins = (values - best_rival(values))[:, 0, :BUNDLE]
    return np.where((margins > 0).all(-1), 0, np.maximum(0, DISCOUNT + np.minimum(0, margins).sum(-1)))


def soft_shares(bids):
    weights = np.exp(8 * bids)
    shares = weights / (weights.sum(1, keepdims=True) + np.exp(8 * RESERVES[: bids.shape[-1]]))
    return shares, 0.8 * (shares * bids).sum(-1)


def soft_shares_regret(values):
    def utilities(own):
        bids = values.copy()
        bids[:, 0] = own
        return soft_shares(bids)[0][:, 0] * (values[:, 0] - 0.8 * own)

    best = np.max([utilities(own) for own in np.linspace(0, 1, 501)], axis=0)
    return np.maximum(0, best - utilities(values[:, 0])).sum(-1)


def rates(items):
    return np.linspace(0.5, 1, items)


def grand_bundle(bids):
    """The highest total wins everything, and pays more of its bid for some items than for others."""
    totals = bids.sum(-1)
    wins = totals > best_rival(totals)
    return np.broadcast_to(wins[..., None] * 1.0, bids.shape), wins * (bids @ rates(bids.shape[-1]))


def grand_bundle_regret(values):
    items, totals = values.shape[-1], values.sum(-1)
    cheapest = np.clip(best_rival(totals)[:, :1] - np.arange(items), 0, 1) @ rates(items)
    shares, payments = grand_bundle(values)
    return np.maximum(0, totals[:, 0] - cheapest) - (shares[:, 0, 0] * totals[:, 0] - payments[:, 0])


def narrow_valley(bids):
    """A fee that is least along a slanting line, and nothing at one point of that."""
    off = bids - RESERVES[: bids.shape[-1]]
    along = off.mean(-1, keepdims=True)
    return np.zeros(bids.shape), (along**2).sum(-1) + 30 * ((off - along) ** 2).mean(-1)


def narrow_valley_regret(values):
    return narrow_valley(values)[1][:, 0]


def mean(points):
    return points.mean(axis=1)


def mean_regret(points):
    others, agents = points[:, 1:].sum(axis=1), points.shape[1]
    nearest = np.clip(points[:, 0], others / agents, (others + 1) / agents)
    return abs(mean(points) - points[:, 0]) - abs(nearest - points[:, 0])
