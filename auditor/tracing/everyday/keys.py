"""A hash would settle unseen whether a bid equals another key. So a number is found by comparing it with each."""

import numbers
from typing import Any

import numpy as np

from auditor.tracing.algebra import is_traced


def outline(key: Any) -> int:
    """Return a hash that is the same for all keys that differ only in their numbers."""
    if is_traced(key) or issubclass(type(key), numbers.Number | np.bool_):
        return 0
    if issubclass(type(key), tuple) and _hashes_as_a_tuple(type(key)):
        return hash(tuple(map(outline, key)))
    return hash(key)


def _hashes_as_a_tuple(kind: Any) -> bool:
    return kind.__hash__ is tuple.__hash__


def are_equal(one: Any, other: Any) -> bool:
    """Return whether a dict or a set takes the two for one key."""
    return one is other or bool(one == other)
