"""Finds the table in delimited text or a workbook: its separator, its header, and the rows that are data."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError, unknown
from auditor.markets.reading.columns import key, known_headers, mapping
from auditor.markets.reading.sheet import Sheet, tidy
from auditor.model.options import Options

Row = tuple[int, list[Any]]  # its number in the file, and its cells
_SEPARATORS = "\t;|,"  # of equally good ones, the earlier is less likely to be part of a value
_HEAD = 60  # rows in which the header is looked for
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|average)\s*:?", re.IGNORECASE)
_NUMERIC = re.compile(r"\W*\d[\d\W]*(e[-+]?\d+)?", re.IGNORECASE)


def sheet_from_text(text: str, origin: str, options: Options) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*[\r\n]', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        head, known = text[:200_000], known_headers(options)
        separator = max(_SEPARATORS, key=lambda one: _fitness(list(islice(_split(head, one), _HEAD)), known))
    sheet = _sheet(_split(text, separator, origin), origin, options)
    sheet.separator = separator
    return sheet


def _split(text: str, separator: str, origin: str | None = None) -> Iterator[Row]:
    """Without an origin this is only a trial, and stops quietly where the text makes no sense."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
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


def _fitness(rows: list[Row], known: set[str]) -> tuple[int, bool, float]:
    if not rows:
        return 0, False, 0.0
    recognised = [_recognised(cells, known) for _, cells in rows]
    start = recognised.index(max(recognised))
    widths = [len(cells) for _, cells in rows[start:]]
    width = widths[0] if max(recognised) else Counter(widths).most_common(1)[0][0]
    return max(recognised), width > 1, widths.count(width) / len(widths)


def sheet_from_workbook(data: bytes, origin: str, options: Options) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > 4 * limits.FILE_BYTES:
                raise AuditError(f"{origin}: unpacks to more than the limit of {4 * limits.FILE_BYTES // 2**20} MiB")
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if options.sheet and options.sheet not in pages:
                raise AuditError(f"{origin}: {unknown('sheet', options.sheet, pages)}")
            title = options.sheet or _data_sheet(pages, origin, options)
            return _sheet(_workbook_rows(pages[title]), origin, options)
    except AuditError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise AuditError(f"{origin}: not a readable xlsx workbook ({type(error).__name__}: {error})") from None


def _data_sheet(pages: dict[str, Any], origin: str, options: Options) -> str:
    known, scores = known_headers(options), {}
    for title, page in pages.items():
        head = list(islice(_workbook_rows(page), _HEAD))
        scores[title] = page.sheet_state == "visible" and bool(head), _fitness(head, known)[0] > 0
    best = [title for title in scores if scores[title] == max(scores.values())]
    if len(best) > 1 and any(scores[best[0]]):
        raise AuditError(
            f"{origin}: sheets {', '.join(map(repr, best))} could each hold the bids; choose one with --sheet"
        )
    return best[0]


def _workbook_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some writers record too small a range
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        cells = list(map(_workbook_cell, values))
        if any(cell is not None for cell in cells):
            yield number, cells


def _workbook_cell(value: Any) -> Any:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    return (tidy(str(value)) or None) if isinstance(value, str | bool) else value


def _sheet(found: Iterable[Row], origin: str, options: Options) -> Sheet:
    rows = list(islice(found, limits.ROWS + 1))
    if len(rows) > limits.ROWS:
        raise AuditError(f"{origin}: more than the limit of {limits.ROWS:,} rows")
    if not rows:
        raise AuditError(f"{origin}: the file is empty")
    header, start = _header(rows[:_HEAD], options)
    width = len(header) or Counter(len(cells) for _, cells in rows[start:]).most_common(1)[0][0]
    sheet = Sheet(origin, ["" if cell is None else str(cell) for cell in header] or [""] * width, [])
    for number, cells in rows[start:]:
        filled = [cell for cell in cells if cell is not None]
        words = isinstance(filled[0], str)
        remark = words and len(filled) == 1 and filled[0].startswith("#") and not filled[0][1:2].isalnum()
        if cells == header or (remark and width > 1):
            continue
        if words and number == rows[-1][0] and _TOTAL.fullmatch(filled[0]):
            sheet.notes.append(f"Row {number} of {origin} ({filled[0]}) is a total, and was left out.")
            continue
        if any(cell is not None for cell in cells[width:]):
            raise AuditError(
                f"{origin}: row {number}, column {width + 1}: more cells than the {width} columns; "
                "a value that holds the separator needs quotation marks"
            )
        sheet.rows.append((f"row {number}", [*cells, *[None] * width][:width]))
    return sheet


def _header(rows: list[Row], options: Options) -> tuple[list[Any], int]:
    """The header's cells, none if there is no header, and the index of the first row of data."""
    known = known_headers(options)

    def numeric(cell: Any) -> bool:
        return cell is not None and (not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell)))

    position = mapping(options).get("cost", "")
    if position.isdecimal() and int(position):
        cost = slice(int(position) - 1, int(position))
        start = next((at for at, (_, cells) in enumerate(rows) if any(map(numeric, cells[cost]))), 0)
        above = rows[start - 1][1] if start else []
        if any(map(numeric, above)) and len(above) >= len(rows[start][1]):
            return [], 0  # a row of data with a bad cost, which must be reported rather than skipped
        return (above if len(above) >= len(rows[start][1]) and any(above[cost]) else []), start
    # A title or a line such as "Units, 8" may hold a known name too, but no more of them than the header.
    scores = [(_recognised(cells, known), not any(map(numeric, cells)), sum(map(bool, cells))) for _, cells in rows]
    at = scores.index(max(scores))
    return (rows[at][1], at + 1) if scores[at][0] or scores[at][1] else ([], 0)
