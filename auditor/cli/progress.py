"""What a long command tells standard error while it works: how far it is, the time left, and each finding."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from auditor.cli.output import complain
from auditor.engine.progress import Progress
from auditor.rendering.plain import clean

_QUIET_SECONDS = 1.5  # work shorter than this says nothing, since its report is about to
_LOG_SECONDS = 10  # between lines, where there is no terminal to redraw
_BEAT = 0.1


@contextlib.contextmanager
def showing_progress() -> Iterator[Progress]:
    """A thread does the telling, because one slow market can keep the search busy for minutes."""
    teller = _Teller()
    thread = threading.Thread(target=teller.run, daemon=True)
    thread.start()
    try:
        yield Progress(teller.update, teller.findings.append)
    finally:
        teller.done.set()
        thread.join()


class _Teller:
    def __init__(self) -> None:
        self.done = threading.Event()
        self.findings: list[str] = []
        self._started = time.monotonic()
        self._stage, self._share, self._end = "starting", 0.0, 0.0

    def update(self, stage: str, share: float) -> None:
        now = time.monotonic()
        self._stage, self._share = stage, share
        self._end = self._started + (now - self._started) / share if share else 0.0

    def run(self) -> None:
        if self.done.wait(_QUIET_SECONDS):
            return
        with contextlib.suppress(OSError), _bar() if sys.stderr.isatty() else contextlib.nullcontext() as bar:
            due, last = self._started + _LOG_SECONDS, False
            while not last:
                last = self.done.wait(_BEAT)
                while self.findings:
                    line = f"found: {self.findings.pop(0)}"
                    bar.console.print(clean(line), markup=False, emoji=False, highlight=False) if bar else complain(
                        line
                    )
                    due = min(due, time.monotonic())
                if bar:
                    bar.update(
                        bar.task_ids[0], description=clean(self._stage)[-40:], completed=self._share, left=self._left()
                    )
                elif time.monotonic() >= due and not last:
                    due = time.monotonic() + _LOG_SECONDS
                    complain(", ".join(filter(None, [f"{self._share:4.0%} {self._stage}", self._left()])))

    def _left(self) -> str:
        seconds = self._end - time.monotonic()
        for unit, length in (("h", 3600), ("min", 60), ("s", 1)):
            if seconds >= 2 * length:
                return f"about {seconds / length:.0f} {unit} left"
        return ""


def _bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[left]}"),
    )
    bar = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )
    bar.add_task("", total=1.0, left="")
    return bar
