"""What the three ways of choosing markets have in common."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.watch import Limits
from auditor.scanning.tally import Tally

Value = TypeVar("Value")
Progress = Callable[[str, float], None]  # what is being done, and the share of it that is done


@dataclass
class Campaign:
    pool: Pool
    options: Options
    setting: Setting
    checks: tuple[str, ...]
    progress: Progress
    deadline: float = float("inf")
    tally: Tally = field(default_factory=Tally)
    notes: list[str] = field(default_factory=list)
    cut_short: bool = False

    @property
    def limits(self) -> Limits:
        return Limits(deadline=self.deadline)

    def must_stop(self) -> bool:
        """Ask only while there is work left, because a yes marks the audit as cut short."""
        self.cut_short |= self.limits.reached(self.pool.stop)
        return self.cut_short

    def run_all(self, jobs: Iterable[Callable[[Replayer], Value]], limits: Limits) -> list[Value | None]:
        """Run jobs whose replays count towards the total."""
        return [self._count(done) for done in self.pool.map((partial(_counting, job) for job in jobs), limits)]

    def run_fresh(self, job: Callable[[Replayer], Value], limits: Limits) -> Value | None:
        return self._count(self.pool.run_fresh(partial(_counting, job), limits))

    def _count(self, done: tuple[Value, Counter[str]] | None) -> Value | None:
        if done is None:
            return None
        self.tally.counts += done[1]
        return done[0]


def _counting(job: Callable[[Replayer], Value], replayer: Replayer) -> tuple[Value, Counter[str]]:
    return job(replayer), replayer.counts
