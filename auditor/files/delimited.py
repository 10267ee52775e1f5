"""Splits CSV, TSV and their like into rows, after finding which separator they use."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from auditor.common.errors import AuditError
from auditor.files.columns import known_headers
from auditor.files.sheet import Sheet, tidy
from auditor.files.size_limits import check_line_count, rows_within_limit
from auditor.files.tables import HEADER_SEARCH_ROWS, NumberedRow, count_known_names, sheet_from_rows
from auditor.model.options import Options

_SEPARATORS = "\t;|,"  # of equally good ones, the earlier is less likely to be part of a value
_TRIAL_CHARACTERS = 200_000  # holds the rows in which the header is looked for, even if they are very wide
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)  # Excel's way to declare one
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


class _SeparatorScore(NamedTuple):
    """How much like a table the text is when split at one separator. Earlier fields count for more."""

    known_names: int  # in the row that has most
    several_columns: bool
    regularity: float  # the share of rows that have the table's width


def sheet_from_text(text: str, origin: str, options: Options) -> Sheet:
    """Return the table in delimited text."""
    check_line_count(text, origin)
    if declared := _SEPARATOR_LINE.match(text):
        separator = declared[1]
        text = text[declared.end() - 1 :]  # the line break stays, so that rows keep their numbers
    else:
        separator = _guess_separator(text[:_TRIAL_CHARACTERS], known_headers(options))
    rows = rows_within_limit(split_rows(text, separator, origin), origin, options)
    sheet = sheet_from_rows(rows, origin, options, ragged=separator == "\t")
    sheet.separator = separator
    return sheet


def _guess_separator(text: str, known: set[str]) -> str:
    def score(separator: str) -> _SeparatorScore:
        return _score(list(islice(split_rows(text, separator), HEADER_SEARCH_ROWS)), known)

    return max(_SEPARATORS, key=score)


def _score(rows: list[NumberedRow], known: set[str]) -> _SeparatorScore:
    if not rows:
        return _SeparatorScore(0, False, 0.0)
    known_names = [count_known_names(cells, known) for _, cells in rows]
    most_names = max(known_names)
    widths = [len(cells) for _, cells in rows[known_names.index(most_names) :]]
    if most_names:
        width = widths[0]  # the header's
    else:
        # With no header to go by, the table is the last run of rows that split. Lines of prose may stand above it.
        table_widths = list(takewhile(lambda width: width > 1, reversed(widths)))
        if len(table_widths) > 1:
            return _SeparatorScore(0, True, max(Counter(table_widths).values()) / len(widths))
        width = Counter(widths).most_common(1)[0][0]
    return _SeparatorScore(most_names, width > 1, widths.count(width) / len(widths))


def split_rows(text: str, separator: str, origin: str | None = None) -> Iterator[NumberedRow]:
    """Yield the rows that are not blank. With no origin this is a trial, which stops quietly at malformed text."""
    reader = csv.reader((line[0] for line in _LINE.finditer(text)), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if origin and reader.line_num > line and _has_unclosed_quote(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            tidied = [tidy(cell) or None for cell in cells]
            if any(tidied):
                yield line, tidied
            line = reader.line_num + 1
    except csv.Error as error:
        if origin:
            raise AuditError(f"{origin}: row {line}: {error}") from None


def _has_unclosed_quote(cells: list[str], separator: str) -> bool:
    """Return whether the last cell has swallowed the rows below it, as an open quotation does."""
    swallowed = cells[-1].splitlines()[1:]
    if not swallowed or len(cells) == 1:
        return False
    return all(line.count(separator) >= len(cells) - 1 for line in swallowed if line)
