"""Divides a time limit among the stages of an audit, and ends the search when the user wants that."""

import time
from dataclasses import replace

from auditor.engine.evidence import Stop
from auditor.running.pool import Pool
from auditor.running.timer import Limits

# The shares of a time limit by which each stage ends.
OPENING = 0.25  # the rest is needed to search some agents in full
_PROOF = 0.7  # the rest is for the search that an unfinished proof falls back on
_SEARCH = 0.85
_SEARCH_WITH_A_FINDING = 0.6  # sooner, since there is then something to shrink
_CONFIRMING = 1.08  # a finding is worth running a little over

_SPARE_REPLAYS = 4  # what a hurried confirmation takes: the truth and the lie, twice each
_START_SECONDS = 0.2  # for the fresh process that it runs in
_HURRIED_SECONDS = 1.0  # for shrinking, after Ctrl-C


class Schedule:
    """The limits on the jobs of each stage."""

    def __init__(self, pool: Pool, started: float, seconds: float) -> None:
        """`seconds` is the time limit, which may be infinite."""
        self._pool, self._started, self._seconds = pool, started, seconds
        self._failed_fast = False

    def _at(self, share: float) -> float:
        return self._started + share * self._seconds

    @property
    def share_used(self) -> float:
        """How much of the time limit has passed."""
        return (time.time() - self._started) / self._seconds

    @property
    def proving(self) -> Limits:
        """For `--prove`."""
        return Limits(deadline=self._at(_PROOF))

    @property
    def opening(self) -> Limits:
        """For the screening that a search opens with."""
        return Limits(deadline=self._at(OPENING))

    def measuring(self, share: float) -> Limits:
        """Return the limits for the search for the worst ratio, which gets this share of the time left."""
        return Limits(deadline=self._at(min(_SEARCH, self.share_used + share * (1 - self.share_used))))

    @property
    def searching(self) -> Limits:
        """For every other phase."""
        return Limits(deadline=self._at(_SEARCH))

    @property
    def finishing(self) -> Limits:
        """For shrinking and explaining, which a finding can do without."""
        if self._pool.stop.is_set():
            return Limits(deadline=time.time() + _HURRIED_SECONDS, interruptible=False)
        return Limits(deadline=self._at(1) - _SPARE_REPLAYS * self._pool.slowest)

    @property
    def confirming(self) -> Limits:
        """For the replays without which nothing can be reported. Ctrl-C does not end them."""
        spare = _SPARE_REPLAYS * self._pool.slowest + _START_SECONDS
        return Limits(deadline=max(self._at(_CONFIRMING), self._at(1) + spare), interruptible=False)

    @property
    def announcing(self) -> Limits:
        """For confirming a finding while the search goes on."""
        return replace(self.confirming, interruptible=True)

    def hurry(self) -> None:
        """End the search sooner, because it has a finding."""
        self._pool.stop_signal.at = self._at(_SEARCH_WITH_A_FINDING)

    def fail_fast(self) -> None:
        """End the search now."""
        self._failed_fast = True
        self._pool.stop_signal.at = 0.0

    @property
    def failed_fast(self) -> bool:
        """Whether `fail_fast` was called."""
        return self._failed_fast

    def why_stop(self, limits: Limits) -> Stop | None:
        """Return why a job under these limits must not go on, or `None` if it may."""
        if not limits.reached(self._pool.stop_signal):
            return None
        if self._pool.stop.is_set():
            return Stop.INTERRUPTED
        return Stop.FAIL_FAST if self._failed_fast else Stop.TIME_LIMIT
