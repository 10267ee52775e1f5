"""CSV exports, in which users' text can never become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

from auditor.common.numbers import show
from auditor.model.results import Scan
from auditor.rendering.plain import clean

Cell = str | float | None
_DIGITS = 14  # just under the 15 that a spreadsheet keeps, which hides float noise
_FORMULA_STARTS = ("=", "+", "-", "@")
_GAIN_COLUMNS = (
    "mechanism", "market", "agent", "check", "gain", "truthful_utility", "arrival", "departure", "cost",
    "declared_arrival", "declared_departure", "bid",
)  # fmt: skip


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Return the rows as CSV that is safe to open in a spreadsheet."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(map(_cell, row))
    return buffer.getvalue()


def _cell(value: Cell) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return show(value, _DIGITS)
    text = clean(value)
    if text.lstrip().startswith(_FORMULA_STARTS):
        return f"'{text}"
    return text


def render_gains(report: Scan) -> str:
    """Return a row for each agent who can gain. Buyers add a column of sides, and wider lies one of words."""
    gains = [(result, gain) for result in report.results if result.exposure for gain in result.exposure.manipulable]
    with_words = any(gain.lie for _, gain in gains)
    with_sides = any(gain.side == "buy" for _, gain in gains)
    header = list(_GAIN_COLUMNS)
    if with_words:
        header.append("lie")
    if with_sides:
        header.append("side")
    rows = []
    for result, gain in gains:
        row: list[Cell] = [result.mechanism, gain.market, gain.agent, gain.check, gain.gain, gain.truthful_utility]
        row += gain.truth.declared
        row += gain.report.declared
        if with_words:
            row.append(gain.in_words())
        if with_sides:
            row.append(gain.side)
        rows.append(row)
    return to_csv(header, rows)
