"""The bids that would take the same path through a mechanism as the one being traced."""

import math
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

from quicktions import Fraction

from auditor.running.failures import owner, users_line

# Python compares floats with fractions exactly, so a bound stays a float wherever it can.
Exact: TypeAlias = Fraction | float
Comparison = Callable[[Any, Any], Any]


class Span(NamedTuple):
    low: Exact
    high: Exact
    low_closed: bool = True
    high_closed: bool = True

    @property
    def empty(self) -> bool:
        return bool(self.low > self.high) or (self.low == self.high and not (self.low_closed and self.high_closed))


class Path:
    """One run at the bid `point`. Each comparison narrows the span of bids that would answer it alike."""

    def __init__(self, point: Exact, within: Span, most_operations: int = 50_000) -> None:
        self.point, self.most_operations = point, most_operations
        self._low, self._high, self._low_closed, self._high_closed = within
        self.escape: str | None = None
        self.operations = 0
        self.decisions: set[int] | None = None  # where it is a set: each place that compared the bid, and its answer
        self.rounds = False  # a decision hung on float rounding, whatever the bid

    @property
    def span(self) -> Span:
        return Span(self._low, self._high, self._low_closed, self._high_closed)

    def decide(self, compare: Comparison, root: Exact) -> bool:
        """Answer `compare(bid, root)`."""
        point = self.point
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

    def leak(self, how: str, frame: FrameType | None = None) -> None:
        """The bid went where it cannot be followed. The run goes on, for hints, but proves nothing."""
        if self.escape is None:
            frames, frame = [], frame or sys._getframe(1)
            while frame is not None and not frame.f_globals.get("__name__", "").startswith("auditor.running"):
                frames.append((frame.f_code.co_filename, frame.f_lineno))
                frame = frame.f_back
            line = users_line(frames)
            self.escape = how + (f" at {line}" if line else "")
