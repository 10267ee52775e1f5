"""Rows of agents, whichever kind of file they came from."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from auditor.common.errors import AuditError

SKIP_HINT = "; --skip-invalid leaves such rows out"
SAMPLE_CELLS = 100  # enough of a column to tell what it holds, without reading millions of rows
# White space, and the invisible characters that come along when a table is copied from a web page.
_PADDING = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"


class UncalculatedFormula(str):
    """A workbook's formula without a stored result. The text is its cell's address."""


class PythonValue(str):
    """A cell of a table in memory that a file could not hold, such as a boolean or a list. Its text is for errors."""

    value: Any  # as a report can store it
    given: Any


@dataclass
class Sheet:
    """A table with one row for each agent, and what the user should be told about how it was read.

    Methods take a row or a column as its index from 0. A row's *place* is how a message names it, such as "row 7".
    """

    origin: str  # the file, as messages name it
    columns: list[str]  # the headers as written; empty strings where a file has none
    rows: list[tuple[str, list[Any]]]  # each row's place, and its cells: text, a number, or `None` for blank
    market: dict[str, Any] = field(default_factory=dict)  # the market's own fields, which only JSON has
    tabular: bool = True  # otherwise JSON, whose values have their own types
    separator: str | None = None
    from_workbook: bool = False
    has_decimal_points: bool = False  # a program wrote its numbers, so 1.250 is never 1250
    name: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # notes that must not be overlooked
    skips_invalid: bool = False
    left_out: dict[str, list[str]] = field(default_factory=dict)  # places, by reason
    rejected: dict[int, tuple[str, int]] = field(default_factory=dict)  # rows that are no legal bid: cause and column

    def cells(self, column: int) -> list[Any]:
        """Return a column's cells, from the top."""
        return [cells[column] for _, cells in self.rows]

    def sample(self, column: int) -> list[Any]:
        """Return enough of a column's filled cells to tell what it holds."""
        return list(islice((cells[column] for _, cells in self.rows if cells[column] is not None), SAMPLE_CELLS))

    def cell(self, row: int, column: int) -> Any:
        """Return one cell."""
        return self.rows[row][1][column]

    def place(self, row: int) -> str:
        """Return how a message names the row."""
        return self.rows[row][0]

    def label(self, column: int) -> str:
        """Return how a message names the column: by its header, or else by its position."""
        name = repr(self.columns[column]) if self.columns[column] else str(column + 1)
        return f"column {name}" if self.tabular else name

    def error(self, row: int, column: int, cause: str) -> AuditError:
        """Return an error that points at one cell."""
        return AuditError(f"{self.origin}: {self.place(row)}, {self.label(column)}: {cause}")

    def reject(self, row: int, column: int, cause: str, reason: str) -> None:
        """Raise an error for an invalid row, or with `--skip-invalid` mark the row as rejected.

        The `cause` may quote the cell. The `reason` must not, since rows with the same one are counted together.
        """
        if not self.skips_invalid:
            raise self.error(row, column, cause + SKIP_HINT if self.tabular else cause)
        if row not in self.rejected:
            self.rejected[row] = cause, column
            self.note_left_out(self.place(row), reason)

    def reject_cells(self, column: int, causes: Mapping[int, tuple[str, str]], advice: str) -> None:
        """Reject these rows, each with its cause and its reason as in `reject`.

        If no cell of the column is any good, skipping rows is no fix, so the error gives the `advice` instead.
        """
        filled = (row for row, (_, cells) in enumerate(self.rows) if cells[column] is not None)
        if causes and not self.skips_invalid and self.tabular and all(row in causes for row in filled):
            row, (cause, _) = next(iter(causes.items()))
            raise self.error(row, column, f"{cause}; {advice}")
        for row, (cause, reason) in causes.items():
            self.reject(row, column, cause, reason)

    def note_left_out(self, place: str, reason: str) -> None:
        """Record that a row is not audited, so that no row is dropped silently."""
        self.left_out.setdefault(reason, []).append(place)

    def remove_rows(self, reasons: Mapping[int, str]) -> None:
        """Remove these rows, and record why. The rows below them get new indices."""
        if not reasons:
            return
        for row in sorted(reasons):
            self.note_left_out(self.place(row), reasons[row])
        self.rows = [content for row, content in enumerate(self.rows) if row not in reasons]


def tidy(cell: str) -> str:
    """Return the text without padding and with composed accents, so that cells that look equal are equal."""
    cell = cell.strip(_PADDING)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def snake_case(header: Any) -> str:
    """Return a header as an identifier: `Unit Cost`, `unitCost` and `UNIT_COST` are all `unit_cost`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def time_as_cell(value: date | time | timedelta) -> str | float:
    """Return a date or a time as a timestamp, and a duration as a number of days."""
    return value / timedelta(days=1) if isinstance(value, timedelta) else value.isoformat()
