"""Finds the table among the rows of a text file or a workbook: its header, and the rows that are data."""

import re
from collections import Counter
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.files.amounts import currency_of
from auditor.files.columns import header_key, known_headers, private_position
from auditor.files.notation import NOTE_SIGNS
from auditor.files.sheet import SKIP_HINT, Sheet, UncalculatedFormula
from auditor.model.options import Options

NumberedRow = tuple[int, list[Any]]  # its number in the file, and its cells
HEADER_SEARCH_ROWS = 60  # about a printed page of titles and notes may stand above the header
_NOTE_START = re.compile(
    rf"[{NOTE_SIGNS}¹²³⁴-⁹ᵃᵇᶜᵈ⁽]|#(?!\d|N/A)|[(\[](?:\d|[a-z*])[)\]]\s"
    r"|(?:foot)?notes?\b|sources?\s*:|n\.?b\.?[:\s]",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"\W*\d[\d\W]*(e[-+]?\d+)?", re.IGNORECASE)


class _HeaderScore(NamedTuple):
    """How much like a header a row is. Earlier fields count for more."""

    known_names: int
    only_text: bool
    filled_cells: int


def sheet_from_rows(
    rows: list[NumberedRow], origin: str, options: Options, ragged: bool, from_workbook: bool = False
) -> Sheet:
    """Return the table in these rows, without its titles, notes and repeated headers.

    `ragged` rows may differ in length where there is no header, since no value can have been split by mistake.
    For the same reason, a workbook's cells to the right of the header are simply ignored.
    """
    header, start = _find_header(rows[:HEADER_SEARCH_ROWS], options)
    if header:
        columns = [_header_text(cell) for cell in header]
        above_table = rows[: start - 1]
    else:
        widths = Counter(len(cells) for _, cells in rows[start:])
        columns = [""] * (max(widths) if ragged else widths.most_common(1)[0][0])
        above_table = rows[:start]
    width = len(columns)
    sheet = Sheet(origin, columns, [], from_workbook=from_workbook, skips_invalid=options.skip_invalid)
    for number, _ in above_table:
        sheet.note_left_out(f"row {number}", "above the table")
    beside = [number for number, cells in rows[start:] if len(cells) > width] if from_workbook else []
    if beside:
        sheet.notes.append(f"Ignored the cells to the right of the last header, the first in row {beside[0]}.")
    headed = width  # the columns that may hold a bid
    if header and private_position(options) is None:
        headed = max(column for column, cell in enumerate(header, 1) if cell is not None)
    for number, row in rows[start:]:
        place = f"row {number}"
        cells = row[:width] if beside else row
        if all(cell is None for cell in cells[:headed]):
            sheet.note_left_out(place, "beside the table")
        elif cells == header:
            sheet.note_left_out(place, "the header again")
        elif width > 1 and _numbers_the_columns(cells):
            sheet.note_left_out(place, "the columns' numbers")
        elif width > 1 and _is_note(cells):
            sheet.note_left_out(place, "a note")
        elif len(cells) == width:
            sheet.rows.append((place, cells))
        elif len(cells) < width:
            sheet.rows.append((place, cells + [None] * (width - len(cells))))
        elif all(cell is None for cell in cells[width:]):
            sheet.rows.append((place, cells[:width]))
        else:
            reason = f"more cells than the {width} columns"
            if not options.skip_invalid:
                cause = f"{reason}; a value that holds the separator needs quotation marks{SKIP_HINT}"
                raise AuditError(f"{origin}: {place}, column {width + 1}: {cause}")
            sheet.note_left_out(place, reason)
    return sheet


def count_known_names(cells: list[Any], known: set[str]) -> int:
    """Return how many of the cells are among the `known` headers."""
    return sum(_is_known_name(cell, known) for cell in cells)


def _is_known_name(cell: Any, known: set[str]) -> bool:
    return isinstance(cell, str) and header_key(cell) in known


def _header_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell  # not through `str`, which would hide an `UncalculatedFormula`
    return "" if cell is None else str(cell)


def _numbers_the_columns(cells: list[Any]) -> bool:
    """Return whether the row is (1), (2), (3), as under an official table's header. Those are no negative amounts."""
    return cells[0] == "(1)" and all(cell == f"({number})" for number, cell in enumerate(cells, 1))


def _is_note(cells: list[Any]) -> bool:
    first = next(cell for cell in cells if cell is not None)
    return isinstance(first, str) and bool(_NOTE_START.match(first)) and not any(map(_is_amount, cells))


def _is_amount(cell: Any) -> bool:
    return isinstance(cell, UncalculatedFormula) or _is_numeric(cell) or bool(currency_of(cell))


def _is_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMERIC.fullmatch(cell))
    return cell is not None


def _find_header(rows: list[NumberedRow], options: Options) -> tuple[list[Any], int]:
    """Return the header's cells, which are none if there is no header, and the index of the first row of data."""
    table = [cells for _, cells in rows]
    if position := private_position(options):
        return _header_above_first_cost(table, position - 1)
    return _header_by_names(table, known_headers(options))


def _header_above_first_cost(table: list[list[Any]], cost_column: int) -> tuple[list[Any], int]:
    def cost_in(cells: list[Any]) -> Any:
        return cells[cost_column] if cost_column < len(cells) else None

    start = next((row for row, cells in enumerate(table) if _is_numeric(cost_in(cells))), 0)
    if start == 0:
        return [], 0
    above = table[start - 1]
    if len(above) < len(table[start]):
        return [], start  # a title
    if any(map(_is_numeric, above)):
        return [], 0  # a row of data with a bad cost, which must be reported rather than skipped
    return (above if cost_in(above) else []), start


def _header_by_names(table: list[list[Any]], known: set[str]) -> tuple[list[Any], int]:
    # A title or a line such as "Units, 8" may hold a known name too, but no more of them than the header.
    scores = [
        _HeaderScore(count_known_names(cells, known), not any(map(_is_numeric, cells)), sum(map(bool, cells)))
        for cells in table
    ]
    best = scores.index(max(scores))
    # Data may hold such names too, as "seller" or "offer". It then has amounts, or shares those names with other rows.
    shares_names = _shares_a_known_name(table[best], table[best:], known)
    if shares_names or not scores[best].only_text:
        for row in reversed(range(best)):
            score = scores[row]
            as_wide = score.filled_cells >= scores[best].filled_cells
            if score.only_text and as_wide and (score.known_names or shares_names):
                best = row
                break
    if scores[best].known_names or scores[best].only_text:
        return table[best], best + 1
    return [], 0


def _shares_a_known_name(candidate: list[Any], below: list[list[Any]], known: set[str]) -> bool:
    """Return whether a row that is no copy of the candidate has one of its known names in the same column."""
    names = [(column, cell) for column, cell in enumerate(candidate) if _is_known_name(cell, known)]
    others = [cells for cells in below if cells != candidate]
    return any(column < len(cells) and cells[column] == name for cells in others for column, name in names)
