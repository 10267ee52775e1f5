"""The cells of a traced array: a NumPy array of objects, each a plain number or a traced `numpy.float64`."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from auditor.common.symbolic import is_symbolic, symbolic_in
from auditor.tracing.algebra import as_type, is_traced
from auditor.tracing.everyday.keepsakes import StandIn
from auditor.tracing.everyday.loans import note_a_use

Cells = Any


class NotFollowed(Exception):
    """The call must be made on real arrays, which is an escape if they would hold a traced number."""


class HasCells(StandIn):
    """What the functions on cells need to know of a traced array."""

    __slots__ = ("_stored",)

    def __init__(self, cells: Cells) -> None:
        super().__init__()
        self._stored = cells

    @property
    def _cells(self) -> Cells:
        note_a_use()
        return self._stored

    def _as_plain(self) -> Any:
        return at_the_point(self)


def cells_of(value: Any) -> Cells:
    """Return the cells of anything that NumPy would read as an array. Those of a traced array are not copied."""
    if issubclass(type(value), HasCells):
        return value._cells
    if is_traced(value):
        return in_an_array(value._as_type(np.float64))
    if is_symbolic(value):
        raise NotFollowed
    if symbolic_in(value) is not None:
        return np.stack([cells_of(part) for part in value])
    real = np.asanyarray(value)
    if type(real) is not np.ndarray or not (real.dtype.kind in "biu" or real.dtype == np.float64):
        raise NotFollowed
    return real.astype(np.float64).astype(object)


def in_an_array(result: Any) -> Cells:
    """Return the result of a function on cells as cells. NumPy gives the bare object in place of an array of one."""
    if type(result) is np.ndarray:
        return result
    cells = np.empty((), dtype=object)
    cells[()] = result
    return cells


def scalar(cell: Any) -> Any:
    """Return a cell as indexing an array gives it."""
    return cell if is_traced(cell) else np.float64(cell)


def traced_in(value: Any) -> list[Any]:
    """Return the traced numbers in a value, in its lists and in its arrays."""
    if issubclass(type(value), HasCells):
        return [cell for cell in value._cells.flat if is_traced(cell)]
    if issubclass(type(value), list | tuple):
        return [number for part in value for number in traced_in(part)]
    return [value] if is_traced(value) else []


def at_the_point(value: Any) -> Any:
    """Return what the value is in an ordinary run at this point. The caller must note any escape."""
    if issubclass(type(value), HasCells):
        real = np.empty_like(value._cells, dtype=np.float64)
        real.flat[:] = [at_the_point(cell) for cell in value._cells.flat]
        return real
    if is_traced(value):
        return value._at_the_point()
    if symbolic_in(value) is not None and not is_symbolic(value):
        return (list if isinstance(value, list) else tuple)(map(at_the_point, value))
    return value


def _larger(one: Any, other: Any) -> Any:
    return one if _is_nan(one) or one >= other else other


def _smaller(one: Any, other: Any) -> Any:
    return one if _is_nan(one) or one <= other else other


def _is_nan(cell: Any) -> bool:
    return not is_traced(cell) and cell != cell


def _with_signed_zero(rounding: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """NumPy keeps the sign of a negative number that is rounded to zero."""

    def apply(cell: Any) -> Any:
        whole = as_type(rounding(cell), np.float64)
        return whole if whole != 0 or cell >= 0 else -0.0

    return apply


# What each of NumPy's functions of single numbers does with cells of which one is traced.
_ON_CELLS: dict[Any, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.true_divide: operator.truediv,
    np.floor_divide: operator.floordiv,
    np.remainder: operator.mod,
    np.power: operator.pow,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.absolute: abs,
    np.fabs: abs,
    np.square: lambda cell: cell * cell,
    np.reciprocal: lambda cell: 1 / cell,
    np.sign: lambda cell: 1.0 if cell > 0 else -1.0 if cell < 0 else 0.0,
    np.floor: lambda cell: as_type(math.floor(cell), np.float64),
    np.ceil: _with_signed_zero(math.ceil),
    np.trunc: _with_signed_zero(math.trunc),
    np.rint: _with_signed_zero(round),
    np.maximum: _larger,
    np.minimum: _smaller,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
    np.isfinite: lambda cell: True,
    np.isinf: lambda cell: False,
    np.isnan: lambda cell: False,
    np.logical_not: operator.not_,
    np.logical_and: lambda one, other: bool(one and other),
    np.logical_or: lambda one, other: bool(one or other),
}


def on_cells(ufunc: np.ufunc) -> np.ufunc:
    """Return the function for cells that does what this one does for floats."""
    follow = _ON_CELLS.get(ufunc)
    if follow is None:
        raise NotFollowed

    def apply(*cells: Any) -> Any:
        return (follow if any(map(is_traced, cells)) else ufunc)(*map(scalar, cells))

    return np.frompyfunc(apply, ufunc.nin, 1)  # type: ignore[no-any-return]
