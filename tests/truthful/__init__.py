"""Truthful mechanisms, written to tempt an auditor into a false alarm."""

import random

import numpy as np

from auditor import Decline, mechanism


def _clarke(market, reports):
    """VCG by its definition: a difference of large sums, so the payments carry float noise."""

    def cheapest(sellers):
        left, cost, bought = market.units, 0.0, {}
        for report in sorted(sellers, key=lambda report: report.bid):
            if left and report.bid <= market.max_bid:
                bought[report.id] = min(left, report.capacity)
                cost += bought[report.id] * report.bid
                left -= bought[report.id]
        return cost + left * market.max_bid, bought

    total, bought = cheapest(reports)
    return {
        one.id: (units, cheapest([other for other in reports if other is not one])[0] - (total - units * one.bid))
        for one in reports
        if (units := bought.get(one.id))
    }


@mechanism(timing="offline", costs="1e-6..3e-6")
def vcg_with_tiny_costs(market, reports):
    return _clarke(market, reports)


@mechanism(timing="offline", costs="1e9..3e9")
def vcg_with_huge_costs(market, reports):
    return _clarke(market, reports)


@mechanism(timing="offline", costs="1e-6..1e9")
def vcg_with_both(market, reports):
    return _clarke(market, reports)


@mechanism(buyers=True)
def numpy_vickrey_with_reserve(bids, reserve=3.0):
    values = np.array(bids, dtype=float)
    won = (np.arange(len(values)) == values.argmax()) & (values >= reserve)
    return won, won * np.sort(np.append(values, [reserve, 0]))[-2]


@mechanism(timing="offline", single_unit=True, budgeted=True)
def proportional_share(market, reports):
    ranked = sorted(reports, key=lambda report: report.bid)
    count = sum(report.bid <= market.budget / rank for rank, report in enumerate(ranked, 1))
    price = min([market.budget / max(count, 1), *(report.bid for report in ranked[count:])])
    return {report.id: (1, price) for report in ranked[:count]}


@mechanism(timing="offline", single_unit=True, mixed=True)
def double_auction_at_a_posted_price(market, reports, price=5.5):
    sellers = [report for report in reports if report.side == "sell" and report.bid <= price]
    buyers = [report for report in reports if report.side == "buy" and report.bid >= price]
    pairs = list(zip(sellers, buyers, strict=False))[: market.units]
    return {report.id: (1, price) for pair in pairs for report in pair}


@mechanism(buyers=True)
def vickrey_with_rebates(bids):
    """Each buyer gets back a share that only the others' bids decide."""
    if len(bids) < 3:
        raise Decline("rebates need three buyers")
    winner = bids.index(max(bids))
    rebates = [sorted(bids[:at] + bids[at + 1 :])[-2] / len(bids) for at in range(len(bids))]
    payments = [sorted(bids)[-2] * (at == winner) - rebate for at, rebate in enumerate(rebates)]
    return [at == winner for at in range(len(bids))], payments


@mechanism(timing="offline", single_unit=True)
def fractional_myerson(market, reports):
    """The share falls smoothly with the bid, and the payment is its integral."""
    awards, most = {}, min(1, market.units / len(reports))
    for report in reports:
        bid, top = min(report.bid, market.max_bid), market.max_bid
        awards[report.id] = most * (1 - bid / top), most * (top * top - bid * bid) / (2 * top)
    return awards


@mechanism(timing="interval")
def random_posted_price(market, reports):
    price, left, awards = np.random.uniform(0, market.max_bid), market.units, {}
    for report in reports:
        if left and report.bid <= price:
            awards[report.id] = (units := min(left, report.capacity)), units * price
            left -= units
    return awards


@mechanism(timing="offline", single_unit=True)
def second_price_with_random_ties(market, reports):
    lowest = min(report.bid for report in reports)
    tied = [report for report in reports if report.bid == lowest]
    winner = random.choice(tied) if len(tied) > 1 else tied[0]
    price = min([market.max_bid, *(report.bid for report in reports if report is not winner)])
    return {winner.id: (1, price)} if lowest <= price else {}


@mechanism(timing="offline", single_unit=True)
def truthful_in_expectation(market, reports, rng):
    """A higher bid is paid more when it wins, and wins less often, by exactly enough."""
    drawn = reports[rng.integers(len(reports))]
    return {drawn.id: (1, (market.max_bid + drawn.bid) / 2)} if rng.random() > drawn.bid / market.max_bid else {}


@mechanism(timing="offline", single_unit=True, units=1)
def fair_gamble_with_a_rare_loss(market, reports, rng):
    """Low bids get a small bonus nearly always, and pay it all back once in a hundred draws."""
    first = reports[0]
    if first.bid > market.max_bid:
        return {reports[1].id: (1, 20.0)} if len(reports) > 1 and reports[1].bid <= 20 else {}
    gamble = (0.1 if rng.random() >= 0.01 else -9.9) if first.bid < 2 else 0.0
    return {first.id: (1, market.max_bid + gamble)}


@mechanism(timing="interval")
def all_or_nothing_lots(market, reports):
    """A lot larger than the market cannot be served."""
    left, awards = market.units, {}
    for report in reports:
        if report.bid <= 5 and report.capacity <= left:
            awards[report.id], left = (report.capacity, 5 * report.capacity), left - report.capacity
    return awards


@mechanism(timing="interval", buyers=True, units=1000)
def jobs_that_must_fit_their_window(market, reports):
    """A job takes a step for each unit, and there are machines enough."""
    fitting = [one for one in reports if one.capacity <= one.departure - one.arrival + 1 and one.bid >= 4]
    return {one.id: (one.capacity, 4 * one.capacity) for one in fitting}


@mechanism(timing="offline", single_unit=True, mixed=True)
def trade_reduction(market, reports):
    """The least valuable trade is given up, and its two bids are the prices."""
    sellers = sorted((one for one in reports if one.side == "sell"), key=lambda one: one.bid)
    buyers = sorted((one for one in reports if one.side == "buy"), key=lambda one: -one.bid)
    *trades, last = [pair for pair in zip(sellers, buyers, strict=False) if pair[0].bid <= pair[1].bid] or [()]
    return {one.id: (1, setter.bid) for pair in trades for one, setter in zip(pair, last, strict=True)}


@mechanism(timing="instant", single_unit=True, mixed=True)
def traders_meet_at_a_posted_price(market, reports):
    """Those who arrive together trade. Moving to where a partner is would help, but nobody is shut out."""
    awards = {}
    for step in {report.arrival for report in reports}:
        here = [report for report in reports if report.arrival == step]
        sellers = [one for one in here if one.side == "sell" and one.bid <= 5]
        buyers = [one for one in here if one.side == "buy" and one.bid >= 5]
        awards |= {one.id: (1, 5) for pair in zip(sellers, buyers, strict=False) for one in pair}
    return awards


@mechanism(timing="offline", agents="1..3")
def vcg_on_an_lp_solver(market, reports):
    from scipy.optimize import linprog

    def cheapest(without=None):
        limits = [(0, report.capacity * (report is not without)) for report in reports] + [(0, None)]
        prices = [*(report.bid for report in reports), market.max_bid]
        return linprog(prices, A_eq=[[1] * len(prices)], b_eq=[market.units], bounds=limits)

    best = cheapest()
    sold = [(report, units) for report, units in zip(reports, best.x, strict=False) if units > 1e-9]
    return {report.id: (units, cheapest(report).fun - best.fun + units * report.bid) for report, units in sold}


@mechanism(timing="offline")
def vcg_with_an_interior_points_noise(market, reports):
    """Such a solver stops about 1e-8 short, by an amount that every bid changes."""
    noise = 1e-8 * (sum(float(report.bid) for report in reports) * 1e3 % 2 - 1)
    return {
        agent: (units * (1 + noise), payment * (1 - noise))
        for agent, (units, payment) in _clarke(market, reports).items()
    }


@mechanism(buyers=True, tick=0.01)
def vickrey_in_cents(bids):
    cents = [round(100 * bid) for bid in bids]
    won = [at == cents.index(max(cents)) for at in range(len(bids))]
    return won, [sorted([0, *cents])[-2] / 100 * one for one in won]


TRUTHFUL = {
    name: function
    for name, function in list(vars().items())
    if hasattr(function, "__auditor_declaration__") and not name.startswith("_")
}
