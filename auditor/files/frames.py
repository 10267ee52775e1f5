"""Turns a table in memory into a sheet: a DataFrame, a list of rows, or a list of bids. It never imports pandas."""

from collections.abc import Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from auditor.common.errors import AuditError
from auditor.files.columns import header_key
from auditor.files.sheet import Sheet, tidy
from auditor.files.tables import sheet_from_rows
from auditor.model.options import Options

ORIGIN = "the table given"
_MISSING_TYPES = ("NAType", "NaTType")  # pandas' own values for a blank


def sheet_from_table(table: Any, options: Options) -> Sheet:
    """Return the table as a sheet, whose rows are counted from 0 as Python counts them."""
    if hasattr(table, "to_frame"):
        table = table.to_frame("bid")
    if hasattr(table, "columns"):
        return _sheet(*_from_frame(table))
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in _plain(table)]
    if all(isinstance(row, Mapping) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        return _sheet(names, [[row.get(name) for row in rows] for name in names])
    if all(isinstance(row, list | tuple) for row in rows):  # as a CSV reader gives them, with or without a header
        numbered = [(number, list(map(_cell, row))) for number, row in enumerate(rows)]
        filled = [(number, cells) for number, cells in numbered if any(cell is not None for cell in cells)]
        return sheet_from_rows(filled, ORIGIN, options, ragged=True) if filled else _sheet([], [])
    if any(isinstance(row, Mapping | list | tuple) for row in rows):
        raise AuditError(f"{ORIGIN}: its rows must be all mappings, all lists or all numbers")
    return _sheet(["bid"], [rows])


def _from_frame(frame: Any) -> tuple[list[Any], list[list[Any]]]:
    """Return its headers and its columns. An index counts as columns, unless it only numbers the rows."""
    if not hasattr(frame, "index"):  # as in polars
        return list(frame.columns), [list(frame[name]) for name in frame.columns]
    names = list(frame.columns)
    columns = [list(frame.iloc[:, at]) for at in range(len(names))]
    for level, name in enumerate(frame.index.names):
        labels = list(frame.index.get_level_values(level))
        names_agents = all(isinstance(label, str) for label in labels) and "id" not in map(header_key, map(str, names))
        if name not in names and (name is not None or names_agents):
            names.append("id" if name is None else name)
            columns.append(labels)
    return names, columns


def _sheet(names: list[Any], columns: list[list[Any]]) -> Sheet:
    rows = [(f"row {number}", list(map(_cell, row))) for number, row in enumerate(zip(*columns, strict=True))]
    return Sheet(ORIGIN, [tidy(str(name)) for name in names], rows)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _cell(value: Any) -> Any:
    """Return a value as a workbook's cell would hold it. A collection becomes text, as in `[0, 2, 5]`."""
    if type(value).__name__ in _MISSING_TYPES:
        return None
    value = _plain(value)
    if value is None or value != value:  # NaN is how pandas writes a blank
        return None
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, list | tuple | set | frozenset):
        return str(list(map(_plain, value if isinstance(value, list | tuple) else sorted(value))))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return tidy(str(value)) or None
