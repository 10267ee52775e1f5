"""Finds which fields of its market and its reports a mechanism reads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from auditor.model import MarketView, PreferenceReport, Report
from auditor.model.lies import Lie
from auditor.model.witness import Witness
from auditor.running.inputs import Inputs
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

_names_read: set[str] = set()  # kept here, because the recording classes can have no fields of their own


def fields_read(witness: Witness, replayer: Replayer) -> set[str]:
    """Return the names of the fields that the mechanism reads in the witness's market, with and without its lie."""
    runner = MarketRunner(replayer, witness.instance, quiet=True)
    runner.inputs = _RecordingInputs(witness.instance, runner.tick)
    _names_read.clear()
    runner.run((), witness.draw or 0)
    if witness.scenario:
        runner.run(witness.scenario, witness.draw or 0)
    return set(_names_read)


def _record_and_get(self: object, name: str) -> Any:
    _names_read.add(name)
    return object.__getattribute__(self, name)


def _recording(base: type) -> type:
    """Return a subclass that records reads. With the same name and no new slots, it can replace an object's class."""
    return type(base.__name__, (base,), {"__slots__": (), "__getattribute__": _record_and_get})


_RecordingReport = _recording(Report)
_RecordingMarket = _recording(MarketView)


class _RecordingInputs(Inputs):
    """A mechanism's usual arguments, which record what is read from them."""

    def market(self, reports: Sequence[Report | PreferenceReport] = ()) -> MarketView:
        """Return the market, made to record."""
        market = super().market(reports)
        market.__class__ = _RecordingMarket
        return market

    def reports(self, lie: Lie) -> list[Report]:
        """Return copies of the reports, made to record."""
        reports = [replace(report) for report in super().reports(lie)]
        for report in reports:
            report.__class__ = _RecordingReport
        return reports
