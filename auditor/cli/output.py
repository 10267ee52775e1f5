"""Where a command's output goes: the terminal, standard error, and the files asked for."""

import argparse
import contextlib
import io
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from auditor.common.errors import AuditError
from auditor.common.storage import check_writable, write_atomically
from auditor.model.options import flag
from auditor.rendering.words import clean

if TYPE_CHECKING:
    from rich.console import RenderableType

_QUIET_SECONDS = 0.7  # work shorter than this shows no bar
_LOG_SECONDS = 10  # between lines of progress, where there is no terminal to redraw


def complain(message: str) -> None:
    print(clean(message), file=sys.stderr)


def emit(content: str) -> None:
    """A reader that leaves early, as `head` does, must not change the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.stdout.write(content)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(parts: Iterable["RenderableType"]) -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        for part in parts:
            console.print(part, crop=False)
    emit("".join(line.rstrip(" ") + "\n" for line in captured.get().splitlines()))


class Outputs:
    """Checks the destinations before the work starts, and fills them when it is done."""

    def __init__(self, arguments: argparse.Namespace, inputs: Iterable[Any] = ()) -> None:
        kinds = ("json", "junit", "markdown", "html", "csv")
        self._paths: dict[str, str] = {kind: path for kind in kinds if (path := getattr(arguments, kind, None))}
        taken = {Path(path).resolve(): "an input" for path in inputs if path}
        for kind, path in self._paths.items():
            target = Path(path).resolve()
            if target in taken and path != os.devnull:
                raise AuditError(f"{flag(kind)} {path}: that is also {taken[target]}, which it would overwrite")
            taken[target] = f"the {flag(kind)} output"
            if path != "-":
                check_writable(Path(path))

    def deliver(
        self, terminal: Callable[[], Iterable["RenderableType"]], formats: Mapping[str, Callable[[], str]]
    ) -> None:
        if "-" not in self._paths.values():
            show(terminal())
        for kind, path in self._paths.items():
            if path == "-":
                emit(formats[kind]())
            else:
                write_atomically(Path(path), formats[kind]())


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    started = last_line = time.monotonic()
    bar: Any = None

    def update(stage: str, share: float) -> None:
        nonlocal bar, last_line
        now = time.monotonic()
        if not sys.stderr.isatty():
            if now - last_line > _LOG_SECONDS:
                last_line = now
                complain(f"{share:4.0%} {stage}")
        elif bar or now - started > _QUIET_SECONDS:
            bar = bar or stack.enter_context(_bar())
            bar.update(bar.task_ids[0], description=clean(stage)[-40:], completed=share)

    with contextlib.ExitStack() as stack:
        yield update


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False)
    bar.add_task("", total=1.0)
    return bar
