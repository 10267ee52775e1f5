"""A number that depends on bids or a budget, and tells its `Path` about every decision made on it."""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from quicktions import Fraction

from auditor.common.symbolic import is_symbolic
from auditor.running.timer import TooMuchWork
from auditor.tracing import steps
from auditor.tracing.algebra import OFTEN, Algebraic, NonLinear, Operation, as_type, plain, type_of_result, with_history
from auditor.tracing.escapes import Escape
from auditor.tracing.path import Comparison, Path, may_tell_type
from auditor.tracing.polynomial import ONE, Polynomial, constant
from auditor.tracing.summing import may_be_compensated

_NO_NUMBERS = (type(None), str, tuple, list, dict, set, frozenset)  # a float is unequal to these without a look


def _arithmetic(operation: Operation, exactly: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    """Return an operator of `Traced`, which is exact where it can be and otherwise falls back on floats."""

    def operate(self: "Traced", other: Any) -> Any:
        _count_an_operation(self._path)
        operand = self._lift(other)
        if operand is None:
            return _with_foreign(operation, self, other, reflected)
        left, right = (operand, self) if reflected else (self, operand)
        kind = type_of_result(operation, left, right)
        if kind is None:
            return _in_floats(operation, self, other, reflected, Escape.FOREIGN)
        try:
            result = exactly(left, right)
        except NonLinear:
            return _in_floats(operation, self, other, reflected, Escape.NON_LINEAR)
        except ZeroDivisionError:
            if kind is np.float64 and operation is operator.truediv:
                return _over_zero(left, right)
            raise
        if operation is operator.floordiv:
            return result if kind is int else as_type(result, kind)
        if _is_plainly_zero(operation, left, right):
            return _zero(operation, left, right, kind)
        with_history(result, operation, left, right, kind)
        if operation is operator.add and not (left._is_zero or right._is_zero) and may_be_compensated(sys._getframe(1)):
            # It depends on terms that cannot be seen from here, so it is like no other number.
            result._history = hash(("compensated", self._path.operations))
        return result

    return operate


def _count_an_operation(path: Path) -> None:
    path.operations += 1
    if path.operations > path.most_operations:
        raise TooMuchWork


def _is_plainly_zero(operation: Operation, left: Algebraic, right: Algebraic) -> bool:
    if operation is operator.mul:
        return left._is_zero or right._is_zero
    if operation is operator.truediv:
        return left._is_zero
    return operation is operator.sub and left._history == right._history and left._top == right._top


def _zero(operation: Operation, left: Algebraic, right: Algebraic, kind: Any) -> Any:
    """Return a result that is plainly zero. NumPy can divide by it, so there it must have the right sign."""
    if kind is not np.float64 or operation is operator.sub:
        return kind(0)
    zero, factor = (left, right) if left._is_zero else (right, left)
    return np.float64(-0.0 if zero._may_be_minus_zero != factor._against_zero(operator.lt) else 0.0)


def _sign(number: Algebraic) -> int:
    return 1 if number._against_zero(operator.gt) else -number._against_zero(operator.lt)


def _over_zero(top: Algebraic, zero: Algebraic) -> Any:
    """Return the infinity or the NaN that NumPy gives, with its warning."""
    if zero._may_be_minus_zero:
        zero._path.leak(Escape.ROUNDING)
    return np.float64(_sign(top)) / np.float64(0)


def _with_foreign(operation: Operation, traced: "Traced", other: Any, reflected: bool) -> Any:
    """Return the result of an operation with something that is no finite number of this run."""
    if type(other) is Traced:
        return _in_floats(operation, traced, other, reflected, Escape.KEPT)
    if is_symbolic(other):
        return NotImplemented
    if type(other) is np.ndarray:
        from auditor.tracing.everyday.arrays import with_a_real_array  # few scans need it

        return with_a_real_array(operation, *((other, traced) if reflected else (traced, other)))
    if plain(other) is None:
        return _in_floats(operation, traced, other, reflected, Escape.FOREIGN)
    # Beside infinity or NaN, at most the sign of the traced number counts.
    if operation in (operator.mul, operator.truediv):
        own = traced._type(_sign(traced))
        if not own and reflected and operation is operator.truediv and traced._may_be_minus_zero:
            traced._path.leak(Escape.ROUNDING)
    elif operation in (operator.add, operator.sub):
        own = traced._type(0)
    else:
        return _in_floats(operation, traced, other, reflected, Escape.NON_LINEAR)
    return operation(other, own) if reflected else operation(own, other)


def _in_floats(operation: Operation, traced: "Traced", other: Any, reflected: bool, cause: Escape) -> Any:
    """Return the result as floats give it, and note the escape."""
    own = traced._leak(cause, type(other).__name__)
    if type(other) is Traced:
        other = other._leak(cause)
    return operation(other, own) if reflected else operation(own, other)


def _comparison(compare: Comparison) -> Callable[..., Any]:
    """Return a comparison of `Traced`, which answers as the path's point does and tells the path."""

    def operate(self: "Traced", other: Any) -> Any:
        number = plain(other)
        if number is not None and self._variable is not None and not self._path.whole:
            answer = self._path.against_number(compare, self._variable, number)
            is_numpy = number is not other
        elif (operand := self._lift(other)) is not None:
            answer = _compared(compare, self, operand)
            is_numpy = operand._type in (np.float64, np.int64)
        else:
            return _compared_with_foreign(compare, self, other)
        # NumPy's own truth values differ from Python's under ~ and +.
        return np.bool_(answer) if is_numpy or self._type is np.float64 else answer

    return operate


def _compared(compare: Comparison, left: "Traced", right: "Traced") -> bool:
    _count_an_operation(left._path)
    if _is_plainly_zero(operator.sub, left, right):
        return bool(compare(0, 0))
    try:
        difference = with_history(left._subtract(right), operator.sub, left, right, float)
    except NonLinear:
        return bool(compare(left._leak(Escape.NON_LINEAR), right._value()))
    if left._type is np.float64 or right._type is np.float64:  # NumPy first turns an integer into a float
        left._require_room_in_a_float()
        right._require_room_in_a_float()
    if difference._is_on_a_lattice:
        return steps.compared_in_steps(compare, left, right, difference)
    difference._roundings = left._roundings + right._roundings  # a comparison adds none
    return difference._against_zero(compare)


def _compared_with_foreign(compare: Comparison, traced: "Traced", other: Any) -> Any:
    if type(other) is Traced and compare in (operator.eq, operator.ne):
        # Never equal, so that a cache cannot hand this run what it worked out in an earlier one.
        traced._path.leak(Escape.KEPT)
        other._path.leak(Escape.KEPT)
        return compare is operator.ne
    if type(other) in _NO_NUMBERS:
        return NotImplemented
    if plain(other) is not None:  # infinity or NaN
        return compare(traced._type(0), other)
    return _with_foreign(compare, traced, other, reflected=False)


class Traced(Algebraic):
    """Stands for a `float`, a `numpy.float64` or an `int`.

    It is no subclass of those, because C code would read one's value without our knowing.
    """

    __slots__ = ()
    __array_ufunc__ = None  # NumPy then leaves arithmetic to us

    __add__ = _arithmetic(operator.add, Algebraic._add)
    __radd__ = _arithmetic(operator.add, Algebraic._add, reflected=True)
    __sub__ = _arithmetic(operator.sub, Algebraic._subtract)
    __rsub__ = _arithmetic(operator.sub, Algebraic._subtract, reflected=True)
    __mul__ = _arithmetic(operator.mul, Algebraic._multiply)
    __rmul__ = _arithmetic(operator.mul, Algebraic._multiply, reflected=True)
    __truediv__ = _arithmetic(operator.truediv, Algebraic._divide)
    __rtruediv__ = _arithmetic(operator.truediv, Algebraic._divide, reflected=True)
    __floordiv__ = _arithmetic(operator.floordiv, steps.quotient)
    __rfloordiv__ = _arithmetic(operator.floordiv, steps.quotient, reflected=True)
    __mod__ = _arithmetic(operator.mod, steps.remainder)
    __rmod__ = _arithmetic(operator.mod, steps.remainder, reflected=True)
    __pow__ = _arithmetic(operator.pow, Algebraic._power)
    __rpow__ = _arithmetic(operator.pow, Algebraic._power, reflected=True)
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
        return self._negative()

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        if not self._top:  # only rounding is left, whose sign makes no difference to `abs(a - b) <= 1e-9`
            return Traced(self._path, self._top)._derived_from(self, "abs")
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __floor__(self) -> Any:
        return steps.floor(self)

    def __ceil__(self) -> Any:
        return -steps.floor(-self)

    def __trunc__(self) -> Any:
        return steps.truncated(self)

    def __int__(self) -> int:
        if steps.has_many_steps(self):  # Python insists on a plain result here, which would take a path a step
            return int(self._leak(Escape.CONVERTED))
        return int(steps.truncated(self, as_plain=True))

    def __index__(self) -> int:
        if self._type is not int:
            raise TypeError("'float' object cannot be interpreted as an integer")
        if self._path.floors:  # which are then better taken a step at a time from the start
            return int(self._leak(Escape.ENDLESS))
        return int(steps.floor(self, as_plain=True))

    def __round__(self, places: int | None = None) -> Any:
        return steps.rounded(self, None if places is None else operator.index(places))

    def __copy__(self) -> "Traced":
        return self

    def __deepcopy__(self, memo: object) -> "Traced":
        return self

    def _array_of(self, values: Any) -> Any:
        from auditor.tracing.everyday.arrays import call  # few scans need it

        return call(np.array, values)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        if not may_tell_type(sys._getframe(1)):
            self._path.leak(Escape.TYPE)
        return self._type

    def __getattr__(self, name: str) -> Any:
        if not hasattr(self._type, name):
            raise AttributeError(f"{self._type.__name__!r} object has no attribute {name!r}")
        if name == "real":
            return self
        if name in ("shape", "ndim", "size", "dtype"):
            return getattr(np.float64(0), name)
        if name in ("item", "tolist"):
            return lambda: self._as_type(float)
        if name == "is_integer":
            return lambda: bool(self == math.floor(self))
        return getattr(self._leak(Escape.ARRAY if name.startswith("__array") else Escape.ATTRIBUTE, name), name)

    # Everything below lets the value out.

    def __float__(self) -> float:
        return float(self._leak(Escape.CONVERTED))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self._leak(Escape.ARRAY), dtype)

    def __hash__(self) -> int:
        # Unlike any plain number's, so that a cache never compares this key with those of ordinary replays.
        return hash((self._leak(Escape.HASHED), 0))

    def __repr__(self) -> str:
        return repr(self._leak(Escape.FORMATTED))

    def __str__(self) -> str:
        return str(self._leak(Escape.FORMATTED))

    def __format__(self, specification: str) -> str:
        return format(self._leak(Escape.FORMATTED), specification)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return self._type, (self._leak(Escape.PICKLED),)


def variable(path: Path, index: int = 0) -> Any:
    """Return the path's variable with this index, to hand to a mechanism in place of a plain number."""
    number = Traced(path, {(index,): Fraction(1)})
    number._variable = index
    number._history = hash(f"x{index}")
    number._magnitude = path.sizes[index]
    number._may_be_minus_zero = False
    number._type, number._roundings = (int, 0) if index in path.whole else (float, OFTEN)
    return number


def as_amount(value: Any) -> Any:
    """Return the number in a traced array of one, as a result's reader would, and anything else as it is."""
    return (
        value.item() if is_symbolic(value) and type(value) is not Traced and getattr(value, "size", 0) == 1 else value
    )


def ratio_of(amount: Any, path: Path) -> tuple[Polynomial, Polynomial] | None:
    """Return an amount's numerator and denominator in this path's variables, or `None` if it is no number."""
    amount = as_amount(amount)
    if type(amount) is Traced:
        return (amount._top, amount._bottom) if amount._path is path else None
    try:
        return constant(Fraction(amount if type(amount) is int else float(amount))), ONE
    except (TypeError, ValueError, OverflowError):
        return None


def at_the_point(value: Any) -> Any:
    """Return a traced number's plain value in its run, which is no escape, and anything else as it is."""
    return value._at_the_point() if type(value) is Traced else value
