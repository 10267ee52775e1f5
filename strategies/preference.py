"""Report another preference: every one where they are few, and otherwise the likeliest and those near them."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from auditor.model import Agent, Award
from auditor.model.lies import Lie, alone
from auditor.model.preferences import PreferenceKind
from auditor.probing.probe import Probe

from . import continuous
from .deviation import Deviation

_MOST_RIVALS = 12  # whose preferences are tried: everyone in a generated market of the usual size
_OPENING_PARTS = 2  # half of the allowance goes to the likeliest lies, and half to those near a lie that did something
_NEIGHBOURS = 12  # tried for each such lie, so that several lies get their turn
_SWEPT = 7  # lies, in a sweep: all there are about three items, unless lists may be short


def search(probe: Probe) -> bool:
    """Try other preferences with the rest of the report held still, and return whether every one was tried."""
    kind = probe.setting.preference_kind
    if kind is None:
        return True
    spent = probe.allowance()
    lies, complete = preference_lies(probe, probe.agent)
    _ask(probe, lies if complete else lies[: probe.effort.lies_per_kind // _OPENING_PARTS])
    if kind.ranges:
        continuous.search(probe)
    elif not complete:
        waiting, seen = [*lies], [probe.truthful.award]
        while waiting and spent() < 1:
            waiting = _near_new_awards(probe, kind, waiting[: probe.effort.lies_per_kind // _OPENING_PARTS], seen)
    return complete


def sweep(probe: Probe) -> None:
    """Ask about a few preferences."""
    kind, agent = probe.setting.preference_kind, probe.agent
    assert kind
    lies = kind.values.every_lie(agent.preference, "any", _SWEPT + 1)
    _ask(probe, probe.dice.sample(_likely_lies(probe, kind, agent), _SWEPT) if lies is None else lies)


def preference_lies(probe: Probe, agent: Agent) -> tuple[list[Any], bool]:
    """Return every other preference that this agent could report, or else the likeliest, and whether that is all."""
    kind = probe.setting.preference_kind
    assert kind
    every = kind.values.every_lie(agent.preference, "any", probe.effort.lies_per_kind)
    return (_likely_lies(probe, kind, agent), False) if every is None else (every, True)


def _likely_lies(probe: Probe, kind: PreferenceKind, agent: Agent) -> list[Any]:
    """Return the kind's own likely lies, with the rivals' preferences and some random ones among the first."""
    dice, values = probe.dice, kind.values
    rivals = [other.preference for other in dice.sample(probe.run.runner.instance.agents, _MOST_RIVALS)]
    own = iter(values.likely_lies(agent.preference, dice))
    first = [*islice(own, _NEIGHBOURS), *rivals, *values.draw_population(dice, _SWEPT // 2)]
    return values.legal(agent.preference, [*first, *islice(own, probe.effort.lies_per_kind)], "any")


def _near_new_awards(probe: Probe, kind: PreferenceKind, asked: list[Any], seen: list[Award]) -> list[Any]:
    """Ask about these preferences. Return others near those that got a new award, the best award's first."""
    found = []
    for told, answer in zip(asked, probe.try_lies([stating(probe, told) for told in asked]), strict=True):
        if answer and answer.award not in seen:
            seen.append(answer.award)
            found.append((answer.utility, told))
    found.sort(key=lambda pair: -pair[0])
    near = (list(kind.values.likely_lies(told, probe.dice)) for _, told in found)
    return [lie for each in near for lie in probe.dice.sample(each, _NEIGHBOURS) if kind.may_report(lie)]


def stating(probe: Probe, preference: Any) -> Lie:
    """Return the probe's lie, with this preference in its one report."""
    return alone(probe.agent.id, probe.report.with_preference(preference, probe.agent))


def _ask(probe: Probe, preferences: Iterable[Any]) -> None:
    probe.try_lies([stating(probe, told) for told in preferences])


def search_with_windows(probe: Probe, every_window: list[tuple[int, int]]) -> bool:
    """Try other preferences in these windows, or in random ones if none are listed. Return whether that was all."""
    dice, agent, most = probe.dice, probe.agent, probe.effort.lies_per_kind
    lies, complete = preference_lies(probe, agent)
    drawn = (sorted(dice.between(agent.arrival, agent.departure) for _ in range(2)) for _ in range(most))
    windows = every_window or [(arrival, departure) for arrival, departure in drawn]
    pairs = range(len(lies) * len(windows))
    reports = []
    for pair in dice.sample(pairs, most):
        lie, window = divmod(pair, len(windows))
        reports.append(probe.report.declaring((*windows[window], agent.cost)).with_preference(lies[lie], agent))
    probe.try_lies([alone(agent.id, report) for report in reports])
    return complete and bool(every_window) and len(pairs) <= most


DEVIATION = Deviation(
    search,
    lambda change: change.preference,
    meaning="no false preference pays",
    optional=True,
    provable=True,
    on_in=lambda setting: bool(setting.preferences),
    possible_in=lambda setting: bool(setting.preferences),
    proof="",
    idle="agents have no --preferences, or only one that they could report",
)
