"""Gathers the columns that hold none of a bid's fields into each agent's `extra`."""

import re
from typing import Any

from auditor.common.numbers import EXACT_INTEGER_LIMIT
from auditor.files.amounts import DECIMAL_MARKS, parse_number
from auditor.files.sheet import SAMPLE_CELLS, PythonValue, Sheet, snake_case
from auditor.model import quantity

MISSING_VALUE_WORDS = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None"}
_LIST = re.compile(r"\[[\d\s.,]+\]|[\d.]+(\s*;\s*[\d.]+)+")
_CODE = re.compile(r"0\d+|\d{16,}")  # digits that a float would not keep: a leading zero, or too many


def read_extras(sheet: Sheet, used: set[int], attributes: dict[int, str], mark: str) -> list[dict[str, Any]]:
    """Return each row's `extra`, from the columns that are not `used`. Those in `attributes` are parsed later."""
    has_header = any(sheet.columns)
    spare = [column for column, header in enumerate(sheet.columns) if column not in used and (header or not has_header)]
    if sheet.tabular:
        return _extras_in_table(sheet, spare, attributes, mark)
    return _extras_in_json(sheet, spare, attributes)


def _extras_in_table(sheet: Sheet, spare: list[int], attributes: dict[int, str], mark: str) -> list[dict[str, Any]]:
    extras: list[dict[str, Any]] = [{} for _ in sheet.rows]
    names: set[str] = set()
    for column in spare:
        header = sheet.columns[column]
        cells = sheet.cells(column)
        if column in attributes:
            name = attributes[column]
            cells = list(map(_unwrapped, cells))
        else:
            if any(type(cell) is str and _LIST.fullmatch(cell) for cell in cells[:SAMPLE_CELLS]):
                sheet.notes.append(f"{header!r} was read as text. For lists, give its kind with --extra NAME=KIND.")
            is_typed = any(isinstance(cell, PythonValue) for cell in cells)
            cells = list(map(_unwrapped, cells)) if is_typed else _numbers_or_text(cells, mark)
            name = snake_case(header) or f"column_{column + 1}"
            if name in names:
                name = f"{name}_{column + 1}"
            names.add(name)
        for extra, cell in zip(extras, cells, strict=True):
            extra[name] = cell
    return extras


def _unwrapped(cell: Any) -> Any:
    return cell.value if isinstance(cell, PythonValue) else cell


def _extras_in_json(sheet: Sheet, spare: list[int], attributes: dict[int, str]) -> list[dict[str, Any]]:
    extras: list[dict[str, Any]] = [{} for _ in sheet.rows]
    for column in spare:
        name = attributes.get(column, sheet.columns[column])
        for row, cell in enumerate(sheet.cells(column)):
            if cell is None:
                continue
            if name != "extra":
                extras[row][name] = cell
            elif isinstance(cell, dict):
                extras[row].update(cell)
            else:
                raise sheet.error(row, column, "must be an object")
    return extras


def _numbers_or_text(cells: list[Any], mark: str) -> list[Any]:
    """Return numbers if the whole column is numbers, with either decimal mark, and otherwise text."""
    values = [None if cell in MISSING_VALUE_WORDS else cell for cell in cells]
    has_codes = any(isinstance(value, str) and _CODE.fullmatch(value) for value in values)
    if not has_codes:
        other_mark = DECIMAL_MARKS.replace(mark, "")
        for tried in (mark, other_mark):
            numbers = [parse_number(value, tried) for value in values]
            if all((number is None) == (value is None) for number, value in zip(numbers, values, strict=True)):
                return [
                    quantity(number) if number is not None and abs(number) < EXACT_INTEGER_LIMIT else number
                    for number in numbers
                ]
    return [None if cell is None else str(cell) for cell in cells]
