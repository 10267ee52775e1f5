"""Reads the strict orders of PrefLib: .soc and .soi, as they are written now and as they were until 2022."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import counted
from auditor.files.preferences import item_names, require_kind
from auditor.files.sheet import Sheet, tidy
from auditor.files.size_limits import check_line_count
from auditor.model.options import Options

_STRICT_TYPES = ("soc", "soi")
_OTHER_TYPES = {
    **dict.fromkeys(("toc", "toi"), "orders with ties"),
    "cat": "categories",
    **dict.fromkeys(("wmd", "mjg", "wmg", "pwg", "tog"), "a graph"),
}
_ONLY_STRICT = "the auditor reads only strict orders, as in .soc and .soi"
_OPENING_CHARACTERS = 200_000  # room for the names of as many alternatives as a ranking may have
_NUMBER = r"[0-9]{1,12}"
_TELLING_LINE = re.compile(r"DATA TYPE|NUMBER ALTERNATIVES")
_NAME_KEY = re.compile(rf"ALTERNATIVE NAME ({_NUMBER})")
_OLD_NAME = re.compile(rf"({_NUMBER})\s*,(.*)")
_OLD_COUNTS = re.compile(rf"{_NUMBER}\s*,\s*({_NUMBER})\s*,\s*{_NUMBER}")  # voters, the counts' sum, and orders
_ORDER = re.compile(rf"({_NUMBER})\s*(?:[:,]\s*({_NUMBER}(?:\s*,\s*{_NUMBER})*)?)?")
_ENTRY_BYTES = 8  # a reference, which each item in each voter's order takes

_Line = tuple[int, str]  # its number, and its text


@dataclass
class _Header:
    """What a file says above its orders, and the lines that hold those."""

    alternatives: int
    orders: list[_Line]
    voters: int | None = None
    names: dict[int, str] = field(default_factory=dict)  # by the alternative's number


def looks_like_preflib(text: str, file_name: str) -> bool:
    """Return whether the text has either of PrefLib's headers, or the file has one of its commoner endings."""
    lines = _lines(text[:_OPENING_CHARACTERS])
    has_header = any(map(_TELLING_LINE.fullmatch, _metadata(lines))) or _old_header(lines) is not None
    return has_header or _ending(file_name) in (*_STRICT_TYPES, "toc", "toi", "wmd")


def sheet_from_preflib(text: str, origin: str, file_name: str, options: Options) -> Sheet:
    """Return a sheet with a row for each voter, and with the items counted from 0."""
    check_line_count(text, origin)
    lines = _lines(text)
    data_type = _metadata(lines).get("DATA TYPE", (0, ""))[1].lower() or _ending(file_name)
    if data_type in _OTHER_TYPES:
        raise AuditError(f"{origin}: this is a PrefLib file of {_OTHER_TYPES[data_type]} ({data_type}); {_ONLY_STRICT}")
    header = _old_header(lines) or _header(lines, origin)
    size = header.alternatives
    first = 0 if 0 in header.names else 1  # against the format's rule, some programs count from 0
    orders = [(number, *_order(line, first, size, f"{origin}: line {number}")) for number, line in header.orders]
    _check_counts(header, orders, origin)
    partial = next((number for number, count, order in orders if count and len(order) < size), None)
    if partial and data_type == "soc":
        advice = "the file is cut short, or its type should be soi"
        raise AuditError(f"{origin}: line {partial}: a soc file must rank all {size:,} alternatives; {advice}")
    fitting = [f"shortlist:{size}"] if partial else [f"ranking:{size}", f"shortlist:{size}"]
    content = f"a PrefLib file of {'incomplete' if partial else 'complete'} orders of {counted(size, 'alternative')}"
    require_kind(options.preferences, fitting, origin, content)

    rows = [(f"line {number}", [order]) for number, count, order in orders for _ in range(count)]
    sheet = Sheet(origin, ["preference"], rows, tabular=False)
    sheet.notes.append(f"Read as PrefLib: each voter is one agent, and item 0 is the file's alternative {first}.")
    if header.names:
        names = [header.names.get(number, str(number)) for number in range(first, first + size)]
        sheet.notes.append(f"Item {item_names(names)}.")
    return sheet


def _ending(file_name: str) -> str:
    return PurePath(file_name).suffix.lower().removeprefix(".")


def _lines(text: str) -> list[_Line]:
    """Return the lines that are not blank, without the commas and quotation marks that a spreadsheet adds."""
    tidied = (tidy(tidy(line).rstrip(",").strip('"')) for line in re.split(r"\r\n?|\n", text))
    return [(number, line) for number, line in enumerate(tidied, 1) if line]


def _metadata(lines: list[_Line]) -> dict[str, _Line]:
    """Return the value of each `# KEY: value` above the orders, with the number of its line."""
    metadata = {}
    for number, line in lines:
        if not line.startswith("#"):
            break
        key, colon, value = line[1:].partition(":")
        if colon:
            metadata[" ".join(key.upper().split())] = number, value.strip()
    return metadata


def _header(lines: list[_Line], origin: str) -> _Header:
    metadata = _metadata(lines)

    def count(key: str) -> int:
        number, value = metadata[key]
        if not re.fullmatch(_NUMBER, value):
            raise AuditError(f"{origin}: line {number}: {key} must be a whole number, not {value!r:.60}")
        return int(value)

    if "NUMBER ALTERNATIVES" not in metadata:
        raise AuditError(f"{origin}: this is a PrefLib file without its header, such as '# NUMBER ALTERNATIVES: 3'")
    names = {int(found[1]): name for key, (_, name) in metadata.items() if (found := _NAME_KEY.fullmatch(key))}
    orders = [(number, line) for number, line in lines if not line.startswith("#")]
    voters = count("NUMBER VOTERS") if "NUMBER VOTERS" in metadata else None
    return _Header(count("NUMBER ALTERNATIVES"), orders, voters, names)


def _old_header(lines: list[_Line]) -> _Header | None:
    """Return the header if it is the number of alternatives, a line for each, and then a line of three counts."""
    if not lines or not re.fullmatch(_NUMBER, lines[0][1]) or not 0 < int(lines[0][1]) < len(lines) - 1:
        return None
    size = int(lines[0][1])
    names = {int(found[1]): found[2].strip() for _, line in lines[1 : size + 1] if (found := _OLD_NAME.fullmatch(line))}
    counts = _OLD_COUNTS.fullmatch(lines[size + 1][1])
    if not counts or list(names) not in (list(range(size)), list(range(1, size + 1))):
        return None
    return _Header(size, lines[size + 2 :], int(counts[1]), names)


def _order(line: str, first: int, size: int, where: str) -> tuple[int, list[int]]:
    """Return how many voters a line stands for, and their order of the items."""
    if "{" in line:
        raise AuditError(f"{where}: this PrefLib order has a tie; {_ONLY_STRICT}")
    found = _ORDER.fullmatch(line)
    if found is None or line == found[1]:
        raise AuditError(f"{where}: a PrefLib order is a count and the alternatives, as in 5: 2,1,3, not {line!r:.60}")
    order = [int(number) - first for number in found[2].split(",")] if found[2] else []
    for item in order:
        if not 0 <= item < size:
            raise AuditError(f"{where}: there is no alternative {item + first}; they are {first} to {first + size - 1}")
    if len(set(order)) < len(order):
        raise AuditError(f"{where}: the order lists an alternative twice")
    return int(found[1]), order


def _check_counts(header: _Header, orders: list[tuple[int, int, list[int]]], origin: str) -> None:
    """Raise `AuditError` if voters are missing, or if there would be too many once each has an order of its own."""
    voters = sum(count for _, count, _ in orders)
    if header.voters not in (None, voters):
        raise AuditError(
            f"{origin}: this PrefLib file announces {counted(header.voters, 'voter')}, but holds {voters:,}"
        )
    if voters > limits.AGENTS:
        raise AuditError(f"{origin}: its {voters:,} voters are more than the limit of {limits.AGENTS:,} agents")
    if sum(count * len(order) for _, count, order in orders) * _ENTRY_BYTES > limits.FILE_BYTES:
        raise AuditError(f"{origin}: {voters:,} voters with such long orders make too large a market")
