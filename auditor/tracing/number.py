"""A bid that behaves as a number, and tells its `Path` about every decision that depends on it."""

import fractions
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from quicktions import Fraction

from auditor.running.watch import TooMuchWork
from auditor.tracing.path import Comparison, Path

_ZERO, _ONE, _HALF = Fraction(0), Fraction(1), Fraction(1, 2)
_MOST_BITS = 4096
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
            return _with_history(getattr(left, exact)(right), plain, left, right)
        except _NonLinear:
            number = _plain(other)
            if type(number) is float and not math.isfinite(number) and plain in (operator.add, operator.sub):
                return plain(number, 0.0) if swap else plain(0.0, number)
            foreign = operand is None and number is None
            mine = self._leak(f"was combined with {type(other).__name__}" if foreign else "took a non-linear step")
            theirs = other._float() if type(other) is Traced else other
            return plain(theirs, mine) if swap else plain(mine, theirs)

    return operate


def _with_history(result: Any, plain: Callable[[Any, Any], Any], left: "Traced", right: "Traced") -> Any:
    """Note how the result was worked out, and how large the terms were whose rounding it carries."""
    if type(result) is not Traced or result is left:
        return result
    if (plain is operator.mul and right._is_zero) or (plain in (operator.mul, operator.truediv) and left._is_zero):
        return 0.0
    if plain is operator.sub and left._form == right._form:
        return 0.0
    forms = (left._form, right._form)
    result._form = hash((plain, *(sorted(forms) if plain in (operator.add, operator.mul) else forms)))
    if plain is operator.mul:
        result._terms = left._terms * right._terms
    elif plain is operator.truediv:
        result._terms = left._terms / (abs(right._float()) or 1.0)
    else:
        result._terms = left._terms + right._terms
    # These leave a float as it is, so `0 + bid` and `1 * bid` are the bid.
    neutral = {operator.add: 0, operator.mul: 1}.get(plain)
    for number, other in ((left, right), (right, left)):
        if number._given and number._c == neutral:
            result._form = other._form
    return result


def _comparison(compare: Comparison) -> Callable[..., Any]:
    def operate(self: "Traced", other: Any) -> Any:
        if other is self:
            return compare(0, 0)
        number = _plain(other)
        if number is not None and self._is_bid:
            return self._path.decide(compare, number)
        if type(number) is float and not math.isfinite(number):
            return compare(0.0, number)
        if other is None or type(other) in (str, tuple, list, dict):
            return NotImplemented
        difference = self - other
        return difference._against_zero(compare) if type(difference) is Traced else compare(difference, 0)

    return operate


class Traced:
    """Exactly `(a * bid + c) / (d * bid + e)`. The denominator is what lets `budget / bid` be followed.

    It is no float subclass, because C code would read one's value without our knowing.
    """

    __slots__ = ("_a", "_c", "_d", "_e", "_form", "_given", "_is_bid", "_path", "_terms")
    __array_ufunc__ = None  # NumPy scalars then leave arithmetic to us

    def __init__(self, path: Path, a: Fraction, c: Fraction, d: Fraction = _ZERO, e: Fraction = _ONE) -> None:
        if d:  # one spelling for each denominator
            a, c, d, e = a / d, c / d, _ONE, e / d
            if a * e == c:
                a, c, d, e = _ZERO, a, _ZERO, _ONE
        elif e is not _ONE:
            a, c, e = a / e, c / e, _ONE
        self._path, self._a, self._c, self._d, self._e = path, a, c, d, e
        self._is_bid = self._given = False  # given: a plain number, which carries no rounding of the bid's
        self._form = 0  # equal for two that were worked out alike, and so are equal in floats too
        self._terms = 0.0

    def _like(self, source: "Traced", step: object, factor: float = 1.0) -> "Traced":
        self._form, self._terms = hash((step, source._form)), source._terms * factor
        return self

    @property
    def _is_zero(self) -> bool:
        return self._given and not self._c

    def _lift(self, other: Any) -> "Traced | None":
        if type(other) is Traced:
            return other if other._path is self._path else None
        number = _plain(other)
        if number is None or (type(number) is float and not math.isfinite(number)):
            return None
        lifted = Traced(self._path, _ZERO, Fraction(number))
        lifted._given, lifted._form, lifted._terms = True, hash(str(lifted._c)), float(min(abs(number), 1e300))
        return lifted

    def _value(self) -> Fraction:
        point = Fraction(self._path.point)
        return (self._a * point + self._c) / (self._d * point + self._e)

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
        flipped = bool(self._d) and path.decide(operator.lt, -self._e)
        if not self._a:
            return bool(compare(0, self._c) if flipped else compare(self._c, 0))
        if flipped != (self._a < 0):
            return path.decide(lambda bid, root: compare(root, bid), -self._c / self._a)
        return path.decide(compare, -self._c / self._a)

    def _cancels(self) -> bool:
        """Whether this is within rounding of zero at every bid, and not only at a boundary."""
        if self._given:
            return False
        bid = float(self._path.point) or 1.0
        slack = _ROUNDING * self._terms * (abs(bid + float(self._e)) if self._d else 1.0)
        return bool(abs(self._c) <= slack and abs(self._a) <= slack / bid)

    def _scaled(self, factor: Fraction) -> "Traced":
        if self._c.denominator.bit_length() > _MOST_BITS or self._a.denominator.bit_length() > _MOST_BITS:
            raise _NonLinear
        return Traced(self._path, self._a * factor, self._c * factor, self._d, self._e)

    @property
    def _constant(self) -> bool:
        return not self._a and not self._d

    def _add(self, other: "Traced") -> "Traced":
        a, c, d, e = self._a, self._c, self._d, self._e
        if d == other._d and e == other._e:
            return Traced(self._path, a + other._a, c + other._c, d, e)
        if other._constant:
            return Traced(self._path, a + other._c * d, c + other._c * e, d, e)
        if self._constant:
            return other._add(self)
        raise _NonLinear

    def _subtract(self, other: "Traced") -> "Traced":
        return self._add(-other)

    def _multiply(self, other: "Traced") -> "Traced":
        if other._constant:
            return self._scaled(other._c)
        if self._constant:
            return other._scaled(self._c)
        raise _NonLinear

    def _divide(self, other: "Traced") -> "Traced":
        if other._against_zero(operator.eq):
            raise ZeroDivisionError("float division by zero")
        if other._constant:
            return self._scaled(1 / other._c)
        if self._constant:
            return Traced(self._path, self._c * other._d, self._c * other._e, other._a, other._c)
        if self._d == other._d and self._e == other._e:
            return Traced(self._path, self._a, self._c, other._a, other._c)
        raise _NonLinear

    def _floor_divide(self, other: "Traced") -> float:
        return float(math.floor(_with_history(self._divide(other), operator.truediv, self, other)))

    def _modulo(self, other: "Traced") -> "Traced":
        return self._subtract(other._scaled(Fraction(self._floor_divide(other))))

    def _power(self, other: "Traced") -> "Traced":
        if other._constant and other._c == 1:
            return self
        raise _NonLinear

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
        return Traced(self._path, -self._a, -self._c, self._d, self._e)._like(self, "-")

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return -self if self._against_zero(operator.lt) else self

    def __bool__(self) -> bool:
        return self._against_zero(operator.ne)

    def _minus(self, amount: Fraction | int) -> "Traced":
        return self._subtract(Traced(self._path, _ZERO, Fraction(amount)))._like(self, amount)

    def __floor__(self) -> int:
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
        scaled = Traced(self._path, self._a * scale, self._c * scale, self._d, self._e)._like(
            self, places, float(scale)
        )
        whole = round(scaled._value())
        takes_halves = whole % 2 == 0
        scaled._minus(whole - _HALF)._against_zero(operator.ge if takes_halves else operator.gt)
        scaled._minus(whole + _HALF)._against_zero(operator.le if takes_halves else operator.lt)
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
        # Unlike the float's hash, so that a cache never hands a traced result to an ordinary replay.
        return hash(self._leak("was hashed")) + 1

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


def traced_bid(path: Path) -> Any:
    bid = Traced(path, _ONE, _ZERO)
    bid._is_bid, bid._terms = True, float(path.point) or 1.0
    return bid


def line_of(amount: Any, path: Path) -> tuple[Fraction, Fraction] | None:
    """The slope and intercept of an amount, as a function of the bid, if it is a straight line."""
    if type(amount) is Traced:
        return (amount._a, amount._c) if amount._path is path and not amount._d else None
    try:
        return _ZERO, Fraction(float(amount))
    except (TypeError, ValueError, OverflowError):
        return None
