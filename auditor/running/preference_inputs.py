"""Builds what a mechanism is handed where agents have preferences. Every replay gets its own copy of it all."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from auditor.model import Instance, PreferenceMarketView, PreferenceReport
from auditor.model.lies import Lie, first_unused_number, names_in
from auditor.model.options import BidForm
from auditor.model.preferences import PreferenceKind
from auditor.model.setting import Setting
from auditor.running.inputs import copied_extra, market_extra

_ARRIVAL = attrgetter("arrival")


class PreferenceInputs:
    """Makes the arguments of each replay of one market."""

    def __init__(self, instance: Instance, setting: Setting, kind: PreferenceKind) -> None:
        self.instance, self.terms = instance, instance.market
        self._setting, self._items = setting, kind.items

    def arguments(self, form: BidForm | None, lie: Lie) -> tuple[Any, ...]:
        """Return what the mechanism is called with, made afresh. A function of one parameter has a `form`."""
        reports = self.reports(lie)
        if form is None:
            return self.market(reports), reports
        if form == "dict":
            return ({report.id: report.preference for report in reports},)
        preferences = [report.preference for report in reports]
        return (preferences if form == "list" else np.array(preferences),)

    def market(self, reports: Sequence[PreferenceReport]) -> PreferenceMarketView:
        """Return a fresh copy of the market in which these reports are entered."""
        market, supply = self.terms, self._setting.supply
        copies = None if supply is None else list(supply) * ((self._items or 0) // len(supply))
        extra = market_extra(market, self._setting.market_extra, reports)
        return PreferenceMarketView(self._items, copies, market.units, market.deadline, market.budget, extra)

    def reports(self, lie: Lie) -> list[PreferenceReport]:
        """Return the reports by declared arrival, then in the instance's order, with a false name after its owner."""
        entered = {}
        for move, names in zip(lie, self.names(lie), strict=True):
            entered[move.agent] = zip(names, move.reports, strict=True)
        reports = []
        for agent in self.instance.agents:
            if agent.id not in entered:
                reports.append(_report(agent.id, agent.arrival, agent.departure, agent.preference, agent.extra))
                continue
            for name, told in entered[agent.id]:
                extra = agent.extra | told.extra if told.extra else agent.extra
                reports.append(_report(name, told.arrival, told.departure, told.preference_of(agent), extra))
        if self.instance.market.deadline > 1:
            reports.sort(key=_ARRIVAL)
        return reports

    def order(self, lie: Lie) -> list[str]:
        """Return the ids in the order that the mechanism got them. It may have sorted its own list since."""
        if self.instance.market.deadline == 1 and not _has_false_names(lie):
            return [agent.id for agent in self.instance.agents]
        return [report.id for report in self.reports(lie)]

    def names(self, lie: Lie) -> list[list[str]]:
        """Return the id of each report of a lie, by member."""
        if _has_false_names(lie):
            return names_in(lie, first_unused_number(self.instance))
        return [[move.agent] for move in lie]


def _has_false_names(lie: Lie) -> bool:
    return any(len(move.reports) > 1 for move in lie)


def _report(name: str, arrival: int, departure: int, preference: Any, extra: dict[str, Any]) -> PreferenceReport:
    own = preference.copy() if type(preference) is list else preference
    return PreferenceReport(name, arrival, departure, own, copied_extra(extra) if extra else {})
