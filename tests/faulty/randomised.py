"""Randomised mechanisms that can be cheated in expectation."""

import random

import numpy as np

from auditor import mechanism


@mechanism(flaws="cost", timing="offline", single_unit=True)
def lottery_paid_as_bid(market, reports, rng):
    drawn = reports[rng.integers(len(reports))]
    return {drawn.id: (1, drawn.bid)} if drawn.bid <= market.max_bid else {}


@mechanism(flaws="cost", agents="2..12")
def sometimes_first_price(bids):
    winner = bids.index(min(bids))
    price = sorted(bids)[0 if random.random() < 0.5 else 1]
    return [at == winner for at in range(len(bids))], [price * (at == winner) for at in range(len(bids))]


@mechanism(flaws="cost", timing="offline", single_unit=True)
def price_drawn_up_to_the_highest_bid(market, reports):
    ceiling = min(market.max_bid, max(report.bid for report in reports))
    price = np.random.uniform(ceiling, market.max_bid)
    return {report.id: (1, price) for report in [one for one in reports if one.bid <= price][: market.units]}


@mechanism(flaws="cost", timing="offline", single_unit=True)
def prize_draw_for_low_bids(market, reports, rng):
    """The lie pays on one draw in ten, and by 2% of the ceiling in expectation."""
    willing = [report for report in reports if report.bid <= 6][: market.units]
    return {report.id: (1, 6 + 2 * (rng.random() < 0.1 and report.bid < 2)) for report in willing}
