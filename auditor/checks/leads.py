"""Markets in which a lie should pay, worked out from an agent's answers at no further cost.

Every report asked could have been the agent's true type. If that type would rather have another of the
answers, and may ask for it, then the market with that type is worth auditing next.
"""

from dataclasses import replace

from auditor.checks.gains import strategies
from auditor.checks.rationality import Rationality
from auditor.common.numbers import digits
from auditor.model import Award, Declared, Instance
from auditor.model.lies import Change
from auditor.probing.probe import Probe

_MOST_AWARDS = 24
_HAIR = 1e-6


def leads_from(probe: Probe, costs: tuple[float, float]) -> dict[str, tuple[float, Instance]]:
    """For each check, the most promising market and its promise."""
    if probe.run.runner.replayer.subject.utility:  # what another cost would make of an award is not known here
        return {}
    ways: dict[Award, list[Declared]] = {}
    for declared, answer in probe.answers.items():
        if answer:
            ways.setdefault(answer.award, []).append(declared)
    sign = 1 if probe.agent.side == "sell" else -1
    runner = probe.run.runner
    least = runner.noise(probe.agent, probe.top, *ways)
    offers = list(ways.items())[:_MOST_AWARDS]
    best: dict[str, tuple[float, Declared]] = {}
    for (units, payment), truths in ways.items():
        for truth in truths:
            first, last, cost = truth
            if not costs[0] <= cost <= costs[1] or not _natural(probe, cost):
                continue
            utility = sign * (payment - units * cost)
            gains = {Rationality.name: -utility}
            for (other_units, other_payment), lies in offers:
                if (gain := sign * (other_payment - other_units * cost) - utility) > least:
                    for lie in lies:
                        if first <= lie[0] and lie[1] <= last:
                            kind = str(
                                strategies.kind_of(Change(1, 1, first != lie[0], last != lie[1], cost != lie[2]))
                            )
                            gains[kind] = max(gain, gains.get(kind, 0.0))
            for check, gain in gains.items():
                simpler = strategies.DEVIATIONS[check].must_beat if check in strategies.DEVIATIONS else ()
                beyond = gain - max((gains.get(name, 0.0) for name in simpler), default=0.0)
                if beyond > least and truth != probe.agent.truth:
                    promise = beyond / runner.highest / digits(cost)
                    best[check] = max(best.get(check, (0.0, truth)), (promise, truth))
    instance = replace(runner.instance, name=None)
    position = instance.position(probe.agent.id)
    return {
        check: (promise, instance.with_agent(position, arrival=first, departure=last, cost=cost))
        for check, (promise, (first, last, cost)) in best.items()
    }


def _natural(probe: Probe, cost: float) -> bool:
    """A bid may lie a hair from a rival's or from a threshold. A true cost must not: solvers cannot tell them apart."""
    marks = (probe.market.max_bid, float(f"{cost:.4g}"), *(agent.cost for agent in probe.run.runner.instance.agents))
    return bool(probe.tick) or all(cost == mark or abs(cost - mark) > _HAIR * max(cost, mark) for mark in marks)
