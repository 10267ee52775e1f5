"""Which calls of rewritten code go to NumPy. A list of bids, or an array yet to be filled, would not say so itself."""

from collections.abc import Callable
from functools import partial
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from auditor.tracing.algebra import as_type, is_traced
from auditor.tracing.everyday import array_functions
from auditor.tracing.everyday.arrays import TracedArray, call, fillable
from auditor.tracing.everyday.cells import traced_in

_FOLLOWED = {id(function) for function in (*array_functions.FOLLOWERS, *array_functions.MAKING)}
_FUNCTION_TYPES = (np.ufunc, type(np.sum))  # of most of the others, so that an escape can name them


def stand_in_for(function: Any) -> Callable[..., Any] | None:
    """Return what to call for one of NumPy's functions, or for a method of a real array, or else `None`."""
    if stand_in := _OTHERS.get(id(function)):
        return stand_in
    if id(function) in _FOLLOWED or type(function) in _FUNCTION_TYPES:
        return partial(call, function)
    if type(function) is not BuiltinFunctionType:
        return None
    holder, name = function.__self__, function.__name__
    if type(holder) is np.ufunc:
        return partial(call, function)
    if type(holder) is np.ndarray and name in ("dot", "searchsorted", "clip"):
        return partial(call, getattr(np, name), holder)
    if type(holder) is np.ndarray and name in ("astype", "copy"):
        return lambda *arguments, **options: fillable(function(*arguments, **options), [holder])
    return None


class Joiner:
    """Stands for `np.r_`."""

    def __getitem__(self, parts: Any) -> Any:
        listed = parts if type(parts) is tuple else (parts,)
        if not traced_in(listed) or any(type(part) in (slice, str) for part in listed):
            return np.r_[parts]
        return call(np.concatenate, [call(np.atleast_1d, part) for part in listed])


def _float64(value: Any = 0, /) -> Any:
    return as_type(value, np.float64)


def _is_scalar(value: Any, /) -> bool:
    return is_traced(value) or np.isscalar(value)


def _from_iterable(values: Any, /, dtype: Any, count: int = -1) -> Any:
    return call(np.array, list(values), dtype) if count < 0 and dtype is float else np.fromiter(values, dtype, count)


def _fill_diagonal(array: Any, value: Any, /, wrap: bool = False) -> None:
    if type(array) is TracedArray and array.ndim == 2 and np.ndim(value) == 0 and not wrap:
        array[np.diag_indices(min(array.shape))] = value
    else:
        np.fill_diagonal(array, value, wrap)


_OTHERS: dict[int, Callable[..., Any]] = {
    id(np.float64): _float64,
    id(np.isscalar): _is_scalar,
    id(np.fromiter): _from_iterable,
    id(np.fill_diagonal): _fill_diagonal,
}
