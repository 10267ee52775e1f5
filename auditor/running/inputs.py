"""Builds what a mechanism is handed, so that nothing it does to them reaches another replay."""

from bisect import bisect
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, ClassVar

from auditor.model import Agent, Declared, Instance, MarketView, Report

# Above this many agents, copying every report would cost as much as a fast mechanism does.
_COPY_UP_TO = 64
_SCALARS = {str, int, float, bool, type(None)}


class _SharedReport(Report):
    """A report that serves many replays, until one of them writes on it."""

    __slots__ = ()
    writes: ClassVar[list[int]] = [0]

    def __setattr__(self, name: str, value: Any) -> None:
        self.writes[0] += 1
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self.writes[0] += 1
        super().__delattr__(name)


def _copy(extra: dict[str, Any]) -> dict[str, Any]:
    return {name: value if type(value) in _SCALARS else deepcopy(value) for name, value in extra.items()}


def _truthful(agents: list[Agent]) -> list[Report]:
    return [
        Report(a.id, a.arrival, a.departure, a.capacity, a.cost, a.side, _copy(a.extra) if a.extra else {})
        for a in agents
    ]


class Inputs:
    def __init__(self, instance: Instance) -> None:
        self._market = instance.market
        self._keys = sorted((agent.arrival, position) for position, agent in enumerate(instance.agents))
        self._slots = {position: slot for slot, (_, position) in enumerate(self._keys)}
        self._agents = [instance.agents[position] for _, position in self._keys]
        self._shared: list[Report] = []
        self._extras = [agent.extra for agent in self._agents]
        self._has_extras = any(self._extras)
        flat = all(type(value) in _SCALARS for extra in self._extras for value in extra.values())
        self._can_share = flat and len(self._agents) > _COPY_UP_TO
        self._shared_extras: list[dict[str, Any]] = []
        self._writes = -1

    def market(self) -> MarketView:
        market = self._market
        extra = _copy(market.extra) if market.extra else {}
        return MarketView(market.units, market.deadline, market.max_bid, market.budget, extra)

    def reports(self, changes: Mapping[int, Declared]) -> list[Report]:
        """Reports by declared arrival. `changes` holds what agents, by position, declare instead."""
        sharing = self._can_share and len(changes) <= 1
        reports = self._reused() if sharing else _truthful(self._agents)
        moved = []
        for position, (arrival, departure, bid) in changes.items():
            slot = self._slots[position]
            agent = self._agents[slot]
            report = reports[slot] = _truthful([agent])[0] if sharing else reports[slot]
            report.arrival, report.departure, report.bid = arrival, departure, bid
            if sharing:
                report.__class__ = _SharedReport  # the deviator must not stand out
            if arrival != agent.arrival:
                moved.append((slot, (arrival, position)))
        assert len(moved) <= 1, "only one agent lies about its arrival"
        for slot, key in moved:
            reports.insert(bisect(self._keys, key), reports[slot])
            del reports[slot]
        return reports

    def _reused(self) -> list[Report]:
        scribbled = self._shared_extras != self._extras if self._has_extras else any(self._shared_extras)
        if scribbled or self._writes != _SharedReport.writes[0]:
            self._shared = _truthful(self._agents)
            for report in self._shared:
                report.__class__ = _SharedReport
            self._shared_extras = [report.extra for report in self._shared]
            self._writes = _SharedReport.writes[0]
        return self._shared.copy()
