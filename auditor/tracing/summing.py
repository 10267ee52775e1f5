"""Tells `sum()` from `+`. From Python 3.12 `sum()` compensates for rounding, so the two can give different floats."""

import builtins
import contextlib
import dis
import sys
from collections.abc import Iterable, Iterator
from itertools import tee
from types import FrameType
from typing import Any

SUM_COMPENSATES = sys.version_info >= (3, 12)
_BUILT_IN_SUM = sum
_BINARY_OPERATOR = dis.opmap["BINARY_OP"]


def may_be_compensated(caller: FrameType) -> bool:
    """Return whether the addition that this frame is waiting for may be a step of a compensated sum.

    Any addition made by native code may be, because `sum` can be reached under any name.
    """
    return SUM_COMPENSATES and caller.f_code.co_code[caller.f_lasti] != _BINARY_OPERATOR


class Summable:
    """A number that wants to know the terms of the `sum()` that gave it."""

    __slots__ = ()

    def _note_terms(self, terms: Iterable[Any]) -> None:
        raise NotImplementedError


@contextlib.contextmanager
def noting_sums() -> Iterator[None]:
    """Make `sum()` tell a traced total its terms, so that two sums of the same terms are known to be equal.

    The additions alone do not show that: neither the plain terms before the first traced one, nor where a sum starts.
    """
    before = builtins.sum
    if SUM_COMPENSATES:
        builtins.sum = _noted_sum
    try:
        yield
    finally:
        builtins.sum = before


def _noted_sum(terms: Iterable[Any], /, start: Any = 0) -> Any:
    to_add, to_note = tee(terms)
    total = _BUILT_IN_SUM(to_add, start)
    if issubclass(type(total), Summable):  # not `isinstance`, which a traced number may notice
        total._note_terms([start, *to_note])
    return total
