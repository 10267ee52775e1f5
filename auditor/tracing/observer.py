"""Watches a run for what a traced bid cannot see for itself."""

import contextlib
import os
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, TypeVar

from auditor.running.failures import owner, place
from auditor.running.replayer import Tracer
from auditor.tracing.path import Path
from auditor.tracing.summing import noting_sums

Value = TypeVar("Value")
_RUNNING: list[Path] = []
# Exceptions that say nothing about a traced number. The first two end loops. The others are how a cache finds that
# it is cold, which depends on what the process ran before. A traced key causes one only by being hashed: an escape.
_HARMLESS = (StopIteration, GeneratorExit, KeyError, NameError)


def observed(path: Path, traced: Callable[[Tracer], Value], plain: Callable[[Tracer], object]) -> Value:
    """Return the outcome of the traced run, and note on the path any escape seen from outside.

    `plain` makes the same run with floats, to see which exceptions those cause too.
    """
    observer = _Observer(path)
    with _noticing_forks(path), noting_sums():
        outcome = traced(observer)
    if observer.exceptions and not path.escape:
        control = _Observer()
        plain(control)
        if observer.exceptions != control.exceptions:
            caused = [raised for raised in observer.exceptions if raised not in control.exceptions]
            name, where = (caused or observer.exceptions)[0]
            path.escape = f"caused {name} at {where}"
    return outcome


@contextlib.contextmanager
def _noticing_forks(path: Path) -> Iterator[None]:
    """Make a fork an escape: a child gets its own copy of the bid, and what it decides never comes back."""
    _RUNNING.append(path)
    try:
        yield
    finally:
        _RUNNING.pop()


def _before_fork() -> None:
    for path in _RUNNING:
        path.leak("was copied into a forked process")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork)


class _Observer:
    """A `sys.settrace` function that notes exceptions, and functions that use `type`.

    C code rejects a strange object without asking it anything, and the mechanism may swallow that error.
    `type(bid)` asks it nothing either.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self.exceptions: list[tuple[str, str]] = []  # name and place, swallowed or not

    def __call__(self, frame: FrameType, event: str, argument: Any) -> Any:
        code = frame.f_code
        if owner(code.co_filename) in ("auditor", "python"):
            # What the standard library swallows, it does after asking the bid for its type or value.
            return None
        if self._path and "type" in code.co_names:
            in_a_library = owner(code.co_filename) == "library"
            how = "by a library that is called" if in_a_library else "in the function that starts"
            self._path.leak(f"may have had its type tested, {how}", frame)
        frame.f_trace_lines = False
        return self._inside

    def _inside(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "exception" and argument[0] not in _HARMLESS:
            self.exceptions.append((argument[0].__name__, place(frame.f_code.co_filename, frame.f_lineno)))
        return self._inside
