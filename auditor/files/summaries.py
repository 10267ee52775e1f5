"""Finds the rows of a table that sum up the bids, or estimate them, and are no bidders."""

import math
import re
from collections.abc import Callable
from enum import Enum, auto
from statistics import fmean
from typing import Any, cast

from auditor.files.amounts import DECIMAL_MARKS, parse_number
from auditor.files.columns import market_keys
from auditor.files.notation import plain_amount
from auditor.files.sheet import Sheet


class _Suspicion(Enum):
    """How strongly a row's label says that the row is a summary. A block is a run of bids in one market."""

    SURE = auto()  # "Grand total": a summary wherever it stands
    LIKELY = auto()  # "Total", which is also a firm: one if it ends a block, or if its amount fits
    POSSIBLE = auto()  # "Roads total": one if it ends a block and its amount fits
    UNNAMED = auto()  # no label, where most rows have one: the same test


_LABELS = {
    _Suspicion.SURE: re.compile(
        r"(?:.*\s)?(?:grand|sub)[ -]?totals?(?:\s.*)?"
        r"|(?:totals?|sum) (?:for|of|all|bids?|lot|amount)\b.*|.*\blot\b.* total"
        r"|(?:(?:overall|weighted|lot) )?(?:average|avg|mean|median|minimum|maximum|lowest|highest)"
        r"(?: (?:of .*|bids?|price))?"
        r"|(?:low|high) bid|std\.? ?dev\w*|standard deviation|(?:number|no\.) of bid\w*|reserve price"
        r"|(?:.*\s)?estimate|estimated (?:cost|value|price)|eng\w*\.? est"
        r"|(?:zwischen|gesamt)summe|mittelwert|durchschnitt",
        re.IGNORECASE,
    ),
    _Suspicion.LIKELY: re.compile(r"totals?|sum|summe|gesamt", re.IGNORECASE),
    _Suspicion.POSSIBLE: re.compile(r".*\s(?:total|average)|total\s.*|min|max|count", re.IGNORECASE),
}
_STATISTICS: dict[str, Callable[[list[float]], float]] = {"min": min, "max": max, "count": len}  # by label
_LABEL_LENGTH_LIMIT = 80  # longer text is prose, on which the patterns would also be slow
_FOOT_ROWS = 2  # room for a total and an average of the whole table
_ROUNDING_TOLERANCE = 1e-4  # relative: a printed total or average is rounded


def remove_summaries(sheet: Sheet, fields: dict[str, int]) -> None:
    """Remove the totals, averages and estimates, which would otherwise be audited as bidders."""
    if not sheet.tabular or _summed_column(fields) is None:
        return
    last_row = len(sheet.rows) - 1
    labels = [_label(cells, fields, row == last_row) for row, (_, cells) in enumerate(sheet.rows)]
    by_label = {label: _suspicion(label) for label in set(labels)}
    if "id" in fields and labels.count(None) < len(labels) / 2:
        by_label[None] = _Suspicion.UNNAMED
    suspicions = [by_label[label] for label in labels]
    if not any(suspicions):
        return
    finder = _SummaryFinder(sheet, fields, labels, suspicions)
    if "id" not in fields:
        finder.clear_grades()
    summaries = finder.summary_rows()
    if len(summaries) < len(sheet.rows):
        sheet.remove_rows(dict.fromkeys(summaries, "a total, an average or an estimate"))


def _summed_column(fields: dict[str, int]) -> int | None:
    return fields.get("cost", fields.get("preference"))


class _SummaryFinder:
    """Decides which suspect rows are summaries, from where they stand and what their amounts are."""

    def __init__(
        self, sheet: Sheet, fields: dict[str, int], labels: list[str | None], suspicions: list[_Suspicion | None]
    ) -> None:
        self._sheet = sheet
        self._noun = "an agent" if "preference" in fields else "a bidder"
        self._labels = labels
        self._suspicions = suspicions
        self._costs = sheet.cells(cast(int, _summed_column(fields)))
        self._groups = market_keys(sheet, fields)

    def clear_grades(self) -> None:
        """Stop suspecting a word such as "average" that stands among the bids: it is a grade in some other column."""
        among_bids = {
            label
            for row, label in enumerate(self._labels)
            if self._suspicions[row] is _Suspicion.SURE and not self._ends_block(row)
        }
        grades = {label for label in among_bids if not re.search("total|sum|estimate", str(label).lower())}
        for row, label in enumerate(self._labels):
            if label in grades:
                self._suspicions[row] = None

    def summary_rows(self) -> list[int]:
        """Return the rows that are summaries, and add a note for each likely one that is kept."""
        summaries = []
        all_costs: list[Any] = []
        block_costs: list[Any] = []
        after_summary = False
        for row, suspicion in enumerate(self._suspicions):
            if suspicion and self._is_summary(row, block_costs, all_costs):
                summaries.append(row)
                after_summary = True
                continue
            if suspicion is _Suspicion.LIKELY:
                where = f"{self._labels[row]!r} in {self._sheet.place(row)}"
                self._sheet.notes.append(f"{where} was read as {self._noun}; --where can drop it.")
            if after_summary or (row > 0 and self._groups[row] != self._groups[row - 1]):
                block_costs = []
                after_summary = False
            block_costs.append(self._costs[row])
            all_costs.append(self._costs[row])
        return summaries

    def _is_summary(self, row: int, block_costs: list[Any], all_costs: list[Any]) -> bool:
        suspicion = self._suspicions[row]
        if suspicion is _Suspicion.SURE:
            return True
        if suspicion is _Suspicion.LIKELY:
            return self._ends_block(row) or self._amount_fits(row, block_costs, all_costs)
        return self._ends_block(row) and self._amount_fits(row, block_costs, all_costs)

    def _ends_block(self, row: int) -> bool:
        below = row + 1
        if below == len(self._suspicions) or self._groups[below] != self._groups[row]:
            return True
        return self._suspicions[below] not in (None, _Suspicion.POSSIBLE)

    def _amount_fits(self, row: int, block_costs: list[Any], all_costs: list[Any]) -> bool:
        """Return whether the row sums up the block above it or, at the table's head or foot, the whole table."""
        amount = self._costs[row]
        label = self._labels[row]
        if _sums_up(amount, label, block_costs):
            return True
        if row == 0:
            return _sums_up(amount, label, self._costs[1:])
        return row >= len(self._costs) - _FOOT_ROWS and _sums_up(amount, label, all_costs)


def _label(cells: list[Any], fields: dict[str, int], is_last_row: bool) -> str | None:
    """Return what a row is called: the bidder's name, or where that is blank, any cell that suggests a summary."""
    bidder = cells[fields["id"]] if "id" in fields else None
    if bidder is None or is_last_row:
        summed = _summed_column(fields)
        for column, cell in enumerate(cells):
            # A last row may say "Total" in its first cell, and have a count where the name would be.
            may_be_label = isinstance(cell, str) and column != summed and (bidder is None or cell is cells[0])
            if may_be_label and _suspicion(cell):
                return cast(str, cell)
    return None if bidder is None else str(bidder)


def _suspicion(label: str | None) -> _Suspicion | None:
    label = (label or "").strip("*:. ")
    if len(label) < _LABEL_LENGTH_LIMIT:
        for suspicion, pattern in _LABELS.items():
            if pattern.fullmatch(label):
                return suspicion
    return None


def _sums_up(cell: Any, label: str | None, costs: list[Any]) -> bool:
    """Return whether the cell is the costs' sum or mean, or the statistic that the label names."""
    named = _STATISTICS.get((label or "").lower().strip(":. "))
    statistics: list[Callable[[list[float]], float]] = [named] if named else [math.fsum, fmean]
    for mark in DECIMAL_MARKS:  # which one the file uses is not known yet
        stated = _amount(cell, mark)
        amounts = [amount for cost in costs if (amount := _amount(cost, mark)) is not None and math.isfinite(amount)]
        if stated is None or len(amounts) <= 1:
            continue
        if any(math.isclose(stated, statistic(amounts), rel_tol=_ROUNDING_TOLERANCE) for statistic in statistics):
            return True
    return False


def _amount(cell: Any, mark: str) -> float | None:
    return parse_number(plain_amount(cell), mark)
