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

from auditor.common import limits
from auditor.common.errors import AuditError, unknown
from auditor.files.columns import known_headers
from auditor.files.grids import HEAD, Row, fitness, rows_within_limit, sheet_from_rows
from auditor.files.sheet import Sheet, Uncalculated, tidy
from auditor.model.options import Options


class _Page:
    """openpyxl's public reader pads each row out to its last formatted cell, and hides formulas and merges."""

    def __init__(self, page: Any, never_calculated: bool) -> None:
        self._page, self._never_calculated = page, never_calculated
        self.visible = page.sheet_state == "visible"
        self._merged: list[str] = []

    def rows(self) -> Iterator[Row]:
        page, book = self._page, self._page.parent
        with page._get_source() as source:
            formats = book._date_formats, book._timedelta_formats
            parser: Any = WorkSheetParser(source, page._shared_strings, True, book.epoch, *formats)
            parse_cell = parser.parse_cell
            parser.parse_cell = lambda element: self._cell(parse_cell(element), element)
            for number, cells in parser.parse():
                if filled := {column: value for column, value in cells if value is not None}:
                    yield number, [filled.get(column) for column in range(1, max(filled) + 1)]
            self._merged = [merge.ref for merge in parser.merged_cells.mergeCell] if parser.merged_cells else []

    def _cell(self, cell: dict[str, Any], element: Any) -> tuple[int, Any]:
        value = cell["value"]
        # A program that cannot calculate stores nothing, or 0 and a request to calculate on opening.
        blank = value is None and element.get("t") != "str"
        if (blank or (value == 0 and self._never_calculated)) and element.find(FORMULA_TAG) is not None:
            value = Uncalculated(f"{get_column_letter(cell['column'])}{cell['row']}")
        elif isinstance(value, date | time):
            value = value.isoformat()
        elif isinstance(value, timedelta):
            value /= timedelta(days=1)
        elif isinstance(value, str | bool):
            value = tidy(str(value)) or None
        return cell["column"], value

    def fill_down(self, rows: list[Row]) -> None:
        """After all its rows were read, since the merges come last."""
        numbers = [number for number, _ in rows]
        for merge in self._merged:
            column, top, _, bottom = (bound or 1 for bound in range_boundaries(merge))
            spanned = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            if spanned and spanned[0][0] == top and len(spanned[0][1]) >= column:
                for _, cells in spanned[1:]:
                    cells += [None] * (column - len(cells))
                    cells[column - 1] = spanned[0][1][column - 1]


def sheet_from_workbook(data: bytes, origin: str, options: Options) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > 4 * limits.FILE_BYTES:
                raise AuditError(f"{origin}: unpacks to more than the limit of {4 * limits.FILE_BYTES // 2**20} MiB")
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            # openpyxl's own answer is yes wherever the file does not say.
            indexes = (archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml"))
            never_calculated = any(re.search(rb"fullCalcOnLoad=.(1|true)", index) for index in indexes)
            pages = {page.title: _Page(page, never_calculated) for page in book.worksheets}
            if options.sheet and options.sheet not in pages:
                raise AuditError(f"{origin}: {unknown('sheet', options.sheet, pages)}")
            page = pages[options.sheet or _data_sheet(pages, origin, options)]
            page.fill_down(rows := rows_within_limit(page.rows(), origin, options))
    except (AuditError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise AuditError(f"{origin}: not a readable xlsx workbook ({type(error).__name__}: {error})") from None
    return sheet_from_rows(rows, origin, options, ragged=True)


def _data_sheet(pages: dict[str, _Page], origin: str, options: Options) -> str:
    known, scores = known_headers(options), {}
    for title, page in pages.items():
        head = list(islice(page.rows(), HEAD))
        scores[title] = page.visible and bool(head), fitness(head, known)[0] > 0
    best = [title for title in scores if scores[title] == max(scores.values())]
    if len(best) > 1 and any(scores[best[0]]):
        raise AuditError(
            f"{origin}: sheets {', '.join(map(repr, best))} could each hold the bids; choose one with --sheet"
        )
    return best[0]
