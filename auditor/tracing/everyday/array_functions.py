"""The NumPy functions that are followed, each as a function on cells.

Each takes the real function's arguments. The caller has checked that the real result is in float64, or holds no floats.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from auditor.common.symbolic import symbolic_in
from auditor.tracing.algebra import is_traced, plain
from auditor.tracing.everyday.cells import Cells, NotFollowed, cells_of, in_an_array, on_cells, scalar

Follower = Callable[..., Any]
_add, _subtract, _multiply, _divide = map(on_cells, (np.add, np.subtract, np.multiply, np.true_divide))
_larger, _smaller = map(on_cells, (np.maximum, np.minimum))


def _with_data(*places: int, read: Callable[[Any], Any] = cells_of) -> Callable[[Any], Follower]:
    """Return a maker of followers, which call the real function with the arguments in these places as cells."""

    def follow(function: Any, /, *arguments: Any, **options: Any) -> Any:
        others = [one for at, one in enumerate(arguments) if at not in places]
        if len(arguments) <= max(places) or symbolic_in([*others, *options.values()]) is not None:
            raise NotFollowed
        return function(*(read(one) if at in places else one for at, one in enumerate(arguments)), **options)

    return lambda function: partial(follow, function)


def _comparable(value: Any) -> Cells:
    """Return its cells, unless one is NaN, which NumPy orders by rules of its own."""
    cells = cells_of(value)
    if any(not is_traced(cell) and math.isnan(cell) for cell in cells.flat):
        raise NotFollowed
    return cells


def _mask(value: Any) -> Any:
    return in_an_array(on_cells(np.not_equal)(cells_of(value), 0.0)).astype(bool)


def _ranks(value: Any) -> tuple[Any, Cells]:
    """Return small floats that are ordered and tied as the cells are, and the cell that each of them stands for.

    A sort sees only how its numbers compare. So on these it breaks ties just as it does on the real ones.
    """
    cells = _comparable(value)
    flat = list(cells.flat)
    order = sorted(range(len(flat)), key=flat.__getitem__)
    ranks, distinct = np.zeros(len(flat)), [flat[at] for at in order[:1]]
    for lower, higher in pairwise(order):
        if flat[lower] != flat[higher]:
            distinct.append(flat[higher])
        ranks[higher] = len(distinct) - 1
    return ranks.reshape(cells.shape), np.fromiter(distinct, dtype=object, count=len(distinct))


def _by_rank(function: Any) -> Follower:
    return _with_data(0, read=lambda value: _ranks(value)[0])(function)


def _selected_by_rank(function: Any) -> Follower:
    def follow(value: Any, /, *arguments: Any, **options: Any) -> Any:
        ranks, distinct = _ranks(value)
        selected = function(ranks, *arguments, **options)
        if type(selected) is tuple:  # as `unique` gives with counts or positions
            return distinct[selected[0].astype(int)], *selected[1:]
        return distinct[selected.astype(int)]

    return follow


def _argsort(value: Any, /, axis: Any = -1, kind: Any = None, **options: Any) -> Any:
    is_stable = kind in ("stable", "mergesort") or options.get("stable")  # and so needs no path for each tie
    return np.argsort(_comparable(value) if is_stable else _ranks(value)[0], axis, kind, **options)


def _searchsorted(ordered: Any, values: Any, /, side: Any = "left") -> Any:
    cells = _comparable(ordered)
    if any(lower > higher for lower, higher in pairwise(cells)):  # NumPy's answer then depends on how it searches
        raise NotFollowed
    return np.searchsorted(cells, _comparable(values), side)


def _digitize(values: Any, bins: Any, /, right: bool = False) -> Any:
    return _searchsorted(bins, values, "left" if right else "right")


def _is_in(values: Any, others: Any, /) -> Any:
    return on_cells(np.equal).outer(cells_of(values), cells_of(others).ravel()).astype(bool).any(axis=-1)


def _pad(value: Any, /, pad_width: Any) -> Cells:
    return np.pad(cells_of(value), pad_width)


def _einsum(subscripts: Any, /, *operands: Any) -> Any:
    if type(subscripts) is not str or len(operands) < 2:  # with one operand it may return a view
        raise NotFollowed
    return np.einsum(subscripts, *map(cells_of, operands))


def _quantile(value: Any, /, q: Any) -> Any:
    if plain(q) is None:
        raise NotFollowed
    ordered = np.sort(_comparable(value), axis=None)
    at, share = divmod((len(ordered) - 1) * q, 1)
    lower, upper = (scalar(ordered[min(int(at) + step, len(ordered) - 1)]) for step in (0, 1))
    return lower + (upper - lower) * share


def _where(condition: Any, /, *choices: Any) -> Any:
    return np.where(_mask(condition), *(map(cells_of, choices) if symbolic_in(choices) is not None else choices))


def _full(shape: Any, fill_value: Any) -> Cells:
    return np.broadcast_to(cells_of(fill_value), shape).copy()


def _mean(value: Any, /, axis: Any = None, *, keepdims: bool = False) -> Any:
    cells = cells_of(value)
    totals = in_an_array(np.sum(cells, axis, keepdims=keepdims))
    return _divide(totals, cells.size // max(1, totals.size))


def _average(value: Any, /, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(value, axis)
    cells, shares = cells_of(value), cells_of(weights)
    if cells.shape != shares.shape:
        raise NotFollowed
    total = in_an_array(np.sum(shares, axis))
    if not all(total.flat):
        raise ZeroDivisionError("Weights sum to zero, can't be normalized")
    return _divide(in_an_array(np.sum(in_an_array(_multiply(cells, shares)), axis)), total)


def _median(value: Any, /, axis: Any = None) -> Any:
    ordered, axis = np.sort(_comparable(value), axis), axis or 0
    count = ordered.shape[axis]
    lower, upper = (in_an_array(np.take(ordered, at, axis)) for at in ((count - 1) // 2, count // 2))
    return upper.copy() if count % 2 else _divide(in_an_array(_add(lower, upper)), 2)


def _spread(value: Any, /, axis: Any = None) -> Any:
    cells = _comparable(value)
    return _subtract(in_an_array(cells.max(axis)), in_an_array(cells.min(axis)))


def _clip(value: Any, /, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Cells:
    cells = cells_of(value).copy()
    for limit, choose in ((a_min, _larger), (min, _larger), (a_max, _smaller), (max, _smaller)):
        if limit is not None:
            cells = in_an_array(choose(cells, cells_of(limit)))
    return cells


def _round(value: Any, /, decimals: int = 0) -> Any:
    def rounded(cell: Any) -> Any:
        return round(scalar(cell), decimals)

    return np.frompyfunc(rounded, 1, 1)(cells_of(value))


def _is_close(one: Any, other: Any, /, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    def is_close(cell: Any, target: Any) -> bool:
        if not all(is_traced(number) or math.isfinite(number) for number in (cell, target)):
            return bool(cell == target)
        return bool(abs(cell - target) <= atol + rtol * abs(target))

    return in_an_array(np.frompyfunc(is_close, 2, 1)(cells_of(one), cells_of(other))).astype(bool)


def _are_equal(one: Any, other: Any, /) -> bool:
    left, right = cells_of(one), cells_of(other)
    return bool(left.shape == right.shape and np.all(on_cells(np.equal)(left, right)))


def _as_given(function: Any) -> Follower:
    """For `array` and its like, which would otherwise be asked to turn cells into floats."""

    def follow(value: Any, /, dtype: Any = None, **options: Any) -> Any:
        return function(cells_of(value), dtype=object, **options)

    return follow


def _table(*groups: tuple[Callable[[Any], Follower], str]) -> dict[Any, Follower]:
    return {getattr(np, name): make(getattr(np, name)) for make, names in groups for name in names.split()}


# These only move numbers about. Some return a view, so they run on the cells even if none of those is traced.
MOVING = _table(
    (_as_given, "array asarray asanyarray ascontiguousarray"),
    (_with_data(0), "copy reshape ravel transpose swapaxes moveaxis squeeze expand_dims atleast_1d atleast_2d"),
    (_with_data(0), "flip roll repeat tile broadcast_to delete take take_along_axis diag diagonal tril triu"),
    (_with_data(0, read=lambda parts: list(map(cells_of, parts))), "concatenate stack hstack vstack column_stack"),
    (_with_data(0, 1), "append"),
    (_with_data(0, 2), "insert"),
)
# These add up in an order of their own, so their results round as no other sum does.
ADDING = _table(
    (_with_data(0), "sum prod cumsum cumprod trace"),
    (_with_data(0, 1), "dot inner matmul"),
) | {
    np.mean: _mean,
    np.average: _average,
    np.einsum: _einsum,
    np.quantile: _quantile,
    np.percentile: lambda value, q: _quantile(value, q / 100),
}
# These give positions, counts or truth values, and no number that could be traced.
DECIDING = _table(
    (_with_data(0, read=_comparable), "argmin argmax"),
    (_with_data(0, read=_mask), "any all nonzero flatnonzero argwhere count_nonzero"),
    (_with_data(0, read=lambda keys: [_ranks(key)[0] for key in keys]), "lexsort"),
    (_with_data(0), "shape ndim size"),
    (_by_rank, "argpartition"),
) | {
    np.argsort: _argsort,
    np.searchsorted: _searchsorted,
    np.digitize: _digitize,
    np.isin: _is_in,
    np.isclose: _is_close,
    np.allclose: lambda *arguments, **options: _is_close(*arguments, **options).all(),
    np.array_equal: _are_equal,
}
OTHERS = _table(
    (_with_data(0, read=_comparable), "sort min max amin amax"),
    (_selected_by_rank, "partition unique"),
    (_with_data(0), "diff"),
    (_with_data(0, 1), "outer"),
) | {
    np.where: _where,
    np.full: _full,
    np.full_like: lambda model, fill_value: _full(cells_of(model).shape, fill_value),
    np.median: _median,
    np.ptp: _spread,
    np.pad: _pad,
    np.clip: _clip,
    np.round: _round,
    np.around: _round,
}
FOLLOWERS = MOVING | ADDING | DECIDING | OTHERS
# These read only the shape and the type of their first argument.
OF_A_SHAPE = (np.zeros_like, np.ones_like, np.empty_like, np.full_like)
# What these make may be filled with bids later.
MAKING = (*OF_A_SHAPE, np.zeros, np.ones, np.empty, np.arange, np.linspace, np.eye)
