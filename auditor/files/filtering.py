"""Keeps the rows that `--where` asks for. A condition is `COLUMN=VALUE` or `COLUMN!=VALUE`."""

from typing import Any

from auditor.common.errors import AuditError
from auditor.common.numbers import EXACT_DIGITS
from auditor.files.amounts import parse_number
from auditor.files.columns import find_column
from auditor.files.sheet import Sheet, tidy

_LISTED_VALUES = 8  # enough to show how the column spells its values


def condition_columns(sheet: Sheet, conditions: tuple[str, ...]) -> list[int]:
    """Return the column that each condition tests."""
    return [find_column(sheet, condition.partition("=")[0].rstrip("! "), "--where") for condition in conditions]


def filter_rows(sheet: Sheet, conditions: tuple[str, ...]) -> None:
    """Remove the rows that fail a condition. Several values for one column are alternatives."""
    tests: dict[tuple[int, bool], dict[object, str]] = {}
    for column, condition in zip(condition_columns(sheet, conditions), conditions, strict=True):
        name, _, value = condition.partition("=")
        negated = name.endswith("!")
        tests.setdefault((column, negated), {})[_comparable(value)] = condition
    for (column, negated), conditions_by_value in tests.items():
        _apply(sheet, column, negated, conditions_by_value)


def _apply(sheet: Sheet, column: int, negated: bool, conditions_by_value: dict[object, str]) -> None:
    reason = f"--where {' or '.join(conditions_by_value.values())}"
    cells = sheet.cells(column)
    values = [_comparable(cell) for cell in cells]
    if negated:
        sheet.remove_rows({row: reason for row, value in enumerate(values) if value in conditions_by_value})
    else:
        sheet.remove_rows({row: reason for row, value in enumerate(values) if value not in conditions_by_value})
    if not sheet.rows:
        distinct = list(dict.fromkeys(map(str, cells)))
        examples = ", ".join(f"{cell!r:.30}" for cell in distinct[:_LISTED_VALUES])
        raise AuditError(f"{sheet.origin}: {reason} leaves no row; {sheet.label(column)} holds {examples}")
    for unseen in conditions_by_value.keys() - set(values):
        sheet.notes.append(f"No row has the value in --where {conditions_by_value[unseen]}.")


def _comparable(cell: Any) -> object:
    """Return a cell without case or spacing, and as a number if it is one. 7 is 7.0, but a code such as 007 is not."""
    text = "" if cell is None else " ".join(tidy(str(cell)).casefold().split())
    has_leading_zero = text[:1] == "0" and text[1:2].isdigit()
    if has_leading_zero or len(text) > EXACT_DIGITS:
        return text
    number = parse_number(text, ".")
    return text if number is None else number
