"""Looks for the market in which the mechanism is furthest from the optimum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from auditor.engine.context import Context
from auditor.engine.evidence import Candidate, Evidence, MarketsMeasured, Searched, StillGrowing, evidence_in
from auditor.engine.jobs.ratio import Measured, as_witnesses, climb_markets, measure_markets
from auditor.engine.phases.search import own_markets
from auditor.markets.generator import Generator
from auditor.markets.ratios import Scored, shrink_worst, still_growing
from auditor.model import Instance

# None of the sizes follows --jobs, so that results repeat.
_ROUNDS = 3  # each later one starts from the worst markets so far
_JOBS_A_ROUND = 4
_STARTS = 4
_ONCE_SETTLED = 4  # times less effort, where the solver has given the verdict and only the figure is wanted
_EFFORT_AN_OWN_MARKET = 40  # the user's generator may be slow, and its markets cannot be climbed from
_MARKETS_A_JOB = 200
_RUNS_IN_ALL = 200_000  # shared among markets that are measured as they are, where the objective is a mean
# Of the time left before a limit. The rest is for the search for lies.
_SHARE_FOR_A_ROUND = 0.2
_SHARE_FOR_GIVEN_MARKETS = 0.45
_SEED_MARK = 1_000_003  # keeps these markets apart from those of the other searches


@dataclass(frozen=True)
class WorstMarket:
    """The phase of `--objective`. Without a generator, it measures the given markets."""

    check: str
    generator: Generator | None = None
    effort: int = 0
    given: Sequence[Instance] = ()

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence after each job, and at the end the worst market and the mildest."""
        seen = Measured()
        if self.generator and not context.setting.markets:
            yield from self._climb(context, self.generator, seen)
        else:
            yield from self._measure(context, seen)
        if seen.worst and seen.mildest:
            yield [Searched(frozenset([self.check])), MarketsMeasured(seen.markets)]
            yield from self._conclude(context, seen.worst, seen.mildest)

    def _climb(self, context: Context, generator: Generator, seen: Measured) -> Iterator[list[Evidence]]:
        effort = max(1, self.effort // (_ROUNDS * _JOBS_A_ROUND))
        if self.check in context.settled:
            effort = max(1, effort // _ONCE_SETTLED)
        for number in range(_ROUNDS):
            if seen.is_unbounded:
                return
            starts = [one.instance for one in seen.worst[:_STARTS]]
            seeds = ((context.options.seed, _SEED_MARK, number, job) for job in range(_JOBS_A_ROUND))
            jobs = [partial(climb_markets, generator, seed, effort, starts, context.checks) for seed in seeds]
            yield from self._run(context, jobs, seen, _SHARE_FOR_A_ROUND)

    def _measure(self, context: Context, seen: Measured) -> Iterator[list[Evidence]]:
        markets = self.given
        if self.generator:
            count = context.options.instances or max(1, self.effort // _EFFORT_AN_OWN_MARKET)
            markets = own_markets(context.pool, context.options.seed, range(count))
        blocks = (markets[first : first + _MARKETS_A_JOB] for first in range(0, len(markets), _MARKETS_A_JOB))
        draws = _RUNS_IN_ALL // max(1, len(markets))
        jobs = [partial(measure_markets, block, draws, context.checks) for block in blocks]
        yield from self._run(context, jobs, seen, _SHARE_FOR_GIVEN_MARKETS)

    def _run(
        self, context: Context, jobs: Sequence[partial[Measured]], seen: Measured, share: float
    ) -> Iterator[list[Evidence]]:
        """Run the jobs in this share of any time left. With no other check to make, they get more."""
        limits = context.schedule.measuring(share if set(context.checks) - {self.check} else 2 * share)
        for done in context.run_all(jobs, limits):
            evidence: list[Evidence] = [done.work]
            seen.effort += done.work.counts.effort
            if done.value:
                seen.add(done.value)
                evidence += map(Candidate, done.value.faults)
            if not (done.value and done.value.finished):
                evidence.append(context.unfinished(done.work, limits))
            context.report("looking for the worst ratio", self._share_done(seen))
            yield evidence

    def _share_done(self, seen: Measured) -> float:
        """Return how far the audit is, if the search for lies takes as long again."""
        return (seen.markets / len(self.given) if self.given else min(1, seen.effort / max(1, self.effort))) / 2

    def _conclude(self, context: Context, leaders: Sequence[Scored], mildest: Scored) -> Iterator[list[Evidence]]:
        worst, limits = leaders[0], context.schedule.finishing
        markets = [one.instance for one in (*leaders, mildest)]  # a mean may have put them in the wrong order
        if self.generator and not context.setting.markets:
            markets = [worst.instance, mildest.instance]
            (shrunk,) = context.run_all([partial(shrink_worst, worst.instance, self.generator)], limits)
            markets[0] = shrunk.value or worst.instance
            yield [shrunk.work]
            if worst.value < float("inf"):
                # It goes beyond the setting, so its calls are no part of the audit.
                growing = context.run_fresh(
                    partial(still_growing, markets[0], self.generator), context.schedule.searching
                )
                yield [StillGrowing(growing.value or ())]
        (done,) = context.run_all([partial(as_witnesses, self.check, markets)], context.schedule.confirming)
        if done.value is None:
            yield [done.work, context.unfinished(done.work, context.schedule.confirming)]
        else:
            yield [done.work, *(piece for witness in done.value for piece in evidence_in(witness))]
