"""Reads the rows of an xlsx workbook. Only this module imports openpyxl, which is slow to load."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from auditor.common.errors import AuditError, unknown
from auditor.common.shell import quoted
from auditor.files.columns import known_headers
from auditor.files.sheet import Sheet, UncalculatedFormula, tidy, time_as_cell
from auditor.files.size_limits import rows_within_limit
from auditor.files.tables import HEADER_SEARCH_ROWS, NumberedRow, count_known_names, sheet_from_rows
from auditor.model.options import Options


def sheet_from_workbook(data: bytes, origin: str, options: Options, prefix: str) -> Sheet:
    """Return the table in the worksheet that `--sheet` names, or else in the one that seems to hold the bids.

    In an archive, `prefix` is what `--sheet` must start with to choose this workbook.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            never_calculated = _asks_to_be_calculated(archive)
            readers = {sheet.title: _WorksheetReader(sheet, never_calculated) for sheet in book.worksheets}
            if options.sheet and options.sheet not in readers:
                raise AuditError(f"{origin}: {unknown('sheet', options.sheet, readers)}")
            reader = readers[options.sheet or _title_with_bids(readers, origin, options, prefix)]
            rows = rows_within_limit(reader.rows(), origin, options)
            reader.fill_merged_cells(rows)
    except (AuditError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise AuditError(f"{origin}: not a readable xlsx workbook ({type(error).__name__}: {error})") from None
    return sheet_from_rows(rows, origin, options, ragged=True, from_workbook=True)


class _WorksheetReader:
    """Reads one worksheet through openpyxl's private parser.

    The public reader pads each row out to its last formatted cell, and hides formulas and merged cells.
    """

    def __init__(self, worksheet: Any, never_calculated: bool) -> None:
        self.visible = worksheet.sheet_state == "visible"
        self._worksheet = worksheet
        self._never_calculated = never_calculated
        self._merged_ranges: list[str] = []

    def rows(self) -> Iterator[NumberedRow]:
        """Yield the rows that are not blank, each up to its last filled cell."""
        book = self._worksheet.parent
        with self._worksheet._get_source() as source:
            formats = book._date_formats, book._timedelta_formats
            data_only = True  # a formula's stored result, not its text
            parser: Any = WorkSheetParser(source, self._worksheet._shared_strings, data_only, book.epoch, *formats)
            parse_cell = parser.parse_cell
            parser.parse_cell = lambda element: self._column_and_value(parse_cell(element), element)
            for number, cells in parser.parse():
                if filled := {column: value for column, value in cells if value is not None}:
                    yield number, [filled.get(column) for column in range(1, max(filled) + 1)]
            self._merged_ranges = [merge.ref for merge in parser.merged_cells.mergeCell] if parser.merged_cells else []

    def _column_and_value(self, cell: dict[str, Any], element: Any) -> tuple[int, Any]:
        value = cell["value"]
        # A program that cannot calculate stores nothing, or 0 and a request to calculate on opening.
        blank = value is None and element.get("t") != "str"
        if (blank or (value == 0 and self._never_calculated)) and element.find(FORMULA_TAG) is not None:
            value = UncalculatedFormula(f"{get_column_letter(cell['column'])}{cell['row']}")
        elif isinstance(value, date | time | timedelta):
            value = time_as_cell(value)
        elif isinstance(value, str | bool):
            value = tidy(str(value)) or None
        return cell["column"], value

    def fill_merged_cells(self, rows: list[NumberedRow]) -> None:
        """Copy each merged cell's value into the rows that it spans. Call it last, since the merges end the file."""
        numbers = [number for number, _ in rows]
        for merged in self._merged_ranges:
            column, top, _, bottom = (bound or 1 for bound in range_boundaries(merged))
            spanned = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            if not spanned:
                continue
            first_number, first_cells = spanned[0]
            if first_number == top and len(first_cells) >= column:
                for _, cells in spanned[1:]:
                    cells += [None] * (column - len(cells))
                    cells[column - 1] = first_cells[column - 1]


def _asks_to_be_calculated(archive: zipfile.ZipFile) -> bool:
    """Return whether the workbook asks to be calculated on opening. openpyxl says yes wherever the file is silent."""
    indexes = (archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml"))
    return any(re.search(rb"fullCalcOnLoad=.(1|true)", index) for index in indexes)


def _title_with_bids(readers: dict[str, _WorksheetReader], origin: str, options: Options, prefix: str) -> str:
    """Return the title of the best worksheet: first one that is visible and filled, then one with a known header."""
    known = known_headers(options)
    scores = {}
    names_known = {}
    for title, reader in readers.items():
        head = list(islice(reader.rows(), HEADER_SEARCH_ROWS))
        shows_something = reader.visible and bool(head)
        names_known[title] = max((count_known_names(cells, known) for _, cells in head), default=0)
        scores[title] = shows_something, names_known[title] > 0
    best = [title for title in scores if scores[title] == max(scores.values())]
    if len(best) > 1 and any(scores[best[0]]):
        likeliest = max(best, key=lambda title: ("bid" in title.lower(), names_known[title]))
        raise AuditError(
            f"{origin}: sheets {', '.join(map(repr, best))} could each hold the bids; "
            f"choose one, as in --sheet {quoted(prefix + likeliest)}"
        )
    return best[0]
