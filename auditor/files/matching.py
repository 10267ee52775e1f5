"""Works out which column holds which field of a bid."""

import difflib
from collections.abc import Collection, Mapping, Sequence

from auditor.common.errors import AuditError
from auditor.files.columns import (
    as_group_fields,
    column_flag,
    column_flags,
    field_headers,
    find_column,
    group_flags,
    header_key,
    listed_columns,
    shell_word,
)
from auditor.files.cost_column import by_likelihood, find_unusual_cost_column
from auditor.files.preferences import check_preference_columns, refuse_preference_column
from auditor.files.sheet import Sheet, snake_case
from auditor.files.timestamps import parse_timestamp
from auditor.model.options import Options
from auditor.model.setting import Setting

# These are the arrival only if --step says that time matters: sealed-bid logs have them too.
_TIME_HEADERS = ("time", "timestamp", "bidtime", "datetime", "date", "createdat", "submitted", "submittedat")
_TYPO_SIMILARITY = 0.85  # difflib's ratio: "arival" is near enough to "arrival", and "post" is not to "cost"


def field_columns(sheet: Sheet, options: Options, setting: Setting, attributes: Collection[int]) -> dict[str, int]:
    """Return the column of each field that the sheet has, and of each group.

    Flags come first. The other fields are recognised by their headers, among the columns that are not `attributes`.
    """
    flags = column_flags(options)
    fields = {field: find_column(sheet, name, f"--column {field}") for field, name in flags.items() if name}
    fields |= as_group_fields([_group_column(sheet, name) for name in group_flags(options)])
    taken = {*fields.values(), *attributes}
    keys = {column: header_key(header) for column, header in enumerate(sheet.columns) if column not in taken}
    for field, names in field_headers(options).items():
        if field not in flags and (column := _recognise(sheet, fields, field, names.split(), keys)) is not None:
            fields[field] = column
    if options.step and "arrival" not in fields:
        if (column := _recognise(sheet, fields, "arrival", _TIME_HEADERS, keys)) is not None:
            fields["arrival"] = column
        elif "departure" not in fields:
            raise _no_time_column(sheet, spare_columns(sheet, fields, setting))
    if options.sides and setting.preferences:
        raise AuditError("--sides does not go with --preferences; drop it")
    if options.sides and "side" not in fields:
        raise _no_side_column(sheet, spare_columns(sheet, fields, setting), options.sides)
    spare = spare_columns(sheet, fields, setting)
    if setting.preferences:
        check_preference_columns(sheet, fields, spare, flags)
    elif "cost" not in fields and not (setting.utility and attributes):
        try:
            fields["cost"] = find_unusual_cost_column(sheet, fields, spare, may_guess="cost" not in flags)
        except AuditError:
            refuse_preference_column(sheet, spare)
            raise
    missing = [field for field in field_headers(options) if field not in fields and field not in flags]
    _note_likely_typos(sheet, {column: key for column, key in keys.items() if column not in fields.values()}, missing)
    return fields


def spare_columns(sheet: Sheet, fields: Mapping[str, int], setting: Setting) -> list[int]:
    """Return the columns that hold no field, and no attribute that the mechanism expects."""
    expected = set(map(snake_case, setting.extra))
    return [
        column
        for column, header in enumerate(sheet.columns)
        if column not in fields.values() and snake_case(header) not in expected
    ]


def _group_column(sheet: Sheet, name: str) -> int:
    keys = set(map(header_key, sheet.columns))
    parts = [part.strip() for part in name.split(",")]
    if len(parts) > 1 and header_key(name) not in keys and keys.issuperset(map(header_key, parts)):
        flags = " ".join(f"--group-by {shell_word(part)}" for part in parts)
        raise AuditError(f"{sheet.origin}: no column is called {name!r}; for several columns, say {flags}")
    return find_column(sheet, name, "--group-by")


def _recognise(
    sheet: Sheet, fields: Mapping[str, int], field: str, names: Sequence[str], keys: Mapping[int, str]
) -> int | None:
    """Return the column whose key is one of the field's `names`, if any. Raise `AuditError` if two could be it."""
    matches = [column for column, key in keys.items() if key in names]
    if not matches:
        return None
    matches.sort(key=lambda column: names.index(keys[column]))
    best = matches[0]
    if field == "id" or keys[best] == field:
        matches = [column for column in matches if keys[column] == keys[best]]
    if len(matches) > 1:
        if field == "cost":
            best = next(iter(by_likelihood(sheet, fields, matches)), best)
        raise AuditError(
            f"{sheet.origin}: columns {listed_columns(sheet, sorted(matches))} could each be the {field}; "
            f"choose one, as in {column_flag(sheet, field, best)}"
        )
    return best


def _no_time_column(sheet: Sheet, spare: list[int]) -> AuditError:
    timed = (column for column in spare if any(map(parse_timestamp, sheet.sample(column))))
    advice = next((column_flag(sheet, "arrival", column) for column in timed), "--column arrival=NAME")
    return AuditError(f"{sheet.origin}: --step needs a column of times; name it with {advice}")


def _no_side_column(sheet: Sheet, spare: list[int], sides: str) -> AuditError:
    words = sides.casefold().split(",")
    worded = (column for column in spare if any(str(cell).casefold() in words for cell in sheet.sample(column)))
    advice = next((column_flag(sheet, "side", column) for column in worded), "--column side=NAME")
    return AuditError(f"{sheet.origin}: --sides needs a column of sides; name it with {advice}")


def _note_likely_typos(sheet: Sheet, spare: Mapping[int, str], missing_fields: Sequence[str]) -> None:
    for column, key in spare.items():
        if close := difflib.get_close_matches(key, missing_fields, n=1, cutoff=_TYPO_SIMILARITY):
            header = sheet.columns[column]
            sheet.notes.append(f"{header!r} went to `extra`; if it is the {close[0]}, say so with --column.")
