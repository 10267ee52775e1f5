"""Buying down a list of sellers, which most of the reference mechanisms do."""

from collections.abc import Iterable, Iterator

from auditor.model import Report


def fill(units: float, reports: Iterable[Report], limit: float) -> Iterator[tuple[Report, float]]:
    """Take each seller who bids at most `limit`, in order, until `units` are bought."""
    for report in reports:
        if units <= 0:
            return
        if report.bid <= limit:
            taken = min(report.capacity, units)
            units -= taken
            yield report, taken
