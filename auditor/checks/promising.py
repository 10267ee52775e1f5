"""Markets in which a lie should pay, worked out from an agent's answers at no further cost.

Every report asked could have been the agent's true type, and so could any cost between two bids with one award. If
such a type would rather have another of the answers, and may ask for it, the market with that type is worth auditing.
"""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from auditor.checks.gains import strategies
from auditor.checks.rationality import Rationality
from auditor.common.numbers import digits, roundest
from auditor.model import Declared, Instance
from auditor.model.lies import Change, Lie, Misreport, alone
from auditor.model.ticks import on_tick
from auditor.probing.probe import Probe

_MOST_STRETCHES = 60
_HAIR = 1e-6


class PromisingMarket(NamedTuple):
    promise: float
    instance: Instance
    lie: Lie  # the one that should pay; or for a loss, the truth


class _Stretch(NamedTuple):
    """The bids in one window that seem to get one award."""

    first: int
    last: int
    low: float
    high: float
    units: float
    payment: float


def promising_markets(probe: Probe, costs: tuple[float, float]) -> dict[str, PromisingMarket]:
    """The most promising for each check."""
    runner, agent = probe.run.runner, probe.agent
    if runner.replayer.mechanism.utility:  # what another cost would make of an award is not known here
        return {}
    stretches, sign = _stretches(probe), 1 if agent.side == "sell" else -1
    least = runner.noise(agent, probe.top, *(one[4:] for one in stretches))
    offers, best = list({one[4:] for one in stretches}), dict[str, tuple[float, Declared, Declared]]()
    for first, last, low, high, units, payment in stretches:
        low, high = max(low, costs[0]), min(high, costs[1])
        # Gains are straight lines in the cost, so if there is one anywhere there is one at an end.
        if low > high or not any(
            sign * (paid - payment - (won - units) * end) > least
            for won, paid in (*offers, (0, 0))
            for end in (low, high)
        ):
            continue
        for cost in _natural_costs(probe, low, high):
            utility = sign * (payment - units * cost)
            gains = {Rationality.name: (-utility, (first, last, cost))}
            for other in stretches:
                gain = sign * (other.payment - other.units * cost) - utility
                if gain > least and first <= other.first and other.last <= last:
                    change = Change(1, 1, first != other.first, last != other.last, not other.low <= cost <= other.high)
                    kind = strategies.kind_of(change) or strategies.USUAL[0]
                    lie = other.first, other.last, other.high if change.bid else cost
                    gains[kind] = max((gain, lie), gains.get(kind, (gain, lie)))
            for check, (gain, lie) in gains.items():
                simpler = strategies.DEVIATIONS[check].must_beat if check in strategies.DEVIATIONS else ()
                if (beyond := gain - max((gains[name][0] for name in simpler if name in gains), default=0.0)) > least:
                    lead = beyond / runner.highest / digits(cost), (first, last, cost), lie
                    best[check] = max(best.get(check, lead), lead)
    if not best:
        return {}
    instance, position = replace(runner.instance, name=None), runner.instance.position(agent.id)
    return {
        check: PromisingMarket(
            promise,
            instance.with_agent(position, arrival=first, departure=last, cost=cost),
            alone(agent.id, Misreport(*lie)),
        )
        for check, (promise, (first, last, cost), lie) in best.items()
    }


def _stretches(probe: Probe) -> list[_Stretch]:
    found = []
    for (first, last), bids in probe.bids_asked.items():
        answers = ((bid, probe.answers[first, last, bid]) for bid in sorted(bids))
        for award, alike in groupby(answers, key=lambda pair: pair[1] and pair[1].award):
            if award:
                same = [bid for bid, _ in alike]
                found.append(_Stretch(first, last, same[0], same[-1], *award))
    return found[:_MOST_STRETCHES]


def _natural_costs(probe: Probe, low: float, high: float) -> list[float]:
    """Round ones near each end. None lies a hair from a rival's or a threshold: solvers cannot tell those apart."""
    shares = (0, 0.01), (0.01, 0.3), (0.35, 0.65), (0.7, 0.99), (0.99, 1)
    inside = (on_tick(roundest(*(low + share * (high - low) for share in pair)), probe.tick) for pair in shares)
    marks = [probe.market.max_bid, *(agent.cost for agent in probe.run.runner.instance.agents)]
    return [
        cost
        for cost in (dict.fromkeys(inside) if low < high else [low])
        if probe.tick or all(cost == mark or abs(cost - mark) > _HAIR * cost for mark in (*marks, float(f"{cost:.4g}")))
    ]
