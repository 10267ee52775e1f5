"""What one traced run has decided about its variables."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from operator import ge, gt, le, lt
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

from quicktions import Fraction

from auditor.running.failures import message_of, owner, users_line
from auditor.tracing.escapes import Escape
from auditor.tracing.polynomial import Polynomial

# Python compares floats with fractions exactly, so a bound stays a float wherever it can.
Exact: TypeAlias = Fraction | float
Comparison = Callable[[Any, Any], Any]
_MOST_OPERATIONS = 50_000  # by default: about a second of exact arithmetic
_MIRRORS: dict[Comparison, Comparison] = {lt: gt, gt: lt, le: ge, ge: le}
_ASK_FOR_THEIR_CALLER = ("abc", "dataclasses", "functools")  # modules that test a type, and convert nothing
_SIGNS = (-1, 0, 1)
RUNNING: list["Path"] = []  # the path of the traced run that is under way, if any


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

    def __init__(self, inputs: Sequence[Fraction], most_operations: int, whole_inputs: Collection[int] = ()) -> None:
        self.inputs = list(inputs)
        self.whole_inputs = whole_inputs  # the amounts of money, where those are integers
        self.most_operations = most_operations
        self.operations = 0
        self.keeps_floors = False  # a rounding with many steps may become a variable, in place of many paths
        # Given an escape that is about text, it says whether that text goes where it can do no harm.
        self.excuse: Callable[[], bool] | None = None
        self.restart()

    def restart(self) -> None:
        """Forget what the latest run has decided."""
        self.values = self.inputs.copy()  # of the inputs, and then of the floors
        self.sizes = [abs(float(value)) or 1.0 for value in self.inputs]  # the scale of each variable's rounding
        self.whole = set(self.whole_inputs)  # the variables that are integers
        self.escape: str | None = None  # how a variable first went where it cannot be followed
        self.cause: Escape | None = None
        self.rounding_place: str | None = None  # of the first comparison that only float rounding decides
        self.take_turns(())

    def take_turns(self, turns: Sequence[bool]) -> None:
        """Prepare another run. Where only rounding decides, `turns` say in order whether to give the other answer."""
        self.turns = list(turns)
        self._turns_taken = 0
        self._signs: dict[int, tuple[int, ...]] = {}  # that each such number may still have, by its history

    @property
    def floors(self) -> range:
        """The variables that stand for roundings."""
        return range(len(self.inputs), len(self.values))

    @abstractmethod
    def against_zero(self, compare: Comparison, polynomial: Polynomial) -> bool:
        """Return how the polynomial compares with zero at the point, and keep that decision."""

    @abstractmethod
    def against_number(self, compare: Comparison, variable: int, number: Exact) -> bool:
        """Return how the variable compares with a number at the point, and keep that decision."""

    def has_many_steps(self, polynomial: Polynomial) -> bool:
        """Return whether the floor of this polynomial is better made a variable, by `floor_of`."""
        return False

    def floor_of(self, polynomial: Polynomial) -> int:
        """Return the variable that stands for the floor of this polynomial."""
        raise NotImplementedError

    def by_rounding(self, compare: Comparison, history: int, exact_answer: bool) -> bool:
        """Return an answer that floats could give, for a number that is zero but for its rounding.

        `turns` grows by one for each such answer that was open, so that later runs can try the others.
        """
        signs = self._signs.get(history, _SIGNS)
        answers = {bool(compare(sign, 0)) for sign in signs}
        if len(answers) == 1:
            return answers.pop()
        self.rounding_place = self.rounding_place or _place_of(sys._getframe(1))
        if self._turns_taken == len(self.turns):
            self.turns.append(False)
        answer = exact_answer != self.turns[self._turns_taken]
        self._turns_taken += 1
        self._signs[history] = tuple(sign for sign in signs if compare(sign, 0) == answer)
        return answer

    def leak(self, cause: Escape, detail: str = "", frame: FrameType | None = None) -> None:
        """Note that a variable went where it cannot be followed. The run goes on, for hints, but proves nothing."""
        if self.escape is None and not self._is_harmless(cause):
            self.leak_at(cause, detail, _place_of(frame or sys._getframe(1)))

    def leak_at(self, cause: Escape, detail: str, place: str | None) -> None:
        """Note an escape that was seen from outside the run."""
        if self.escape is None:
            self.escape, self.cause = cause.in_words(detail, place), cause

    def _is_harmless(self, cause: Escape) -> bool:
        """Return whether the number only became text that is shown, or the message of an uncaught exception."""
        # "%f" converts the number first, and `logging` asks for its type.
        if cause not in (Escape.FORMATTED, Escape.CONVERTED, Escape.TYPE):
            return False
        if self.excuse:
            return self.excuse()
        caller = next(frame for frame in frames_from(sys._getframe(1)) if not _is_the_tracers(frame))
        return caller.f_code is message_of.__code__


def frames_from(frame: FrameType | None) -> Iterator[FrameType]:
    """Yield this frame, and then its callers."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def may_tell_type(asker: FrameType) -> bool:
    """Return whether a stand-in may claim the plain type to this frame. A library might then read its memory."""
    frames = (frame for frame in frames_from(asker) if frame.f_globals.get("__name__") not in _ASK_FOR_THEIR_CALLER)
    return owner(next(frames).f_code.co_filename) in ("user", "auditor")


def _is_the_tracers(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("auditor.tracing")


def _place_of(innermost: FrameType) -> str | None:
    """Return the user's line that led to this frame, within the replay."""
    lines = []
    for frame in frames_from(innermost):
        if frame.f_globals.get("__name__", "").startswith("auditor.running"):
            break
        lines.append((frame.f_code.co_filename, frame.f_lineno))
    return users_line(lines)


class SpanPath(Path):
    """A path with one variable. Each comparison narrows a span, so no solver is needed."""

    def __init__(self, point: Exact, within: Span, most_operations: int = _MOST_OPERATIONS) -> None:
        self.point, self._within = point, within
        super().__init__([Fraction(point)], most_operations)

    def restart(self) -> None:
        super().restart()
        self._low, self._high, self._low_closed, self._high_closed = self._within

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
