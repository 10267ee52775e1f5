"""Parses JSON more strictly than `json` does, with errors that name the place."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.amounts import number_from_decimal
from auditor.files.decoding import decode, read_bytes

_LEADING_CHARACTERS = 10_000  # searched for the first that is not blank, so that a large file is not copied
_BETWEEN_DOCUMENTS = re.compile(r"[ \t\r\n\x1e\ufeff]*")  # with the marks that sequences and joined files have
_OPENING_CHARACTERS = 200  # room for the indentation between "[" and "{"


def read_json(path: Path) -> Any:
    """Return the content of a JSON file, or raise `AuditError`."""
    text, _ = decode(read_bytes(path), str(path))
    documents = parse_documents(text, str(path))
    _, document = next(documents)
    if second := next(documents, None):
        raise AuditError(f"{path}: line {second[0]}: not JSON: Extra data")
    return document


def looks_like_json(text: str) -> bool:
    """Return whether the text opens an object or a list of objects. A "[" alone may start a table's title."""
    opening = text[:_LEADING_CHARACTERS].lstrip()[:_OPENING_CHARACTERS]
    return opening.removeprefix("[").lstrip().startswith("{")


def parse_documents(text: str, origin: str) -> Iterator[tuple[int, Any]]:
    """Yield each document in the text, with the line on which it starts. There is at least one.

    A repeated key is refused, since `json` would silently keep the last one.
    """
    line = 1
    counted_to = 0

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in found if keys.count(key) > 1)
            where = f"{origin}: line {line}" if line > 1 else origin
            raise AuditError(f"{where}: the key {repeated!r} appears twice in one object")
        return found

    decoder = json.JSONDecoder(object_pairs_hook=without_repeats, parse_float=number_from_decimal)
    start = _next_start(text, 0)
    while True:
        line += text.count("\n", counted_to, start) or text.count("\r", counted_to, start)
        counted_to = start
        document, end = _parse_one(decoder, text, start, origin)
        yield line, document
        start = _next_start(text, end)
        if start == len(text):
            return


def _next_start(text: str, position: int) -> int:
    gap = _BETWEEN_DOCUMENTS.match(text, position)
    return gap.end() if gap else position


def _parse_one(decoder: json.JSONDecoder, text: str, start: int, origin: str) -> tuple[Any, int]:
    """Return the document that starts here, and where it ends."""
    try:
        document, end = decoder.raw_decode(text, start)
    except json.JSONDecodeError as error:
        raise AuditError(f"{origin}: line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise _too_deep(origin) from None
    except ValueError:
        raise AuditError(f"{origin}: holds a number with too many digits") from None
    if _is_too_deep(document):
        raise _too_deep(origin)
    return document, end


def _too_deep(origin: str) -> AuditError:
    return AuditError(f"{origin}: nested deeper than the limit of {limits.NESTING} levels")


def _is_too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(limits.NESTING + 1):
        containers = (node for node in level if isinstance(node, dict | list))
        level = [child for node in containers for child in (node.values() if isinstance(node, dict) else node)]
        if not level:
            return False
    return True
