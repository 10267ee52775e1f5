"""The adaptive search against a slow one that knows Hetero-OMG's stages, on markets of the paper's size."""

import argparse
from collections import Counter
from dataclasses import replace
from itertools import product

from joblib import Parallel, delayed

import auditor
from auditor import Instance
from auditor.model import NOTHING, Award, MarketView, Report
from benchmarks.common import paper_market
from mechanisms import hetero_omg


def slow_gain(instance: Instance, position: int) -> float:
    """Every window that starts and ends beside a stage's end, times a few bids and every price paid."""
    market, agent = instance.market, instance.agents[position]
    view = MarketView(market.units, market.deadline, market.max_bid, None, {})
    reports = [Report(a.id, a.arrival, a.departure, a.capacity, a.cost, a.side, {}) for a in instance.agents]
    truthful = hetero_omg(view, reports)
    # Hetero-OMG is online, so those who come after the agent has left cannot matter to it.
    reports = [report for report in reports if report.arrival <= agent.departure]

    def award(arrival: int, departure: int, bid: float) -> Award:
        told = reports.copy()
        told[position] = replace(told[position], arrival=arrival, departure=departure, bid=bid)
        told.sort(key=lambda report: report.arrival)
        return hetero_omg(view, told).get(agent.id, NOTHING)

    ends = [market.deadline >> halvings for halvings in range(market.deadline.bit_length())]
    steps = {agent.arrival, agent.arrival + 1, agent.departure, *(end + after for end in ends for after in (0, 1))}
    steps = {step for step in steps if agent.arrival <= step <= agent.departure}
    prices = {payment / units for units, payment in truthful.values()}
    bids = {agent.cost, 0, 3, 6, 9, *(price * (1 + nudge) for price in prices for nudge in (-1e-9, 1e-9))}
    # Where a bid of 0 wins nothing, no bid does.
    windows = [(first, last) for first, last in product(steps, steps) if first <= last and award(first, last, 0)[0]]
    best = max((agent.utility(*award(*window, bid)) for window in windows for bid in bids), default=0.0)
    return best - agent.utility(*award(*agent.truth))


def compare(seed: int) -> Counter[str]:
    instance = paper_market(seed)
    result = auditor.scan("hetero-omg", instance=instance).results[0]
    gains = Parallel(-1)(delayed(slow_gain)(instance, position) for position in range(len(instance.agents)))
    slow = {agent.id: gain for agent, gain in zip(instance.agents, gains, strict=True) if gain > 1e-7}
    fast = result.gains or {}
    short = {agent: (fast.get(agent), gain) for agent, gain in slow.items() if fast.get(agent, 0) < gain * (1 - 1e-5)}
    print(
        f"market {seed}: {len(instance.agents)} agents, {result.replays / len(instance.agents):.1f} replays an agent; "
        f"manipulable: adaptive {len(fast)}, slow {len(slow)}; adaptive falls short on {short or 'none'}",
        flush=True,
    )
    return Counter({"gains known to the slow search": len(slow), "matched": len(slow) - len(short)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=4)
    arguments = parser.parse_args()
    print(dict(sum((compare(seed) for seed in range(arguments.markets)), Counter())))
