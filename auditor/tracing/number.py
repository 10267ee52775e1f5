"""A number that depends on bids or a budget, and tells its `Path` about every decision made on it."""

import fractions
import functools
import math
import operator
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from quicktions import Fraction

from auditor.running.timer import TooMuchWork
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
from auditor.tracing.summing import Summable, may_be_compensated

Operation = Callable[[Any, Any], Any]
_KEPT = "met one that was kept from an earlier run"
_HALF = Fraction(1, 2)
_MOST_BITS = 4096  # in a coefficient's denominator. Beyond this, exact arithmetic takes longer than it is worth
_MOST_TERMS = 200  # in a polynomial, for the same reason
_ROUNDING = 1e-14  # of the terms in a sum: what a few float operations can be out by
_LARGEST_MAGNITUDE = 1e300  # an int may be too large for a float
_NEUTRAL: dict[Operation, int] = {operator.add: 0, operator.mul: 1}  # these leave a float as it is


class _NonLinear(Exception):
    """The result is no ratio of polynomials that the path can follow."""


def _plain(value: Any) -> Any:
    """Return an int, float or fraction for any real scalar, or else `None`. Never `isinstance`: a bid would notice."""
    kind = type(value)
    if kind in (float, int, bool, Fraction, fractions.Fraction):
        return value
    return value.item() if issubclass(kind, np.float64 | np.integer | np.bool_) else None


def _arithmetic(operation: Operation, exact_method: str, reflected: bool = False) -> Callable[..., Any]:
    """Return an operator of `Traced`, which is exact where it can be and otherwise falls back on floats."""

    def operate(self: "Traced", other: Any) -> Any:
        self._path.operations += 1
        if self._path.operations > self._path.most_operations:
            raise TooMuchWork
        operand = self._lift(other)
        if operand is None:
            return _with_foreign(operation, self, other, reflected)
        left, right = (operand, self) if reflected else (self, operand)
        try:
            result = getattr(left, exact_method)(right)
        except _NonLinear:
            return _in_floats(operation, self, other, reflected, "took a non-linear step")
        compensated = operation is operator.add and may_be_compensated(sys._getframe(1))
        return _with_history(result, operation, left, right, compensated)

    return operate


def _with_foreign(operation: Operation, traced: "Traced", other: Any, reflected: bool) -> Any:
    """Return the result of an operation with something that is no finite number of this run."""
    number = _plain(other)
    if number is None:
        how = _KEPT if type(other) is Traced else f"was combined with {type(other).__name__}"
        return _in_floats(operation, traced, other, reflected, how)
    if operation in (operator.add, operator.sub):  # infinity or NaN, whatever the traced number is
        return operation(number, 0.0) if reflected else operation(0.0, number)
    return _in_floats(operation, traced, other, reflected, "took a non-linear step")


def _in_floats(operation: Operation, traced: "Traced", other: Any, reflected: bool, how: str) -> Any:
    """Return the result as floats give it, and note the escape."""
    own = traced._leak(how)
    if type(other) is Traced:
        other = other._leak(how)
    return operation(other, own) if reflected else operation(own, other)


def _with_history(result: Any, operation: Operation, left: "Traced", right: "Traced", compensated: bool = False) -> Any:
    """Return the result, marked with how it was worked out and how large the terms were whose rounding it carries."""
    if type(result) is not Traced or result is left:
        return result
    if operation is operator.mul:
        if left._is_zero or right._is_zero:
            return 0.0
        result._magnitude = left._magnitude * right._magnitude
    elif operation is operator.truediv:
        if left._is_zero:
            return 0.0
        result._magnitude = left._magnitude / (abs(right._float()) or 1.0)
    else:
        if operation is operator.sub and left._history == right._history:
            return 0.0
        result._magnitude = left._magnitude + right._magnitude

    neutral = _NEUTRAL.get(operation)
    if right._is_plain and right._top.get((), 0) == neutral:
        result._history = left._history
    elif left._is_plain and left._top.get((), 0) == neutral:
        result._history = right._history
    elif compensated:  # it depends on terms that cannot be seen from here, so it is like no other number
        result._history = hash(("compensated", result._path.operations))
    else:
        result._history = _joint_history(operation, left._history, right._history)
    return result


def _joint_history(operation: Operation, left: int, right: int) -> int:
    if operation in (operator.add, operator.mul) and right < left:  # in floats too, their order makes no difference
        return hash((operation, right, left))
    return hash((operation, left, right))


def _comparison(compare: Comparison) -> Callable[..., Any]:
    """Return a comparison of `Traced`, which answers as the path's point does and tells the path."""

    def operate(self: "Traced", other: Any) -> Any:
        if other is self:
            return compare(0, 0)
        if type(other) is Traced and other._path is not self._path and compare in (operator.eq, operator.ne):
            # Never equal, so that a cache cannot hand this run what it worked out in an earlier one.
            self._path.leak(_KEPT)
            other._path.leak(_KEPT)
            return compare is operator.ne
        number = _plain(other)
        if number is not None and self._variable is not None:
            return self._path.against_number(compare, self._variable, number)
        if type(number) is float and not math.isfinite(number):
            return compare(0.0, number)
        if other is None or type(other) in (str, tuple, list, dict):
            return NotImplemented
        difference = self - other
        return difference._against_zero(compare) if type(difference) is Traced else compare(difference, 0)

    return operate


class Traced(Summable):
    """Exactly a ratio of two polynomials, of which the lower is positive on this path.

    It is no float subclass, because C code would read one's value without our knowing.
    """

    __slots__ = ("_bottom", "_history", "_is_plain", "_magnitude", "_path", "_top", "_variable")
    __array_ufunc__ = None  # NumPy scalars then leave arithmetic to us

    def __init__(self, path: Path, top: Polynomial, bottom: Polynomial = ONE) -> None:
        top, bottom = cancelled(top, bottom)
        if bottom is not ONE:  # one spelling for each denominator
            factor = 1 / abs(leading(bottom))
            bottom = scaled(bottom, factor) if top and degree(bottom) else ONE
            top = scaled(top, factor)
        self._path = path
        self._top = top
        self._bottom = bottom
        self._variable: int | None = None  # its index, if this is a variable itself
        self._is_plain = False  # a plain number, which carries no rounding of a variable's
        self._history = 0  # equal for two that were worked out alike, and so are equal in floats too
        self._magnitude = 0.0  # of the terms that went into it, which bounds its rounding error

    def _derived_from(self, source: "Traced", step: object, factor: float = 1.0) -> "Traced":
        """Return this number, marked as one step on from `source`, which scaled it by `factor`."""
        self._history = hash((step, source._history))
        self._magnitude = source._magnitude * factor
        return self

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
                kinds.append(type(term))
        if len(histories) == 2:  # one addition is rounded correctly, which leaves nothing to compensate
            self._history = _joint_history(operator.add, *histories)
        elif len(histories) > 2:
            self._history = hash(("sum", *histories, *kinds))

    @property
    def _is_zero(self) -> bool:
        return self._is_plain and not self._top

    def _lift(self, other: Any) -> "Traced | None":
        """Return the other operand as a number of this path, or `None` if it cannot be one."""
        if type(other) is Traced:
            return other if other._path is self._path else None
        number = _plain(other)
        if number is None or (type(number) is float and not math.isfinite(number)):
            return None
        exact = Fraction(number)
        lifted = Traced(self._path, constant(exact))
        lifted._is_plain = True
        lifted._history = hash(str(exact))  # as text, because -1 and -2 have one hash
        lifted._magnitude = float(min(abs(number), _LARGEST_MAGNITUDE))
        return lifted

    def _value(self) -> Fraction:
        point = self._path.values
        top = value_at(self._top, point)
        return top if self._bottom is ONE else top / value_at(self._bottom, point)

    def _float(self) -> float:
        return float(self._value())

    def _leak(self, how: str) -> float:
        """Return the value as a float, and note the escape."""
        self._path.leak(how)
        return self._float()

    def _against_zero(self, compare: Comparison) -> bool:
        path = self._path
        if self._cancels():
            path.rounds = True
            path.leak("cancelled out onto a step, where float rounding decides")
        return path.against_zero(compare, self._top)

    def _cancels(self) -> bool:
        """Return whether this is within rounding of zero at every point, and not only at a boundary."""
        if self._is_plain:
            return False
        sizes = self._path.sizes
        return size_at(self._top, sizes) <= _ROUNDING * self._magnitude * size_at(self._bottom, sizes)

    def _product(self, top: Polynomial, bottom: Polynomial) -> "Traced":
        own_top, bottom = cancelled(self._top, bottom)
        top, own_bottom = cancelled(top, self._bottom)
        return self._within_limits(times(own_top, top), times(own_bottom, bottom))

    def _within_limits(self, top: Polynomial, bottom: Polynomial) -> "Traced":
        """Return this ratio as a number, unless it is too large to follow."""
        result = Traced(self._path, top, bottom)
        long = any(one.denominator.bit_length() > _MOST_BITS for one in result._top.values())
        power = max(degree(result._top), degree(result._bottom))
        if long or len(top) > _MOST_TERMS or power > self._path.most_degree:
            raise _NonLinear
        return result

    def _add(self, other: "Traced") -> "Traced":
        if self._bottom == other._bottom:
            return Traced(self._path, plus(self._top, other._top), self._bottom)
        top = plus(times(self._top, other._bottom), times(other._top, self._bottom))
        return self._within_limits(top, times(self._bottom, other._bottom))

    def _subtract(self, other: "Traced") -> "Traced":
        return self._add(-other)

    def _multiply(self, other: "Traced") -> "Traced":
        return self._product(other._top, other._bottom)

    def _divide(self, other: "Traced") -> "Traced":
        if other._against_zero(operator.eq):
            raise ZeroDivisionError("float division by zero")
        if other._against_zero(operator.gt):
            top, bottom = other._bottom, other._top
        else:
            top, bottom = negated(other._bottom), negated(other._top)
        return self._product(top, bottom)

    def _floor_divide(self, other: "Traced") -> float:
        return float(math.floor(_with_history(self._divide(other), operator.truediv, self, other)))

    def _modulo(self, other: "Traced") -> "Traced":
        return self._subtract(other._product(constant(Fraction(self._floor_divide(other))), ONE))

    def _power(self, other: "Traced") -> "Traced":
        power = other._top.get((), 0)
        if not other._is_plain or power not in range(1, self._path.most_degree + 1):
            raise _NonLinear
        return functools.reduce(Traced._multiply, [self] * int(power))

    __add__ = _arithmetic(operator.add, "_add")
    __radd__ = _arithmetic(operator.add, "_add", reflected=True)
    __sub__ = _arithmetic(operator.sub, "_subtract")
    __rsub__ = _arithmetic(operator.sub, "_subtract", reflected=True)
    __mul__ = _arithmetic(operator.mul, "_multiply")
    __rmul__ = _arithmetic(operator.mul, "_multiply", reflected=True)
    __truediv__ = _arithmetic(operator.truediv, "_divide")
    __rtruediv__ = _arithmetic(operator.truediv, "_divide", reflected=True)
    __floordiv__ = _arithmetic(operator.floordiv, "_floor_divide")
    __rfloordiv__ = _arithmetic(operator.floordiv, "_floor_divide", reflected=True)
    __mod__ = _arithmetic(operator.mod, "_modulo")
    __rmod__ = _arithmetic(operator.mod, "_modulo", reflected=True)
    __pow__ = _arithmetic(operator.pow, "_power")
    __rpow__ = _arithmetic(operator.pow, "_power", reflected=True)
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __neg__(self) -> "Traced":
        return Traced(self._path, negated(self._top), self._bottom)._derived_from(self, "-")

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        if not self._top:  # only rounding is left, whose sign makes no difference to `abs(a - b) <= 1e-9`
            return Traced(self._path, self._top)._derived_from(self, "abs")
        return -self if self._against_zero(operator.lt) else self

    def __bool__(self) -> bool:
        return self._against_zero(operator.ne)

    def _minus(self, amount: Fraction | int) -> "Traced":
        return self._subtract(Traced(self._path, constant(Fraction(amount))))._derived_from(self, amount)

    def _count_steps(self) -> None:
        """Note an escape if a rounding has endless steps, before anyone sets out to walk them."""
        path = self._path
        if path.most_steps == math.inf:
            return
        for side in (self, -self):
            if not path.against_zero(operator.lt, side._minus(int(path.most_steps))._top):
                path.endless = True
                path.leak("was rounded to more steps than can be walked")
                return

    def __floor__(self) -> int:
        self._count_steps()
        whole: int = math.floor(self._value())
        # The answers are known. Asking keeps the path to the points that round alike.
        self._minus(whole)._against_zero(operator.ge)
        self._minus(whole + 1)._against_zero(operator.lt)
        return whole

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __trunc__(self) -> int:
        return math.ceil(self) if self._against_zero(operator.lt) else math.floor(self)

    __int__ = __trunc__

    def __round__(self, places: int | None = None) -> int | float:
        scale = Fraction(10) ** (places or 0)
        shifted = Traced(self._path, scaled(self._top, scale), self._bottom)
        shifted._derived_from(self, places, float(scale))
        shifted._count_steps()
        whole = round(shifted._value())
        takes_halves = whole % 2 == 0  # Python rounds a half to the even side
        shifted._minus(whole - _HALF)._against_zero(operator.ge if takes_halves else operator.gt)
        shifted._minus(whole + _HALF)._against_zero(operator.le if takes_halves else operator.lt)
        return whole if places is None else float(whole / scale)

    def __copy__(self) -> "Traced":
        return self

    def __deepcopy__(self, memo: object) -> "Traced":
        return self

    # Everything below lets the value out.

    def __float__(self) -> float:
        return self._leak("was converted to a float")

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self._leak("was put in a NumPy array"), dtype)

    def __hash__(self) -> int:
        # Unlike any plain number's, so that a cache never compares this key with those of ordinary replays.
        return hash((self._leak("was hashed"), 0))

    def __repr__(self) -> str:
        return repr(self._leak("was formatted"))

    def __format__(self, specification: str) -> str:
        return format(self._leak("was formatted"), specification)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return float, (self._leak("was pickled"),)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        self._path.leak("had its type tested")
        return float

    def __getattr__(self, name: str) -> Any:
        how = "was put in a NumPy array" if name.startswith("__array") else f"was asked for .{name}"
        return getattr(self._leak(how), name)


def variable(path: Path, index: int = 0) -> Any:
    """Return the path's variable with this index, to hand to a mechanism in place of a float."""
    number = Traced(path, {(index,): Fraction(1)})
    number._variable = index
    number._history = hash(f"x{index}")
    number._magnitude = path.sizes[index]
    return number


def ratio_of(amount: Any, path: Path) -> tuple[Polynomial, Polynomial] | None:
    """Return an amount's numerator and denominator in this path's variables, or `None` if it is no number."""
    if type(amount) is Traced:
        return (amount._top, amount._bottom) if amount._path is path else None
    try:
        return constant(Fraction(float(amount))), ONE
    except (TypeError, ValueError, OverflowError):
        return None
