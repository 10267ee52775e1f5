"""The clock on each replay, kept in memory that a worker process shares with its supervisor."""

import mmap
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, Protocol

from auditor.running.failures import Failure, hang, owner, place

_CALL, _DUE, _STOP = range(3)
_TEXT, _SIZE = 24, 512
# Once a mechanism has hung, a replay this many times slower than any that returned is taken for another hang.
_PATIENCE, _SHORTEST_LIMIT = 20, 0.1


class Signal(Protocol):
    def is_set(self) -> bool: ...


class Stopped(BaseException):
    """The job must end here and return what it has."""


class TooMuchWork(BaseException):
    """Ends a traced or watched run that costs more than it is worth."""


class Overdue(BaseException):
    """Raised inside a mechanism that ran out of time. Not an `Exception`, which it might catch."""


@dataclass(frozen=True)
class Limits:
    """The terms on which one job runs."""

    deadline: float = float("inf")  # on the clock of time.time()
    interruptible: bool = True
    max_fatal_calls: int = 3  # hangs and deaths after which the job gives up
    impatient: bool = False  # the mechanism has hung before
    slowest: float = 0.0  # seconds of the slowest replay that returned
    locate: bool = False  # follow the mechanism line by line, to say where it hung or died
    timeout: float | None = None  # in place of the audit's own
    # Calls that killed an earlier worker. Jobs repeat exactly, so the next worker skips those calls.
    deaths: dict[int, Failure] = field(default_factory=dict)

    def reached(self, stop: Signal) -> bool:
        return (self.interruptible and stop.is_set()) or time.time() > self.deadline


class CallTimer:
    def __init__(self, timeout: float, file: str | None = None) -> None:
        """A forked worker shares the memory as it is. A spawned one finds it by its `file`."""
        self.timeout, self.file, self.shortest_limit = timeout, file, _SHORTEST_LIMIT
        if file:
            with open(file, "r+b") as backing:
                if not os.path.getsize(file):
                    backing.truncate(_SIZE)
                self._memory = mmap.mmap(backing.fileno(), _SIZE)
        else:
            self._memory = mmap.mmap(-1, _SIZE)
        self._cells = memoryview(self._memory)[:_TEXT].cast("d")
        self.begin(Limits())

    def begin(self, limits: Limits) -> None:
        self.limits, self.slowest, self.hung = limits, limits.slowest, limits.impatient
        self.calls = self.fatal_calls = 0
        self.armed = self.expired = False
        self._started = self._cells[_DUE] = 0.0
        self._note_line("")

    # The worker's side.

    def next_call(self) -> Failure | None:
        """Count a call. Returns its failure, if it is known to kill the process."""
        if self.fatal_calls >= self.limits.max_fatal_calls or self._must_stop():
            raise Stopped
        self.calls += 1
        return self.limits.deaths.get(self.calls)

    def keep_going(self) -> None:
        """For long work between calls."""
        if self._must_stop():
            raise Stopped

    def arm(self) -> None:
        limit = self.limits.timeout or self.timeout
        if self.hung:
            limit = min(limit, max(self.shortest_limit, _PATIENCE * self.slowest))
        self._started = time.monotonic()
        self._cells[_CALL], self._cells[_DUE] = self.calls, self._started + limit
        self.expired, self.armed = False, True

    def disarm(self) -> None:
        self.armed = False
        self._cells[_DUE] = 0.0
        if not self.expired:
            self.slowest = max(self.slowest, time.monotonic() - self._started)

    def count_fatal_call(self, failure: Failure) -> None:
        self.fatal_calls += 1
        self.hung |= failure.hung

    def tick(self) -> None:
        """Called from a timer signal, in the middle of whatever the mechanism is doing."""
        if self.armed and self._must_stop():
            raise Stopped
        if self.armed and time.monotonic() > self._cells[_DUE]:
            self.expired = True
            raise Overdue

    def _must_stop(self) -> bool:
        return bool(self.limits.interruptible and self._cells[_STOP]) or time.time() > self.limits.deadline

    def line_tracer(self) -> Callable[[FrameType, str, Any], Any]:
        """Notes the line that runs. Late in a hang it keeps the outermost, so that the answer repeats."""
        halfway = (self._started + self._cells[_DUE]) / 2
        depth, outermost = 0, (float("inf"), 0)

        def trace(frame: FrameType, event: str, _: Any) -> Any:
            nonlocal depth, outermost
            if owner(frame.f_code.co_filename) != "user":
                return None
            depth += (event == "call") - (event == "return")
            late = time.monotonic() > halfway
            if event == "line" and (not late or (depth, frame.f_lineno) < outermost):
                outermost = (depth, frame.f_lineno) if late else outermost
                self._note_line(place(frame.f_code.co_filename, frame.f_lineno))
            return trace

        return trace

    def _note_line(self, line: str) -> None:
        room = _SIZE - _TEXT
        self._memory[_TEXT:] = line.encode(errors="replace")[:room].ljust(room, b"\0")

    def hang(self) -> Failure:
        return hang(self.timeout)._replace(location=self.line)

    # The supervisor's side.

    @property
    def line(self) -> str | None:
        return self._memory[_TEXT:].rstrip(b"\0").decode(errors="replace") or None

    @property
    def running_call(self) -> int | None:
        return int(self._cells[_CALL]) if self._cells[_DUE] else None

    def overdue_by(self) -> float:
        due = self._cells[_DUE]
        return time.monotonic() - due if due else 0.0

    def ask_to_stop(self) -> None:
        self._cells[_STOP] = 1.0
