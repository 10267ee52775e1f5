"""Markets in which a lie should pay, worked out from an agent's answers at no further cost.

Every report asked could have been the agent's true type, and so could any cost between two bids with one award. If
such a type would rather have another of the answers, and may ask for it, the market with that type is worth auditing.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from auditor.checks.gains import strategies
from auditor.checks.rationality import Rationality
from auditor.common.numbers import digits, roundest
from auditor.model import NOTHING, Award, Declared, Instance
from auditor.model.lies import Change, Lie, Misreport, alone
from auditor.model.private_types import PrivateType
from auditor.model.ticks import on_tick
from auditor.probing.probe import Probe

# Every pair of stretches is compared, so this bounds the work.
_MOST_STRETCHES = 60
# Solvers cannot tell apart two costs that are this close, relatively.
_TOO_CLOSE = 1e-6
# A mechanism's threshold is likely to be a number of at most this many digits.
_THRESHOLD_DIGITS = 4
# The parts of a stretch from each of which one round cost is tried. Gains are largest at the ends.
_PARTS = ((0, 0.01), (0.01, 0.3), (0.35, 0.65), (0.7, 0.99), (0.99, 1))


class PromisingMarket(NamedTuple):
    """A market that differs from the probed one in one agent's true type."""

    promise: float  # larger for a larger gain at a rounder cost
    instance: Instance
    lie: Lie  # the one that should pay; or for a loss, the truth


class _Stretch(NamedTuple):
    """The bids in one window that seem to get one award."""

    arrival: int
    departure: int
    low: float
    high: float
    units: float
    payment: float


class _Prospect(NamedTuple):
    """A true type that the agent could have had, and the lie that it would tell."""

    promise: float
    truth: Declared
    lie: Declared


def promising_markets(probe: Probe, costs: tuple[float, float]) -> dict[str, PromisingMarket]:
    """Return the most promising market for each check, among those whose costs lie in this span."""
    runner, agent = probe.run.runner, probe.agent
    if runner.replayer.mechanism.utility:  # what another cost would make of an award is not known here
        return {}
    best: dict[str, _Prospect] = {}
    for check, prospect in _prospects(probe, costs):
        best[check] = max(best.get(check, prospect), prospect)
    markets = {}
    for check, (promise, (arrival, departure, cost), lie) in best.items():
        position = runner.instance.position(agent.id)
        instance = runner.instance.with_agent(position, arrival=arrival, departure=departure, cost=cost)
        markets[check] = PromisingMarket(promise, replace(instance, name=None), alone(agent.id, Misreport(*lie)))
    return markets


def _prospects(probe: Probe, costs: tuple[float, float]) -> Iterator[tuple[str, _Prospect]]:
    runner, private_type = probe.run.runner, probe.agent.private_type
    stretches = _stretches(probe)
    awards = {(one.units, one.payment) for one in stretches}
    noise = runner.noise(probe.agent, probe.top, *awards)
    awards.add(NOTHING)
    for own in stretches:
        low, high = max(own.low, costs[0]), min(own.high, costs[1])
        if low > high or not _prefers_another(private_type, own, (low, high), awards, noise):
            continue
        for cost in _natural_costs(probe, low, high):
            gains = _best_lies(private_type, own, cost, stretches, noise)
            for check, (gain, lie) in gains.items():
                simpler = strategies.DEVIATIONS[check].must_beat if check in strategies.DEVIATIONS else ()
                beyond = gain - max((gains[name][0] for name in simpler if name in gains), default=0.0)
                if beyond > noise:
                    promise = beyond / runner.highest / digits(cost)
                    yield check, _Prospect(promise, (own.arrival, own.departure, cost), lie)


def _prefers_another(
    private_type: PrivateType, own: _Stretch, ends: tuple[float, float], awards: set[Award], noise: float
) -> bool:
    """Return whether some cost between the ends prefers one of these awards. Gains are linear, so the ends tell."""
    for units, payment in awards:
        more_units, more_payment = units - own.units, payment - own.payment
        for cost in ends:
            if private_type.utility(cost, more_units, more_payment) > noise:
                return True
    return False


def _best_lies(
    private_type: PrivateType, own: _Stretch, cost: float, stretches: list[_Stretch], noise: float
) -> dict[str, tuple[float, Declared]]:
    """Return the largest gain and its report by check, for an agent with this cost whose truth gets `own`."""
    truthful = private_type.utility(cost, own.units, own.payment)
    gains = {Rationality.name: (-truthful, (own.arrival, own.departure, cost))}
    for other in stretches:
        if other.arrival < own.arrival or other.departure > own.departure:
            continue
        gain = private_type.utility(cost, other.units, other.payment) - truthful
        if gain > noise:
            rebids = not other.low <= cost <= other.high
            change = Change.of_one_report(other.arrival != own.arrival, other.departure != own.departure, rebids)
            kind = strategies.kind_of(change) or strategies.USUAL[0]
            found = gain, (other.arrival, other.departure, other.high if rebids else cost)
            gains[kind] = max(found, gains.get(kind, found))
    return gains


def _stretches(probe: Probe) -> list[_Stretch]:
    found = []
    for (arrival, departure), bids in probe.bids_asked.items():
        answers = ((bid, probe.answers[arrival, departure, bid]) for bid in sorted(bids))
        for award, alike in groupby(answers, key=lambda pair: pair[1] and pair[1].award):
            if award:
                same = [bid for bid, _ in alike]
                found.append(_Stretch(arrival, departure, same[0], same[-1], *award))
    return found[:_MOST_STRETCHES]


def _natural_costs(probe: Probe, low: float, high: float) -> list[float]:
    """Return round costs in this span, none of which is nearly but not quite a rival's cost or a threshold."""
    costs = [low]
    if low < high:
        width = high - low
        inside = (roundest(low + start * width, low + end * width) for start, end in _PARTS)
        costs = list(dict.fromkeys(on_tick(cost, probe.tick) for cost in inside))
    if probe.tick:
        return costs
    marks = [probe.market.max_bid, *(agent.cost for agent in probe.run.runner.instance.agents)]
    return [cost for cost in costs if _stands_clear(cost, marks)]


def _stands_clear(cost: float, marks: list[float]) -> bool:
    threshold = float(f"{cost:.{_THRESHOLD_DIGITS}g}")
    return all(cost == mark or abs(cost - mark) > _TOO_CLOSE * cost for mark in (*marks, threshold))
