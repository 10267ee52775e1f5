"""Preferences that an agent could have had, and with which a lie should pay. They cost no further call.

Every preference asked could have been the true one. So each pair of answers is a test, in both directions.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from auditor.checks.rationality import Rationality
from auditor.model import Agent, Award
from auditor.model.lies import Misreport
from auditor.probing.probe import Probe

# Every pair of answers is compared, so this bounds the work.
_MOST_ANSWERS = 16


def preference_prospects(probe: Probe) -> Iterator[tuple[str, float, Agent, Misreport]]:
    """Yield a check, a promise, a type that the agent could have had, and the lie that it would tell."""
    judge = probe.run.runner.outcome_judge
    assert judge
    answers = list(islice(_answers(probe), _MOST_ANSWERS))
    offers: list[tuple[Any, Award]] = []  # one preference for each award
    for preference, award in answers:
        if all(award != known for _, known in offers):
            offers.append((preference, award))
    truth = Misreport(*probe.agent.truth)
    if len(offers) == 1 and not judge.kind.has_payments:
        return
    for preference, own in answers:
        agent = replace(probe.agent, preference=preference)
        gains = [judge.gain(agent, own, award) for _, award in offers]
        gain = max(gains)
        told, award = offers[gains.index(gain)]
        if gain > 0 and gain > judge.noise(agent, None, own, award):
            yield "preference", gain, agent, truth.with_preference(told, agent)
        if probe.run.runner.loses(agent, own):
            yield Rationality.name, -judge.utility(agent, own), agent, truth


def _answers(probe: Probe) -> Iterator[tuple[Any, Award]]:
    """Yield each preference that was reported with all else true, and its award."""
    for branch in probe.family():
        answer = branch.answers.get(probe.agent.truth)
        if answer and branch.lone and not branch.report.extra:
            yield branch.report.preference_of(probe.agent), answer.award
