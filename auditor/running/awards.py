"""Reads what a mechanism returned."""

import math
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence, Set
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from auditor.common import limits
from auditor.model import Awards, award_of
from auditor.model.faults import Cause, FaultKind

_PLAIN = {int, float}
_ACCEPTED_RESULTS = "{id: (units, payment)} or a pair (units, payments)"


class Malformed(Exception):
    """The result breaks the contract. The message continues "the mechanism ..."."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.kind = FaultKind(cause)


class Columns(NamedTuple):
    """A result with one entry for each agent in each column."""

    ids: Sequence[str]
    units: Sequence[Any]
    payments: Sequence[Any]
    goods: Sequence[Any] | None = None

    def awards(self) -> Awards:
        """Return the same result by agent."""
        if self.goods:
            return dict(zip(self.ids, map(award_of, self.units, self.payments, self.goods), strict=True))
        return dict(zip(self.ids, zip(self.units, self.payments, strict=True), strict=True))


def read_columns(result: Any, known: Set[str], order: Callable[[], Sequence[str]]) -> Columns:
    """Return a result of either form as columns, or raise `Malformed`. `order` gives the ids as they were handed."""
    if type(result) is dict or isinstance(result, Mapping):
        if not result.keys() <= known:
            stranger = next(key for key in result if key not in known)
            hint = "" if isinstance(stranger, str) else "; ids are strings"
            raise Malformed(Cause.UNKNOWN_ID, f"returned an award for the unknown id {stranger!r:.60}{hint}")
        try:
            units, payments = zip(*result.values(), strict=True) if result else ((), ())
        except (TypeError, ValueError):
            return _with_goods(result)
        return Columns(tuple(result), units, payments)
    if not _is_sequence(result) or len(result) not in (2, 3) or not all(map(_is_sequence, result)):
        raise Malformed(Cause.BAD_SHAPE, f"returned {reprlib.repr(result)}, not {_ACCEPTED_RESULTS}")
    units, payments, *goods = (column.tolist() if hasattr(column, "tolist") else column for column in result)
    if not len(units) == len(payments) == len(known):
        raise Malformed(
            Cause.WRONG_LENGTH, f"returned {len(units)} units and {len(payments)} payments for {len(known)} reports"
        )
    if goods and len(goods[0]) != len(known):
        raise Malformed(
            Cause.WRONG_LENGTH, f"returned {len(goods[0])} goods with its payments for {len(known)} reports"
        )
    return Columns(order(), tuple(units), tuple(payments), list(map(_as_json, goods[0])) if goods else None)


def _with_goods(result: Mapping[str, Any]) -> Columns:
    if not all(_is_sequence(award) and len(award) in (2, 3) for award in result.values()):
        raise Malformed(
            Cause.BAD_AWARD, "returned an award that is not a pair (units, payment) or a triple (units, payment, goods)"
        )
    triples = (award if len(award) == 3 else (*award, None) for award in result.values())
    units, payments, goods = zip(*triples, strict=True)
    return Columns(tuple(result), units, payments, list(map(_as_json, goods)))


def _as_json(goods: Any, depth: int = 0) -> Any:
    """Return a copy of the goods, with sets and tuples as lists."""
    if goods is None or type(goods) in (int, str, bool):
        return goods
    if depth < limits.NESTING:
        if type(goods) in (list, tuple, range):
            return [_as_json(one, depth + 1) for one in goods]
        if isinstance(goods, Set):
            return sorted((_as_json(one, depth + 1) for one in goods), key=lambda one: (str(type(one)), one))
        if isinstance(goods, Mapping):
            return {str(name): _as_json(one, depth + 1) for name, one in goods.items()}
        if isinstance(goods, np.ndarray | np.generic | list | tuple):
            return _as_json(goods.tolist() if hasattr(goods, "tolist") else list(goods), depth + 1)
        if isinstance(goods, numbers.Real) and math.isfinite(goods):
            return float(goods)
    raise Malformed(
        Cause.BAD_GOODS, f"returned {reprlib.repr(goods)} as the goods of an award, which is not a JSON value"
    )


def _is_sequence(value: Any) -> bool:
    if type(value) in (list, tuple):
        return True
    indexed = hasattr(value, "__len__") and hasattr(value, "__getitem__") and getattr(value, "ndim", 1) > 0
    return indexed and not isinstance(value, str | bytes | Mapping)


def as_numbers(columns: Columns) -> Columns:
    """Return the same columns in plain, finite numbers, or raise `Malformed`."""
    ids, units, payments, goods = columns
    try:
        if {*map(type, units), *map(type, payments)} <= _PLAIN and math.isfinite(sum(units) + sum(payments)):
            return columns
    except OverflowError:
        pass
    return Columns(
        ids,
        [as_number(value, "units", agent) for agent, value in zip(ids, units, strict=True)],
        [as_number(value, "payment", agent) for agent, value in zip(ids, payments, strict=True)],
        goods,
    )


def as_number(value: Any, name: str, agent: str) -> float:
    """Return one agent's units or payment as a finite float, or raise `Malformed`."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        if isinstance(value, numbers.Real | Decimal | np.bool_) and math.isfinite(value):
            return float(value)
    except OverflowError:
        value = math.inf
    cause = Cause.BAD_UNITS if name == "units" else Cause.BAD_PAYMENT
    raise Malformed(cause, f"returned {value!r:.60} as the {name} of agent {agent}")
