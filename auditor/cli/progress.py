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
_REFRESH_SECONDS = 0.1  # often enough to look live, and too seldom to slow the search
_SECONDS_TO_GAUGE = 3  # of work, before its pace is trusted for an estimate of the time left
_SHARE_TO_GAUGE = 0.01  # and of the whole
_LONG_WAIT = 60  # seconds, after which whoever has a finding may not want the rest
_LONGEST_STAGE = 40  # characters, which leaves the bar half of a terminal of 80
_SECONDS_IN = {"h": 3600, "min": 60, "s": 1}
_FEWEST_OF_A_UNIT = 2  # "about 1 h" would be too rough, so that is told in minutes


@contextlib.contextmanager
def showing_progress() -> Iterator[Progress]:
    """Yield the callbacks through which work reports its progress, and show that until the block ends.

    A thread does the showing, because one slow market can keep the search busy for minutes.
    """
    display = _ProgressDisplay()
    thread = threading.Thread(target=display.run, daemon=True)
    thread.start()
    try:
        yield Progress(display.update, display.findings.append)
    finally:
        display.done.set()
        thread.join()


class _ProgressDisplay:
    """The latest progress, which the work writes and another thread shows."""

    def __init__(self) -> None:
        self.done = threading.Event()
        self.findings: list[str] = []  # not yet shown
        self._started = time.monotonic()
        self._stage = "starting"
        self._share_done = 0.0
        self._first_share = self._first_share_at = 0.0
        self._expected_end = 0.0
        self._has_found = self._has_offered_to_stop = False

    def update(self, stage: str, share: float) -> None:
        """Note what is being done, and what share of the work is over."""
        now = time.monotonic()
        self._stage = stage
        # The pace is measured from the first progress on, since loading says nothing of it, and anew if work is added.
        if not self._first_share or share < self._share_done:
            self._first_share, self._first_share_at, self._expected_end = share, now, 0.0
        self._share_done = share
        seconds, gained = now - self._first_share_at, share - self._first_share
        if seconds >= _SECONDS_TO_GAUGE and gained >= _SHARE_TO_GAUGE:
            self._expected_end = now + (1 - share) * seconds / gained

    def run(self) -> None:
        """Show progress until `done` is set: as a bar in a terminal, and elsewhere as lines."""
        if self.done.wait(_QUIET_SECONDS):
            return
        with contextlib.suppress(OSError):  # a closed standard error must not spoil the audit
            if sys.stderr and sys.stderr.isatty():
                self._show_bar()
            else:
                self._show_lines()

    def _show_bar(self) -> None:
        with _new_bar() as bar:
            task = bar.add_task("", total=1.0, left="")
            finished = False
            while not finished:
                finished = self.done.wait(_REFRESH_SECONDS)
                for line in self._news():
                    bar.console.print(clean(line), markup=False, emoji=False, highlight=False)
                stage = clean(self._stage)[-_LONGEST_STAGE:]
                bar.update(task, description=stage, completed=self._share_done, left=self._time_left())

    def _show_lines(self) -> None:
        next_line_at = self._started + _LOG_SECONDS
        finished = False
        while not finished:
            finished = self.done.wait(_REFRESH_SECONDS)
            news = self._news()
            for line in news:
                complain(line)
            if not finished and (news or time.monotonic() >= next_line_at):
                next_line_at = time.monotonic() + _LOG_SECONDS
                complain(self._status_line())

    def _news(self) -> list[str]:
        lines = []
        while self.findings:  # one at a time, since the work may add another meanwhile
            lines.append(f"found: {self.findings.pop(0)}")
            self._has_found = True
        if self._has_found and not self._has_offered_to_stop and self._expected_end - time.monotonic() > _LONG_WAIT:
            self._has_offered_to_stop = True
            lines.append("Ctrl-C ends the search now, and reports what has been found.")
        return lines

    def _status_line(self) -> str:
        line = f"{self._share_done:4.0%} {self._stage}"
        if time_left := self._time_left():
            line += f", {time_left}"
        return line

    def _time_left(self) -> str:
        seconds = self._expected_end - time.monotonic()
        for unit, length in _SECONDS_IN.items():
            if seconds >= _FEWEST_OF_A_UNIT * length:
                return f"about {seconds / length:.0f} {unit} left"
        return ""


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[left]}"),
    )
    return progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )
