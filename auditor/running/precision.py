"""Notices results that were worked out in floats coarser than Python's, and so carry more rounding."""

from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from auditor.running.awards import PLAIN_NUMBERS, Columns

_EPSILONS_OF_NOISE = 8  # a payment goes through a few operations, each of which rounds
_FLOAT32_DIGITS = 9  # are enough to write any float32, so a number with more was widened from one
_MOST_NESTING = 3  # as in (outcomes, payments), where each agent's outcome is a list
_DTYPES_CACHED = 32  # more than any library has


class Precision(IntEnum):
    """A kind of float, by the bits that it lacks against Python's own. So the coarser of two is the larger."""

    FLOAT64 = 0
    FLOAT32 = 29
    FLOAT16 = 42
    BFLOAT16 = 45

    @property
    def tolerance(self) -> float:
        """The share of an amount that its rounding can come to."""
        return _EPSILONS_OF_NOISE * float(np.finfo(np.float64).eps) * 2.0**self.value


def precision_of(result: Any, columns: Columns, plain: Columns) -> Precision:
    """Return the coarsest precision of a result's payments, and of its units unless they are whole, and so exact.

    `columns` are the result as it was read, and `plain` is the same object unless it held numbers of other types.
    """
    units: list[Any] = []
    payments: list[Any] = []
    if isinstance(result, tuple | list):  # its arrays were turned into lists as they were read
        units, payments = [result[0]], [result[1]]
    elif hasattr(type(result), "columns"):
        units, payments = [result["units"]], [result["payment"]]
    if plain is not columns:
        units += columns.units
        payments += columns.payments
    of_units = _coarsest(units)
    if of_units and not any(amount % 1 for amount in plain.units):
        of_units = Precision.FLOAT64
    return max(of_units, _coarsest(payments))


def precision_in(result: Any, depth: int = _MOST_NESTING) -> Precision:
    """Return the coarsest precision of the arrays and numbers anywhere in a result."""
    if not (depth and isinstance(result, tuple | list | dict)):
        return _coarsest([result])
    parts = result.values() if isinstance(result, dict) else result
    inner = (precision_in(part, depth - 1) for part in parts if type(part) not in PLAIN_NUMBERS)
    return max(inner, default=Precision.FLOAT64)


def _coarsest(parts: Iterable[Any]) -> Precision:
    coarsest = Precision.FLOAT64
    for part in parts:
        if (dtype := getattr(part, "dtype", None)) is not None:
            coarsest = max(coarsest, precision_of_dtype(dtype))
    return coarsest


@lru_cache(maxsize=_DTYPES_CACHED)
def precision_of_dtype(dtype: Any) -> Precision:
    """Return its precision, by its name, which NumPy, pandas, PyTorch and JAX share but for a prefix."""
    return Precision.__members__.get(str(dtype).rpartition(".")[2].upper(), Precision.FLOAT64)


def widened_from_float32(amounts: Iterable[float]) -> bool:
    """Return whether these plain numbers were once float32, as after `float(x)` or `.tolist()`.

    Each must be a float32 exactly, and one must have the long tail of digits that 0.10000000149011612 has.
    """
    floats = [amount for amount in amounts if type(amount) is float]
    with np.errstate(over="ignore"):
        if any(float(np.float32(amount)) != amount for amount in floats):
            return False
    return any(float(f"{amount:.{_FLOAT32_DIGITS}g}") != amount for amount in floats)
