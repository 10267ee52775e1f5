"""Turns a table in memory into a sheet: a DataFrame, rows, columns, or bare bids. It never imports pandas."""

from collections.abc import Iterable, Mapping, Set
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Number
from typing import Any

from auditor.common.errors import AuditError
from auditor.common.storage import to_plain
from auditor.files.amounts import number_from_decimal
from auditor.files.columns import column_flags, field_called, header_key, names_the_id
from auditor.files.sheet import PythonValue, Sheet, tidy, time_as_cell
from auditor.files.tables import sheet_from_rows
from auditor.model.options import Options
from auditor.model.reading import TABLE_GIVEN

_OTHER_ID_HEADERS = ("advertiser", "company", "contractor", "firm", "participant", "player", "supplier", "vendor")
_MISSING_TYPES = ("NAType", "NaTType")  # pandas' own values for a blank


def sheet_from_table(table: Any, options: Options) -> Sheet:
    """Return the table as a sheet, whose rows are counted from 0 as Python counts them."""
    sheet = _read(table, options)
    if not any(map(names_the_id, sheet.columns)) and "id" not in column_flags(options):
        _add_ids(sheet)
    return sheet


def sheet_from_columns(names: list[Any], columns: list[list[Any]], origin: str, places: list[str]) -> Sheet:
    """Return columns of Python values as a sheet. `places` says how messages name each row."""
    rows = [(place, list(map(_cell, row))) for place, *row in zip(places, *columns, strict=True)]
    return Sheet(origin, [tidy(str(name)) for name in names], rows)


def sheet_from_lists(rows: Iterable[tuple[int, Iterable[Any]]], origin: str, options: Options) -> Sheet:
    """Return numbered lists of Python values as a sheet. The first few may be titles and a header."""
    numbered = [(number, list(map(_cell, row))) for number, row in rows]
    filled = [(number, cells) for number, cells in numbered if any(cell is not None for cell in cells)]
    return sheet_from_rows(filled, origin, options, ragged=True) if filled else Sheet(origin, [], [])


def _read(table: Any, options: Options) -> Sheet:
    if hasattr(table, "ngroups"):
        raise AuditError(f"{TABLE_GIVEN} is grouped; give the DataFrame itself, and name the column with group_by")
    header = "preference" if options.preferences else "bid"
    if isinstance(table, Mapping):
        return _from_mapping(table, header, options)
    if hasattr(table, "to_frame"):  # a Series, whose index names the bidders unless it only counts them
        counts_rows = list(getattr(table, "index", ())) in ([], list(range(len(table))))
        if counts_rows:
            return _sheet([header], [list(table)])
        return _sheet(["id", header], [list(table.index), list(table)])
    if hasattr(table, "columns"):
        return _sheet(*_from_frame(table))
    rows = [row._asdict() if hasattr(row, "_asdict") else row for row in _plain(table)]
    if all(isinstance(row, Mapping) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        return _sheet(names, [[row.get(name) for row in rows] for name in names])
    if options.preferences and not options.column and not any(map(_holds_text, rows)):
        return _sheet([header], [rows])
    if all(isinstance(row, list | tuple) for row in rows):  # as a CSV reader gives them, with or without a header
        return sheet_from_lists(enumerate(rows), TABLE_GIVEN, options)
    if any(isinstance(row, Mapping | list | tuple) for row in rows):
        raise AuditError(f"{TABLE_GIVEN}: its rows must be all mappings, all lists or all numbers")
    return _sheet([header], [rows])


def _holds_text(row: Any) -> bool:
    """Return whether this is a header or a row with a name in it, and so no bare preference."""
    return isinstance(row, list | tuple) and any(isinstance(cell, str) and not cell.isdecimal() for cell in row)


def _from_mapping(table: Mapping[Any, Any], header: str, options: Options) -> Sheet:
    """Return the sheet of bids or preferences by id, or of columns by header."""
    names_columns = options.column or "preference" in map(field_called, table)
    if all(isinstance(value, Number) for value in table.values()) or (options.preferences and not names_columns):
        return _sheet(["id", header], [list(table), list(table.values())])
    if any(isinstance(column, Set) for column in table.values()):
        raise AuditError(f"{TABLE_GIVEN}: a set is no column; for sets of approved items, add --preferences approval:N")
    columns = [list(column) for column in table.values()]
    if len(set(map(len, columns))) > 1:
        raise AuditError(f"{TABLE_GIVEN}: its columns differ in length")
    return _sheet(list(table), columns)


def _from_frame(frame: Any) -> tuple[list[Any], list[list[Any]]]:
    """Return its headers and its columns. An index counts as columns, unless it only numbers the rows."""
    if not hasattr(frame, "index"):  # as in polars
        return list(frame.columns), [list(frame[name]) for name in frame.columns]
    names = list(frame.columns)
    columns = [list(frame.iloc[:, at]) for at in range(len(names))]
    for level, name in enumerate(frame.index.names):
        labels = list(frame.index.get_level_values(level))
        names_agents = all(isinstance(label, str) for label in labels) and not any(map(names_the_id, names))
        if name not in names and (name is not None or names_agents):
            names.append("id" if name is None else name)
            columns.append(labels)
    return names, columns


def _sheet(names: list[Any], columns: list[list[Any]]) -> Sheet:
    length = len(columns[0]) if columns else 0
    return sheet_from_columns(names, columns, TABLE_GIVEN, [f"row {number}" for number in range(length)])


def _add_ids(sheet: Sheet) -> None:
    """Name the agents by a column with a header such as "supplier". It stays an attribute too, as it is in a file."""
    for column, header in enumerate(sheet.columns):
        if header_key(header).removesuffix("id").removesuffix("name") in _OTHER_ID_HEADERS:
            sheet.columns.append("id")
            for _, cells in sheet.rows:
                cells.append(cells[column])
            sheet.notes.append(f"The ids are a copy of column {header!r}.")
            return


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _cell(value: Any) -> Any:
    """Return a value as a workbook's cell would hold it, if one could."""
    if type(value).__name__ in _MISSING_TYPES:
        return None
    value = _plain(value)
    if value is None or value != value:  # NaN is how pandas writes a blank
        return None
    if isinstance(value, date | time | timedelta):
        return time_as_cell(value)
    if isinstance(value, Decimal):
        return number_from_decimal(str(value))
    if isinstance(value, bool | list | tuple | range | Set | Mapping):
        cell = PythonValue(f"{value!r:.60}")
        cell.value, cell.given = _as_json(value), value
        return cell
    if isinstance(value, int | float):
        return value
    return tidy(str(value)) or None


def _as_json(value: Any) -> Any:
    """Return a copy that a report can store, with a set as a sorted list."""
    if isinstance(value, Set):
        value = sorted(value, key=lambda one: (type(one).__name__, one))
    return to_plain(list(value) if isinstance(value, range) else value, verbatim=True)
