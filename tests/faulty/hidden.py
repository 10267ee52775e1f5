"""Faults that need a special market: in rivals' costs, at large sizes, on rare draws, or behind NumPy."""

import math

import numpy as np

from auditor import mechanism

SEALED = {"timing": "offline", "single_unit": True}
WHOLESALE_UNITS = 300


def _second_price(market, reports, leaks):
    """Where it leaks, the winner's own bid moves its price."""
    winner, *rest = sorted(reports, key=lambda report: report.bid)
    price = min([market.max_bid, *(report.bid for report in rest)])
    return {winner.id: (1, (price + winner.bid) / 2 if leaks else price)} if winner.bid <= price else {}


def _posted(market, reports, price_of):
    left, awards = market.units, {}
    for report in reports:
        if left and report.bid <= price_of(report):
            units = min(left, report.capacity)
            awards[report.id], left = (units, units * price_of(report)), left - units
    return awards


@mechanism(flaws="cost", **SEALED)
def two_rivals_in_a_ratio(market, reports):
    bids = sorted(report.bid for report in reports)
    spaced = len(bids) > 3 and bids[1] + 0.3 < bids[2] < bids[3] - 0.3
    return _second_price(market, reports, spaced and abs(bids[3] - 1.37 * bids[1]) < 1e-4)


@mechanism(flaws="cost", **SEALED)
def rivals_add_up_to_a_figure(market, reports):
    bids = sorted(report.bid for report in reports)
    return _second_price(market, reports, len(bids) > 2 and 11.4142 < bids[1] + bids[2] < 11.4144)


@mechanism(flaws="cost", **SEALED)
def the_dearest_rival_is_close_to_a_figure(market, reports):
    return _second_price(market, reports, len(reports) > 2 and math.isclose(max(one.bid for one in reports), 7.6543))


@mechanism(flaws="cost", budgeted=True, **SEALED)
def budget_just_above_the_two_dearest(market, reports):
    bids = sorted(report.bid for report in reports)
    leaks = len(bids) > 2 and 0.001 < market.budget - bids[-1] - bids[-2] < 0.002
    return _second_price(market, reports, leaks) if market.budget >= market.max_bid else {}


@mechanism(flaws="cost", extra={"quality": "1..5"}, **SEALED)
def qualities_in_a_ratio(market, reports):
    ratio = reports[0].extra["quality"] / reports[-1].extra["quality"]
    return _second_price(market, reports, 1.61803 < ratio < 1.6181)


@mechanism(flaws="cost", **SEALED)
def band_behind_numpy(market, reports):
    bids = np.array([report.bid for report in reports], dtype=float)
    bonus = 0.5 * ((bids > 0.41421) & (bids < 0.41425))
    ranks = {report.id: at for at, report in enumerate(reports)}
    return {
        agent: (1, price + bonus[ranks[agent]]) for agent, (_, price) in _second_price(market, reports, False).items()
    }


@mechanism(flaws="cost", **SEALED)
def share_of_a_rival_behind_float(market, reports):
    awards, bids = _second_price(market, reports, False), {report.id: float(report.bid) for report in reports}
    return {
        agent: (1, price + (0.6180 < bids[agent] / price < 0.6181)) if price else (1, 0)
        for agent, (_, price) in awards.items()
    }


@mechanism(flaws="arrival")
def bulk_rate_from_the_second_step(market, reports):
    return _posted(market, reports, lambda report: 5 + (report.capacity >= 50 and report.arrival > 1))


@mechanism(flaws="departure")
def wholesale_markets_reward_leaving(market, reports):
    return _posted(
        market, reports, lambda one: 5 + (market.units >= WHOLESALE_UNITS and one.departure < market.deadline)
    )


@mechanism(flaws="arrival")
def prices_rise_in_the_second_year(market, reports):
    return _posted(market, reports, lambda report: 5 + (report.arrival > 365))


@mechanism(flaws="feasibility", timing="offline")
def units_wrap_around_in_a_byte(market, reports):
    """No number in the code says where."""
    left, awards = market.units, {}
    for report in (report for report in reports if report.bid <= 5):
        units = min(left, report.capacity)
        awards[report.id], left = (units, 5 * units), left - int(np.int64(units).astype(np.uint8))
    return awards


@mechanism(flaws="cost", **SEALED)
def first_price_once_in_a_hundred(market, reports, rng):
    return _second_price(market, reports, rng.random() < 0.01)
