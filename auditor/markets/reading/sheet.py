"""Rows of agents, whichever kind of file they came from."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

from auditor.common.errors import AuditError

_PADDING = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"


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

    def label(self, column: int) -> str:
        name = repr(self.columns[column]) if self.columns[column] else str(column + 1)
        return f"column {name}" if self.tabular else name

    def error(self, row: int, column: int, cause: str) -> AuditError:
        return AuditError(f"{self.origin}: {self.rows[row][0]}, {self.label(column)}: {cause}")

    def cells(self, column: int) -> list[Any]:
        return [cells[column] for _, cells in self.rows]


def tidy(cell: str) -> str:
    cell = cell.strip(_PADDING)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def plain_name(header: Any) -> str:
    """`Unit Cost`, `unitCost` and `UNIT_COST` are all `unit_cost`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")
