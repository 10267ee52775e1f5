"""Misreport a private attribute: alone, or with another window or bid."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product
from typing import Any

from auditor.model import Agent
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Axis
from auditor.model.lies import Lie, Misreport, alone, with_report
from auditor.model.ticks import beside
from auditor.probing.probe import Answer, Probe

from . import joint
from .bids import extreme_bids
from .bisection import TINY, NumberSearch, bisect_awards
from .capacity import search_terms
from .deviation import Deviation

Told = dict[str, Any]  # what a report says of some attributes, by name
_MOST_RIVALS = 12  # whose attributes are landmarks: everyone in a generated market of the usual size
_STAGE_SHARE = 0.6  # of the allowance, for each of the two stages that only open the search
_COMBINED_PARTS = 4  # a quarter of the allowance goes to lies about several attributes at once
_QUICK_LANDMARKS = 2  # asked before bisecting, where the effort is too low for tracing
_AWARD_DIGITS = 3  # awards that agree this far are not worth following twice


def search(probe: Probe) -> bool:
    """Try other attributes, and return whether tracing rules out that any beats a simpler lie."""
    agent = probe.agent
    spent = probe.allowance()
    lies, complete = attribute_lies(probe, agent)
    if not lies:
        return complete
    best_simpler = joint.best_gain(probe)
    branches = [] if complete else search_numbers(probe, probe.start, 0, 0)
    limit = spent() + _STAGE_SHARE
    for told in lies:
        if complete or spent() < limit:
            branch = probe.branch(alone(agent.id, Misreport(*agent.truth).with_extra(told, agent)))
            branch.ask(*agent.truth)
            branches.append(branch)
    if not complete:
        branches += _search_other_numbers(probe, branches)
    branches = probe.dice.shuffled(branches)
    finished = _search_windows_and_bids(probe, branches)
    return finished and complete and joint.rules_out(probe, branches, best_simpler)


def _search_other_numbers(probe: Probe, branches: list[Probe]) -> list[Probe]:
    """Search the numbers of each lie that reached a new award, because two entries may pay only together."""
    spent = probe.allowance()
    asked = []
    for branch in _with_new_awards(probe, branches):
        if spent() < _STAGE_SHARE:
            asked += search_numbers(probe, branch.start, 0, 0)
    return asked


def _search_windows_and_bids(probe: Probe, branches: list[Probe]) -> bool:
    """Search the branches, those with new awards first, and return whether the allowance lasted."""
    spent = probe.allowance()
    chosen = _with_new_awards(probe, branches)
    if probe.effort.dense:
        chosen += branches
    for branch in dict.fromkeys(chosen):
        if spent() >= 1:
            return False
        if probe.effort.pieces or probe.windows > 1 or probe.setting.preferences or _bid_matters(probe, branch):
            search_terms(branch)
    return True


def _bid_matters(probe: Probe, branch: Probe) -> bool:
    agent = probe.agent
    ends = (branch.ask(agent.arrival, agent.departure, bid) for bid in extreme_bids(probe, agent))
    return not all(probe.same(end, branch.ask(*agent.truth)) for end in ends)


def _with_new_awards(probe: Probe, branches: list[Probe]) -> list[Probe]:
    """Return one branch for each award that the truth does not get, the best first."""
    answered = [(answer, one) for one in branches if one is not probe and (answer := one.ask(*probe.agent.truth))]
    answered.sort(key=lambda pair: pair[0].utility)
    by_award = {}
    for answer, branch in answered:
        if not probe.same(answer, probe.truthful):
            by_award[f"{answer.utility:.{_AWARD_DIGITS}g} {answer.award[0]:.{_AWARD_DIGITS}g}"] = branch
    return list(reversed(by_award.values()))


def attribute_lies(probe: Probe, agent: Agent) -> tuple[list[Told], bool]:
    """Return legal lies about the agent's private attributes, the likeliest first, and whether there are no others."""
    dice, most = probe.dice, probe.effort.lies_per_kind
    choices = {}
    complete = True
    for name, rule in probe.setting.private.items():
        kind = kind_of(probe.setting.extra[name])
        true = agent.extra[name]
        listed = kind.every_lie(true, rule, most)
        complete &= listed is not None
        likely = kind.likely_lies(true, dice)
        choices[name] = kind.legal(true, [*likely, *(listed or ())], rule)
    singles = [{name: lie} for name, lies in choices.items() for lie in lies]
    if len(choices) <= 1:
        return singles, complete
    singles = dice.shuffled(singles)
    true_or_not = [[agent.extra[name], *lies] for name, lies in choices.items()]
    complete &= math.prod(map(len, true_or_not)) <= most
    combined: Iterable[Sequence[Any]]
    if complete:
        combined = islice(product(*true_or_not), 1, None)  # the first is the truth
    else:
        combined = [[dice.pick(values) for values in true_or_not] for _ in range(most // _COMBINED_PARTS)]
    return singles + [dict(zip(choices, values, strict=True)) for values in combined], complete


def search_numbers(probe: Probe, lie: Lie, member: int, name: int) -> list[Probe]:
    """Search each number in one report's private attributes as a bid is searched, and return the branches asked."""
    report = lie[member].reports[name]
    agent = probe.run.runner.agents[lie[member].agent]
    branches: dict[Probe, None] = {}
    for attribute, axis in _axes(probe, agent, report):

        def answer(number: float, attribute: str = attribute, axis: Axis = axis) -> Answer | None:
            told = report.with_extra({attribute: axis.put(min(axis.high, max(axis.low, number)))}, agent)
            branch = probe.branch(with_report(lie, member, name, told), member, name)
            branches[branch] = None
            return branch.ask(*report.declared)

        tick = 1 if axis.whole else None
        marks = _landmarks(probe, attribute, tick)
        # Equal awards at both ends can hide another between them.
        inside = [mark for mark in marks if axis.low < mark < axis.high] if probe.effort.dense else []
        if not probe.effort.pieces:
            inside = probe.dice.sample(inside, _QUICK_LANDMARKS)
        number_search = NumberSearch(answer, tick, TINY * axis.high, [marks])
        bisect_awards(probe, number_search, {axis.low, axis.current, axis.high, *inside})
    return list(branches)


def _axes(probe: Probe, agent: Agent, report: Misreport) -> Iterator[tuple[str, Axis]]:
    """Yield each number that the report may change, with the name of its attribute."""
    for name, rule in probe.setting.private.items():
        true = agent.extra[name]
        axes = kind_of(probe.setting.extra[name]).axes(true, (report.extra or {}).get(name, true), rule)
        yield from ((name, axis) for axis in axes if axis.low < axis.high)


def _landmarks(probe: Probe, name: str, tick: float | None) -> list[float]:
    """Return the numbers in the agents' values of this attribute and in the user's code, and those just beside."""
    kind = kind_of(probe.setting.extra[name])
    numbers = []
    for agent in probe.run.runner.instance.agents[:_MOST_RIVALS]:
        numbers += [axis.current for axis in kind.axes(agent.extra[name], agent.extra[name], "any")]
    numbers += probe.run.numbers
    return sorted({near for number in numbers for near in (number, *beside(number, tick))})


DEVIATION = Deviation(
    search,
    lambda change: change.extra,
    meaning="no false attribute pays",
    must_beat=("cost", "preference", "arrival", "departure", "joint"),
    simpler="with the true attributes",
    counts_anyway=lambda change: (
        not (change.arrival or change.departure or change.bid or change.capacity or change.preference)
    ),
    optional=True,
    provable=True,
    possible_in=lambda setting: bool(setting.private),
    on_in=lambda setting: bool(setting.private),
    proof=", every legal attribute, every legal window",
    idle="no attribute is --private, or none can be misreported",
)
