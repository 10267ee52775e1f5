"""What one traced run has decided about its variables, which are never negative."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from operator import ge, gt, le, lt
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

from quicktions import Fraction

from auditor.running.failures import owner, users_line
from auditor.tracing.polynomial import Polynomial

# Python compares floats with fractions exactly, so a bound stays a float wherever it can.
Exact: TypeAlias = Fraction | float
Comparison = Callable[[Any, Any], Any]
_MIRRORS: dict[Comparison, Comparison] = {lt: gt, gt: lt, le: ge, ge: le}


def mirrored(compare: Comparison) -> Comparison:
    """For when both sides change sign."""
    return _MIRRORS.get(compare, compare)


class Span(NamedTuple):
    low: Exact
    high: Exact
    low_closed: bool = True
    high_closed: bool = True

    @property
    def empty(self) -> bool:
        return bool(self.low > self.high) or (self.low == self.high and not (self.low_closed and self.high_closed))


class Path(ABC):
    """One run at a point. It answers each comparison as the point does, and keeps what that says of other points."""

    most_degree = 1
    most_steps = math.inf  # the largest result of a rounding

    def __init__(self, values: Sequence[Fraction], most_operations: int) -> None:
        self.values, self.most_operations = values, most_operations
        self.sizes = [float(value) or 1.0 for value in values]
        self.escape: str | None = None
        self.operations = 0
        self.rounds = False  # a decision hung on float rounding, wherever the point is
        self.endless = False  # a rounding went beyond `most_steps`

    @abstractmethod
    def against_zero(self, compare: Comparison, polynomial: Polynomial) -> bool: ...

    @abstractmethod
    def against_number(self, compare: Comparison, variable: int, number: Exact) -> bool: ...

    def leak(self, how: str, frame: FrameType | None = None) -> None:
        """A variable went where it cannot be followed. The run goes on, for hints, but proves nothing."""
        if self.escape is None:
            frames, frame = [], frame or sys._getframe(1)
            while frame is not None and not frame.f_globals.get("__name__", "").startswith("auditor.running"):
                frames.append((frame.f_code.co_filename, frame.f_lineno))
                frame = frame.f_back
            line = users_line(frames)
            self.escape = how + (f" at {line}" if line else "")


class SpanPath(Path):
    """With one variable, each comparison narrows a span, and no solver is needed."""

    def __init__(self, point: Exact, within: Span, most_operations: int = 50_000) -> None:
        super().__init__([Fraction(point)], most_operations)
        self.point = point
        self._low, self._high, self._low_closed, self._high_closed = within
        self.decisions: set[int] | None = None  # where it is a set: each place that compared the bid, and its answer

    @property
    def span(self) -> Span:
        return Span(self._low, self._high, self._low_closed, self._high_closed)

    def against_zero(self, compare: Comparison, polynomial: Polynomial) -> bool:
        slope, start = polynomial.get((0,)), polynomial.get((), 0)
        if not slope:
            return bool(compare(start, 0))
        return self.against_number(compare if slope > 0 else mirrored(compare), 0, -start / slope)

    def against_number(self, compare: Comparison, variable: int, number: Exact) -> bool:
        point, root = self.point, number
        answer = bool(compare(point, root))
        self.operations += 1
        if self.decisions is not None:
            self._note(answer)
        if math.isfinite(root) if type(root) is float else True:
            root_agrees = compare(0, 0) == answer
            if point < root or (point == root and compare(1, 0) != answer):
                self._at_most(root, root_agrees)
            if point > root or (point == root and compare(0, 1) != answer):
                self._at_least(root, root_agrees)
        return answer

    def _note(self, answer: bool) -> None:
        frame = sys._getframe(2)
        while frame.f_back and owner(frame.f_code.co_filename) == "auditor":
            frame = frame.f_back
        assert self.decisions is not None
        self.decisions.add(hash((frame.f_code.co_firstlineno, frame.f_lasti, answer)))

    def _at_most(self, bound: Exact, closed: bool) -> None:
        if bound < self._high or (bound == self._high and not closed):
            self._high, self._high_closed = bound, closed

    def _at_least(self, bound: Exact, closed: bool) -> None:
        if bound > self._low or (bound == self._low and not closed):
            self._low, self._low_closed = bound, closed
