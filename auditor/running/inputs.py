"""Builds what a mechanism is handed, so that nothing it does to them reaches another replay."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np

from auditor.common.symbolic import symbolic_in
from auditor.model import Agent, Instance, Market, MarketView, PreferenceReport, Report
from auditor.model.attributes import Spec, with_agents
from auditor.model.lies import Lie, Misreport, first_unused_number, names_in
from auditor.model.options import BidForm
from auditor.model.ticks import on_tick, with_amounts_on

# Above this many agents, copying every report would cost as much as a fast mechanism does.
_COPY_UP_TO = 64
# With more liars than these, replacing their shared reports is no quicker than copying all.
_FEW_LIARS = 8
_ARRIVAL = attrgetter("arrival")
_SCALARS = {str, int, float, bool, type(None)}
_FIELDS = attrgetter("id", "arrival", "departure", "capacity", "cost", "side")  # in the order of a report
_blank_report: Callable[[], Report] = partial(object.__new__, Report)
_blank_view: Callable[[], MarketView] = partial(object.__new__, MarketView)


class _SharedReport(Report):
    """A report that serves many replays, until one of them writes on it."""

    __slots__ = ()
    writes: ClassVar[int] = 0

    def __setattr__(self, name: str, value: Any) -> None:
        _SharedReport.writes += 1
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        _SharedReport.writes += 1
        super().__delattr__(name)


class _Joining(NamedTuple):
    """A report that takes a new place in the order. The first three fields say which."""

    arrival: int
    position: int  # of its owner in the instance
    name: int  # 0 for the owner's own, and then its false names
    report: Report


def _is_flat(extra: dict[str, Any]) -> bool:
    return _SCALARS.issuperset(map(type, extra.values()))


def copied_extra(extra: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of these attributes that shares nothing with them."""
    return {name: value if type(value) in _SCALARS else copied(value) for name, value in extra.items()}


def copied(value: Any) -> Any:
    """Return a copy that shares nothing with this value."""
    if type(value) is not list:
        return deepcopy(value)
    return value.copy() if _SCALARS.issuperset(map(type, value)) else list(map(copied, value))


def market_extra(
    market: Market, kinds: Mapping[str, Spec] | None, reports: Sequence[Report | PreferenceReport]
) -> dict[str, Any]:
    """Return a copy of the market's attributes. A ranking of the agents has these reports, with false names last."""
    if not market.extra:
        return {}
    extra = copied_extra(market.extra)
    return with_agents(extra, kinds, {report.id: report.id for report in reports}) if kinds else extra


def _entered(name: str, told: Misreport, agent: Agent) -> Report:
    extra = copied_extra(agent.extra | (told.extra or {})) if agent.extra else {}
    return Report(name, told.arrival, told.departure, told.capacity or agent.capacity, told.bid, agent.side, extra)


def bids_as(form: BidForm, reports: list[Report]) -> Any:
    """Return what a function of one parameter is given."""
    if form == "dict":
        return {report.id: report.bid for report in reports}
    bids = [report.bid for report in reports]
    if form == "list":
        return bids
    # NumPy would turn such integers into floats, or let their sum wrap round.
    too_long = all(type(bid) is int for bid in bids) and sum(map(abs, bids)) > np.iinfo(np.int64).max
    return np.array(bids, dtype=object) if too_long else as_array(bids)


def as_array(values: list[Any]) -> Any:
    """Return these numbers, or lists of them, as a NumPy array. In a traced run, it is what stands for one."""
    traced = None if _SCALARS.issuperset(map(type, values)) else symbolic_in(values)
    return np.array(values) if traced is None else traced._array_of(values)


class Inputs:
    """Makes the arguments of each replay of one market."""

    def __init__(self, instance: Instance, tick: float | None, market_kinds: Mapping[str, Spec] | None = None) -> None:
        self._tick, self._market_kinds = tick, market_kinds
        self.instance = instance = with_amounts_on(tick, instance)
        self.terms = instance.market
        self._agents = sorted(instance.agents, key=_ARRIVAL)  # by slot in the reports
        self._slots = {agent.id: slot for slot, agent in enumerate(self._agents)}
        self._shared: list[Report] = []
        self._rows = list(map(_FIELDS, self._agents))
        self._extras = tuple([agent.extra for agent in self._agents])
        self._has_extras = any(self._extras)
        self._can_share = len(self._agents) > _COPY_UP_TO and all(map(_is_flat, self._extras))
        self._shared_extras: tuple[dict[str, Any], ...] = ()
        self._writes = -1

    def in_form(self, form: BidForm, lie: Lie) -> Any:
        """Return the bids as a function of one parameter is given them, made afresh."""
        return bids_as(form, self.reports(lie))

    def market(self, reports: Sequence[Report | PreferenceReport] = ()) -> MarketView:
        """Return a fresh copy of the market, in which these reports are entered."""
        market = self.terms
        extra = market_extra(market, self._market_kinds, reports) if market.extra else {}
        view = _blank_view()
        view.units, view.deadline, view.max_bid = market.units, market.deadline, market.max_bid
        view.budget, view.extra, view.min_bid = market.budget, extra, market.min_bid
        return view

    def reports(self, lie: Lie) -> list[Report]:
        """Return the reports by declared arrival, then in the instance's order, with a false name after its owner."""
        sharing = self._can_share and len(lie) <= _FEW_LIARS
        reports = self._reused() if sharing else self._truthful()
        leaving: list[int] = []
        joining: list[_Joining] = []
        for move in lie:
            agent_id, entered = move.agent, move.reports
            slot = self._slots[agent_id]
            if self._tick:
                entered = tuple(map(self._on_tick, entered))
            agent, told = self._agents[slot], entered[0]
            if sharing:
                report = reports[slot] = _entered(agent_id, told, agent)
                report.__class__ = _SharedReport  # the liar must not stand out
            else:
                report = reports[slot]
                report.arrival, report.departure, report.bid = told.arrival, told.departure, told.bid
                report.capacity = told.capacity or agent.capacity
                if told.extra:
                    report.extra |= copied_extra(told.extra)
            if told.arrival != agent.arrival:
                leaving.append(slot)
                joining.append(_Joining(told.arrival, self._positions[agent_id], 0, report))
            if len(entered) > 1:
                joining += self._under_false_names(agent, entered, self.names(lie)[lie.index(move)], type(report))
        return self._rearranged(reports, leaving, joining) if joining else reports

    def _under_false_names(
        self, agent: Agent, entered: Sequence[Misreport], names: list[str], like: type[Report]
    ) -> Iterator[_Joining]:
        for name in range(1, len(entered)):
            report = _entered(names[name], entered[name], agent)
            report.__class__ = like
            yield _Joining(report.arrival, self._positions[agent.id], name, report)

    def _truthful(self) -> list[Report]:
        # This is the most that we spend on any part of a replay, and calling `Report` would double it.
        reports = []
        for row in self._rows:
            report = _blank_report()
            report.id, report.arrival, report.departure, report.capacity, report.bid, report.side = row
            report.extra = {}
            reports.append(report)
        if self._has_extras:
            for report, extra in zip(reports, self._extras, strict=True):
                report.extra = copied_extra(extra)
        return reports

    def _rearranged(self, reports: list[Report], leaving: list[int], joining: list[_Joining]) -> list[Report]:
        """Return the reports without the slots that are left, and with the joining ones in their places."""
        edits: list[tuple[int, tuple[float, ...], Report | None]] = [(slot, (math.inf,), None) for slot in leaving]
        for arrival, position, name, joiner in joining:
            edits.append((bisect(self._keys, (arrival, position)), (arrival, position, name), joiner))
        # From the back, so that the slots in front stay as they are. At one slot, a removal comes first.
        for slot, _, report in sorted(edits, reverse=True):
            if report is None:
                del reports[slot]
            else:
                reports.insert(slot, report)
        return reports

    def _on_tick(self, told: Misreport) -> Misreport:
        """Return the report with its bid on the tick. A stored witness has its whole bids as floats."""
        return replace(told, bid=on_tick(told.bid, self._tick)) if type(told.bid) is float else told

    def order(self, lie: Lie) -> list[str]:
        """Return the ids in the order that the mechanism got them. It may have sorted its own list since."""
        moves = any(len(told) > 1 or told[0].arrival != self._agents[self._slots[one]].arrival for one, told in lie)
        return [report.id for report in self.reports(lie)] if moves else list(self._slots)

    def names(self, lie: Lie) -> list[list[str]]:
        """Return the id of each report of a lie, by member."""
        return names_in(lie, self._first_unused)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {agent.id: position for position, agent in enumerate(self.instance.agents)}

    @cached_property
    def _keys(self) -> list[tuple[int, int]]:
        """What the reports are ordered by, for each slot."""
        return [(agent.arrival, self._positions[agent.id]) for agent in self._agents]

    @cached_property
    def _first_unused(self) -> int:
        return first_unused_number(self.instance)

    def _reused(self) -> list[Report]:
        scribbled = self._shared_extras != self._extras if self._has_extras else any(self._shared_extras)
        if scribbled or self._writes != _SharedReport.writes:
            self._shared = self._truthful()
            for report in self._shared:
                report.__class__ = _SharedReport
            self._shared_extras = tuple(report.extra for report in self._shared)
            self._writes = _SharedReport.writes
        return self._shared.copy()
