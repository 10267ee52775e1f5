"""CSV exports, in which users' text can never become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

from auditor.common.numbers import show
from auditor.model.results import AgentGain, Result, Scan
from auditor.rendering.plain import clean
from auditor.rendering.preference_gains import Measure, best_in_words

Cell = str | float | None
_DIGITS = 14  # just under the 15 that a spreadsheet keeps, which hides float noise
_FORMULA_STARTS = ("=", "+", "-", "@")
_AGENT_COLUMNS = ("mechanism", "market", "agent", "check")
_BID_COLUMNS = (
    "gain", "truthful_utility", "arrival", "departure", "cost", "declared_arrival", "declared_departure", "bid",
)  # fmt: skip
_PREFERENCE_COLUMNS = ("preference", "lie", "truthful_outcome", "deviating_outcome", "gain", "chance_of")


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
    header = list(_AGENT_COLUMNS)
    if not all(result.setting.preferences for result in report.results):
        header += _BID_COLUMNS
    if any(result.setting.preferences for result in report.results):
        header += _PREFERENCE_COLUMNS
    if any(gain.lie for _, gain in gains):
        header.append("lie")
    if any(gain.side == "buy" for _, gain in gains):
        header.append("side")
    header = list(dict.fromkeys(header))
    rows = (_by_column(result, gain) for result, gain in gains)
    return to_csv(header, ([row.get(name) for name in header] for row in rows))


def _by_column(result: Result, gain: AgentGain) -> dict[str, Cell]:
    names = result.mechanism, gain.market, gain.agent, gain.check
    row: dict[str, Cell] = dict(zip(_AGENT_COLUMNS, names, strict=True))
    row |= {"lie": gain.in_words(), "side": gain.side}
    kind = result.setting.preference_kind
    if kind is None:
        figures = gain.gain, gain.truthful_utility, *gain.truth.declared, *gain.report.declared
        return row | dict(zip(_BID_COLUMNS, figures, strict=True))
    row["preference"] = kind.show(gain.truth.preference)
    if gain.outcomes:
        row["truthful_outcome"], row["deviating_outcome"] = map(kind.show_outcome, gain.outcomes)
    if Measure.of_kind(kind, bool(result.setting.utility), lotteries=bool(gain.top)) is not Measure.PLACES:
        row["gain"] = gain.gain
    if gain.top:
        row["chance_of"] = best_in_words(gain.truth.preference, gain.top)
    return row
