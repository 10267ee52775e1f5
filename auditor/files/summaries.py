"""Finds the rows of a table that sum up the bids, or estimate them, and are no bidders."""

import math
import re
from collections.abc import Callable
from statistics import fmean
from typing import Any

from auditor.files.amounts import MARKER, parse_number
from auditor.files.sheet import Sheet

_SURE = re.compile(
    r"(?:.*\s)?(?:grand|sub)[ -]?totals?(?:\s.*)?|(?:totals?|sum) (?:for|of|all|bids?|lot|amount)\b.*|.*\blot\b.* total"
    r"|(?:(?:overall|weighted|lot) )?(?:average|avg|mean|median|minimum|maximum|lowest|highest)"
    r"(?: (?:of .*|bids?|price))?"
    r"|(?:low|high) bid|std\.? ?dev\w*|standard deviation|(?:number|no\.) of bid\w*|reserve price"
    r"|(?:.*\s)?estimate|estimated (?:cost|value|price)|eng\w*\.? est|(?:zwischen|gesamt)summe|mittelwert|durchschnitt",
    re.IGNORECASE,
)
_LIKELY = re.compile(r"totals?|sum|summe|gesamt", re.IGNORECASE)  # at the end of a block; elsewhere it may be a firm
_POSSIBLE = re.compile(r".*\s(?:total|average)|total\s.*|min|max|count", re.IGNORECASE)  # where the figure bears it out
_REASON = "a total, an average or an estimate"


def leave_out_summaries(sheet: Sheet, fields: dict[str, int]) -> None:
    if not sheet.tabular or "cost" not in fields:
        return
    labels = [_label(cells, fields, row == len(sheet.rows) - 1) for row, (_, cells) in enumerate(sheet.rows)]
    groups = sheet.cells(fields["group"]) if "group" in fields else [None] * len(labels)
    named = "id" in fields and sum(label is None for label in labels) < len(labels) / 2
    words = {label: _kind(label) for label in set(labels)}
    kinds = [words[label] or ("blank" if named and label is None else None) for label in labels]
    if not any(kinds):
        return

    def is_last(row: int) -> bool:
        return row + 1 == len(kinds) or kinds[row + 1] not in (None, "possible") or groups[row + 1] != groups[row]

    if "id" not in fields:  # "average" or "lowest" among the bids is then a grade of some other column
        grades = {label for row, label in enumerate(labels) if kinds[row] == "sure" and not is_last(row)}
        grades = {label for label in grades if not re.search("total|sum|estimate", str(label).lower())}
        kinds = [None if label in grades else kind for label, kind in zip(labels, kinds, strict=True)]
    found, costs = dict[int, str](), sheet.cells(fields["cost"])
    every, block, closed = list[Any](), list[Any](), False
    for row, kind in enumerate(kinds):
        last = is_last(row)
        # A figure for the whole table stands at its foot, or at its head.
        whole = costs[1:] if row == 0 else every if row + 3 > len(kinds) else []
        figures = kind and (last or kind == "likely") and _sums_up(costs[row], labels[row], block, whole)
        if kind == "sure" or (kind == "likely" and last) or figures:
            found[row] = _REASON
        if row in found:
            closed = True
            continue
        if kind == "likely":
            sheet.notes.append(f"{labels[row]!r} in {sheet.rows[row][0]} was read as a bidder; --where can drop it.")
        if closed or (row and groups[row] != groups[row - 1]):
            block, closed = [], False
        block.append(costs[row])
        every.append(costs[row])
    if len(found) < len(kinds):
        sheet.leave_out(found)


def _label(cells: list[Any], fields: dict[str, int], last: bool) -> str | None:
    """The bidder's name, or where that is blank, whatever else the row is called."""
    own = cells[fields["id"]] if "id" in fields else None
    texts = (cell for at, cell in enumerate(cells) if isinstance(cell, str) and at != fields["cost"])
    if own is None or last:
        for text in texts:
            if _kind(text) and (own is None or text is cells[0]):
                return text
    return None if own is None else str(own)


def _kind(label: str | None) -> str | None:
    label = (label or "").strip("*:. ")
    patterns = (("sure", _SURE), ("likely", _LIKELY), ("possible", _POSSIBLE))
    return next((kind for kind, pattern in patterns if len(label) < 80 and pattern.fullmatch(label)), None)


def _sums_up(cell: Any, label: str | None, *blocks: list[Any]) -> bool:
    """With either decimal mark, which is not known yet."""
    extremes: dict[str, list[Callable[[list[float]], float]]] = {"min": [min], "max": [max], "count": [len]}
    ways = extremes.get((label or "").lower().strip(":. "), [math.fsum, fmean])
    for block in blocks:
        for mark in ".,":
            figure, *bids = (
                parse_number(MARKER.sub("", one) if isinstance(one, str) else one, mark) for one in (cell, *block)
            )
            known = [bid for bid in bids if bid is not None and math.isfinite(bid)]
            if (
                figure is not None
                and len(known) > 1
                and any(math.isclose(figure, way(known), rel_tol=1e-4) for way in ways)
            ):
                return True
    return False
