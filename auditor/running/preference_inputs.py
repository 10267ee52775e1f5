"""Builds what a mechanism is handed where agents have preferences. Every replay gets its own copy of it all."""

from collections.abc import Sequence
from operator import attrgetter, itemgetter
from typing import Any

from auditor.model import Agent, Instance, PreferenceMarketView, PreferenceReport, Report
from auditor.model.lies import Lie, Misreport, first_unused_number, names_in
from auditor.model.options import BidForm
from auditor.model.preferences import PreferenceKind
from auditor.model.setting import Setting
from auditor.running.inputs import as_array, copied_extra, market_extra

_Row = tuple[str, int, int, Any, dict[str, Any]]  # the fields of a report, which are not yet copies
_FIELDS = attrgetter("id", "arrival", "departure", "preference", "extra")
_ARRIVAL = itemgetter(1)


class PreferenceInputs:
    """Makes the arguments of each replay of one market."""

    def __init__(self, instance: Instance, setting: Setting, kind: PreferenceKind) -> None:
        self.instance, self.terms = instance, instance.market
        self._setting, self._items = setting, kind.items
        self._truthful: list[_Row] = list(map(_FIELDS, instance.agents))
        self._places = {agent.id: place for place, agent in enumerate(instance.agents)}

    def in_form(self, form: BidForm, lie: Lie) -> Any:
        """Return the preferences as a function of one parameter is given them, made afresh."""
        if form == "dict":
            return {name: _copied(preference) for name, _, _, preference, _ in self._rows(lie)}
        preferences = [_copied(preference) for _, _, _, preference, _ in self._rows(lie)]
        return preferences if form == "list" else as_array(preferences)

    def market(self, reports: Sequence[Report | PreferenceReport]) -> PreferenceMarketView:
        """Return a fresh copy of the market in which these reports are entered."""
        market, supply = self.terms, self._setting.supply
        copies = None if supply is None else list(supply) * ((self._items or 0) // len(supply))
        extra = market_extra(market, self._setting.market_extra, reports)
        return PreferenceMarketView(self._items, copies, market.units, market.deadline, market.budget, extra)

    def reports(self, lie: Lie) -> list[PreferenceReport]:
        """Return the reports by declared arrival, then in the instance's order, with a false name after its owner."""
        return [
            PreferenceReport(name, arrival, departure, _copied(preference), copied_extra(extra) if extra else {})
            for name, arrival, departure, preference, extra in self._rows(lie)
        ]

    def _rows(self, lie: Lie) -> list[_Row]:
        rows = self._truthful.copy()
        # From the back, so that false names do not move the places that are still to come.
        moves = zip((self._places[move.agent] for move in lie), lie, self.names(lie), strict=True)
        for place, move, names in sorted(moves, reverse=True):
            agent = self.instance.agents[place]
            rows[place : place + 1] = [_row(name, told, agent) for name, told in zip(names, move.reports, strict=True)]
        if self.terms.deadline > 1:
            rows.sort(key=_ARRIVAL)
        return rows

    def order(self, lie: Lie) -> list[str]:
        """Return the ids in the order that the mechanism got them. It may have sorted its own list since."""
        if self.instance.market.deadline == 1 and not _has_false_names(lie):
            return list(self._places)
        return [name for name, *_ in self._rows(lie)]

    def names(self, lie: Lie) -> list[list[str]]:
        """Return the id of each report of a lie, by member."""
        if _has_false_names(lie):
            return names_in(lie, first_unused_number(self.instance))
        return [[move.agent] for move in lie]


def _has_false_names(lie: Lie) -> bool:
    return any(len(move.reports) > 1 for move in lie)


def _row(name: str, told: Misreport, agent: Agent) -> _Row:
    extra = agent.extra | told.extra if told.extra else agent.extra
    return name, told.arrival, told.departure, told.preference_of(agent), extra


def _copied(preference: Any) -> Any:
    return preference.copy() if type(preference) is list else preference
