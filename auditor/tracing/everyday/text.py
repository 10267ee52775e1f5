"""Text that has a traced number in it. It may be built up, printed and logged. To read it is an escape."""

import logging
import pprint
import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from types import BuiltinFunctionType, FrameType, MethodType
from typing import Any

from auditor.running.failures import owner
from auditor.tracing.escapes import Escape
from auditor.tracing.everyday.keepsakes import StandIn
from auditor.tracing.path import RUNNING, Path, frames_from

_LOGGING = ("debug", "info", "warning", "error", "exception", "critical", "log")
_LOGGERS_METHODS = tuple(getattr(logging.Logger, name) for name in _LOGGING)
_LOGGING_FUNCTIONS = tuple(getattr(logging, name) for name in _LOGGING)
_LAYING_OUT = ("center", "ljust", "rjust", "strip", "lstrip", "rstrip", "lower", "upper", "replace")  # give new text
_logged_to_a_file: list[Path] = []  # the latest path that did


class _Excuse:
    """Forgives the formatting that one call does itself. The user's code below it might read what it formats."""

    def __init__(self, start: FrameType) -> None:
        self._start = start
        self.is_used = False
        self.returning: FrameType | None = None  # a method such as `__repr__`, which is handing its text straight back

    def __call__(self) -> bool:
        for frame in frames_from(sys._getframe(1)):
            if frame is self._start:
                self.is_used = True
                return True
            if owner(frame.f_code.co_filename) == "user" and frame is not self.returning and not _is_generated(frame):
                break
        return False


def _is_generated(frame: FrameType) -> bool:
    """Return whether it is the `__repr__` that Python wrote for a dataclass."""
    return frame.f_code.co_name == "__repr__" and frame.f_code.co_qualname.startswith("__create_fn__")


def _excused(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> tuple[Any, bool]:
    """Return the result of a call that may format traced numbers, and whether it did."""
    path = RUNNING[-1]
    before = path.excuse
    path.excuse = excuse = _Excuse(sys._getframe())
    try:
        return function(*arguments, **options), excuse.is_used
    finally:
        path.excuse = before


def written(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """Return what a function that formats gives, as a `Text` if a traced number went into it."""
    result, has_numbers = _excused(function, *arguments, **options)
    return Text(result, RUNNING[-1]) if has_numbers else result


def join(separator: str, parts: Iterable[Any]) -> Any:
    """Return the parts joined, as a `Text` if any is one."""
    listed = list(parts)
    joined = separator.join(part._text if type(part) is Text else part for part in listed)
    return next((Text(joined, part._path) for part in listed if type(part) is Text), joined)


def handed_back(value: Any, frame: FrameType) -> Any:
    """Return a `Text` as a `str`. That is harmless if the frame was called only to format something."""
    if type(value) is not Text:
        return value
    if isinstance(excuse := value._path.excuse, _Excuse):
        excuse.returning = frame
    try:
        return str(value)
    finally:
        if isinstance(excuse, _Excuse):
            excuse.returning = None


def _reading(name: str) -> Callable[..., Any]:
    def read(self: "Text", *arguments: Any) -> Any:
        return getattr(self._read(), name)(*arguments)

    return read


class Text(StandIn):
    """Stands for a `str`. It is no subclass, because C code would read one without our knowing."""

    __slots__ = ("_path", "_text")

    def __init__(self, text: str, path: Path) -> None:
        super().__init__()
        self._text, self._path = text, path

    def _as_plain(self) -> str:
        return self._text

    def _read(self, cause: Escape = Escape.READ_BACK) -> str:
        self._path.leak(cause)
        return self._text

    def __add__(self, other: Any) -> Any:
        return join("", (self, other))

    def __radd__(self, other: Any) -> Any:
        return join("", (other, self))

    def __str__(self) -> str:
        return self._read(Escape.FORMATTED)

    def __repr__(self) -> str:
        return repr(str(self))

    def __format__(self, specification: str) -> str:
        return format(str(self), specification)

    def __float__(self) -> float:
        return float(self._read())

    def __int__(self) -> int:
        return int(self._read())

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return str, (self._read(),)

    def __getattr__(self, name: str) -> Any:
        if name in _LAYING_OUT:
            return lambda *arguments: Text(getattr(self._text, name)(*arguments), self._path)
        return getattr(self._read(), name)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        if not self._path.excuse:  # which is set while `logging` looks at its arguments
            self._read()
        return str

    __len__, __iter__, __getitem__, __contains__, __hash__ = map(
        _reading, ("__len__", "__iter__", "__getitem__", "__contains__", "__hash__")
    )
    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(
        _reading, ("__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__")
    )


class Terminal:
    """Where a run's output goes when nobody has redirected it. The user's code cannot read that back."""

    def __init__(self) -> None:
        self._streams = sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__

    def stand_in_for(self, function: Any) -> Callable[..., Any] | None:
        """Return what to call for a function that prints, logs or is a method of a string, or else `None`."""
        if function is print or function is pprint.pprint:
            return partial(self._print, function)
        if any(function is one for one in _LOGGING_FUNCTIONS):
            return partial(self._log, logging.root, function)
        if type(function) is MethodType and any(function.__func__ is one for one in _LOGGERS_METHODS):
            return partial(self._log, function.__self__, function)
        if type(function) is not BuiltinFunctionType:
            return None
        holder, name = function.__self__, function.__name__
        if type(holder) is str and name == "join":
            return partial(join, holder)
        if type(holder) is str and name in ("format", "format_map"):
            return partial(written, function)
        return None

    def _has(self, stream: Any) -> bool:
        return any(stream is one for one in self._streams)

    def _print(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        stream = options.get("file") or options.get("stream") or sys.stdout
        if not self._has(stream) or (function is not print and len(arguments) > 1):
            return function(*arguments, **options)
        return _excused(function, *arguments, **options)[0]

    def _log(self, logger: Any, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        handlers = [handler for one in _reached_from(logger) for handler in one.handlers]
        files = [one for one in handlers if type(one) is logging.FileHandler]
        shown = [one for one in handlers if type(one) is logging.StreamHandler and self._has(one.stream)]
        if any(one not in (*files, *shown) and type(one) is not logging.NullHandler for one in handlers):
            return function(*arguments, **options)
        result, has_numbers = _excused(function, *arguments, **options)
        if has_numbers and files:
            _watch_for_reading()
            _logged_to_a_file[:] = RUNNING[-1:]
        return result


def _reached_from(logger: logging.Logger | None) -> Iterable[logging.Logger]:
    while logger:
        yield logger
        logger = logger.parent if logger.propagate else None


@cache
def _watch_for_reading() -> None:
    """Make it an escape to open a file in a run that has logged a number to one."""

    def notice(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and RUNNING and _logged_to_a_file == RUNNING[-1:] and not str(arguments[0]).endswith(".py"):
            RUNNING[-1].leak(Escape.READ_BACK)

    sys.addaudithook(notice)


STAND_INS: dict[Any, Callable[..., Any]] = {
    function: partial(written, function) for function in (str, repr, ascii, format)
}
