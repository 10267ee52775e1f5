"""Parses JSON more strictly than `json` does, with errors that name the place."""

import json
from pathlib import Path
from typing import Any

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.files.amounts import number_from_decimal
from auditor.files.decoding import decode, read_bytes

_LEADING_CHARACTERS = 10_000  # searched for the first that is not blank, so that a large file is not copied
_OPENING_CHARACTERS = 200  # room for the indentation between "[" and "{"


def read_json(path: Path) -> Any:
    """Return the content of a JSON file, or raise `AuditError`."""
    text, _ = decode(read_bytes(path), str(path))
    return parse_json(text, str(path))


def looks_like_json(text: str) -> bool:
    """Return whether the text opens an object or a list of objects. A "[" alone may start a table's title."""
    opening = text[:_LEADING_CHARACTERS].lstrip()[:_OPENING_CHARACTERS]
    return opening.removeprefix("[").lstrip().startswith("{")


def parse_json(text: str, origin: str) -> Any:
    """Return the document. A repeated key is refused, since `json` would silently keep the last one."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in found if keys.count(key) > 1)
            raise AuditError(f"{origin}: the key {repeated!r} appears twice in one object")
        return found

    too_deep = AuditError(f"{origin}: nested deeper than the limit of {limits.NESTING} levels")
    try:
        document = json.loads(text, object_pairs_hook=without_repeats, parse_float=number_from_decimal)
    except json.JSONDecodeError as error:
        raise AuditError(f"{origin}: line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise AuditError(f"{origin}: holds a number with too many digits") from None
    if _is_too_deep(document):
        raise too_deep
    return document


def _is_too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(limits.NESTING + 1):
        containers = (node for node in level if isinstance(node, dict | list))
        level = [child for node in containers for child in (node.values() if isinstance(node, dict) else node)]
    return bool(level)
