"""Searches a preference that is made of real numbers: a location, or a value for each item."""

from functools import partial

from auditor.model.attributes.kind import Axis
from auditor.model.lies import alone
from auditor.probing.probe import Answer, Probe

from .bisection import TINY, NumberSearch, bisect_awards


def search(probe: Probe) -> None:
    """Search each number of the preference in turn, wherever the award changes."""
    kind, true = probe.setting.preference_kind, probe.agent.preference
    assert kind

    def answer(axis: Axis, number: float) -> Answer | None:
        return probe.try_lie(alone(probe.agent.id, probe.report.with_preference(axis.put(number), probe.agent)))

    for axis in kind.values.axes(true, true, "any"):
        numbers = NumberSearch(partial(answer, axis), None, TINY * kind.scale, [])
        bisect_awards(probe, numbers, {axis.low, axis.current, axis.high})
