"""Stand-ins for the functions of one or a few numbers, in the built-ins, `math` and `statistics`.

Each calls the real function unless it is given a traced number.
"""

import math
import statistics
from collections.abc import Callable, Iterable
from functools import reduce, wraps
from operator import add
from typing import Any

from auditor.common.symbolic import is_symbolic
from auditor.tracing import steps
from auditor.tracing.algebra import as_type, is_traced, plain
from auditor.tracing.everyday.arrays import TracedArray

STAND_INS: dict[Any, Callable[..., Any]] = {}
_DEFAULT_CLOSENESS = 1e-9  # of `math.isclose`


def _stands_in_for(*functions: Callable[..., Any], numbers: int = 1) -> Callable[[Callable[..., Any]], None]:
    """Register a function for the calls that have so many numbers by position, of which one is traced."""

    def register(follow: Callable[..., Any]) -> None:
        for real in functions:
            STAND_INS[real] = _either(real, follow, numbers)

    return register


def _either(real: Callable[..., Any], follow: Callable[..., Any], numbers: int) -> Callable[..., Any]:
    @wraps(follow)
    def call(*arguments: Any, **options: Any) -> Any:
        values = [one[()] if type(one) is TracedArray and not one.ndim else one for one in arguments]
        if len(values) == numbers and _are_numbers_with_a_traced_one(values):
            return follow(*values, **options)
        return real(*arguments, **options)

    return call


def _are_numbers_with_a_traced_one(values: list[Any]) -> bool:
    return any(map(is_traced, values)) and all(is_traced(one) or plain(one) is not None for one in values)


def _as_float(number: Any) -> Any:
    return as_type(number, float)


_stands_in_for(float)(_as_float)
_stands_in_for(int)(lambda number: number if number._type is int else steps.truncated(number))
_stands_in_for(math.isfinite)(lambda number: True)
_stands_in_for(math.isinf, math.isnan)(lambda number: False)
_stands_in_for(math.fabs)(lambda number: abs(_as_float(number)))
_stands_in_for(math.pow, numbers=2)(lambda base, power: _as_float(base) ** _as_float(power))


@_stands_in_for(math.isclose, numbers=2)
def _is_close(one: Any, other: Any, *, rel_tol: Any = _DEFAULT_CLOSENESS, abs_tol: Any = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    one, other = _as_float(one), _as_float(other)
    if not all(is_traced(number) or math.isfinite(number) for number in (one, other)):
        return False
    gap = abs(one - other)
    return bool(gap <= abs(rel_tol * other) or gap <= abs(rel_tol * one) or (abs_tol and gap <= abs_tol))


def _of_many(real: Callable[..., Any], follow: Callable[[list[Any]], Any]) -> None:
    """Register a function of an iterable. These round once, so their result is like no sum that rounds at each step."""

    def call(values: Iterable[Any], /, *more: Any, **options: Any) -> Any:
        numbers = list(values)
        if more or options or not _are_numbers_with_a_traced_one(numbers):
            return real(numbers, *more, **options)
        if not all(is_traced(number) or math.isfinite(number) for number in numbers):
            return real(numbers)
        result = follow(numbers)
        if not is_traced(result) or len(numbers) == 1:
            return result
        return result._worked_out_by((real, *(one._history if is_traced(one) else repr(one) for one in numbers)))

    STAND_INS[real] = call


def _total(numbers: list[Any]) -> Any:
    return reduce(add, map(_as_float, numbers))


def _mean(numbers: list[Any]) -> Any:
    """Return the mean in the type of the numbers. That of integers is one if it can be, which is not followed."""
    types = {number._type if is_traced(number) else type(number) for number in numbers} - {int, bool}
    if len(types) != 1 or not issubclass(kind := types.pop(), float):
        return statistics.mean(numbers)
    return (_total(numbers) / len(numbers))._as_type(kind)


_of_many(math.fsum, _total)
_of_many(statistics.fmean, lambda numbers: _total(numbers) / len(numbers))
_of_many(statistics.mean, _mean)


def _type(*arguments: Any, **options: Any) -> Any:
    if len(arguments) == 1 and is_symbolic(arguments[0]):
        return arguments[0].__class__
    return type(*arguments, **options)


STAND_INS[type] = _type
