"""Follows an ordinary replay from line to line of the user's code."""

import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from auditor.running.failures import owner, place
from auditor.running.replayer import Replayer
from auditor.running.timer import TooMuchWork
from auditor.tracing.code import SourceLine
from auditor.tracing.parting import Step, parting_line

MOST_LINES = 20_000  # lines that one watched replay of a search may take: some milliseconds

# An arc is one number, which is quick to store and to compare: file * _FILE + previous line * _LINES + line.
_LINES = 2**20  # more than any file has
_FILE = _LINES**2
_NOT_THE_USERS = 0


class Coverage:
    """A `sys.settrace` function that notes each arc: a line of the user's code, and the line before it."""

    def __init__(self) -> None:
        self.steps = 0  # lines run, in all
        self._arcs: set[int] = set()
        self._files: dict[str, int] = {}  # each one's part of an arc
        self._trail: list[int] = []
        self._most_steps = 0

    def __call__(self, frame: FrameType, event: str, argument: Any) -> Any:
        name = frame.f_code.co_filename
        file = self._files.get(name)
        if file is None:
            file = self._files[name] = _part_of_an_arc(name)
        if file == _NOT_THE_USERS:
            return None
        trail, most_steps, previous = self._trail, self._most_steps, 0

        def follow(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal previous
            line = frame.f_lineno or 0
            trail.append(file + previous + line)
            previous = line * _LINES
            if len(trail) > most_steps:
                raise TooMuchWork
            return follow

        return follow

    @contextmanager
    def following(self, replayer: Replayer, most_steps: int) -> Iterator[list[int]]:
        """Yield the list that the arcs go into. Past `most_steps` of them, the replay ends in `TooMuchWork`.

        With a cache, a replay takes other lines the first time. So that results repeat, follow only a second one.
        """
        self._trail, self._most_steps, replayer.line_follower = [], most_steps, self
        try:
            yield self._trail
        finally:
            replayer.line_follower = None
            self._arcs.update(self._trail)
            self.steps += len(self._trail)

    def lines(self) -> set[SourceLine]:
        """Return every line that has run."""
        return self.lines_in(self._arcs)

    def lines_in(self, arcs: Iterable[int]) -> set[SourceLine]:
        """Return the lines that these arcs lead to."""
        names = {file: os.path.basename(name) for name, file in self._files.items()}
        return {(names[_file_of(arc)], arc % _LINES) for arc in set(arcs)}

    def parting(self, one: list[int], other: list[int], *, reordered: bool) -> str | None:
        """Return the place of the decision at which two trails part. See `parting_line`."""
        if max(len(one), len(other)) > self._most_steps:  # one was cut short, so its decisions cannot be counted
            return None
        line = parting_line(self._as_steps(one), self._as_steps(other), reordered)
        return place(*line) if line else None

    def _as_steps(self, trail: list[int]) -> list[Step]:
        names = {file: name for name, file in self._files.items()}
        targets = [(names[_file_of(arc)], arc % _LINES) for arc in trail]
        steps = []
        for arc, latest, target in zip(trail[1:], targets, targets[1:], strict=False):
            file, _ = target
            previous = arc // _LINES % _LINES
            # An arc that starts a call has no line before it. The line that ran last made the call.
            steps.append(Step((file, previous) if previous else latest, target, is_call=not previous))
        return steps


@contextmanager
def lines_run(replayer: Replayer) -> Iterator[set[SourceLine]]:
    """Yield the set that the lines of all ordinary replays go into, however many replays there are."""
    lines: set[SourceLine] = set()

    def start(frame: FrameType, event: str, argument: Any) -> Any:
        if owner(frame.f_code.co_filename) != "user":
            return None
        file = os.path.basename(frame.f_code.co_filename)

        def follow(frame: FrameType, event: str, argument: Any) -> Any:
            lines.add((file, frame.f_lineno))
            return follow

        return follow

    replayer.line_follower = start
    try:
        yield lines
    finally:
        replayer.line_follower = None


def _part_of_an_arc(filename: str) -> int:
    """From the file's name alone, so that it is the same in every process and on every machine."""
    if owner(filename) != "user":
        return _NOT_THE_USERS
    return (1 + zlib.crc32(os.path.basename(filename).encode(errors="replace"))) * _FILE


def _file_of(arc: int) -> int:
    return arc - arc % _FILE
