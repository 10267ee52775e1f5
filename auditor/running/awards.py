"""A result as columns, and the plain numbers and goods that it must hold."""

import math
import numbers
import reprlib
from collections.abc import Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np

from auditor.common import limits
from auditor.common.numbers import is_long
from auditor.common.symbolic import is_symbolic_number
from auditor.model import Awards, award_of
from auditor.model.faults import Cause, FaultKind

PLAIN_NUMBERS = {int, float}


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


def goods_as_json(goods: Any, depth: int = 0) -> Any:
    """Return a copy of the goods, with sets and tuples as lists."""
    if goods is None or type(goods) in (int, str, bool):
        return goods
    if depth < limits.NESTING:
        if type(goods) in (list, tuple, range):
            return [goods_as_json(one, depth + 1) for one in goods]
        if isinstance(goods, Set):
            return sorted((goods_as_json(one, depth + 1) for one in goods), key=lambda one: (str(type(one)), one))
        if isinstance(goods, Mapping):
            return {str(name): goods_as_json(one, depth + 1) for name, one in goods.items()}
        if isinstance(goods, np.ndarray | np.generic | list | tuple):
            return goods_as_json(goods.tolist() if hasattr(goods, "tolist") else list(goods), depth + 1)
        if isinstance(goods, numbers.Real) and math.isfinite(goods):
            return float(goods)
    raise Malformed(
        Cause.BAD_GOODS, f"returned {reprlib.repr(goods)} as the goods of an award, which is not a JSON value"
    )


def as_numbers(columns: Columns, whole: bool = False) -> Columns:
    """Return the same columns in plain, finite numbers, or raise `Malformed`. With `whole`, integers where they are."""
    ids, units, payments, goods = columns
    types = {*map(type, units), *map(type, payments)}
    try:
        if types <= ({int} if whole else PLAIN_NUMBERS) and math.isfinite(sum(units) + sum(payments)):
            return columns
    except OverflowError:
        pass
    read = _as_whole_number if whole else as_number
    return Columns(
        ids,
        [read(value, "units", agent) for agent, value in zip(ids, units, strict=True)],
        [read(value, "payment", agent) for agent, value in zip(ids, payments, strict=True)],
        goods,
    )


def _as_whole_number(value: Any, name: str, agent: str) -> float:
    """Return a whole value as an exact `int`, and any other as a float."""
    number, value = as_number(value, name, agent), _out_of_its_array(value)
    if isinstance(value, numbers.Rational | Decimal):
        top, bottom = Fraction(value).as_integer_ratio()
        return int(top) if bottom == 1 else number
    return whole_if_exact(number)


def _out_of_its_array(value: Any) -> Any:
    """Return the number in an array or a tensor of one, and anything else as it is."""
    shape = getattr(value, "shape", None)
    return value.item() if isinstance(shape, tuple) and math.prod(shape) == 1 and hasattr(value, "item") else value


def whole_if_exact(number: float) -> float:
    """Return a whole float as an `int`, unless it is so long that rounding alone may have made it whole."""
    return int(number) if number % 1 == 0 and not is_long(int(number)) else number


def as_number(value: Any, name: str, agent: str) -> float:
    """Return one agent's units or payment as a finite float, or raise `Malformed`."""
    value = _out_of_its_array(value)
    if is_symbolic_number(value):
        return cast(float, value)
    try:
        if isinstance(value, numbers.Real | Decimal | np.bool_) and math.isfinite(value):
            return float(value)
    except OverflowError:
        value = math.inf
    cause = Cause.BAD_UNITS if name == "units" else Cause.BAD_PAYMENT
    raise Malformed(cause, f"returned {value!r:.60} as the {name} of agent {agent}")
