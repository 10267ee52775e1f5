"""Rows of agents, whichever kind of file they came from."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from auditor.common.errors import AuditError

SKIPPING = "; --skip-invalid leaves such rows out"
_PADDING = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"


class Uncalculated(str):
    """A formula without a stored result. The text is its cell's address."""


@dataclass
class Sheet:
    origin: str
    columns: list[str]  # as written; empty where a file has no header
    rows: list[tuple[str, list[Any]]]  # where it is, and its cells: text, a number, or `None` for blank
    market: dict[str, Any] = field(default_factory=dict)
    tabular: bool = True  # otherwise JSON, whose values have their own types
    separator: str | None = None
    name: str | None = None
    notes: list[str] = field(default_factory=list)
    skips_invalid: bool = False
    left_out: dict[str, list[str]] = field(default_factory=dict)  # places, by reason
    rejected: dict[int, tuple[str, int]] = field(default_factory=dict)  # rows that are no legal bid: cause and column

    def label(self, column: int) -> str:
        name = repr(self.columns[column]) if self.columns[column] else str(column + 1)
        return f"column {name}" if self.tabular else name

    def error(self, row: int, column: int, cause: str) -> AuditError:
        return AuditError(f"{self.origin}: {self.rows[row][0]}, {self.label(column)}: {cause}")

    def reject(self, row: int, column: int, cause: str, reason: str) -> None:
        """For a fault of one row, which the file can do without. Rows with the same `reason` are counted together."""
        if not self.skips_invalid:
            raise self.error(row, column, cause + SKIPPING * self.tabular)
        if row not in self.rejected:
            self.rejected[row] = cause, column
            self.left_out.setdefault(reason, []).append(self.rows[row][0])

    def leave_out(self, reasons: Mapping[int, str]) -> None:
        for row in sorted(reasons):
            self.left_out.setdefault(reasons[row], []).append(self.rows[row][0])
        self.rows = [one for row, one in enumerate(self.rows) if row not in reasons] if reasons else self.rows

    def cells(self, column: int) -> list[Any]:
        return [cells[column] for _, cells in self.rows]


def tidy(cell: str) -> str:
    cell = cell.strip(_PADDING)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def plain_name(header: Any) -> str:
    """`Unit Cost`, `unitCost` and `UNIT_COST` are all `unit_cost`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")
