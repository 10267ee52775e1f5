"""What one traced run has decided about its variables."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from operator import ge, gt, le, lt
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

from quicktions import Fraction

from auditor.running.failures import users_line
from auditor.tracing.polynomial import Polynomial

# Python compares floats with fractions exactly, so a bound stays a float wherever it can.
Exact: TypeAlias = Fraction | float
Comparison = Callable[[Any, Any], Any]
_MOST_OPERATIONS = 50_000  # by default: about a second of exact arithmetic
_MIRRORS: dict[Comparison, Comparison] = {lt: gt, gt: lt, le: ge, ge: le}


def mirrored(compare: Comparison) -> Comparison:
    """Return the comparison that gives the same answer once both sides have changed sign."""
    return _MIRRORS.get(compare, compare)


class Span(NamedTuple):
    """An interval of numbers, each end of which may be in it or not."""

    low: Exact
    high: Exact
    low_closed: bool = True
    high_closed: bool = True

    @property
    def empty(self) -> bool:
        """Return whether no number is in it."""
        return bool(self.low > self.high) or (self.low == self.high and not (self.low_closed and self.high_closed))


class Path(ABC):
    """One run at a point. It answers each comparison as the point does, and keeps what that says of other points."""

    most_degree = 1  # of a polynomial that it can follow
    most_steps = math.inf  # the largest result of a rounding

    def __init__(self, values: Sequence[Fraction], most_operations: int) -> None:
        self.values = values
        self.most_operations = most_operations
        self.sizes = [abs(float(value)) or 1.0 for value in values]  # the scale of each variable's rounding
        self.escape: str | None = None  # how a variable first went where it cannot be followed
        self.operations = 0
        self.rounds = False  # a decision hung on float rounding, wherever the point is
        self.endless = False  # a rounding went beyond `most_steps`

    @abstractmethod
    def against_zero(self, compare: Comparison, polynomial: Polynomial) -> bool:
        """Return how the polynomial compares with zero at the point, and keep that decision."""

    @abstractmethod
    def against_number(self, compare: Comparison, variable: int, number: Exact) -> bool:
        """Return how the variable compares with a number at the point, and keep that decision."""

    def leak(self, how: str, frame: FrameType | None = None) -> None:
        """Note that a variable went where it cannot be followed. The run goes on, for hints, but proves nothing."""
        if self.escape is None:
            frames = []
            frame = frame or sys._getframe(1)
            while frame is not None and not frame.f_globals.get("__name__", "").startswith("auditor.running"):
                frames.append((frame.f_code.co_filename, frame.f_lineno))
                frame = frame.f_back
            line = users_line(frames)
            self.escape = how + (f" at {line}" if line else "")


class SpanPath(Path):
    """A path with one variable. Each comparison narrows a span, so no solver is needed."""

    def __init__(self, point: Exact, within: Span, most_operations: int = _MOST_OPERATIONS) -> None:
        super().__init__([Fraction(point)], most_operations)
        self.point = point
        self._low, self._high, self._low_closed, self._high_closed = within

    @property
    def span(self) -> Span:
        """Return the numbers that would have made every decision so far alike."""
        return Span(self._low, self._high, self._low_closed, self._high_closed)

    def against_zero(self, compare: Comparison, polynomial: Polynomial) -> bool:
        slope = polynomial.get((0,))
        start = polynomial.get((), 0)
        if not slope:
            return bool(compare(start, 0))
        return self.against_number(compare if slope > 0 else mirrored(compare), 0, -start / slope)

    def against_number(self, compare: Comparison, variable: int, number: Exact) -> bool:
        point = self.point
        answer = bool(compare(point, number))
        self.operations += 1
        if type(number) is float and not math.isfinite(number):
            return answer
        # The span ends at the number, on each side where going past it would change the answer.
        includes_number = compare(0, 0) == answer
        if point < number or (point == number and compare(1, 0) != answer):
            self._at_most(number, includes_number)
        if point > number or (point == number and compare(0, 1) != answer):
            self._at_least(number, includes_number)
        return answer

    def _at_most(self, bound: Exact, closed: bool) -> None:
        if bound < self._high or (bound == self._high and not closed):
            self._high, self._high_closed = bound, closed

    def _at_least(self, bound: Exact, closed: bool) -> None:
        if bound > self._low or (bound == self._low and not closed):
            self._low, self._low_closed = bound, closed
