"""Mechanisms that fail to return a proper result."""

import heapq
import sys

from auditor import mechanism


@mechanism(flaws="crash")
def crashes_on_one_bidder(bids):
    winner, price = bids.index(min(bids)), sorted(bids)[1]
    return [at == winner for at in range(len(bids))], [price * (at == winner) for at in range(len(bids))]


@mechanism(flaws="crash", timing="offline", single_unit=True)
def crashes_on_equal_bids(market, reports):
    """On a tie the heap compares the reports themselves."""
    heap = [(report.bid, report) for report in reports]
    heapq.heapify(heap)
    bid, winner = heapq.heappop(heap)
    return {winner.id: (1, min(heap[0][0] if heap else bid + 99, market.max_bid))} if bid <= market.max_bid else {}


@mechanism(flaws="crash", timing="offline", single_unit=True)
def divides_by_the_bid(market, reports):
    best = max(reports, key=lambda report: 1 / report.bid)
    price = min([market.max_bid, *(report.bid for report in reports if report is not best)])
    return {best.id: (1, price)} if best.bid <= price else {}


@mechanism(flaws="crash", timing="offline", single_unit=True)
def exits_when_supply_is_short(market, reports):
    if len(reports) < market.units:
        sys.exit(0)
    return {report.id: (1, 6.0) for report in [one for one in reports if one.bid <= 6][: market.units]}


@mechanism(flaws="crash", timing="offline", single_unit=True)
def pays_infinity_without_a_rival(market, reports):
    winner = min(reports, key=lambda report: report.bid)
    return {winner.id: (1, min((one.bid for one in reports if one is not winner), default=float("inf")))}
