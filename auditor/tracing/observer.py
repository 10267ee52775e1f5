"""Watches a run for what a traced bid cannot see for itself."""

import contextlib
import os
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any, NamedTuple

from auditor.running.failures import owner, place
from auditor.tracing.escapes import Escape
from auditor.tracing.path import RUNNING, Path

# Exceptions that say nothing about a traced number. The first two end loops. The others are how a cache finds that
# it is cold, which depends on what the process ran before. A traced key causes one only by being hashed: an escape.
_HARMLESS = (StopIteration, GeneratorExit, KeyError, NameError)


class Raised(NamedTuple):
    """An exception, whether or not it was swallowed."""

    name: str
    place: str
    in_users_code: bool


class Observer:
    """A `sys.settrace` function that notes exceptions, and functions that use `type`.

    C code rejects a strange object without asking it anything, and the mechanism may swallow that error.
    `type(bid)` asks it nothing either.
    """

    def __init__(self, path: Path | None = None, sees_types: Callable[[CodeType], bool] = lambda code: False) -> None:
        """`sees_types` says whether code has been rewritten so that its uses of `type` are seen."""
        self._path, self._sees_types = path, sees_types
        self.exceptions: list[Raised] = []

    def __call__(self, frame: FrameType, event: str, argument: Any) -> Any:
        code = frame.f_code
        whose = owner(code.co_filename)
        if whose in ("auditor", "python"):
            # What the standard library swallows, it does after asking the bid for its type or value.
            return None
        # NumPy's own functions look at a type only to choose how to make an array, and the bid does notice that.
        if self._path and "type" in code.co_names and not (self._sees_types(code) or _is_numpys(frame)):
            cause = Escape.TYPE_IN_A_LIBRARY if whose == "library" else Escape.TYPE_UNSEEN
            self._path.leak(cause, "in the function that starts", frame)
        frame.f_trace_lines = False
        return self._inside

    def _inside(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "exception" and argument[0] not in _HARMLESS and not _is_numpys(frame):
            file = frame.f_code.co_filename
            self.exceptions.append(Raised(argument[0].__name__, place(file, frame.f_lineno), owner(file) == "user"))
        return self._inside

    def compare_with(self, plain: "Observer") -> None:
        """Note an escape unless a run with plain numbers met the same exceptions."""
        if self._path and self.exceptions and self.exceptions != plain.exceptions:
            caused = [raised for raised in self.exceptions if raised not in plain.exceptions] or self.exceptions
            first = next((raised for raised in caused if raised.in_users_code), caused[0])
            self._path.leak_at(Escape.EXCEPTION, first.name, first.place)


def _is_numpys(frame: FrameType) -> bool:
    name = str(frame.f_globals.get("__name__"))
    return name.startswith(("numpy._core.", "numpy.core.", "numpy.lib.")) and "testing" not in name


@contextlib.contextmanager
def running(path: Path) -> Iterator[None]:
    """Make this the path whose run is under way."""
    RUNNING.append(path)
    try:
        yield
    finally:
        RUNNING.pop()


def _before_fork() -> None:
    """A child gets its own copy of the bid, and what it decides never comes back."""
    for path in RUNNING:
        path.leak(Escape.FORKED)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork)
