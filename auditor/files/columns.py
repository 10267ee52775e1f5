"""Which column holds which field."""

import difflib
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from auditor.common.errors import AuditError, unknown
from auditor.files.sheet import Sheet, plain_name
from auditor.model.options import Options

# Without spaces or case. For ids, the earlier name wins; for any other field, two matches are a question.
NAMES = {
    "id": "id agent agentid bidder bidderid biddername worker workerid user userid seller sellerid buyer buyerid name",
    "cost": "cost bid value price valuation ask offer amount bidamount bidprice unitcost unitprice",
    "capacity": "capacity tasks quantity qty units",
    "arrival": "arrival arrivaltime arrive arrives arrived start starttime",
    "departure": "departure departuretime depart departs departed leave leaves end endtime",
    "side": "side",
}
# These are the arrival only if --step says that time matters: sealed-bid logs have them too.
_CLOCKS = ("time", "timestamp", "bidtime", "datetime", "date", "createdat", "submitted", "submittedat")
# "Bid #" numbers the bids. "Bidder #" is the bidder, and "# units" a count, so only the words for a bid are touched.
_NUMBERING = re.compile(
    r"(?:(?<=bid)|(?<=offer)|(?<=ask))\s*(?:[#№]|[(\[]\s*(?:no|nr|number|id|rank|#)\.?\s*[)\]])", re.IGNORECASE
)


def key(header: Any) -> str:
    """A header without case, spacing, or a unit in brackets."""
    if _NUMBERING.search(str(header)):
        return plain_name(_NUMBERING.sub(" no", str(header))).replace("_", "")
    return plain_name(re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", str(header))).replace("_", "")


def mapping(options: Options) -> dict[str, str]:
    """The `--column` flags by field."""
    mapped = {}
    for given, column in (options.column or {}).items():
        field = next((field for field, names in NAMES.items() if key(given) in names.split()), None)
        if field is None:
            raise AuditError(f"--column names an {unknown('field', given, NAMES)}")
        mapped[field] = column.strip()
    return mapped


def known_headers(options: Options) -> set[str]:
    asked = [*(options.extra or ()), *mapping(options).values(), options.group_by or ""]
    asked += [condition.partition("=")[0] for condition in options.where]
    return {
        *" ".join(NAMES.values()).split(),
        *(key(name) for name in asked if name and not name.isdecimal()),
    }


def locate(sheet: Sheet, name: str, flag: str) -> int:
    """The column with this name, or at this position, counted from 1."""
    if name.isdecimal():
        if not 1 <= int(name) <= len(sheet.columns):
            raise AuditError(f"{sheet.origin}: {flag}: positions go from 1 to {len(sheet.columns)}, not {name}")
        return int(name) - 1
    for spelling in (str, plain_name, key):
        matches = [at for at, header in enumerate(sheet.columns) if header and spelling(header) == spelling(name)]
        if len(matches) > 1:
            raise AuditError(
                f"{sheet.origin}: {flag}: columns {_listed(sheet, matches)} share that name; give a position"
            )
        if matches:
            return matches[0]
    raise AuditError(f"{sheet.origin}: {flag}: {unknown('column', name, filter(None, sheet.columns))}")


def assign(sheet: Sheet, options: Options, attributes: Collection[int], needs_cost: bool) -> dict[str, int]:
    """The column of each field that the sheet has, and of `group`. No column of `attributes` is one."""
    mapped = mapping(options)
    fields = {field: locate(sheet, name, f"--column {field}") for field, name in mapped.items() if name}
    if options.group_by:
        fields["group"] = locate(sheet, options.group_by, "--group-by")
    keys = {at: key(header) for at, header in enumerate(sheet.columns) if at not in (*fields.values(), *attributes)}
    for field, names in NAMES.items():
        if field not in mapped and (at := _recognise(sheet, field, names.split(), keys)) is not None:
            fields[field] = at
    if options.step and "arrival" not in fields:
        if (at := _recognise(sheet, "arrival", _CLOCKS, keys)) is not None:
            fields["arrival"] = at
        elif "departure" not in fields:
            raise AuditError(f"{sheet.origin}: --step needs a column of times; name it with --column arrival=NAME")
    if options.sides and "side" not in fields:
        raise AuditError(f"{sheet.origin}: --sides needs a column of sides; name it with --column side=NAME")
    if "cost" not in fields and (needs_cost or not attributes):
        have = ", ".join(map(repr, filter(None, sheet.columns[:20])))
        found = (
            f"among {have}; name it with --column cost=NAME" if have else "and no header; use --column cost=POSITION"
        )
        raise AuditError(f"{sheet.origin}: no cost column {found}")
    for at, spelling in keys.items():
        missing = [field for field in NAMES if field not in fields and field not in mapped]
        if at not in fields.values() and (close := difflib.get_close_matches(spelling, missing, 1, 0.85)):
            sheet.notes.append(f"{sheet.columns[at]!r} went to `extra`; if it is the {close[0]}, say so with --column.")
    return fields


def _recognise(sheet: Sheet, field: str, names: Sequence[str], keys: Mapping[int, str]) -> int | None:
    matches = sorted((at for at in keys if keys[at] in names), key=lambda at: names.index(keys[at]))
    if matches and (field == "id" or keys[matches[0]] == field):
        matches = [at for at in matches if keys[at] == keys[matches[0]]]
    if len(matches) > 1:
        first = sheet.columns[matches[0]]
        example = first if len({keys[at] for at in matches}) > 1 else matches[0] + 1
        raise AuditError(
            f"{sheet.origin}: columns {_listed(sheet, sorted(matches))} could each be the {field}; "
            f"choose one, as in --column {typed_as(f'{field}={example}')}"
        )
    return matches[0] if matches else None


def typed_as(word: str) -> str:
    """For a flag in a message."""
    return shlex.quote(" ".join(word.split()))


def _listed(sheet: Sheet, columns: Sequence[int]) -> str:
    return " and ".join(f"{at + 1} ({sheet.columns[at]!r})" for at in columns)
