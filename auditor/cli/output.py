"""Where a command's output goes: the terminal, standard error, and the files asked for."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from auditor.common.errors import AuditError
from auditor.common.writing import check_writable, write_atomically
from auditor.model.options import flag
from auditor.rendering.plain import clean

if TYPE_CHECKING:
    from rich.console import RenderableType

_FILE_FLAGS = ("json", "junit", "markdown", "html", "csv", "pytest", "out")  # each names a file to write
_STANDARD_OUTPUT = "-"
_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it


def complain(message: str) -> None:
    """Write one line to standard error. If that fails there is nowhere to say so, and the exit code must stand."""
    if sys.stderr is None:  # it was closed
        return
    try:
        print(clean(message), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def emit(content: str, for_a_terminal: bool = False) -> None:
    """Write to standard output: in UTF-8 as to a file, or in the encoding that a terminal shows.

    A reader that leaves early, as `head` does, must not change the exit code. Any other failure is an `AuditError`.
    """
    stream = sys.stdout
    if stream is None:
        raise AuditError("standard output: cannot write: it is closed")
    try:
        if not isinstance(stream, io.TextIOWrapper):
            stream.write(content)
        elif for_a_terminal:
            stream.reconfigure(errors="backslashreplace")
            stream.write(content)
        else:
            stream.flush()
            stream.buffer.write(content.encode(errors="backslashreplace"))
        stream.flush()
    except OSError as error:
        _discard(stream)
        if error.errno not in _READER_LEFT:
            raise AuditError(f"standard output: cannot write: {error.strerror}") from None


def _discard(stream: TextIO) -> None:
    """Send the rest of a stream nowhere. Python flushes it at exit, and would exit with 120 if that failed."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def show(parts: Iterable["RenderableType"]) -> None:
    """Write a terminal report to standard output, without the spaces that rich pads lines with."""
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        for part in parts:
            console.print(part, crop=False)
    emit("".join(line.rstrip(" ") + "\n" for line in captured.get().splitlines()), for_a_terminal=True)


class Outputs:
    """Checks the destinations before the work starts, and fills them when it is done."""

    def __init__(self, arguments: argparse.Namespace, inputs: Iterable[Any] = ()) -> None:
        self._paths: dict[str, str] = {kind: path for kind in _FILE_FLAGS if (path := getattr(arguments, kind, None))}
        taken = {Path(path).resolve(): "an input" for path in inputs if path}
        for kind, path in self._paths.items():
            target = Path(path).resolve()
            if target in taken and path != os.devnull:
                raise AuditError(f"{flag(kind)} {path}: that is also {taken[target]}, which it would overwrite")
            taken[target] = f"the {flag(kind)} output"
            if path != _STANDARD_OUTPUT:
                check_writable(Path(path))

    def deliver(
        self, terminal: Callable[[], Iterable["RenderableType"]], formats: Mapping[str, Callable[[], str]]
    ) -> None:
        """Write each format that was asked for, and the terminal report unless one of them takes its place."""
        if _STANDARD_OUTPUT not in self._paths.values():
            show(terminal())
        for kind, path in self._paths.items():
            if kind not in formats:
                continue
            if path == _STANDARD_OUTPUT:
                emit(formats[kind]())
            else:
                write_atomically(Path(path), formats[kind]())
