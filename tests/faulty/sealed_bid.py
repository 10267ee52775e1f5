"""Offline auctions with the slips that are seen in public code."""

import math

import numpy as np

from auditor import mechanism


def _single_winner(bids, winner, price):
    return [int(at == winner) for at in range(len(bids))], [price * (at == winner) for at in range(len(bids))]


def _cheapest_first(reports):
    return sorted(reports, key=lambda report: report.bid)


@mechanism(flaws="cost", agents="2..12")
def price_skips_ties(bids):
    """The second price is taken from the distinct bids."""
    distinct = sorted(set(bids))
    return _single_winner(bids, bids.index(distinct[0]), distinct[min(1, len(distinct) - 1)])


@mechanism(flaws="cost", timing="offline", single_unit=True)
def everyone_wins_at_the_last_bid(market, reports):
    ranked = [report for report in _cheapest_first(reports) if report.bid <= market.max_bid]
    if not ranked:
        return {}
    price = ranked[market.units].bid if len(ranked) > market.units else ranked[-1].bid
    if len(ranked) <= market.units and len(ranked) < len(reports):
        price = market.max_bid
    return {report.id: (1, price) for report in ranked[: market.units]}


@mechanism(flaws="cost", timing="offline", single_unit=True, budgeted=True)
def budget_share_ignores_next_bid(market, reports):
    ranked = _cheapest_first(reports)
    count = sum(report.bid <= market.budget / rank for rank, report in enumerate(ranked, 1))
    return {report.id: (1, market.budget / count) for report in ranked[:count]}


@mechanism(flaws="rationality", agents="2..12")
def payments_rounded_down(bids):
    return _single_winner(bids, bids.index(min(bids)), math.floor(sorted(bids)[1]))


@mechanism(flaws="rationality", agents="2..12")
def payments_rounded_to_cents(bids):
    return _single_winner(bids, bids.index(min(bids)), round(sorted(bids)[1], 2))


@mechanism(flaws="rationality", agents="2..12")
def results_in_sorted_order(bids):
    bids.sort()
    return _single_winner(bids, 0, bids[1])


@mechanism(flaws="cost", buyers=True, agents="2..12")
def reserve_filters_but_does_not_price(bids, reserve=4.0):
    winner = bids.index(max(bids))
    return _single_winner(bids, winner if bids[winner] >= reserve else None, sorted(bids)[-2])


@mechanism(flaws="cost", buyers=True, agents="3..12")
def third_price(bids):
    return _single_winner(bids, int(np.argmax(bids)), np.sort(np.array(bids, dtype=float))[-3])


@mechanism(flaws="cost", timing="offline", buyers=True)
def uniform_price_with_multi_unit_demand(market, reports):
    """The highest losing unit sets the price, even when it is a winner's own."""
    left, price, won = market.units, 0.0, {}
    for report in reversed(_cheapest_first(reports)):
        won[report.id] = min(left, report.capacity)
        left -= won[report.id]
        if won[report.id] < report.capacity:
            price = report.bid
            break
    return {agent: (units, units * price) for agent, units in won.items()}


@mechanism(flaws="cost", buyers=True, agents="3..12")
def generalised_second_price(bids, clicks=(1.0, 0.6)):
    order = sorted(range(len(bids)), key=lambda at: -bids[at])
    units, payments = [0.0] * len(bids), [0.0] * len(bids)
    for slot, rate in enumerate(clicks):
        units[order[slot]], payments[order[slot]] = rate, rate * bids[order[slot + 1]]
    return units, payments


@mechanism(flaws="cost", timing="offline", single_unit=True, mixed=True)
def double_auction_at_the_midpoint(market, reports):
    sellers = _cheapest_first(report for report in reports if report.side == "sell")
    buyers = _cheapest_first(report for report in reports if report.side == "buy")[::-1]
    pairs = [pair for pair in zip(sellers, buyers, strict=False) if pair[0].bid <= pair[1].bid][: market.units]
    return {report.id: (1, (pairs[-1][0].bid + pairs[-1][1].bid) / 2) for pair in pairs for report in pair}


@mechanism(flaws="cost", timing="offline", single_unit=True, agents="2..12", extra={"quality": "1..3"})
def scored_but_priced_unscored(market, reports):
    first, second, *_ = sorted(reports, key=lambda report: report.bid / report.extra["quality"])
    return {first.id: (1, second.bid)}


@mechanism(flaws="cost", timing="offline", single_unit=True, units=1)
def shortlist_of_the_first_eight(market, reports):
    """Only the first eight can set the price, which no market of fewer than nine shows."""
    winner = _cheapest_first(reports)[0]
    price = min([market.max_bid, *(report.bid for report in reports[:8] if report is not winner)])
    return {winner.id: (1, price)} if winner.bid <= market.max_bid else {}


@mechanism(flaws="feasibility", timing="offline", single_unit=True)
def ties_all_win(market, reports):
    bids = sorted([market.max_bid, *(report.bid for report in reports)])
    return {report.id: (1, bids[1]) for report in reports if report.bid == bids[0]}


@mechanism(flaws="feasibility", timing="offline", single_unit=True, budgeted=True)
def budget_checked_before_paying(market, reports, price=6.0):
    spent, awards = 0.0, {}
    for report in reports:
        if report.bid <= price and spent < market.budget:
            awards[report.id] = 1, price
            spent += price
    return awards


@mechanism(flaws="sovereignty", timing="offline", single_unit=True)
def loop_starts_at_one(market, reports, price=6.0):
    willing = [reports[at] for at in range(1, len(reports)) if reports[at].bid <= price]
    return {report.id: (1, price) for report in willing[: market.units]}


@mechanism(flaws="deficit", claims="deficit", timing="offline", single_unit=True, mixed=True)
def vcg_between_one_buyer_and_one_seller(market, reports):
    seller, buyer = (next(one for one in reports if one.side == side) for side in ("sell", "buy"))
    return {seller.id: (1, buyer.bid), buyer.id: (1, seller.bid)} if seller.bid <= buyer.bid else {}
