"""Stands for a float64 array that holds traced numbers, or may be filled with them.

Every call is first made on the floats of this run, which gives the type of its result. Only then is it made on the
cells, and only if it is one of those that are followed.
"""

import contextlib
import inspect
import operator
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from types import FunctionType
from typing import Any

import numpy as np

from auditor.common.symbolic import is_symbolic, symbolic_in
from auditor.tracing.algebra import as_type, is_traced
from auditor.tracing.escapes import Escape
from auditor.tracing.everyday import array_functions
from auditor.tracing.everyday.cells import (
    Cells,
    HasCells,
    NotFollowed,
    at_the_point,
    cells_of,
    in_an_array,
    on_cells,
    scalar,
    traced_in,
)
from auditor.tracing.everyday.loans import Loan, note_a_change
from auditor.tracing.path import may_tell_type

_MOST_CELLS = 10_000  # of a new array without a bid in it. A larger one is data, and stays as it is
# Methods that do what the function of the same name does.
_FUNCTIONS = {
    *("all", "any", "argmax", "argmin", "argpartition", "argsort", "clip", "cumprod", "cumsum", "diagonal", "dot"),
    *("max", "mean", "min", "nonzero", "prod", "ravel", "repeat", "round", "searchsorted", "squeeze", "sum"),
    *("swapaxes", "take", "trace"),
}
_signature = cache(inspect.signature)
_UFUNCS = {
    operator.add: np.add,
    operator.sub: np.subtract,
    operator.mul: np.multiply,
    operator.truediv: np.true_divide,
    operator.floordiv: np.floor_divide,
    operator.mod: np.remainder,
    operator.pow: np.power,
    operator.lt: np.less,
    operator.le: np.less_equal,
    operator.gt: np.greater,
    operator.ge: np.greater_equal,
    operator.eq: np.equal,
    operator.ne: np.not_equal,
}


def with_a_real_array(operation: Any, left: Any, right: Any) -> Any:
    """Return the result of one of Python's operators on a traced number and a real array, in either order."""
    return call(_UFUNCS[operation], left, right)


def call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Return the result of one of NumPy's functions, on arguments that may hold stand-ins."""
    if function in array_functions.OF_A_SHAPE and arguments:
        arguments = at_the_point(arguments[0]), *arguments[1:]
    given = [*arguments, *options.values()]
    if traced_in(given) or (function in array_functions.MOVING and symbolic_in(given) is not None):
        with contextlib.suppress(NotFollowed):
            return (_followed_into if "out" in options else _followed)(function, arguments, options)
    return _on_real_arrays(function, arguments, options)


def _followed(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    follow: Any = array_functions.FOLLOWERS.get(function) or _follower_of_ufunc(function, arguments, options)
    plain = [at_the_point(one) for one in arguments]
    real = _tried(function, *plain, **{key: at_the_point(value) for key, value in options.items()})
    if any(real is one for one in plain[1:] if type(one) is np.ndarray):  # `out`, given by position
        raise NotFollowed
    if not _is_float64(real) and not _is_a_decision(function, real, arguments):
        raise NotFollowed
    wanted = {key: value for key, value in options.items() if key != "dtype"}
    if function in array_functions.FOLLOWERS and type(follow) is FunctionType and not _takes(follow, arguments, wanted):
        raise NotFollowed
    result = follow(*arguments, **wanted)
    if function in array_functions.ADDING or getattr(function, "__name__", "") == "reduce":
        result = _with_own_rounding(in_an_array(result), real, function, arguments, options)
    if arguments and type(arguments[0]) is TracedArray and result is arguments[0]._cells:
        return arguments[0]
    if function in array_functions.MOVING:  # which may give a view
        return TracedArray(in_an_array(result)) if type(real) is np.ndarray else _like(real, result)
    return _like(real, result)


def _tried(function: Any, /, *arguments: Any, **options: Any) -> Any:
    """Return the result on plain numbers. An error is not followed, since it may hang on their values."""
    try:
        return function(*arguments, **options)
    except Exception:
        raise NotFollowed from None


def _takes(follow: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> bool:
    """Return whether a follower has these parameters. Some leave out the rarer ones of the real function."""
    try:
        _signature(follow).bind(*arguments, **options)
    except TypeError:
        return False
    return True


def _follower_of_ufunc(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Return the follower of a function such as `np.add` or `np.add.reduce`."""
    ufunc, method = getattr(function, "__self__", None), getattr(function, "__name__", None)
    if type(function) is np.ufunc:
        ufunc, method = function, "__call__"
    if type(ufunc) is not np.ufunc or method not in ("__call__", "reduce", "accumulate", "outer"):
        raise NotFollowed
    operands = ufunc.nin if method in ("__call__", "outer") else 1
    if len(arguments) != operands or not options.keys() <= {"axis", "keepdims"}:
        raise NotFollowed
    return lambda *values, **more: getattr(on_cells(ufunc), method)(*map(cells_of, values), **more)


def _followed_into(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Follow a call that has `out`, and for a function of single numbers perhaps `where`."""
    options = dict(options)
    out, where = options.pop("out"), options.pop("where", None)
    (target,) = out if type(out) is tuple and len(out) == 1 else (out,)
    if type(target) is not TracedArray:
        raise NotFollowed
    if where is None:
        _tried(function, *map(at_the_point, arguments), out=at_the_point(target), **options)
        target[...] = _followed(function, arguments, options)
    elif type(function) is np.ufunc and not function.signature and getattr(where, "dtype", None) == np.bool_:
        _tried(function, *map(at_the_point, arguments), out=at_the_point(target), where=where, **options)
        mask = np.broadcast_to(where, target.shape)
        chosen = tuple(TracedArray(np.broadcast_to(cells_of(one), target.shape)[mask]) for one in arguments)
        target[mask] = _followed(function, chosen, options)
    else:
        raise NotFollowed
    return target


def _on_real_arrays(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Return the result of the real function. Each traced number that it is given escapes."""
    lent: list[tuple[TracedArray, Loan, Any]] = []

    def real(value: Any) -> Any:
        if numbers := traced_in(value):
            numbers[0]._leak(Escape.ARRAY_FUNCTION, _name_of(function, numbers[0]))
            return at_the_point(value)
        if type(value) is TracedArray:
            lent.append((value, loan := Loan(value._cells), copy := loan.array()))
            return copy
        if is_symbolic(value) or symbolic_in(value) is None:
            return value
        return (list if isinstance(value, list) else tuple)(map(real, value))

    result = function(*map(real, arguments), **{key: real(value) for key, value in options.items()})
    arrays = [array for array, _, copy in lent if result is copy]
    for _, loan, _ in lent:
        loan.copy_back()
    lent.clear()  # or else the copies would count as held
    is_known = function in array_functions.FOLLOWERS or function in array_functions.MAKING or type(function) is np.ufunc
    if arrays or not is_known or "out" in options:
        return arrays[0] if arrays else result
    return fillable(result, [*arguments, *options.values()])


def _name_of(function: Any, number: Any) -> str:
    return f"np.{getattr(function, '__name__', 'a function')}{' on integers' if number._type is int else ''}"


def _is_float64(real: Any) -> bool:
    if type(real) is tuple:
        return bool(real) and _is_float64(real[0]) and not any(map(_is_float64, real[1:]))
    return type(real) in (np.ndarray, np.float64) and real.dtype == np.float64


def _is_a_decision(function: Any, real: Any, arguments: tuple[Any, ...]) -> bool:
    """Return whether the result holds only positions, counts or truth values that follow from comparisons."""
    if function in array_functions.DECIDING:
        return True
    if function is np.where:
        return not traced_in(arguments[1:])
    return function not in array_functions.FOLLOWERS and getattr(real, "dtype", None) == np.bool_


def _like(real: Any, result: Any) -> Any:
    """Return a result on cells in the form that the real result has."""
    if type(real) is tuple:
        return tuple(map(_like, real, result))
    if type(real) is np.float64:
        return scalar(in_an_array(result)[()])
    if _is_float64(real):
        cells = np.empty_like(real, dtype=object)  # the layout decides whether a later `ravel` is a view
        cells[...] = in_an_array(result)
        return TracedArray(cells)
    if type(real) is np.ndarray:
        return in_an_array(result).astype(real.dtype)
    return type(real)(in_an_array(result)[()])


def _with_own_rounding(cells: Cells, real: Any, function: Any, arguments: Any, options: Any) -> Cells:
    """Return the sums as NumPy's own order of adding gives them, which `+` on the same numbers need not."""
    operands = [cells_of(one) if traced_in(one) or type(one) in (np.ndarray, TracedArray) else one for one in arguments]
    method = hash((function.__name__, *map(_history_of, [*operands, *options.items()])))
    result = cells.copy()
    for at, cell in enumerate(cells.flat):
        if not is_traced(cell):
            result.flat[at] = np.ravel(real)[at].item()
        elif cell._history not in {number._history for number in traced_in(arguments)}:  # as with one term
            result.flat[at] = cell._worked_out_by((method, at))
    return result


def _history_of(operand: Any) -> Any:
    if type(operand) is not np.ndarray:
        return repr(operand)
    return operand.strides, operand.shape, *(cell._history if is_traced(cell) else repr(cell) for cell in operand.flat)


def fillable(result: Any, given: list[Any]) -> Any:
    """Return a new float64 array as a traced one, so that it can take bids later. Anything else stays as it is."""
    is_new = type(result) is np.ndarray and result.base is None and not any(map(partial(_may_hold, result), given))
    if is_new and result.dtype == np.float64 and result.size <= _MOST_CELLS:
        return TracedArray(result.astype(object))
    return result


def _may_hold(array: Any, value: Any) -> bool:
    """Return whether the array may be this value, or one that the value handed to NumPy."""
    is_foreign = not (is_symbolic(value) or issubclass(type(value), np.ndarray | np.generic))
    return array is value or (is_foreign and hasattr(type(value), "__array__"))


def _forward(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda *operands: call(ufunc, *operands)


def _arithmetic(ufunc: np.ufunc) -> tuple[Callable[..., Any], ...]:
    """Return an operator, its reflection, and its form that works in place."""
    return (
        _forward(ufunc),
        lambda self, other: call(ufunc, other, self),
        lambda self, other: call(ufunc, self, other, out=self),
    )


class TracedArray(HasCells):
    """It is no subclass of `ndarray`, because C code would read one's memory without our knowing."""

    __slots__ = ()
    __hash__ = None  # type: ignore[assignment]

    __add__, __radd__, __iadd__ = _arithmetic(np.add)
    __sub__, __rsub__, __isub__ = _arithmetic(np.subtract)
    __mul__, __rmul__, __imul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _arithmetic(np.true_divide)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _arithmetic(np.floor_divide)
    __mod__, __rmod__, __imod__ = _arithmetic(np.remainder)
    __pow__, __rpow__, __ipow__ = _arithmetic(np.power)
    __matmul__, __rmatmul__, __imatmul__ = _arithmetic(np.matmul)
    __lt__, __le__, __gt__, __ge__ = map(_forward, (np.less, np.less_equal, np.greater, np.greater_equal))
    __eq__, __ne__ = map(_forward, (np.equal, np.not_equal))
    __neg__, __pos__, __abs__ = map(_forward, (np.negative, np.positive, np.absolute))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arguments: Any, **options: Any) -> Any:
        return call(ufunc if method == "__call__" else getattr(ufunc, method), *arguments, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if symbolic_in([*arguments, *options.values()]) is None:  # it lies in a container that is not looked into
            raise TypeError("an array is followed only in lists and tuples")
        return call(function, *arguments, **options)

    def _lend(self, cause: Escape, detail: str = "") -> Any:
        """Return a real copy, which is an escape if it holds a traced number."""
        if traced := traced_in(self):
            traced[0]._leak(cause, detail)
            return at_the_point(self)
        return Loan(self._cells).array()

    def __getitem__(self, index: Any) -> Any:
        part = self._cells[index]
        return TracedArray(part) if type(part) is np.ndarray else scalar(part)

    def __setitem__(self, index: Any, value: Any) -> None:
        at_the_point(self)[index] = at_the_point(value)  # for its errors
        note_a_change(self._cells)
        try:
            cells = cells_of(value)
        except NotFollowed:
            cells = cells_of(np.asarray(value, dtype=np.float64))
        is_one_cell = type(self._cells[index]) is not np.ndarray
        self._cells[index] = cells.item() if is_one_cell else cells

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> float:
        return float(self._lend(Escape.CONVERTED))

    def __int__(self) -> int:
        return int(self._lend(Escape.CONVERTED))

    def __copy__(self) -> "TracedArray":
        return TracedArray(self._cells.copy(order="K"))

    def __deepcopy__(self, memo: object) -> "TracedArray":
        return self.__copy__()

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self._lend(Escape.ARRAY), dtype, copy=copy)

    def __repr__(self) -> str:
        return repr(self._lend(Escape.FORMATTED))

    def __str__(self) -> str:
        return str(self._lend(Escape.FORMATTED))

    def __format__(self, specification: str) -> str:
        return format(self._lend(Escape.FORMATTED), specification)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._lend(Escape.PICKLED).copy().__reduce_ex__(protocol)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        if may_tell_type(sys._getframe(1)):
            return np.ndarray
        self._lend(Escape.ARRAY)
        return TracedArray

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'numpy.ndarray' object has no attribute {name!r}")
        if name in _FUNCTIONS:
            return partial(call, getattr(np, name), self)
        if name in ("shape", "ndim", "size"):
            return getattr(self._cells, name)
        if name in ("copy", "flatten", "reshape", "transpose"):
            return lambda *arguments, **options: TracedArray(getattr(self._cells, name)(*arguments, **options))
        return getattr(self._lend(Escape.ARRAY_FUNCTION, f"an array's .{name}"), name)

    @property
    def dtype(self) -> Any:
        """Always float64."""
        return np.dtype(np.float64)

    @property
    def T(self) -> "TracedArray":
        """The transposed view."""
        return TracedArray(self._cells.T)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        """Return the array in float64 or as a mask. Any other type is an escape."""
        if np.dtype(dtype) == np.float64:
            return self.__copy__() if copy else self
        if np.dtype(dtype) == np.bool_:
            return np.array(self != 0)
        return self._lend(Escape.ARRAY_FUNCTION, f"an array of {np.dtype(dtype)}").astype(dtype)

    def tolist(self) -> Any:
        """Return nested lists of Python's floats."""
        return in_an_array(np.frompyfunc(partial(as_type, kind=float), 1, 1)(self._cells)).tolist()

    def item(self, *index: Any) -> Any:
        """Return one cell as Python's float."""
        return as_type(self._cells.item(*index), float)

    def fill(self, value: Any) -> None:
        """Set every cell."""
        self[...] = value

    def sort(self, axis: int = -1, kind: Any = None) -> None:
        """Sort in place."""
        self[...] = call(np.sort, self, axis, kind)
