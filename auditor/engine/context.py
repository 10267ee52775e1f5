"""What a phase is given: the terms of the audit, and a way to run jobs. It holds no findings."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Protocol, TypeVar

from auditor.engine.evidence import Evidence, Stop, Unfinished, Work
from auditor.engine.progress import Progress
from auditor.engine.schedule import Schedule
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.running.counts import Counts
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits, Stopped
from auditor.tracing.code import Code

Value = TypeVar("Value")


@dataclass(frozen=True)
class Done(Generic[Value]):
    """What came back from one job."""

    value: Value | None  # `None` if the job was stopped or lost
    work: Work


@dataclass(frozen=True)
class Context:
    """The same for every phase, except that checks move from `checks` to `settled` as phases settle them."""

    pool: Pool
    options: Options
    setting: Setting
    checks: tuple[str, ...]
    code: Code
    schedule: Schedule
    progress: Progress
    settled: tuple[str, ...] = ()

    def run_all(
        self, jobs: Iterable[Callable[[Replayer], Value]], limits: Limits, fresh: bool = False
    ) -> Iterator[Done[Value]]:
        """Run jobs side by side, and yield one result for each, in their order.

        With `fresh`, each gets a process that has run nothing else.
        """
        results = self.pool.map((partial(_counted, job) for job in jobs), limits, fresh)
        with_samples = 0
        for result in results:
            done = result or Done(None, Work(Counts()))
            if done.work.samples:
                with_samples += 1
            # A sample holds a whole market, so of many jobs only the 1st, 2nd, 4th, 8th and so on keep theirs.
            keeps_samples = with_samples.bit_count() == 1
            yield done if keeps_samples else Done(done.value, replace(done.work, samples=()))

    def run_fresh(self, job: Callable[[Replayer], Value], limits: Limits) -> Done[Value]:
        """Run one job on this machine, in a process that has run nothing else."""
        return self.pool.run_fresh(partial(_counted, job), limits) or Done(None, Work(Counts()))

    def unfinished(self, work: Work, limits: Limits) -> Unfinished:
        """Return why a job under these limits, which made these calls, did not do all that it was asked to."""
        otherwise = Stop.FATAL_CALLS if work.counts.fatal else Stop.LOST_JOB
        return Unfinished(self.schedule.why_stop(limits) or otherwise)

    def report(self, stage: str, share: float) -> None:
        """Tell the user what is being done, and how much of the audit is."""
        self.progress.update(stage, min(1.0, max(share, self.schedule.share_used)))


class Phase(Protocol):
    """One way to look for violations."""

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield what it learns as it goes. Candidates are confirmed between yields, which may stop the search."""


def _counted(job: Callable[[Replayer], Value], replayer: Replayer) -> Done[Value]:
    try:
        value = job(replayer)
    except Stopped:
        value = None
    samples = replayer.sampler.samples()
    if not replayer.randomised:  # a program is run on draw 0 until it is seen to use its draws
        samples = [sample._replace(draw=0) for sample in samples]
    return Done(value, Work(replayer.counts, replayer.randomised, tuple(samples)))
