"""The clock on each replay, kept in memory that a worker process shares with its supervisor."""

import ctypes
import math
import mmap
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import sleep
from types import FrameType
from typing import Any, NoReturn, Protocol

from auditor.running.failures import Failure, hang, owner, place
from auditor.running.heavy_libraries import is_any_loaded

# The shared memory starts with four floats, and the rest is the text of the line that is running.
_CALL = 0  # the number of the running call
_DUE = 1  # when it must end, or 0 between calls
_STOP = 2  # 1 once the job is asked to stop
_SLOWEST = 3  # seconds of the slowest call that returned
_TEXT = 32  # where the text starts: after four floats of eight bytes
SHARED_BYTES = 512  # room for a file's name and a quoted line
# Once a mechanism has hung, a replay this many times slower than any that returned is taken for another hang.
_PATIENCE = 20
# But it gets at least this many seconds, since a busy machine can pause any process.
_SHORTEST_LIMIT = 0.1
# A process's first call may import a heavy library or compile a network. It then gets this many timeouts,
_TIMEOUTS_TO_WARM_UP = 4
# and once such a library has shown itself, at least this many seconds.
_SECONDS_TO_WARM_UP = 30
# Seconds between a worker's looks at its own clock. Each takes the interpreter away from the mechanism for a moment.
_WATCH_SECONDS = 0.05


class Signal(Protocol):
    """A flag that another thread sets, such as a `threading.Event`."""

    def is_set(self) -> bool:
        """Return whether the flag is set."""


class Stopped(BaseException):
    """The job must end here and return what it has."""


class TooMuchWork(BaseException):
    """Ends a run, traced or followed line by line, that costs more than it is worth."""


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
    # At a call with `None`, the job is stopped.
    deaths: dict[int, Failure | None] = field(default_factory=dict)

    def reached(self, stop: Signal) -> bool:
        """Return whether the job must end now."""
        return (self.interruptible and stop.is_set()) or time.time() > self.deadline


class CallTimer:
    """Times the calls of one worker. Its supervisor reads from it which call is running, and on which line."""

    def __init__(self, timeout: float, descriptor: int = -1, suspects_fork: bool = False) -> None:
        """A forked worker shares the memory as it is. A spawned one maps the same open file, by its `descriptor`."""
        self.timeout = timeout
        self.suspects_fork = suspects_fork  # whether forking may be the cause of a hang
        self.shortest_limit = _SHORTEST_LIMIT
        self.is_cold = True  # the mechanism has neither answered nor hung in this process
        self.expects_warming_up = False  # even without a heavy library
        self._memory = mmap.mmap(descriptor, SHARED_BYTES)
        self._cells = memoryview(self._memory)[:_TEXT].cast("d")
        self.begin(Limits())

    def begin(self, limits: Limits) -> None:
        """Start afresh, for a job with these limits."""
        self.limits = limits
        self._seconds_a_call = float(limits.timeout or self.timeout)
        self._has_conditions = bool(limits.deaths) or limits.deadline < math.inf or not limits.max_fatal_calls
        self.slowest = self._cells[_SLOWEST] = limits.slowest
        self.hung = limits.impatient
        self.calls = self.fatal_calls = 0
        self.armed = self.expired = self.interrupted = self.warmed_up_slowly = False
        self._started = self._cells[_DUE] = 0.0
        self._note_line("")

    # The worker's side.

    def next_call(self) -> Failure | None:
        """Count a call, or raise `Stopped`. Return the call's failure, if it is known to kill the process."""
        self.calls += 1
        if not (self.fatal_calls or self._has_conditions or self._cells[_STOP]):
            return None
        if self.fatal_calls >= self.limits.max_fatal_calls or self._must_stop():
            self.calls -= 1
            raise Stopped
        if self.calls not in self.limits.deaths:
            return None
        if death := self.limits.deaths[self.calls]:
            return death
        self.limits = replace(self.limits, deadline=0.0)  # so that every later call is stopped too
        raise Stopped

    def keep_going(self) -> None:
        """Raise `Stopped` if the job must end. Long work between calls should call this now and then."""
        if self._must_stop():
            raise Stopped

    def arm(self) -> None:
        """Start the clock on a call."""
        limit = self._seconds_a_call
        if self.hung:
            limit = min(limit, max(self.shortest_limit, _PATIENCE * self.slowest))
        if self.is_cold:
            limit = max(limit, self._seconds_to_warm_up())
        self._started = started = time.monotonic()
        self._cells[_CALL] = self.calls
        self._cells[_DUE] = started + limit
        self.expired = False
        self.armed = True

    def _seconds_to_warm_up(self) -> float:
        if self.limits.timeout:  # it is known to hang
            return 0
        if is_any_loaded():
            return max(_SECONDS_TO_WARM_UP, _TIMEOUTS_TO_WARM_UP * self.timeout)
        return _TIMEOUTS_TO_WARM_UP * self.timeout if self.expects_warming_up else 0

    def disarm(self) -> None:
        """Stop the clock, and note how long the call took."""
        self.armed = False
        self._cells[_DUE] = 0.0
        took = time.monotonic() - self._started
        if self.is_cold and took > self.timeout:
            self.warmed_up_slowly = not self.expired
        elif took > self.slowest and not self.expired:
            self.slowest = self._cells[_SLOWEST] = took

    def count_fatal_call(self, failure: Failure) -> None:
        """Note a call that cost a timeout or a process."""
        self.fatal_calls += 1
        self.hung |= failure.hung

    def watch(self, thread: int) -> NoReturn:
        """Keep interrupting the calls that must end, which that other thread makes.

        A signal would cut native calls short and fire the user's handlers, so the interpreter is asked to raise the
        exception. It can do so only in Python code. A call that never gets back there is left to the supervisor.
        """
        raise_in, target = ctypes.pythonapi.PyThreadState_SetAsyncExc, ctypes.c_ulong(thread)
        while True:
            sleep(_WATCH_SECONDS)
            due = self._cells[_DUE]
            warm = self._started + self._seconds_to_warm_up() if self.is_cold else 0  # the call may import a library
            if warm > due and self.armed and self._cells[_DUE] == due:
                self._cells[_DUE] = due = warm
            stopped = self._must_stop()
            if stopped or time.monotonic() > due:
                error = ctypes.py_object(Stopped if stopped else Overdue)
                # Threads switch only at calls and loops, so the mechanism cannot return between these lines.
                if self.armed and self._cells[_DUE] == due:
                    self.expired |= not stopped
                    self.interrupted = True
                    raise_in(target, error)

    def take_interruption(self) -> None:
        """Raise the exception from `watch`, if it is still on its way. Entering any Python function does that."""
        self.interrupted = False

    def _must_stop(self) -> bool:
        limits = self.limits
        if self._cells[_STOP] and limits.interruptible:
            return True
        return limits.deadline < math.inf and time.time() > limits.deadline

    def line_tracer(self) -> Callable[[FrameType, str, Any], Any]:
        """Return a tracer that notes the running line. Late in a hang it keeps the outermost, which repeats."""
        halfway = (self._started + self._cells[_DUE]) / 2
        depth = 0
        outermost = (float("inf"), 0)  # depth and line

        def trace(frame: FrameType, event: str, _: Any) -> Any:
            nonlocal depth, outermost
            if owner(frame.f_code.co_filename) != "user":
                return None
            if event == "call":
                depth += 1
            elif event == "return":
                depth -= 1
            late = time.monotonic() > halfway
            if event == "line" and (not late or (depth, frame.f_lineno) < outermost):
                if late:
                    outermost = depth, frame.f_lineno
                self._note_line(place(frame.f_code.co_filename, frame.f_lineno))
            return trace

        return trace

    def _note_line(self, line: str) -> None:
        room = SHARED_BYTES - _TEXT
        self._memory[_TEXT:] = line.encode(errors="replace")[:room].ljust(room, b"\0")

    def hang(self) -> Failure:
        """Return the failure of a call that ran out of time, with its line if that is known."""
        return hang(self.timeout, self.suspects_fork)._replace(location=self.line)

    # The supervisor's side.

    @property
    def line(self) -> str | None:
        """The mechanism's line that was last noted."""
        return self._memory[_TEXT:].rstrip(b"\0").decode(errors="replace") or None

    @property
    def running_call(self) -> int | None:
        """The number of the call that is running, or `None` between calls."""
        return int(self._cells[_CALL]) if self._cells[_DUE] else None

    @property
    def slowest_so_far(self) -> float:
        """The seconds of the slowest call that returned, also in the running job."""
        return self._cells[_SLOWEST]

    def overdue_by(self) -> float:
        """Return the seconds since the running call should have ended: at most 0 if it is not late."""
        due = self._cells[_DUE]
        return time.monotonic() - due if due else 0.0

    def ask_to_stop(self) -> None:
        """Tell the worker to end its job, if that may be interrupted."""
        self._cells[_STOP] = 1.0
