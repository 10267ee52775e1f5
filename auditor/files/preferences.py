"""Finds and checks a sheet's column of preferences, and names the `--preferences` flag that a file needs."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from auditor.common.errors import AuditError
from auditor.common.numbers import counted, show
from auditor.files.amounts import parse_number
from auditor.files.columns import header_key, shell_word
from auditor.files.sheet import PythonValue, Sheet
from auditor.model.attributes import MOST_ELEMENTS
from auditor.model.attributes.kind import parse_list
from auditor.model.attributes.numbers import Real
from auditor.model.preferences import PreferenceKind, preference_kind
from auditor.model.preferences.approval import Approval

_COST_HEADERS = ("cost", "bid", "value")  # any other amount, such as a price, may well be an attribute
_LISTED_HEADERS = 20  # keeps the message about a very wide table readable
_NAMED_ITEMS = 50  # in a note, which stays a few lines long
_NAME_LENGTH = 40  # some projects are named by a whole paragraph
_EXAMPLE_ITEMS = 5  # enough to show the form of a preference


def check_preference_columns(sheet: Sheet, fields: Mapping[str, int], spare: list[int], flags: Collection[str]) -> None:
    """Raise `AuditError` unless one column holds the preferences, and none seems to hold costs."""
    if "preference" not in fields:
        headers = ", ".join(repr(header) for header in sheet.columns[:_LISTED_HEADERS] if header)
        cause = f"no preference column among {headers}" if headers else "no preference column and no header"
        advice = f"name it with --column preference={'NAME' if headers else 'POSITION'}"
        raise AuditError(f"{sheet.origin}: {cause}; {advice}")
    for column in spare:
        if header_key(sheet.columns[column]) in _COST_HEADERS and "cost" not in flags and sheet.sample(column):
            row = next(row for row, cell in enumerate(sheet.cells(column)) if cell is not None)
            advice = "remove it, or keep it as an attribute with --column cost="
            raise sheet.error(row, column, f"an agent with a preference has no such field; {advice}")


def refuse_preference_column(sheet: Sheet, spare: list[int]) -> None:
    """Raise `AuditError` if a sheet that has no costs has preferences."""
    for column in spare:
        if header_key(sheet.columns[column]) in ("preference", "preferences"):
            kind = likely_kind([_unwrapped(cell) for cell in sheet.cells(column) if cell is not None])
            raise AuditError(
                f"{sheet.origin}: {sheet.label(column)} holds preferences; give their kind, as in --preferences {kind}"
            )


def likely_kind(cells: Sequence[Any]) -> str:
    """Return a kind that these preferences seem to be of, to suggest it."""
    try:
        lists = [[Real(0, 0).read(entry) for entry in parse_list(cell)] for cell in cells]
    except ValueError:
        lists = []
    numbers = [number for entries in lists for number in entries]
    if not numbers:
        return "ranking:3"
    low, high = math.floor(min(0, *numbers)), math.ceil(max(1, *numbers))
    longest = max(map(len, lists))
    are_items = low == 0 and high < MOST_ELEMENTS and not any(number % 1 for number in numbers)
    if longest > 1 and are_items and all(len(set(entries)) == len(entries) for entries in lists):
        if all(len(entries) == high + 1 for entries in lists):
            return f"ranking:{high + 1}"
        return f"{'approval' if all(entries == sorted(entries) for entries in lists) else 'shortlist'}:{high + 1}"
    span = f"{show(low)}..{show(high)}"
    return f"location:{span}" if longest == 1 else f"additive:{longest}:{span}"


def require_kind(given: str | None, fitting: Sequence[str], origin: str, content: str) -> None:
    """Raise `AuditError` unless the `given` kind is one that fits a file. `content` says what the file holds."""
    try:
        preference_kind(fitting[0])
    except ValueError:
        raise AuditError(f"{origin}: this is {content}; the auditor takes 1 to {MOST_ELEMENTS:,} items") from None
    if given not in fitting:
        instead = f", and not {given}" if given else ""
        raise AuditError(f"{origin}: this is {content}; read it with --preferences {shell_word(fitting[0])}{instead}")


def item_names(names: Sequence[str]) -> str:
    """Return which item has which name, for a note."""
    named = [f"{item} is {name[:_NAME_LENGTH]!r}" for item, name in enumerate(names[:_NAMED_ITEMS])]
    if len(names) > _NAMED_ITEMS:
        named.append(f"and so on for {counted(len(names), 'item')}")
    return ", ".join(named)


def read_preferences(sheet: Sheet, fields: Mapping[str, int], kind: PreferenceKind, mark: str) -> list[Any]:
    """Return each row's preference, or `None` where the row is rejected."""
    column = fields["preference"]
    preferences = []
    causes = {}
    blanks = 0
    for row, cell in enumerate(sheet.cells(column)):
        if cell is None and sheet.tabular and kind.values.may_be_blank and not _is_nobody(sheet, fields, row):
            cell = []
            blanks += 1
        elif isinstance(cell, str) and not kind.items and (number := parse_number(cell, mark)) is not None:
            cell = number
        try:
            preferences.append(read_preference(_unwrapped(cell), kind))
        except ValueError as error:
            causes[row] = str(error), "the preference is missing" if cell is None else f"outside {kind.text}"
            preferences.append(None)
    sheet.reject_cells(column, causes, "no row fits, so check the column and --preferences")
    if blanks:
        sheet.notes.append(f"A blank preference, in {counted(blanks, 'row')}, lists no item.")
    return preferences


def _is_nobody(sheet: Sheet, fields: Mapping[str, int], row: int) -> bool:
    """Return whether a row has nothing like a name where the others do, as a ruled line or a row of units has not."""
    if "id" not in fields:
        return False
    name = sheet.cell(row, fields["id"])
    return name is None or not any(map(str.isalnum, str(name)))


def read_preference(cell: Any, kind: PreferenceKind) -> Any:
    """Return the preference in a cell, or raise `ValueError` with the cause."""
    if cell is None:
        raise ValueError("the preference is missing")
    try:
        if isinstance(cell, set | frozenset) and not isinstance(kind, Approval):
            raise ValueError  # a set has no order
        preference = kind.values.read(cell)
        if kind.values.holds(preference):
            return preference
    except ValueError:
        pass
    raise ValueError(f"{cell!r:.60} does not fit {kind.text}, which takes {_form(kind)}")


def _form(kind: PreferenceKind) -> str:
    """Return what a preference of this kind looks like, in words."""
    if kind.ranges:
        low, high = map(show, kind.ranges[0])
        return f"{counted(kind.items, 'number') if kind.items else 'a number'} from {low} to {high}"
    items = list(range(kind.items or 0))
    if kind.values.may_be_blank:
        return f"some of the items 0 to {items[-1]}, each at most once, as in {items[:2]}"
    example = f", as in {items[::-1]}" if len(items) <= _EXAMPLE_ITEMS else ""
    return f"all the items 0 to {items[-1]}, each once{example}"


def _unwrapped(cell: Any) -> Any:
    return cell.given if isinstance(cell, PythonValue) else cell
