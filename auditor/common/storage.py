"""Turns dataclasses into JSON, and back."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import StrEnum
from typing import Any, TypeVar

from auditor.common.errors import AuditError
from auditor.common.numbers import PLAIN_INTEGER_LIMIT

Stored = TypeVar("Stored")
# These hold users' own values, where 1.0 and null mean something.
_VERBATIM_FIELDS = ("extra", "market_extra", "params", "goods", "preference", "outcomes")
_FIELDS_LEFT_OUT_IF_EMPTY = (
    "extra", "market_extra", "private", "min_bid", "divisible", "reusable", "exact_amounts", "shared", "batch",
)  # fmt: skip
_LINE_LENGTH = 120  # as in the source, and room for an agent


def to_plain(value: Any, verbatim: bool = False) -> Any:
    """Return the value as data that JSON can hold.

    Fields that are `None` or in the value's `unstored` are left out, and whole amounts lose their `.0`, unless the
    value is to stay `verbatim`.
    """
    if is_dataclass(value) and not verbatim:
        plain = {}
        unstored = getattr(value, "unstored", ())
        for field in fields(value):
            item = getattr(value, field.name)
            if item is None or field.name in unstored or (field.name in _FIELDS_LEFT_OUT_IF_EMPTY and not item):
                continue
            plain[field.name] = to_plain(item, verbatim=field.name in _VERBATIM_FIELDS)
        return plain
    if isinstance(value, Mapping):
        return {str(key): to_plain(item, verbatim) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item, verbatim) for item in value]
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)  # JSON has no infinity or NaN
        if value.is_integer() and abs(value) < PLAIN_INTEGER_LIMIT and not verbatim:
            return int(value)
        return float(value)
    if isinstance(value, StrEnum):
        return value.value
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return to_plain(value.tolist(), verbatim)
    return repr(value)


def to_json(value: Any) -> str:
    """Return the value as JSON text, with one line for each small record, such as an agent, so that files diff well."""
    return _lay_out(to_plain(value), "") + "\n"


def _lay_out(plain: Any, indent: str) -> str:
    if not isinstance(plain, dict | list):
        return json.dumps(plain)
    items = plain.values() if isinstance(plain, dict) else plain
    if not any(isinstance(item, dict) for item in items):
        line = json.dumps(plain)
        if len(line) <= _LINE_LENGTH or isinstance(plain, list):
            return line
    inner = indent + "  "
    if isinstance(plain, list):
        return "[\n" + ",\n".join(inner + _lay_out(item, inner) for item in plain) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}: {_lay_out(item, inner)}" for key, item in plain.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def from_plain(kind: type[Stored], plain: Any, origin: str) -> Stored:
    """Return parsed JSON as a dataclass of this `kind`, or raise `AuditError` at the first field that does not fit."""
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(kind).validate_python(plain)
    except ValidationError as error:
        first = error.errors()[0]
        raise AuditError(f"{origin}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
