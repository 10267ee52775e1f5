"""What headers are called, and which columns the flags name."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from auditor.common.errors import AuditError, unknown
from auditor.common.shell import quoted
from auditor.files.sheet import Sheet, snake_case
from auditor.model.options import Options

# As `header_key` spells them. For ids, the earlier name wins; for any other field, the user chooses between two.
FIELD_HEADERS = {
    "id": "id agent agentid bidder bidderid biddername worker workerid user userid seller sellerid buyer buyerid name",
    "cost": "cost bid value price valuation ask offer amount bidamount bidprice unitcost unitprice",
    "capacity": "capacity tasks quantity qty units",
    "arrival": "arrival arrivaltime arrive arrives arrived start starttime",
    "departure": "departure departuretime depart departs departed leave leaves end endtime",
    "side": "side",
}
# The same where agents have preferences. Beside bids, a column with one of these headers is an attribute.
PREFERENCE_FIELD_HEADERS = {
    "id": f"{FIELD_HEADERS['id']} voter voterid student studentid pupil pupilid applicant applicantid",
    "preference": "preference preferences ranking shortlist approval approvals ballot vote location values",
    "arrival": FIELD_HEADERS["arrival"],
    "departure": FIELD_HEADERS["departure"],
}
# "Bid #" numbers the bids. "Bidder #" is the bidder, and "# units" a count, so only the words for a bid are touched.
_NUMBERING = re.compile(
    r"(?:(?<=bid)|(?<=offer)|(?<=ask))\s*(?:[#№]|[(\[]\s*(?:no|nr|number|id|rank|#)\.?\s*[)\]])", re.IGNORECASE
)
_UNIT_IN_BRACKETS = re.compile(r"(?<=\S)\s*[(\[].*[)\]]\s*$")
_ID_SUFFIX = "(?:id|no|nr|num|number|name|ref|reference|code|title)"
_AUCTION_HEADER = re.compile(
    rf"(?:auction|lot|tender|contract|solicitation|letting){_ID_SUFFIX}?|(?:project|sale|market){_ID_SUFFIX}"
)
_GROUP_FIELD = "group"  # the later grouping columns are "group 2", "group 3" and so on


def header_key(header: Any) -> str:
    """Return a header without case, spacing, or a unit in brackets, which is how headers are compared."""
    text = str(header)
    text = _NUMBERING.sub(" no", text) if _NUMBERING.search(text) else _UNIT_IN_BRACKETS.sub("", text)
    return snake_case(text).replace("_", "")


def names_the_id(header: Any) -> bool:
    """Return whether this is one of the usual headers of the agents' ids."""
    return header_key(header) in FIELD_HEADERS["id"].split()


def names_auctions(header: Any) -> bool:
    """Return whether this is one of the usual headers of a column that tells auctions apart."""
    return bool(_AUCTION_HEADER.fullmatch(header_key(header)))


def field_called(name: str) -> str | None:
    """Return the field that has this name among its usual headers, if any."""
    headers = [*FIELD_HEADERS.items(), *PREFERENCE_FIELD_HEADERS.items()]
    return next((field for field, names in headers if header_key(name) in names.split()), None)


def field_headers(options: Options) -> dict[str, str]:
    """Return the usual headers of each field that an agent has."""
    return PREFERENCE_FIELD_HEADERS if options.preferences else FIELD_HEADERS


def private_field(options: Options) -> str:
    """Return the one field that every agent must have."""
    return "preference" if options.preferences else "cost"


def private_position(options: Options) -> int | None:
    """Return the position, from 1, that `--column` gives for the `private_field`, if it gives one."""
    position = column_flags(options).get(private_field(options), "")
    return int(position) if position.isdecimal() else None


def group_flags(options: Options) -> tuple[str, ...]:
    """Return the columns that `--group-by` names. An empty name means no grouping, so it cancels those before it."""
    names: tuple[str, ...] = ()
    for name in options.group_by:
        names = (*names, name) if name else ()
    return names


def as_group_fields(columns: Sequence[int]) -> dict[str, int]:
    """Return the grouping columns as fields, each under a name of its own."""
    numbered = enumerate(dict.fromkeys(columns), 1)
    return {_GROUP_FIELD if number == 1 else f"{_GROUP_FIELD} {number}": column for number, column in numbered}


def group_fields(fields: Mapping[str, int]) -> dict[str, int]:
    """Return those of the fields that tell markets apart."""
    return {field: column for field, column in fields.items() if field.startswith(_GROUP_FIELD)}


def market_keys(sheet: Sheet, fields: Mapping[str, int]) -> list[tuple[str, ...]]:
    """Return for each row a value that is the same for all the rows of its market."""
    columns = list(group_fields(fields).values())
    return [tuple(str(cells[column]) for column in columns) for _, cells in sheet.rows]


def column_flags(options: Options) -> dict[str, str]:
    """Return the header or position that `--column` gives for each field. An empty one means that no column is it."""
    flags = {}
    for given, column in (options.column or {}).items():
        field = field_called(given)
        if field == "preference" and not options.preferences:
            raise AuditError(f"--column {given}= needs --preferences KIND, as in --preferences ranking:3")
        if field is None or (column.strip() and field not in field_headers(options)):
            raise AuditError(f"--column names an {unknown('field', given, field_headers(options))}")
        flags[field] = column.strip()
    return flags


def known_headers(options: Options) -> set[str]:
    """Return the keys by which a header row is recognised: the usual names, and those that the flags mention."""
    usual = {name for names in field_headers(options).values() for name in names.split()}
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
                f"{sheet.origin}: {flag}: columns {listed_columns(sheet, matches)} share that name; give a position"
            )
        if matches:
            return matches[0]
    raise AuditError(f"{sheet.origin}: {flag}: {unknown('column', name, filter(None, sheet.columns))}")


def column_flag(sheet: Sheet, field: str, column: int) -> str:
    """Return the `--column` flag that reads a field from this column, ready to be pasted."""
    return f"--column {shell_word(f'{field}={typed_name(sheet, column)}')}"


def typed_name(sheet: Sheet, column: int) -> str:
    """Return how a flag names a column: by its header, or by its position where the header would not do."""
    header = sheet.columns[column]
    same = [other for other in sheet.columns if snake_case(other) == snake_case(header)]
    usable = header and len(same) == 1 and not header.isdecimal() and not header.startswith("-")
    return header if usable else str(column + 1)


def shell_word(text: str) -> str:
    """Return the text as one word of a command, so that a flag in a message can be pasted."""
    return quoted(" ".join(text.split()))


def listed_columns(sheet: Sheet, columns: Sequence[int]) -> str:
    """Return the columns by position and header, for a message."""
    return " and ".join(f"{column + 1} ({sheet.columns[column]!r})" for column in columns)
