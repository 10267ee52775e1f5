"""What a mechanism returns for many profiles at once, as NumPy arrays of the right shape."""

import reprlib
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model.faults import Cause
from auditor.model.preferences.location import Location
from auditor.model.preferences.orders import Order
from auditor.model.setting import Setting
from auditor.running.awards import Malformed
from auditor.running.precision import Precision, precision_of_dtype

Array = NDArray[Any]
_Axes = tuple[str, ...]  # the name of each


@dataclass(frozen=True, eq=False)
class Batch:
    """The results of some profiles. Their numbers are yet to be checked."""

    outcomes: Array  # for bids, the units
    payments: Array | None
    precision: Precision

    def __len__(self) -> int:
        return len(self.outcomes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Batch) and np.array_equal(self.numbers, other.numbers, equal_nan=True)

    @property
    def numbers(self) -> Array:
        """All that it holds, with one row for each profile."""
        parts = [self.outcomes] if self.payments is None else [self.outcomes, self.payments]
        return np.hstack([part.reshape(len(self), -1).astype(float) for part in parts])

    def result(self, row: int, setting: Setting) -> Any:
        """Return one profile's result, as a mechanism without --batch would give it."""
        (outcomes,) = self.outcomes[row : row + 1].tolist()
        if isinstance(setting.preference_kind, Order) and self.outcomes.ndim > (1 if setting.shared else 2):
            outcomes = dict(enumerate(outcomes)) if setting.shared else [dict(enumerate(one)) for one in outcomes]
        return outcomes if self.payments is None else (outcomes, self.payments[row].tolist())


def read_batch(result: Any, setting: Setting, profiles: Array) -> Batch:
    """Return what the mechanism gave for these profiles, or raise `Malformed` with the shapes that would be right."""
    kind, sizes = setting.preference_kind, _sizes(setting, *profiles.shape[:2])
    try:
        parts = [_as_array(part) for part in (result if _is_in_parts(result, setting) else [result])]
    except (TypeError, ValueError, RuntimeError, OverflowError):
        parts = []
    shapes = [array.shape for array, _ in parts]
    if not any(_fits(shapes, form, sizes) for form in _forms(setting)):
        right = right_shapes(setting, *profiles.shape[:2])
        raise Malformed(
            Cause.BAD_SHAPE, f"returned {_described(result, shapes)}, but with --batch it must return {right}"
        )
    (outcomes, of_outcomes), (payments, of_payments) = [*parts, (None, Precision.FLOAT64)][:2]
    assert outcomes is not None
    if of_outcomes and not isinstance(kind, Location) and (outcomes == outcomes.round()).all():
        of_outcomes = Precision.FLOAT64  # whole units are exact in any type
    return Batch(outcomes, payments, max(of_outcomes, of_payments))


def right_shapes(setting: Setting, profiles: int, agents: int) -> str:
    """Return the usual form of a result in words, with its shapes for a batch of this size."""
    sizes, names = _sizes(setting, profiles, agents), ("outcomes" if setting.preferences else "units", "payments")
    return ", and ".join(
        f"{name} shaped ({', '.join(axes)}) = {tuple(sizes[axis] for axis in axes)}"
        for name, axes in zip(names, _forms(setting)[0], strict=False)
    )


def _sizes(setting: Setting, profiles: int, agents: int) -> dict[str, int]:
    kind = setting.preference_kind
    return {"profiles": profiles, "agents": agents, "items": (kind.items or 0) if kind else 0}


def _forms(setting: Setting) -> list[list[_Axes]]:
    """Return the axes of the outcomes, and of any payments, in each form that a result may have. The usual is first."""
    kind, by_agent = setting.preference_kind, ("profiles", "agents")
    each = ("profiles",) if setting.shared else by_agent
    if kind is None:
        return [[by_agent, by_agent]]
    if kind.has_payments:
        return [[(*each, "items"), by_agent], [(*each, "items")]]
    return [[each], [(*each, "sites" if isinstance(kind, Location) else "items")]]


def _is_in_parts(result: Any, setting: Setting) -> bool:
    """Return whether this is outcomes and payments, and not one array. A list can be either."""
    if type(result) is not list or len(result) != 2:
        return isinstance(result, tuple)
    return not setting.preferences or _as_array(result[0])[0].ndim > _as_array(result[1])[0].ndim


def _as_array(given: Any) -> tuple[Array, Precision]:
    """Return a copy of an array, a tensor or a list of them, with the precision that it had."""
    if isinstance(given, list | tuple) and given and hasattr(given[0], "dtype"):
        rows = [_as_array(row) for row in given]
        return np.array([array for array, _ in rows]), max(precision for _, precision in rows)
    precision = precision_of_dtype(getattr(given, "dtype", None))
    if hasattr(given, "detach"):  # a tensor may have a gradient, another device, and a type that NumPy lacks
        given = given.detach().cpu().double() if precision else given.detach().cpu()
    array = np.asarray(given)
    if array.dtype.kind in "cmMSU" or (array.dtype == object and not array.ndim):
        raise TypeError
    floats = array.astype(float)
    # Whole amounts may be too long for a float.
    return (array.copy() if array.dtype.kind in "iuO" else floats), precision


def _fits(shapes: list[tuple[int, ...]], form: list[_Axes], sizes: dict[str, int]) -> bool:
    if list(map(len, shapes)) != list(map(len, form)):
        return False
    return all(0 < size == sizes.get(axis, size) for size, axis in zip(chain(*shapes), chain(*form), strict=True))


def _described(result: Any, shapes: list[tuple[int, ...]]) -> str:
    if not shapes:
        return " ".join(reprlib.repr(result).split())
    return f"{'an array' if len(shapes) == 1 else 'arrays'} shaped {' and '.join(map(str, shapes))}"
