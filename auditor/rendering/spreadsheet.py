"""CSV exports, in which users' text can never become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

from auditor.common.numbers import show
from auditor.model.results import Scan
from auditor.rendering.words import clean

Cell = str | float | None
_GAIN_COLUMNS = (
    "mechanism", "market", "agent", "check", "gain", "truthful_utility", "arrival", "departure", "cost",
    "declared_arrival", "declared_departure", "bid",
)  # fmt: skip


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    return buffer.getvalue()


def _cell(value: Cell) -> str:
    if not isinstance(value, str):
        return "" if value is None else show(value, 14)
    text = clean(value)
    return "'" * text.lstrip().startswith(("=", "+", "-", "@")) + text


def render_gains(report: Scan) -> str:
    gains = [(result, one) for result in report.results if result.exposure for one in result.exposure.manipulable]
    worded = any(one.lie for _, one in gains)
    rows: Iterable[Sequence[Cell]] = (
        [
            *(result.mechanism, one.market, one.agent, one.check, one.gain, one.truthful_utility),
            *one.truth.declared,
            *one.report.declared,
            *[one.in_words()] * worded,
        ]
        for result, one in gains
    )
    return to_csv([*_GAIN_COLUMNS, *["lie"] * worded], rows)
