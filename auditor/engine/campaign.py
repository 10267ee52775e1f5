"""What the three ways of choosing markets have in common."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

from auditor.checks import CHECKS, sentence
from auditor.engine.tally import Key, Tally
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.running.counts import Counts
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits
from auditor.tracing.code import Code

Value = TypeVar("Value")
# Shares of a time limit by which each stage ends. The search ends sooner once it has something to shrink.
_SEARCH, _SEARCH_WITH_A_FINDING, _CONFIRMING = 0.85, 0.6, 1.08
_SPARE_REPLAYS = 4
_HURRIED_SECONDS = 1.0  # for shrinking, after an interrupt


class Progress(NamedTuple):
    update: Callable[[str, float], None] = lambda stage, share: None  # what is being done, and how much of it is
    announce: Callable[[str], None] = lambda finding: None


@dataclass
class Campaign:
    pool: Pool
    options: Options
    setting: Setting
    checks: tuple[str, ...]
    progress: Progress
    started: float
    seconds: float = math.inf  # the time limit
    expected: Collection[str] = ()  # checks whose violation is no news
    tally: Tally = field(default_factory=Tally)
    confirmed: dict[Key, Witness] = field(default_factory=dict)  # in a fresh process, while the search went on
    attempts: Counter[Key] = field(default_factory=Counter)  # at that
    code: Code = field(default_factory=Code)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # each keeps the audit from passing
    cut_short: bool = False
    failed_fast: bool = False

    @property
    def limits(self) -> Limits:
        """For the search."""
        return Limits(deadline=self.started + _SEARCH * self.seconds)

    @property
    def finishing(self) -> Limits:
        """For shrinking and illustrating, which a finding can do without."""
        if self.pool.stop.is_set():
            return Limits(deadline=time.time() + _HURRIED_SECONDS, interruptible=False)
        return Limits(deadline=self.started + self.seconds - _SPARE_REPLAYS * self.pool.slowest)

    @property
    def confirming(self) -> Limits:
        late = max(_CONFIRMING * self.seconds, self.seconds + _SPARE_REPLAYS * self.pool.slowest + 0.2)
        return Limits(deadline=self.started + late, interruptible=False)

    def counts(self, check: str, witness: Witness | None = None) -> bool:
        """Whether a violation sets the exit code."""
        about, declared = CHECKS[check], self.pool.info.declaration
        named = check in (*self.options.check, *self.options.also, *declared.also)
        if named or (check in declared.claims and (about.counts_if_claimed or not about.aside)):
            return True
        return not about.aside and not (witness and witness.excused and self.tally.anyone_wins)

    def found(self, key: Key, witness: Witness) -> None:
        self.confirmed[key] = witness
        if witness.check not in self.expected:
            self.progress.announce(f"{witness.check}: {sentence(witness)}")
            self.failed_fast = self.options.fail_fast
            self.pool.stop_signal.at = 0.0 if self.failed_fast else self.started + _SEARCH_WITH_A_FINDING * self.seconds

    def must_stop(self) -> bool:
        """Ask only while there is work left, because a yes marks the audit as cut short."""
        self.cut_short |= self.limits.reached(self.pool.stop_signal)
        return self.cut_short

    def report(self, stage: str, share: float) -> None:
        self.progress.update(stage, min(1.0, max(share, (time.time() - self.started) / self.seconds)))

    def run_all(self, jobs: Iterable[Callable[[Replayer], Value]], limits: Limits) -> list[Value | None]:
        """Run jobs whose replays count towards the total."""
        return [self._count(done) for done in self.pool.map((partial(_counting, job) for job in jobs), limits)]

    def run_fresh(self, job: Callable[[Replayer], Value], limits: Limits) -> Value | None:
        return self._count(self.pool.run_fresh(partial(_counting, job), limits))

    def _count(self, done: tuple[Value, Counts, bool] | None) -> Value | None:
        if done is None:
            return None
        self.tally.counts += done[1]
        self.tally.randomised |= done[2]
        return done[0]


def _counting(job: Callable[[Replayer], Value], replayer: Replayer) -> tuple[Value, Counts, bool]:
    return job(replayer), replayer.counts, replayer.randomised
