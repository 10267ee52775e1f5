"""Searches lies of several reports where agents have preferences: under false names, and in a coalition."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any

from auditor.model import Agent
from auditor.model.lies import Lie, honest, preferring, reports_in, with_report
from auditor.probing.probe import Probe

from .preference import preference_lies, stating

_MOST_GROUPS = 4  # of each size. They share one allowance, and each member has its own turn with other partners
_SPILLOVER_PARTS = 3  # a third of the allowance goes to finding whom a lone lie helps
_SHORTER_STAY_CHANCE = 0.5  # for a report of a random lie, where its agent can wait


def search_false_names(probe: Probe, patterns: Sequence[Lie]) -> None:
    """Try the patterns, which hold copies of the true report, and then other preferences under their names."""
    probe.try_lies(patterns)
    _search_patterns(probe, patterns)


def search_coalitions(probe: Probe) -> None:
    """Try lone lies that help somebody else, and then lies of every member."""
    agents = probe.run.runner.agents
    helped = _try_helping(probe)
    others = [other for other in agents if other != probe.agent.id and other not in helped]
    most = probe.effort.partners + probe.setting.coalition - 2  # one more for each member beyond a pair
    partners = [*helped, *probe.dice.sample(others, most)][:most]
    patterns = []
    for size in range(1, probe.setting.coalition):
        for group in probe.dice.sample(list(combinations(partners, size)), _MOST_GROUPS):
            patterns.append(honest(probe.agent, *(agents[partner] for partner in group)))
    _search_patterns(probe, patterns)


def _try_helping(probe: Probe) -> list[str]:
    """Ask about each lone lie together with the agent whom it helps most. Return those agents."""
    lies, _ = preference_lies(probe, probe.agent)
    helped = {}
    for told in probe.dice.sample(lies, probe.effort.lies_per_kind // _SPILLOVER_PARTS):
        gains = probe.branch(stating(probe, told)).spillover(probe.agent.truth)
        if gains and gains[partner := max(gains, key=gains.__getitem__)] > 0:
            helped[partner] = True
            probe.try_lie((preferring(probe.agent, told), *honest(probe.run.runner.agents[partner])))
    return list(helped)


def favours(probe: Probe) -> Iterator[Lie]:
    """Yield each lone lie asked so far that costs the liar nothing, together with an agent whom it helps."""
    agent, agents = probe.agent, probe.run.runner.agents
    for branch in probe.family():
        answer = branch.answers.get(agent.truth)
        if branch.lone and branch.report.preference is not None and answer and probe.same(answer, probe.truthful):
            for partner, gain in branch.spillover(agent.truth).items():
                if gain > 0:
                    yield (preferring(agent, branch.report.preference), *honest(agents[partner]))


def _search_patterns(probe: Probe, patterns: Sequence[Lie]) -> None:
    """Share one allowance among these lies, and fill in their reports: in every way, if there are few."""
    for pattern in patterns:
        most = probe.effort.lies_per_kind // len(patterns)
        owners = [probe.run.runner.agents[pattern[member].agent] for member, _, _ in reports_in(pattern)]
        choices = [[agent.preference, *preference_lies(probe, agent)[0]] for agent in owners]
        if math.prod(map(len, choices)) <= most:
            probe.try_lies([_filled(pattern, owners, stated) for stated in product(*choices)])
        else:
            probe.try_lies([_filled(pattern, owners, stated) for stated in _some(probe, choices, most)])
        if any(agent.arrival < agent.departure for agent in owners):
            lies = (_filled(pattern, owners, stated) for stated in _some(probe, choices, most))
            probe.try_lies([_with_shorter_stays(probe, lie) for lie in lies])


def _some(probe: Probe, choices: list[list[Any]], count: int) -> Iterator[list[Any]]:
    """Yield a preference for each report. In turn they all say the same, all but the first do, or each says its own."""
    dice = probe.dice
    for _ in range(count):
        told = dice.pick(dice.pick(choices))
        as_one = [told] * len(choices)
        yield dice.pick([as_one, [choices[0][0], *as_one[1:]], [dice.pick(options) for options in choices]])


def _filled(pattern: Lie, owners: Sequence[Agent], stated: Sequence[Any]) -> Lie:
    lie = pattern
    for (member, name, report), agent, preference in zip(reports_in(pattern), owners, stated, strict=True):
        lie = with_report(lie, member, name, report.with_preference(preference, agent))
    return lie


def _with_shorter_stays(probe: Probe, lie: Lie) -> Lie:
    for member, name, report in reports_in(lie):
        if probe.dice.chance(_SHORTER_STAY_CHANCE):
            arrival, departure = sorted(probe.dice.between(report.arrival, report.departure) for _ in range(2))
            lie = with_report(lie, member, name, report.declaring((arrival, departure, report.bid)))
    return lie
