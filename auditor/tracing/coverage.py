"""Follows an ordinary replay from line to line of the user's code."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from auditor.running.failures import owner, place
from auditor.running.replayer import Replayer
from auditor.running.timer import TooMuchWork
from auditor.tracing.code import SourceLine

_LINES = 2**20


class Coverage:
    """A `sys.settrace` function. An arc is one number for a file, a line, and the line before it."""

    def __init__(self) -> None:
        self.arcs: set[int] = set()
        self.steps = 0  # lines run, in all
        self._files: dict[str, int | None] = {}
        self._trail: list[int] = []
        self._most = 0

    def __call__(self, frame: FrameType, event: str, argument: Any) -> Any:
        name = frame.f_code.co_filename
        if (file := self._files.get(name, 0)) == 0:
            mine = owner(name) == "user"
            file = self._files[name] = (
                (1 + zlib.crc32(os.path.basename(name).encode(errors="replace"))) * _LINES**2 if mine else None
            )
        if file is None:
            return None
        trail, most, previous = self._trail, self._most, 0

        def follow(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal previous
            line = frame.f_lineno or 0
            trail.append(file + previous + line)
            previous = line * _LINES
            if len(trail) > most:
                raise TooMuchWork
            return follow

        return follow

    @contextmanager
    def following(self, replayer: Replayer, most_steps: int) -> Iterator[list[int]]:
        """Yields the arcs as they come. Past `most_steps` of them, the replay ends in `TooMuchWork`."""
        self._trail, self._most, replayer.watcher = [], most_steps, self
        try:
            yield self._trail
        finally:
            replayer.watcher = None
            self.arcs.update(self._trail)
            self.steps += len(self._trail)

    def lines(self) -> set[SourceLine]:
        names = {file: os.path.basename(name) for name, file in self._files.items()}
        return {(names[arc - arc % _LINES**2], arc % _LINES) for arc in self.arcs}

    def parting(self, one: list[int], other: list[int]) -> str | None:
        """The line after which two trails first differ."""
        at = next((at for at, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), None)
        if not at:
            return None
        # An arc that starts a call has no line before it, and then the last line in common made that call or not.
        lines = [(arc, arc // _LINES % _LINES) for arc in (one[at], other[at])] + [(one[at - 1], one[at - 1] % _LINES)]
        arc, line = next((pair for pair in lines if pair[1]), (0, 0))
        return next((place(name, line) for name, file in self._files.items() if file == arc - arc % _LINES**2), None)
