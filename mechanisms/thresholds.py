"""How the paper learns a bid threshold b* from a sample S'."""

import math
from collections.abc import Iterable
from operator import attrgetter

from auditor.model import Report

# The paper counts in real numbers. This margin keeps its equalities, such as 0.1 + 0.2 = 0.3, true in floats.
ROUNDING = 1 + 1e-12


def get_bid_threshold_1(quota: float, sample: Iterable[Report], current: float) -> float:
    """Algorithm 2: the L'-th lowest bid, or the current threshold if the sample is too small."""
    bids = sorted(report.bid for report in sample)
    return bids[math.ceil(quota) - 1] if quota <= len(bids) else current


def get_bid_threshold_2(quota: float, sample: Iterable[Report], current: float, delta: float) -> float:
    """Algorithm 4: the price that the least cost of delta * L' tasks can support."""
    cheapest_first = sorted(sample, key=attrgetter("bid"))
    wanted, budget = delta * quota, 0.0
    for report in cheapest_first:
        if wanted <= 0:
            break
        tasks = min(report.capacity, wanted)
        budget += tasks * report.bid
        wanted -= tasks
    return budget_feasible_price(budget * ROUNDING, cheapest_first, current)


def budget_feasible_price(budget: float, cheapest_first: Iterable[Report], current: float) -> float:
    """Algorithm 5: the last bid that passes the proportional-share test."""
    price = current
    allocated: float = 0
    for report in cheapest_first:
        if report.bid * (allocated + 1) > budget:
            break
        price = report.bid
        # Testing the whole capacity first spares a zero bid the division.
        fits = price * (allocated + report.capacity) <= budget
        allocated = allocated + report.capacity if fits else math.floor(budget / price)
    return price
