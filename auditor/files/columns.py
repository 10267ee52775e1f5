"""Works out which column holds which field of a bid."""

import difflib
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from auditor.common.errors import AuditError, unknown
from auditor.files.sheet import Sheet, snake_case
from auditor.model.options import Options

# As `header_key` spells them. For ids, the earlier name wins; for any other field, the user chooses between two.
_FIELD_HEADERS = {
    "id": "id agent agentid bidder bidderid biddername worker workerid user userid seller sellerid buyer buyerid name",
    "cost": "cost bid value price valuation ask offer amount bidamount bidprice unitcost unitprice",
    "capacity": "capacity tasks quantity qty units",
    "arrival": "arrival arrivaltime arrive arrives arrived start starttime",
    "departure": "departure departuretime depart departs departed leave leaves end endtime",
    "side": "side",
}
# These are the arrival only if --step says that time matters: sealed-bid logs have them too.
_TIME_HEADERS = ("time", "timestamp", "bidtime", "datetime", "date", "createdat", "submitted", "submittedat")
# "Bid #" numbers the bids. "Bidder #" is the bidder, and "# units" a count, so only the words for a bid are touched.
_NUMBERING = re.compile(
    r"(?:(?<=bid)|(?<=offer)|(?<=ask))\s*(?:[#№]|[(\[]\s*(?:no|nr|number|id|rank|#)\.?\s*[)\]])", re.IGNORECASE
)
_UNIT_IN_BRACKETS = re.compile(r"(?<=\S)\s*[(\[].*[)\]]\s*$")
_TYPO_SIMILARITY = 0.85  # difflib's ratio: "arival" is near enough to "arrival", and "post" is not to "cost"
_LISTED_HEADERS = 20  # keeps the message about a very wide table readable


def header_key(header: Any) -> str:
    """Return a header without case, spacing, or a unit in brackets, which is how headers are compared."""
    text = str(header)
    text = _NUMBERING.sub(" no", text) if _NUMBERING.search(text) else _UNIT_IN_BRACKETS.sub("", text)
    return snake_case(text).replace("_", "")


def names_the_id(header: Any) -> bool:
    """Return whether this is one of the usual headers of the agents' ids."""
    return header_key(header) in _FIELD_HEADERS["id"].split()


def column_flags(options: Options) -> dict[str, str]:
    """Return the header or position that `--column` gives for each field. An empty one means that no column is it."""
    flags = {}
    for given, column in (options.column or {}).items():
        field = next((field for field, names in _FIELD_HEADERS.items() if header_key(given) in names.split()), None)
        if field is None:
            raise AuditError(f"--column names an {unknown('field', given, _FIELD_HEADERS)}")
        flags[field] = column.strip()
    return flags


def known_headers(options: Options) -> set[str]:
    """Return the keys by which a header row is recognised: the usual names, and those that the flags mention."""
    usual = {name for names in _FIELD_HEADERS.values() for name in names.split()}
    mentioned = [*(options.extra or ()), *column_flags(options).values(), *options.group_by]
    mentioned += [condition.partition("=")[0] for condition in options.where]
    return usual | {header_key(name) for name in mentioned if name and not name.isdecimal()}


def find_column(sheet: Sheet, name: str, flag: str) -> int:
    """Return the index of the column that a flag names, by its header or by its position from 1."""
    if name.isdecimal():
        if not 1 <= int(name) <= len(sheet.columns):
            raise AuditError(f"{sheet.origin}: {flag}: positions go from 1 to {len(sheet.columns)}, not {name}")
        return int(name) - 1
    for spell in (str, snake_case, header_key):  # the strictest first
        matches = [column for column, header in enumerate(sheet.columns) if header and spell(header) == spell(name)]
        if len(matches) > 1:
            raise AuditError(
                f"{sheet.origin}: {flag}: columns {_listed(sheet, matches)} share that name; give a position"
            )
        if matches:
            return matches[0]
    raise AuditError(f"{sheet.origin}: {flag}: {unknown('column', name, filter(None, sheet.columns))}")


def field_columns(sheet: Sheet, options: Options, attributes: Collection[int], needs_cost: bool) -> dict[str, int]:
    """Return the column of each field that the sheet has, and of `group`.

    Flags come first. The other fields are recognised by their headers, among the columns that are not `attributes`.
    """
    flags = column_flags(options)
    fields = {field: find_column(sheet, name, f"--column {field}") for field, name in flags.items() if name}
    if any(options.group_by):
        fields["group"] = find_column(sheet, options.group_by[-1], "--group-by")
    taken = {*fields.values(), *attributes}
    keys = {column: header_key(header) for column, header in enumerate(sheet.columns) if column not in taken}
    for field, names in _FIELD_HEADERS.items():
        if field not in flags and (column := _recognise(sheet, field, names.split(), keys)) is not None:
            fields[field] = column
    if options.step and "arrival" not in fields:
        if (column := _recognise(sheet, "arrival", _TIME_HEADERS, keys)) is not None:
            fields["arrival"] = column
        elif "departure" not in fields:
            raise AuditError(f"{sheet.origin}: --step needs a column of times; name it with --column arrival=NAME")
    if options.sides and "side" not in fields:
        raise AuditError(f"{sheet.origin}: --sides needs a column of sides; name it with --column side=NAME")
    if "cost" not in fields and (needs_cost or not attributes):
        raise _no_cost_column(sheet)
    missing = [field for field in _FIELD_HEADERS if field not in fields and field not in flags]
    spare = {column: key for column, key in keys.items() if column not in fields.values()}
    _note_likely_typos(sheet, spare, missing)
    return fields


def shell_word(text: str) -> str:
    """Return the text as one word of a command, so that a flag in a message can be pasted."""
    return shlex.quote(" ".join(text.split()))


def _recognise(sheet: Sheet, field: str, names: Sequence[str], keys: Mapping[int, str]) -> int | None:
    """Return the column whose key is one of the field's `names`, if any. Raise `AuditError` if two could be it."""
    matches = [column for column, key in keys.items() if key in names]
    if not matches:
        return None
    matches.sort(key=lambda column: names.index(keys[column]))
    best = matches[0]
    if field == "id" or keys[best] == field:
        matches = [column for column in matches if keys[column] == keys[best]]
    if len(matches) > 1:
        headers_differ = len({keys[column] for column in matches}) > 1
        example = sheet.columns[best] if headers_differ else best + 1
        raise AuditError(
            f"{sheet.origin}: columns {_listed(sheet, sorted(matches))} could each be the {field}; "
            f"choose one, as in --column {shell_word(f'{field}={example}')}"
        )
    return best


def _no_cost_column(sheet: Sheet) -> AuditError:
    headers = ", ".join(repr(header) for header in sheet.columns[:_LISTED_HEADERS] if header)
    if headers:
        return AuditError(f"{sheet.origin}: no cost column among {headers}; name it with --column cost=NAME")
    return AuditError(f"{sheet.origin}: no cost column and no header; use --column cost=POSITION")


def _note_likely_typos(sheet: Sheet, spare: Mapping[int, str], missing_fields: Sequence[str]) -> None:
    for column, key in spare.items():
        if close := difflib.get_close_matches(key, missing_fields, n=1, cutoff=_TYPO_SIMILARITY):
            header = sheet.columns[column]
            sheet.notes.append(f"{header!r} went to `extra`; if it is the {close[0]}, say so with --column.")


def _listed(sheet: Sheet, columns: Sequence[int]) -> str:
    return " and ".join(f"{column + 1} ({sheet.columns[column]!r})" for column in columns)
