"""A number as an exact ratio of polynomials, with what is known about the float that it stands for.

Its names start with an underscore, because the user's code sees the object and must find only a number's attributes.
"""

import fractions
import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

import numpy as np
from quicktions import Fraction

from auditor.common.symbolic import Symbolic
from auditor.tracing.escapes import Escape
from auditor.tracing.path import Comparison, Path
from auditor.tracing.polynomial import (
    ONE,
    Polynomial,
    cancelled,
    constant,
    degree,
    leading,
    negated,
    plus,
    scaled,
    size_at,
    times,
    value_at,
)
from auditor.tracing.summing import Summable

Operation = Callable[[Any, Any], Any]
Number = TypeVar("Number", bound="Algebraic")
OFTEN = 2  # roundings. Of a float that was rounded more than once, nothing exact is known
_MOST_BITS = 4096  # in a coefficient's denominator. Beyond this, exact arithmetic takes longer than it is worth
_MOST_TERMS = 200  # in a polynomial, for the same reason
ROUNDING = 1e-14  # of the terms in a sum: what a few float operations can be out by
_LARGEST_MAGNITUDE = 1e300  # an int may be too large for a float
LARGEST_IN_STEPS = 2**32  # of a whole amount that is followed as a float, which then has 20 bits left for fractions
_CONSTANTS_KEPT = 1024  # most mechanisms use the same few in every run
_NEUTRAL: dict[Operation, int] = {operator.add: 0, operator.mul: 1}  # these leave a float as it is
_PLAIN_TYPES: dict[type, type] = {float: float, int: int, bool: int, Fraction: Fraction, fractions.Fraction: Fraction}


class NonLinear(Exception):
    """The result is no ratio of polynomials that the path can follow."""


def plain(value: Any) -> Any:
    """Return an int, float or fraction for any real scalar that is no stand-in and no coarse float, or else `None`."""
    kind = type(value)
    if kind in _PLAIN_TYPES:
        return value
    return value.item() if issubclass(kind, np.float64 | np.integer | np.bool_) else None


def as_type(number: Any, kind: type) -> Any:
    """Return a plain or a traced number as a `float` or a `numpy.float64`."""
    return number._as_type(kind) if is_traced(number) else kind(number)


def is_traced(value: Any) -> bool:
    """Return whether this is a traced number. `isinstance` cannot tell, since it gets the plain type's answer."""
    return issubclass(type(value), Algebraic)


@functools.lru_cache(_CONSTANTS_KEPT)
def _as_constant(number: Any) -> tuple[Polynomial, int, float]:
    """Return its polynomial, its history and its magnitude."""
    exact = Fraction(number)
    # The history is of the text, because -1 and -2 have one hash.
    return constant(exact), hash(str(exact)), float(min(abs(number), _LARGEST_MAGNITUDE))


class Algebraic(Summable, Symbolic):
    """Exactly a ratio of two polynomials, of which the lower is positive on this path."""

    __slots__ = (
        "_bottom",
        "_history",
        "_is_plain",
        "_magnitude",
        "_may_be_minus_zero",
        "_path",
        "_roundings",
        "_top",
        "_type",
        "_variable",
    )

    def __init__(self, path: Path, top: Polynomial, bottom: Polynomial = ONE) -> None:
        if bottom is not ONE:
            top, bottom = cancelled(top, bottom)
        if bottom is not ONE:  # one spelling for each denominator
            factor = 1 / abs(leading(bottom))
            bottom = scaled(bottom, factor) if top and degree(bottom) else ONE
            top = scaled(top, factor)
        self._path = path
        self._top = top
        self._bottom = bottom
        self._type: Any = float  # that it has in an ordinary replay
        self._variable: int | None = None  # its index, if this is a variable itself
        self._is_plain = False  # a plain number, which carries no rounding of a variable's
        self._history = 0  # equal for two that were worked out alike, and so are equal in floats too
        self._magnitude = 0.0  # of the terms that went into it, which bounds its rounding error
        self._roundings = OFTEN  # that lie between its exact value and its float
        self._may_be_minus_zero = True  # which matters where NumPy divides by it

    def _derived_from(self, source: "Algebraic", step: object, factor: float = 1.0) -> Self:
        """Return this number, marked as one exact step on from `source`, which scaled it by `factor`."""
        self._history = hash((step, source._history))
        self._magnitude = source._magnitude * factor
        self._type, self._roundings = source._type, source._roundings
        return self

    def _twin(self) -> Self:
        twin = object.__new__(type(self))
        for name in Algebraic.__slots__:
            setattr(twin, name, getattr(self, name))
        return twin

    def _as_type(self, kind: type) -> Self:
        """Return the same value as a `float` or a `numpy.float64`."""
        if self._type is kind:
            return self
        self._require_room_in_a_float()
        twin = self._twin()
        twin._type = kind
        return twin

    def _worked_out_by(self, method: object) -> Self:
        """Return the same value, as a method that rounds in its own way gives it. Equal methods give equal floats."""
        twin = self._twin()
        twin._history, twin._roundings, twin._variable = hash((method, self._history)), OFTEN, None
        return twin

    def _require_room_in_a_float(self) -> None:
        """Note an escape if this is a whole amount that a float would not hold well."""
        if self._type is int and self._path.whole_inputs and not self._is_within(LARGEST_IN_STEPS):
            self._path.leak(Escape.INEXACT)

    def _is_within(self, bound: int) -> bool:
        """Return whether it is nearer to zero than this, and keep the path to the points where that is so."""
        sides = self, self._negative()
        return all(self._path.against_zero(operator.lt, side._minus(bound)._top) for side in sides)

    def _note_terms(self, terms: Iterable[Any]) -> None:
        """Take the history of a compensated sum of these terms."""
        histories = []
        kinds = []  # `sum()` treats an int and an equal float differently
        for term in terms:
            lifted = self._lift(term)
            if lifted is None:
                return
            if not lifted._is_zero:
                histories.append(lifted._history)
                kinds.append((type(term), lifted._type))
        if len(histories) == 2:  # one addition is rounded correctly, which leaves nothing to compensate
            self._history = _joint_history(operator.add, *histories)
        elif len(histories) > 2:
            self._history = hash(("sum", *histories, *kinds))

    @property
    def _is_zero(self) -> bool:
        return self._is_plain and not self._top

    @property
    def _variables(self) -> set[int]:
        return {variable for monomial in (*self._top, *self._bottom) for variable in monomial}

    @property
    def _is_on_a_lattice(self) -> bool:
        """Whether it moves in steps. It then lies exactly on a boundary for whole ranges of bids, or whole ticks."""
        return bool(self._path.whole) and bool(variables := self._variables) and variables <= self._path.whole

    def _lift(self, other: Any) -> Self | None:
        """Return the other operand as a number of this path, or `None` if it cannot be one."""
        if type(other) is type(self):
            return other if other._path is self._path else None
        number = plain(other)
        if number is None or (type(number) is float and not math.isfinite(number)):
            return None
        top, history, magnitude = _as_constant(number)
        lifted = type(self)(self._path, top)
        lifted._type = _PLAIN_TYPES.get(type(other)) or (np.float64 if type(number) is float else np.int64)
        lifted._is_plain, lifted._history, lifted._magnitude, lifted._roundings = True, history, magnitude, 0
        lifted._may_be_minus_zero = not top and math.copysign(1, number) < 0
        return lifted

    def _value(self) -> Fraction:
        point = self._path.values
        top = value_at(self._top, point)
        return top if self._bottom is ONE else top / value_at(self._bottom, point)

    def _at_the_point(self) -> Any:
        """Return the plain number that it is in this run. That is no escape by itself."""
        return self._type(self._value())

    def _leak(self, cause: Escape, detail: str = "") -> Any:
        """Return the plain number, and note the escape."""
        self._path.leak(cause, detail)
        return self._at_the_point()

    def _against_zero(self, compare: Comparison) -> bool:
        answer = self._path.against_zero(compare, self._top)
        return self._path.by_rounding(compare, self._history, answer) if self._cancels() else answer

    def _cancels(self) -> bool:
        """Return whether this is within rounding of zero at every point, and not only at a boundary."""
        if not self._roundings:
            return False
        sizes = self._path.sizes
        return size_at(self._top, sizes) <= ROUNDING * self._magnitude * size_at(self._bottom, sizes)

    def _negative(self) -> Self:
        return type(self)(self._path, negated(self._top), self._bottom)._derived_from(self, "-")

    def _minus(self, amount: Fraction | int) -> Self:
        return self._subtract(type(self)(self._path, constant(Fraction(amount))))._derived_from(self, str(amount))

    def _add(self, other: "Algebraic") -> Self:
        return self._sum(other._top, other._bottom)

    def _subtract(self, other: "Algebraic") -> Self:
        return self._sum(negated(other._top), other._bottom)

    def _multiply(self, other: "Algebraic") -> Self:
        return self._product(other._top, other._bottom)

    def _divide(self, other: "Algebraic") -> Self:
        if other._cancels():
            self._path.leak(Escape.ROUNDING)
        if self._path.against_zero(operator.eq, other._top):
            raise ZeroDivisionError(
                "division by zero" if self._type is other._type is int else "float division by zero"
            )
        if self._path.against_zero(operator.gt, other._top):
            return self._product(other._bottom, other._top)
        return self._product(negated(other._bottom), negated(other._top))

    def _power(self, other: "Algebraic") -> Self:
        power = other._top.get((), 0)
        if not other._is_plain or power not in range(1, self._path.most_degree + 1):
            raise NonLinear
        result = self._twin()
        for _ in range(int(power) - 1):
            result = result._multiply(self)
        return result

    def _sum(self, top: Polynomial, bottom: Polynomial) -> Self:
        if self._bottom == bottom:
            return type(self)(self._path, plus(self._top, top), self._bottom)
        return self._within_limits(
            plus(times(self._top, bottom), times(top, self._bottom)), times(self._bottom, bottom)
        )

    def _product(self, top: Polynomial, bottom: Polynomial) -> Self:
        own_top, bottom = cancelled(self._top, bottom)
        top, own_bottom = cancelled(top, self._bottom)
        return self._within_limits(times(own_top, top), times(own_bottom, bottom))

    def _within_limits(self, top: Polynomial, bottom: Polynomial) -> Self:
        """Return this ratio as a number, unless it is too large to follow."""
        path = self._path
        result = type(self)(path, top, bottom)
        long = any(one.denominator.bit_length() > _MOST_BITS for one in result._top.values())
        power = max(degree(result._top), degree(result._bottom))
        if long or len(top) > _MOST_TERMS or power > path.most_degree:
            raise NonLinear
        # The solver is lost where integers meet products.
        if (power > 1 or result._bottom is not ONE) and not result._variables.isdisjoint(path.floors):
            raise NonLinear
        return result


def type_of_result(operation: Operation, left: Algebraic, right: Algebraic) -> Any:
    """Return the type that the result has in an ordinary replay, or `None` if that is not followed."""
    if left._type is float and right._type is float:
        return float
    types = left._type, right._type
    if float in types or np.float64 in types:
        kind: Any = np.float64 if np.float64 in types or np.int64 in types else float
    elif types == (int, int):
        kind = float if operation is operator.truediv else int
    else:  # NumPy's integers wrap round, and a fraction has no stand-in
        return None
    if kind is not int and left._path.whole_inputs:
        left._require_room_in_a_float()
        right._require_room_in_a_float()
    return kind


def with_history(result: Number, operation: Operation, left: Algebraic, right: Algebraic, kind: Any) -> Number:
    """Return the new result, marked with its type, how it was worked out, and how much rounding it carries."""
    result._type = kind
    result._roundings = 0 if kind is int else min(OFTEN, left._roundings + right._roundings + 1)
    if operation is operator.add:
        result._magnitude = left._magnitude + right._magnitude
        result._may_be_minus_zero = left._may_be_minus_zero and right._may_be_minus_zero
    elif operation is operator.sub:
        result._magnitude = left._magnitude + right._magnitude
        result._may_be_minus_zero = left._may_be_minus_zero
    elif operation is operator.mul:
        result._magnitude = left._magnitude * right._magnitude
        result._may_be_minus_zero = not (_keeps_its_sign(left, right) or _keeps_its_sign(right, left))
    elif operation is operator.truediv:
        result._magnitude = left._magnitude / (abs(float(right._value())) or 1.0)
        result._may_be_minus_zero = not _keeps_its_sign(left, right)
    elif operation is operator.pow:
        result._magnitude = math.prod([left._magnitude] * int(right._value()))
        result._variable = None
    else:
        result._magnitude = left._magnitude + right._magnitude

    neutral = _NEUTRAL.get(operation)
    if right._is_plain and right._top.get((), 0) == neutral:
        result._history, result._roundings = left._history, left._roundings
    elif left._is_plain and left._top.get((), 0) == neutral:
        result._history, result._roundings = right._history, right._roundings
    else:
        result._history = _joint_history(operation, left._history, right._history)
    return result


def _keeps_its_sign(number: Algebraic, factor: Algebraic) -> bool:
    return not number._may_be_minus_zero and factor._is_plain and factor._top.get((), 0) > 0


def _joint_history(operation: Operation, left: int, right: int) -> int:
    if operation in (operator.add, operator.mul) and right < left:  # in floats too, their order makes no difference
        return hash((operation, right, left))
    return hash((operation, left, right))
