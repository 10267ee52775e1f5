"""Finds the table in delimited text, or in a workbook's rows: its separator, its header, and the rows that are data."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.amounts import currency_of
from auditor.files.columns import key, known_headers, mapping
from auditor.files.sheet import SKIPPING, Sheet, Uncalculated, tidy
from auditor.model.options import Options

Row = tuple[int, list[Any]]  # its number in the file, and its cells
_SEPARATORS = "\t;|,"  # of equally good ones, the earlier is less likely to be part of a value
HEAD = 60  # rows in which the header is looked for
_NOTE = re.compile(
    r"[*†‡¹²³]|#(?!\w)|[(\[](?:\d|[a-z*])[)\]]\s|(?:foot)?notes?\b|sources?\s*:|n\.?b\.?[:\s]", re.IGNORECASE
)
_LINE, _FILLED_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+"), re.compile(r"[^\s,;|][^\r\n]*")
_NUMERIC = re.compile(r"\W*\d[\d\W]*(e[-+]?\d+)?", re.IGNORECASE)


def sheet_from_text(text: str, origin: str, options: Options) -> Sheet:
    many_lines = max(text.count("\n"), text.count("\r")) >= limits.ROWS
    if many_lines and next(islice(_FILLED_LINE.finditer(text), limits.ROWS, None), None):
        raise _too_many_rows(origin)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        head, known = text[:200_000], known_headers(options)
        separator = max(_SEPARATORS, key=lambda one: fitness(list(islice(_split(head, one), HEAD)), known))
    rows = rows_within_limit(_split(text, separator, origin), origin, options)
    sheet = sheet_from_rows(rows, origin, options, ragged=separator == "\t")
    sheet.separator = separator
    return sheet


def _split(text: str, separator: str, origin: str | None = None) -> Iterator[Row]:
    """Without an origin this is only a trial, and stops quietly where the text makes no sense."""
    reader = csv.reader((line[0] for line in _LINE.finditer(text)), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if origin and reader.line_num > line and _unclosed(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            tidied = [tidy(cell) or None for cell in cells]
            if any(tidied):
                yield line, tidied
            line = reader.line_num + 1
    except csv.Error as error:
        if origin:
            raise AuditError(f"{origin}: row {line}: {error}") from None


def _unclosed(cells: list[str], separator: str) -> bool:
    """An open quotation swallows the rows below it into one last cell."""
    swallowed = cells[-1].splitlines()[1:]
    return (
        bool(swallowed) and all(row.count(separator) >= len(cells) - 1 for row in swallowed if row) and len(cells) > 1
    )


def _recognised(cells: list[Any], known: set[str]) -> int:
    return sum(isinstance(cell, str) and key(cell) in known for cell in cells)


def fitness(rows: list[Row], known: set[str]) -> tuple[int, bool, float]:
    if not rows:
        return 0, False, 0.0
    recognised = [_recognised(cells, known) for _, cells in rows]
    start = recognised.index(max(recognised))
    widths = [len(cells) for _, cells in rows[start:]]
    if not max(recognised) and len(table := list(takewhile(lambda width: width > 1, reversed(widths)))) > 1:
        return 0, True, max(Counter(table).values()) / len(widths)  # below a preamble
    width = widths[0] if max(recognised) else Counter(widths).most_common(1)[0][0]
    return max(recognised), width > 1, widths.count(width) / len(widths)


def too_many_agents(origin: str) -> AuditError:
    return AuditError(
        f"{origin}: a market has more than the limit of {limits.AGENTS:,} agents; "
        "if the file holds many auctions, split it with --group-by COLUMN"
    )


def rows_within_limit(found: Iterable[Row], origin: str, options: Options) -> list[Row]:
    one_market = not (options.group_by or options.where or options.skip_invalid)
    most = min(limits.ROWS, 2 * limits.AGENTS) if one_market else limits.ROWS
    rows = list(islice(found, most + 1))
    if len(rows) > most:
        raise too_many_agents(origin) if most < limits.ROWS else _too_many_rows(origin)
    if not rows:
        raise AuditError(f"{origin}: the file is empty")
    return rows


def _too_many_rows(origin: str) -> AuditError:
    return AuditError(f"{origin}: more than the limit of {limits.ROWS:,} rows")


def sheet_from_rows(rows: list[Row], origin: str, options: Options, ragged: bool) -> Sheet:
    """`ragged` rows may differ in length where there is no header, since no value can have been split by mistake."""
    header, start = _header(rows[:HEAD], options)
    widths = Counter(len(cells) for _, cells in rows[start:])
    width = len(header) or (max(widths) if ragged else widths.most_common(1)[0][0])
    columns = [cell if isinstance(cell, str) else "" if cell is None else str(cell) for cell in header]
    sheet = Sheet(origin, columns or [""] * width, [], skips_invalid=options.skip_invalid)
    for number, _ in rows[: start - bool(header)]:
        sheet.left_out.setdefault("above the table", []).append(f"row {number}")
    for number, cells in rows[start:]:
        reason = "the header again" if cells == header else "a note" if width > 1 and _is_note(cells) else None
        if not reason and len(cells) > width and any(cell is not None for cell in cells[width:]):
            reason = f"more cells than the {width} columns"
            if not options.skip_invalid:
                cause = f"{reason}; a value that holds the separator needs quotation marks{SKIPPING}"
                raise AuditError(f"{origin}: row {number}, column {width + 1}: {cause}")
        if reason:
            sheet.left_out.setdefault(reason, []).append(f"row {number}")
        else:
            sheet.rows.append((f"row {number}", cells if len(cells) == width else [*cells, *[None] * width][:width]))
    return sheet


def _is_note(cells: list[Any]) -> bool:
    first = next(cell for cell in cells if cell is not None)
    return isinstance(first, str) and bool(_NOTE.match(first)) and not any(map(_is_amount, cells))


def _is_amount(cell: Any) -> bool:
    return isinstance(cell, Uncalculated) or _numeric(cell) or (cell is not None and bool(currency_of(cell)))


def _numeric(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell)))


def _header(rows: list[Row], options: Options) -> tuple[list[Any], int]:
    """The header's cells, none if there is no header, and the index of the first row of data."""
    known = known_headers(options)

    position = mapping(options).get("cost", "")
    if position.isdecimal() and int(position):
        cost = slice(int(position) - 1, int(position))
        start = next((at for at, (_, cells) in enumerate(rows) if any(map(_numeric, cells[cost]))), 0)
        above = rows[start - 1][1] if start else []
        if any(map(_numeric, above)) and len(above) >= len(rows[start][1]):
            return [], 0  # a row of data with a bad cost, which must be reported rather than skipped
        return (above if len(above) >= len(rows[start][1]) and any(above[cost]) else []), start
    # A title or a line such as "Units, 8" may hold a known name too, but no more of them than the header.
    scores = [(_recognised(cells, known), not any(map(_numeric, cells)), sum(map(bool, cells))) for _, cells in rows]
    at = scores.index(max(scores))
    # Data may hold such names too, as "seller" or "offer". It then has amounts, or shares those names with other rows.
    names = [(column, cell) for column, cell in enumerate(rows[at][1]) if _recognised([cell], known)]
    shared = any(
        cells != rows[at][1] and cells[column : column + 1] == [name]
        for _, cells in rows[at:]
        for column, name in names
    )
    if shared or not scores[at][1]:
        earlier = (row for row in reversed(range(at)) if scores[row][1] and scores[row][2] >= scores[at][2])
        at = next((row for row in earlier if scores[row][0] or shared), at)
    return (rows[at][1], at + 1) if scores[at][0] or scores[at][1] else ([], 0)
