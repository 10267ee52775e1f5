"""Turns JSON into sheets, whether it is one document or one on each line."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.frames import sheet_from_columns, sheet_from_lists
from auditor.files.json_instances import sheets_from_json
from auditor.files.json_parsing import parse_documents
from auditor.files.sheet import Sheet, snake_case
from auditor.files.size_limits import rows_within_limit
from auditor.model.options import Options

LINES_ENDINGS = (".jsonl", ".ndjson", ".jsonlines")
_CELL_BYTES = 8  # a reference, which even a blank cell takes

_Line = tuple[int, Any]  # its number, and its document


def sheets_from_json_text(text: str, origin: str, file_name: str, options: Options) -> list[Sheet]:
    """Return the sheets in JSON or in JSON Lines. The lines are all whole markets, or all rows of one table."""
    documents = parse_documents(text, origin)
    first_two = list(islice(documents, 2))
    _, first = first_two[0]
    if len(first_two) == 1 and (_is_a_market(first) or not file_name.lower().endswith(LINES_ENDINGS)):
        return list(sheets_from_json(first, origin))
    lines = chain(first_two, documents)
    if _is_a_market(first):
        return [sheet for number, market in lines for sheet in sheets_from_json(market, f"{origin}: line {number}")]
    sheet = _table(lines, type(first), origin, options)
    sheet.has_decimal_points = True
    return [sheet]


def _is_a_market(document: Any) -> bool:
    if isinstance(document, dict):
        return any(snake_case(key) == "agents" and isinstance(value, list) for key, value in document.items())
    return isinstance(document, list) and bool(document) and isinstance(document[0], dict)


def _table(lines: Iterator[_Line], kind: type, origin: str, options: Options) -> Sheet:
    rows = rows_within_limit(lines, origin, options)
    for number, row in rows:
        if not isinstance(row, kind) or not isinstance(row, dict | list):
            expected = "a list, as the first is" if kind is list else "an object"
            raise AuditError(f"{origin}: line {number}: must be {expected}, not {row!r:.60}")
    if kind is list:
        return sheet_from_lists(rows, origin, options)
    records = [_with_extra_unpacked(row) for _, row in rows]
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) * len(records) * _CELL_BYTES > limits.FILE_BYTES:
        raise AuditError(f"{origin}: {len(records):,} lines with {len(names):,} different keys make too large a table")
    columns = [[record.get(name) for record in records] for name in names]
    return sheet_from_columns(names, columns, origin, [f"line {number}" for number, _ in rows])


def _with_extra_unpacked(record: dict[str, Any]) -> dict[str, Any]:
    """Return an agent with the keys of its "extra" as columns, so that they end up where JSON's would."""
    extra = record.get("extra")
    if not isinstance(extra, dict) or extra.keys() & record.keys():
        return record
    return {name: value for name, value in record.items() if name != "extra"} | extra
