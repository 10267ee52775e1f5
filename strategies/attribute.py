"""Misreport a private attribute: alone, or with another window or bid."""

import math
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

from auditor.model import Agent
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Axis
from auditor.model.lies import Lie, Misreport, alone, with_report
from auditor.model.ticks import beside
from auditor.probing.probe import Answer, Probe

from . import joint
from .bids import TINY, Line, bisect_line, extreme_bids
from .capacity import search_terms
from .deviation import Deviation

Told = dict[str, Any]
_MOST_LANDMARKS = 12


def search(probe: Probe) -> bool:
    agent, spent = probe.agent, probe.allowance()
    truth, (lies, every) = Misreport(*agent.truth), attribute_lies(probe, agent)
    if not lies:
        return every
    best_simpler = max(map(probe.gain, probe.answers))
    branches = [] if every else search_numbers(probe, probe.start, 0, 0)
    limit = spent() + 0.6
    for told in lies:
        if every or spent() < limit:
            branches.append(probe.branch(alone(agent.id, truth.with_extra(told, agent))))
            branches[-1].ask(*agent.truth)

    # From each lie that reached a new award, the other numbers: two entries may pay only together.
    spent = probe.allowance()
    for branch in _novel(probe, branches) if not every else ():
        if spent() < 0.6:
            branches += search_numbers(probe, branch.start, 0, 0)
    probe.dice.shuffle(branches)
    spent, novel = probe.allowance(), _novel(probe, branches)
    for branch in dict.fromkeys([*novel, *(branches if probe.effort.dense else ())]):
        if spent() >= 1:
            return False
        ends = (branch.ask(agent.arrival, agent.departure, bid) for bid in extreme_bids(probe, agent))
        if (
            probe.effort.pieces
            or probe.windows > 1
            or not all(probe.same(end, branch.ask(*agent.truth)) for end in ends)
        ):
            search_terms(branch)
    return every and joint.rules_out(probe, branches, best_simpler)


def _novel(probe: Probe, branches: list[Probe]) -> list[Probe]:
    """One for each award that the truth does not get, the best first."""
    answered = [(answer, one) for one in branches if one is not probe and (answer := one.ask(*probe.agent.truth))]
    answered.sort(key=lambda pair: pair[0].utility)
    best = {
        f"{answer.utility:.3g} {answer.award[0]:.3g}": one
        for answer, one in answered
        if not probe.same(answer, probe.truthful)
    }
    return list(reversed(best.values()))


def attribute_lies(probe: Probe, agent: Agent) -> tuple[list[Told], bool]:
    """Legal lies about its private attributes, the likeliest first, and whether they are all that there are."""
    most, choices, every = probe.effort.wider, {}, True
    for name, rule in probe.setting.private.items():
        kind, true = kind_of(probe.setting.extra[name]), agent.extra[name]
        listed = kind.every_lie(true, rule, most)
        every &= listed is not None
        choices[name] = kind.legal(true, [*kind.likely_lies(true, probe.dice), *(listed or ())], rule)
    singles = [{name: lie} for name, lies in choices.items() for lie in lies]
    if len(choices) < 2:
        return singles, every
    either = [[agent.extra[name], *lies] for name, lies in choices.items()]
    every &= math.prod(map(len, either)) <= most
    together = (
        islice(product(*either), 1, None) if every else ([*map(probe.dice.choice, either)] for _ in range(most // 4))
    )
    probe.dice.shuffle(singles)
    return singles + [dict(zip(choices, values, strict=True)) for values in together], every


def search_numbers(probe: Probe, lie: Lie, member: int, name: int) -> list[Probe]:
    """Search each number in one report's private attributes as a bid is searched. Returns the branches asked."""
    report, agent = lie[member].reports[name], probe.run.runner.agents[lie[member].agent]
    branches: dict[Probe, None] = {}
    for attribute, axis in _axes(probe, agent, report):

        def answer(number: float, attribute: str = attribute, axis: Axis = axis) -> Answer | None:
            told = report.with_extra({attribute: axis.put(min(axis.high, max(axis.low, number)))}, agent)
            branch = probe.branch(with_report(lie, member, name, told), member, name)
            branches[branch] = None
            return branch.ask(*report.declared)

        tick = 1 if axis.whole else None
        marks = sorted(
            {near for number in _numbers_of_others(probe, attribute) for near in (number, *beside(number, tick))}
        )
        marks = sorted({*marks, *(near for number in probe.run.numbers for near in (number, *beside(number, tick)))})
        # Equal awards at both ends can hide another between them.
        inside = [mark for mark in marks if axis.low < mark < axis.high] if probe.effort.dense else []
        inside = inside if probe.effort.pieces else probe.dice.sample(inside, min(2, len(inside)))
        line = Line(answer, tick, TINY * axis.high, [marks])
        bisect_line(probe, line, {axis.low, axis.current, axis.high, *inside})
    return list(branches)


def _axes(probe: Probe, agent: Agent, report: Misreport) -> Iterator[tuple[str, Axis]]:
    for name, rule in probe.setting.private.items():
        true = agent.extra[name]
        axes = kind_of(probe.setting.extra[name]).axes(true, (report.extra or {}).get(name, true), rule)
        yield from ((name, axis) for axis in axes if axis.low < axis.high)


def _numbers_of_others(probe: Probe, name: str) -> Iterator[float]:
    kind = kind_of(probe.setting.extra[name])
    for agent in probe.run.runner.instance.agents[:_MOST_LANDMARKS]:
        yield from (axis.current for axis in kind.axes(agent.extra[name], agent.extra[name], "any"))


def likeliest(probe: Probe) -> Iterator[Lie]:
    truth = Misreport(*probe.agent.truth)
    for told in attribute_lies(probe, probe.agent)[0][:3]:
        yield alone(probe.agent.id, truth.with_extra(told, probe.agent))


DEVIATION = Deviation(
    search,
    lambda change: change.extra,
    must_beat=("cost", "arrival", "departure", "joint"),
    simpler="with the true attributes",
    counts_anyway=lambda change: not (change.arrival or change.departure or change.bid or change.capacity),
    likeliest=likeliest,
    optional=True,
    possible_in=lambda setting: bool(setting.private),
    on_in=lambda setting: bool(setting.private),
    proof=", every legal attribute, every legal window",
    idle="no attribute is --private, or none can be misreported",
)
