"""Reads what a mechanism returned."""

import math
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence, Set
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from auditor.model import Awards

_PLAIN = {int, float}
_SHAPES = "{id: (units, payment)} or a pair (units, payments)"


class Malformed(Exception):
    """The result breaks the contract. The message continues "the mechanism ..."."""


class Columns(NamedTuple):
    ids: Sequence[str]
    units: Sequence[Any]
    payments: Sequence[Any]

    def awards(self) -> Awards:
        return dict(zip(self.ids, zip(self.units, self.payments, strict=True), strict=True))


def read_columns(result: Any, known: Set[str], order: Callable[[], Sequence[str]]) -> Columns:
    """Either shape of result as three columns. `order` gives the ids as the mechanism received them."""
    if type(result) is dict or isinstance(result, Mapping):
        if not result.keys() <= known:
            stranger = next(key for key in result if key not in known)
            hint = "" if isinstance(stranger, str) else "; ids are strings"
            raise Malformed(f"returned an award for the unknown id {stranger!r:.60}{hint}")
        try:
            units, payments = zip(*result.values(), strict=True) if result else ((), ())
        except (TypeError, ValueError):
            raise Malformed("returned an award that is not a pair (units, payment)") from None
        return Columns(tuple(result), units, payments)
    if not _is_sequence(result) or len(result) != 2 or not all(map(_is_sequence, result)):
        raise Malformed(f"returned {reprlib.repr(result)}, not {_SHAPES}")
    units, payments = (column.tolist() if hasattr(column, "tolist") else column for column in result)
    if not len(units) == len(payments) == len(known):
        raise Malformed(f"returned {len(units)} units and {len(payments)} payments for {len(known)} reports")
    return Columns(order(), tuple(units), tuple(payments))


def _is_sequence(value: Any) -> bool:
    if type(value) in (list, tuple):
        return True
    indexed = hasattr(value, "__len__") and hasattr(value, "__getitem__") and getattr(value, "ndim", 1) > 0
    return indexed and not isinstance(value, str | bytes | Mapping)


def as_numbers(columns: Columns) -> Columns:
    """The same columns in plain, finite numbers."""
    ids, units, payments = columns
    try:
        if {*map(type, units), *map(type, payments)} <= _PLAIN and math.isfinite(sum(units) + sum(payments)):
            return columns
    except OverflowError:
        pass
    return Columns(
        ids,
        [as_number(value, "units", agent) for agent, value in zip(ids, units, strict=True)],
        [as_number(value, "payment", agent) for agent, value in zip(ids, payments, strict=True)],
    )


def as_number(value: Any, name: str, agent: str) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        if isinstance(value, numbers.Real | Decimal | np.bool_) and math.isfinite(value):
            return float(value)
    except OverflowError:
        value = math.inf
    raise Malformed(f"returned {value!r:.60} as the {name} of agent {agent}")
