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

_KEPT = "met one that was kept from an earlier run"
_HALF = Fraction(1, 2)
_MOST_BITS, _MOST_TERMS = 4096, 200
_ROUNDING = 1e-14  # of the terms in a sum: what a few float operations can be out by


class _NonLinear(Exception):
    pass


def _plain(value: Any) -> Any:
    """An int, float or fraction for any real scalar, or else `None`. Never `isinstance`: a bid would notice."""
    kind = type(value)
    if kind in (float, int, bool, Fraction, fractions.Fraction):
        return value
    return value.item() if issubclass(kind, np.float64 | np.integer | np.bool_) else None


def _arithmetic(plain: Callable[[Any, Any], Any], exact: str, swap: bool = False) -> Callable[..., Any]:
    def operate(self: "Traced", other: Any) -> Any:
        self._path.operations += 1
        if self._path.operations > self._path.most_operations:
            raise TooMuchWork
        operand = self._lift(other)
        try:
            if operand is None:
                raise _NonLinear
            left, right = (operand, self) if swap else (self, operand)
            compensated = plain is operator.add and may_be_compensated(sys._getframe(1))
            return _with_history(getattr(left, exact)(right), plain, left, right, compensated)
        except _NonLinear:
            number = _plain(other)
            if type(number) is float and not math.isfinite(number) and plain in (operator.add, operator.sub):
                return plain(number, 0.0) if swap else plain(0.0, number)
            foreign = operand is None and number is None
            how = f"was combined with {type(other).__name__}" if foreign else "took a non-linear step"
            how = _KEPT if foreign and type(other) is Traced else how
            mine, theirs = self._leak(how), other._leak(how) if type(other) is Traced else other
            return plain(theirs, mine) if swap else plain(mine, theirs)

    return operate


def _with_history(
    result: Any, plain: Callable[[Any, Any], Any], left: "Traced", right: "Traced", compensated: bool = False
) -> Any:
    """Note how the result was worked out, and how large the terms were whose rounding it carries."""
    if type(result) is not Traced or result is left:
        return result
    if (plain is operator.mul and right._is_zero) or (plain in (operator.mul, operator.truediv) and left._is_zero):
        return 0.0
    if plain is operator.sub and left._form == right._form:
        return 0.0
    forms = (left._form, right._form)
    result._form = hash((plain, *(sorted(forms) if plain in (operator.add, operator.mul) else forms)))
    if compensated:  # it depends on terms that cannot be seen from here, so it is like no other number
        result._form = hash(("compensated", result._path.operations))
    if plain is operator.mul:
        result._terms = left._terms * right._terms
    elif plain is operator.truediv:
        result._terms = left._terms / (abs(right._float()) or 1.0)
    else:
        result._terms = left._terms + right._terms
    # These leave a float as it is, so `0 + bid` and `1 * bid` are the bid.
    neutral = {operator.add: 0, operator.mul: 1}.get(plain)
    for number, other in ((left, right), (right, left)):
        if number._given and number._top.get((), 0) == neutral:
            result._form = other._form
    return result


def _comparison(compare: Comparison) -> Callable[..., Any]:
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

    __slots__ = ("_bottom", "_form", "_given", "_path", "_terms", "_top", "_variable")
    __array_ufunc__ = None  # NumPy scalars then leave arithmetic to us

    def __init__(self, path: Path, top: Polynomial, bottom: Polynomial = ONE) -> None:
        top, bottom = cancelled(top, bottom)
        if bottom is not ONE:  # one spelling for each denominator
            factor = 1 / abs(leading(bottom))
            top, bottom = scaled(top, factor), scaled(bottom, factor) if top and degree(bottom) else ONE
        self._path, self._top, self._bottom = path, top, bottom
        self._variable: int | None = None
        self._given = False  # a plain number, which carries no rounding of a variable's
        self._form = 0  # equal for two that were worked out alike, and so are equal in floats too
        self._terms = 0.0

    def _like(self, source: "Traced", step: object, factor: float = 1.0) -> "Traced":
        self._form, self._terms = hash((step, source._form)), source._terms * factor
        return self

    def _note_terms(self, terms: Iterable[Any]) -> None:
        """Take the history of a compensated sum of these terms."""
        forms, kinds = [], []
        for term in terms:
            lifted = self._lift(term)
            if lifted is None:
                return
            if not lifted._is_zero:
                forms.append(lifted._form)
                kinds.append(type(term))  # `sum()` treats an int and an equal float differently
        if len(forms) == 2:  # one addition is rounded correctly, which leaves nothing to compensate
            self._form = hash((operator.add, *sorted(forms)))
        elif len(forms) > 2:
            self._form = hash(("sum", *forms, *kinds))

    @property
    def _is_zero(self) -> bool:
        return self._given and not self._top

    def _lift(self, other: Any) -> "Traced | None":
        if type(other) is Traced:
            return other if other._path is self._path else None
        number = _plain(other)
        if number is None or (type(number) is float and not math.isfinite(number)):
            return None
        exact = Fraction(number)
        lifted = Traced(self._path, constant(exact))
        lifted._given, lifted._form, lifted._terms = True, hash(str(exact)), float(min(abs(number), 1e300))
        return lifted

    def _value(self) -> Fraction:
        point = self._path.values
        top = value_at(self._top, point)
        return top if self._bottom is ONE else top / value_at(self._bottom, point)

    def _float(self) -> float:
        return float(self._value())

    def _leak(self, how: str) -> float:
        self._path.leak(how)
        return self._float()

    def _against_zero(self, compare: Comparison) -> bool:
        path = self._path
        if self._cancels():
            path.rounds = True
            path.leak("cancelled out onto a step, where float rounding decides")
        return path.against_zero(compare, self._top)

    def _cancels(self) -> bool:
        """Whether this is within rounding of zero at every point, and not only at a boundary."""
        sizes = self._path.sizes
        return not self._given and size_at(self._top, sizes) <= _ROUNDING * self._terms * size_at(self._bottom, sizes)

    def _product(self, top: Polynomial, bottom: Polynomial) -> "Traced":
        own_top, bottom = cancelled(self._top, bottom)
        top, own_bottom = cancelled(top, self._bottom)
        return self._followed(times(own_top, top), times(own_bottom, bottom))

    def _followed(self, top: Polynomial, bottom: Polynomial) -> "Traced":
        result = Traced(self._path, top, bottom)
        long = any(one.denominator.bit_length() > _MOST_BITS for one in result._top.values())
        if long or len(top) > _MOST_TERMS or max(degree(result._top), degree(result._bottom)) > self._path.most_degree:
            raise _NonLinear
        return result

    def _add(self, other: "Traced") -> "Traced":
        if self._bottom == other._bottom:
            return Traced(self._path, plus(self._top, other._top), self._bottom)
        top = plus(times(self._top, other._bottom), times(other._top, self._bottom))
        return self._followed(top, times(self._bottom, other._bottom))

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
        if not other._given or power not in range(1, self._path.most_degree + 1):
            raise _NonLinear
        return functools.reduce(Traced._multiply, [self] * int(power))

    __add__, __radd__ = _arithmetic(operator.add, "_add"), _arithmetic(operator.add, "_add", True)
    __sub__, __rsub__ = _arithmetic(operator.sub, "_subtract"), _arithmetic(operator.sub, "_subtract", True)
    __mul__, __rmul__ = _arithmetic(operator.mul, "_multiply"), _arithmetic(operator.mul, "_multiply", True)
    __mod__, __rmod__ = _arithmetic(operator.mod, "_modulo"), _arithmetic(operator.mod, "_modulo", True)
    __pow__, __rpow__ = _arithmetic(operator.pow, "_power"), _arithmetic(operator.pow, "_power", True)
    __truediv__ = _arithmetic(operator.truediv, "_divide")
    __rtruediv__ = _arithmetic(operator.truediv, "_divide", True)
    __floordiv__ = _arithmetic(operator.floordiv, "_floor_divide")
    __rfloordiv__ = _arithmetic(operator.floordiv, "_floor_divide", True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __neg__(self) -> "Traced":
        return Traced(self._path, negated(self._top), self._bottom)._like(self, "-")

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return -self if self._against_zero(operator.lt) else self

    def __bool__(self) -> bool:
        return self._against_zero(operator.ne)

    def _minus(self, amount: Fraction | int) -> "Traced":
        return self._subtract(Traced(self._path, constant(Fraction(amount))))._like(self, amount)

    def _count_steps(self) -> None:
        """Asked before a rounding, so that endless steps show before anyone sets out to walk them."""
        path = self._path
        if path.most_steps < math.inf and not all(
            path.against_zero(operator.lt, side._minus(int(path.most_steps))._top) for side in (self, -self)
        ):
            path.endless = True
            path.leak("was rounded to more steps than can be walked")

    def __floor__(self) -> int:
        self._count_steps()
        whole: int = math.floor(self._value())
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
        shifted = Traced(self._path, scaled(self._top, scale), self._bottom)._like(self, places, float(scale))
        shifted._count_steps()
        whole = round(shifted._value())
        takes_halves = whole % 2 == 0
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
    number = Traced(path, {(index,): Fraction(1)})
    number._variable, number._form, number._terms = index, hash(f"x{index}"), path.sizes[index]
    return number


def ratio_of(amount: Any, path: Path) -> tuple[Polynomial, Polynomial] | None:
    """An amount as a function of this path's variables, if it is a number."""
    if type(amount) is Traced:
        return (amount._top, amount._bottom) if amount._path is path else None
    try:
        return constant(Fraction(float(amount))), ONE
    except (TypeError, ValueError, OverflowError):
        return None
