"""What agents could gain, in the given markets or in those that the user's generator drew."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from auditor.engine.evidence import DrawnGains, GivenGains
from auditor.model.market import Declared, Instance, Side
from auditor.model.results import AgentGain, CheckResult, Exposure, LoneBidders, Regret, SideTotals
from auditor.probing.statistics import share_interval

_NORMAL_95 = 1.959964  # standard errors on each side of a 95% interval
# With these, the normal figure times f / max(f - 1.2, 0.15) is Student's t to 1%, from four degrees of freedom up.
_T_SHIFT = 1.2
_T_FLOOR = 0.15

_Key = tuple[int, str]  # the number of a given market, and the id of one of its agents


def exposure_of(given: GivenGains, verdicts: Mapping[str, CheckResult], stopped_early: bool) -> Exposure:
    """Return who can gain in the given markets, by the lies of the checks that were confirmed as violated."""
    if given.instances[0].agents[0].preference is not None:  # whose range limits what a lone agent gains
        given = replace(given, lone=frozenset())
    best = _best_gains(given, verdicts)
    # An agent with a gain counts as audited, even if its search was cut short.
    audited = {key: gain.truthful_payment or 0 for key, gain in best.items()} | dict(given.payments)
    payments = {(market, agent): paid for (market, agent), paid in audited.items() if market not in given.lone}
    gains = _largest_first(gain for key, gain in best.items() if key in payments)
    agents = sum(len(instance.agents) for instance in given.instances) - len(given.lone)
    # The agents that a time limit leaves out are not a random few.
    is_a_sample = given.sampled and 0 < len(payments) < agents and not stopped_early
    by_market = _payments_by_market(given.instances, payments)
    sides = _side_totals(by_market, gains)
    return Exposure(
        agents=agents,
        audited=len(payments),
        share=len(gains) / max(1, len(payments)),
        total_gain=sum(one.gain for one in gains),
        total_payment=sum(max(paid.values(), key=abs) for paid in by_market),
        manipulable=gains,
        share_interval=share_interval(len(gains), len(payments), agents) if is_a_sample else None,
        lone_bidders=_lone_bidders(given, best, audited=len(audited) - len(payments)),
        buyers=sides.get("buy"),
        sellers=sides.get("sell"),
    )


def _best_gains(given: GivenGains, verdicts: Mapping[str, CheckResult]) -> dict[_Key, AgentGain]:
    """Return each agent's best gain. Those that the report shows may come from a glance, which lists none."""
    violated = {name: check for name, check in verdicts.items() if check.witness}
    best = {key: gain for key, gain in given.gains.items() if gain.check in violated}
    for check in violated.values():
        for witness in (check.witness, check.largest.witness if check.largest else None):
            if not (witness and witness.gain and witness.agent):
                continue
            key = _number_of(witness.instance, given.instances), witness.agent
            # Of two estimates of one gain, the larger is no better.
            if key not in best or (witness.gain > best[key].gain and not witness.estimate):
                best[key] = AgentGain.of(witness)
    return best


def _number_of(instance: Instance, instances: Sequence[Instance]) -> int:
    """Return which market this is a copy of. Names can repeat, and an attribute that is NaN equals nothing."""

    def truths(market: Instance) -> list[tuple[str, Declared, object]]:
        return [(agent.id, agent.truth, agent.preference) for agent in market.agents]

    named = [number for number, one in enumerate(instances) if one.name == instance.name]
    alike = [number for number in named if truths(instances[number]) == truths(instance)]
    return next((number for number in alike if instances[number] == instance), alike[0])


def _payments_by_market(instances: Sequence[Instance], payments: Mapping[_Key, float]) -> list[dict[Side, float]]:
    """Return each side's total, for each market that has any of these payments."""
    totals = []
    for number in sorted({market for market, _ in payments}):
        paid: dict[Side, float] = {}
        for agent in instances[number].agents:
            if (number, agent.id) in payments:
                paid[agent.side] = paid.get(agent.side, 0) + payments[number, agent.id]
        totals.append(paid)
    return totals


def _side_totals(by_market: Sequence[Mapping[Side, float]], gains: Sequence[AgentGain]) -> dict[Side, SideTotals]:
    """Return the totals of both sides, or none if agents of only one were audited."""
    totals = {}
    for side in {side for paid in by_market for side in paid}:
        gain = sum(one.gain for one in gains if one.side == side)
        totals[side] = SideTotals(gain, sum(paid.get(side, 0) for paid in by_market))
    return totals if len(totals) > 1 else {}


def _lone_bidders(given: GivenGains, best: Mapping[_Key, AgentGain], audited: int) -> LoneBidders | None:
    if not given.lone:
        return None
    gains = _largest_first(gain for (market, _), gain in best.items() if market in given.lone)
    return LoneBidders(len(given.lone), gains, audited if audited < len(given.lone) else None)


def _largest_first(gains: Iterable[AgentGain]) -> tuple[AgentGain, ...]:
    return tuple(sorted(gains, key=lambda one: -one.gain))


def regret_of(drawn: Sequence[DrawnGains], violated: Collection[str]) -> Regret | None:
    """Return the mean best gain, by the lies of the checks that were confirmed as violated. It needs two markets."""
    if len(drawn) < 2:
        return None
    gains = [[one.gain for one in market.gains if one.check in violated] for market in drawn]
    return regret_among([each + [0] * (market.agents - len(each)) for each, market in zip(gains, drawn, strict=True)])


def regret_among(gains: Sequence[Sequence[float]]) -> Regret:
    """Return the figures for the best gain of every agent, by market.

    The markets are the independent draws, and not their agents, so the interval of one market means nothing.
    """
    totals = np.array([math.fsum(each) for each in gains])
    sizes = np.array([len(each) for each in gains])
    agents = int(sizes.sum())
    mean = float(totals.sum() / agents)
    freedom = len(gains) - 1
    error = float(np.std(totals - mean * sizes, ddof=min(1, freedom)) / sizes.mean()) / math.sqrt(len(gains))
    margin = error * _NORMAL_95 * freedom / max(freedom - _T_SHIFT, _T_FLOOR)
    return Regret(
        mean=mean,
        interval=(max(0.0, mean - margin), mean + margin),
        largest=max(map(max, gains)),
        share=sum(gain > 0 for each in gains for gain in each) / agents,
        markets=len(gains),
        agents=agents,
    )
