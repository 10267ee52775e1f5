"""Keeps the rows that `--where` asks for."""

from typing import Any

from auditor.common.errors import AuditError
from auditor.files.amounts import parse_number
from auditor.files.columns import locate
from auditor.files.sheet import Sheet, tidy


def columns_in(sheet: Sheet, conditions: tuple[str, ...]) -> list[int]:
    return [locate(sheet, condition.partition("=")[0].rstrip("! "), "--where") for condition in conditions]


def select_rows(sheet: Sheet, conditions: tuple[str, ...]) -> None:
    """Several values for one column are alternatives."""
    wanted: dict[tuple[int, bool], dict[object, str]] = {}
    for column, condition in zip(columns_in(sheet, conditions), conditions, strict=True):
        name, _, value = condition.partition("=")
        wanted.setdefault((column, not name.endswith("!")), {})[_spelling(value)] = condition
    for (column, keeps), values in wanted.items():
        cells, reason = sheet.cells(column), f"--where {' or '.join(values.values())}"
        spellings = [_spelling(cell) for cell in cells]
        sheet.leave_out({row: reason for row, one in enumerate(spellings) if (one in values) != keeps})
        if not sheet.rows:
            held = ", ".join(f"{cell!r:.30}" for cell in list(dict.fromkeys(map(str, cells)))[:8])
            raise AuditError(f"{sheet.origin}: {reason} leaves no row; {sheet.label(column)} holds {held}")
        for unseen in values.keys() - set(spellings):
            sheet.notes.append(f"No row has the value in --where {values[unseen]}.")


def _spelling(cell: Any) -> object:
    """Without case or spacing. 7 is 7.0, but a code such as 007 is not."""
    text = "" if cell is None else " ".join(tidy(str(cell)).casefold().split())
    code = len(text) > 15 or (text[:1] == "0" and text[1:2].isdigit())
    return text if code or (number := parse_number(text, ".")) is None else number
