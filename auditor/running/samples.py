"""A few of a job's answers, kept so that another process can be asked the same."""

from typing import NamedTuple

from auditor.model import Awards, Instance
from auditor.model.lies import Lie

_GROWTH = 4  # of the gaps between samples, so that even a long job keeps few


class Sample(NamedTuple):
    """One replay and its answer, which any other process must give too."""

    instance: Instance
    lie: Lie
    draw: int
    awards: Awards


class Sampler:
    """Keeps the 1st, 4th, 16th answer and so on, and the last. Kept state may show only early, or only late."""

    def __init__(self) -> None:
        self._kept: list[Sample] = []
        self._last: tuple[Instance, Lie, int, Awards] | None = None
        self._seen = 0
        self._next_kept = 1

    def note(self, instance: Instance, lie: Lie, draw: int, awards: Awards) -> None:
        """Take note of an ordinary replay that gave awards."""
        self._seen += 1
        self._last = instance, lie, draw, awards
        if self._seen == self._next_kept:
            self._kept.append(Sample(*self._last))
            self._next_kept *= _GROWTH
            self._last = None

    def samples(self) -> list[Sample]:
        """Return them in the order in which they came."""
        return [*self._kept, Sample(*self._last)] if self._last else list(self._kept)
