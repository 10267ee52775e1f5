"""Runs every market whose costs and bids lie on a few levels, and compares their awards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from auditor.checks import checks_that_are, verify
from auditor.checks.abilities import Enumerable, JudgesFailures, Measures
from auditor.checks.comparison import ConfirmationPolicy
from auditor.engine.context import Context
from auditor.engine.evidence import (
    Blocked,
    Candidate,
    Covered,
    Evidence,
    Markets,
    MarketsMeasured,
    Obstacle,
    Searched,
    SeenIn,
    Status,
    Stop,
    Suspicion,
    Unfinished,
    evidence_in,
)
from auditor.engine.jobs.grid import AwardTable, Comparisons, compare, play
from auditor.engine.record import Record
from auditor.engine.scopes import GridMarkets
from auditor.markets.simplifications import as_truthful
from auditor.model.witness import Witness
from auditor.probing.grid import MarketGrid
from auditor.running.timer import Limits

_PROFILES_A_JOB = 20_000  # a fraction of a second for a small mechanism


@dataclass(frozen=True)
class Enumerate:
    """The phase of `--exhaustive`."""

    scope: GridMarkets

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence for one grid after another, from the fewest agents up."""
        first_part = 0
        for grid in self.scope.grids:
            if why := context.schedule.why_stop(context.schedule.searching):
                yield [Unfinished(why)]
                return
            yield from _OneGrid(context, self.scope, grid, first_part).run()
            first_part += grid.size


class _OneGrid:
    """Runs the markets of one grid, and then compares their awards."""

    def __init__(self, context: Context, scope: GridMarkets, grid: MarketGrid, first_part: int) -> None:
        self._context, self._scope, self._grid, self._first_part = context, scope, grid, first_part
        self._table = AwardTable(grid)
        self._so_far = Record()  # of this grid alone
        self._answered: list[tuple[range, int]] = []  # parts that ran without a failure, and how many had a result

    def run(self) -> Iterator[list[Evidence]]:
        for evidence in self._play():
            self._so_far.add(evidence)
            self._context.report("searching", (self._first_part + self._so_far.markets()) / self._scope.parts)
            yield evidence
        if self._context.schedule.failed_fast or not self._so_far.markets():
            return
        comparisons = self._compare()
        if comparisons is None:
            yield [Unfinished(Stop.LOST_JOB)]
            return
        yield [*self._coverage(comparisons), *self._verified(comparisons.suspects)]

    def _play(self) -> Iterator[list[Evidence]]:
        context, grid, limits = self._context, self._grid, self._context.schedule.searching
        spans = [
            range(first, min(grid.size, first + _PROFILES_A_JOB)) for first in range(0, grid.size, _PROFILES_A_JOB)
        ]
        results = context.run_all((partial(play, grid, context.checks, span) for span in spans), limits)
        for span, done in zip(spans, results, strict=True):
            # What other workers had finished by then depends on the machine, so it is left out.
            if context.schedule.failed_fast:
                continue
            evidence: list[Evidence] = [done.work]
            block = done.value
            if block is None or len(block.awards) < len(span):
                evidence.append(context.unfinished(done.work, limits))
            if block:
                self._table.fill(span.start, block)
                if not block.markets[Status.FAILED]:
                    first = self._first_part + span.start
                    self._answered.append((range(first, first + len(block.awards)), block.markets[Status.AUDITED]))
                evidence += [
                    Markets(status, count, block.reasons.get(status)) for status, count in block.markets.items()
                ]
                evidence += [Candidate(as_truthful(one, context.setting.costs)) for one in block.incidents]
                evidence += [piece for one in block.about_markets for piece in evidence_in(one)]
                if any(one.ratio for one in block.about_markets):
                    evidence.append(MarketsMeasured(block.markets[Status.AUDITED]))
            yield evidence

    def _compare(self) -> Comparisons | None:
        context = self._context
        tolerance = context.options.tolerance
        if tolerance and context.setting.preferences:  # whose chances may be coarse floats
            tolerance = max(tolerance, self._so_far.counts.precision.tolerance)
        job = partial(compare, self._table, context.checks, tolerance, context.setting)
        # Only a worker runs the user's utility. Without one, the table is spared the journey.
        return context.pool.run(job, Limits(interruptible=False)) if context.setting.utility else job()

    def _coverage(self, comparisons: Comparisons) -> Iterator[Evidence]:
        grid, so_far, checks = self._grid, self._so_far, self._context.checks
        # One agent is searched in full when every report open to it has been run.
        agents = so_far.markets() // (len(grid.shapes) * len(grid.levels))
        yield Searched(comparisons.exercised, agents, anyone_wins=self._table.anyone_wins)
        yield SeenIn({check.name: so_far.markets(Status.FAILED) for check in checks_that_are(JudgesFailures, checks)})
        if not so_far.randomised:
            yield SeenIn(comparisons.failing)
        suspected = {witness.check for witness in comparisons.suspects}
        clear = frozenset(check.name for check in checks_that_are(Enumerable, checks)) - suspected
        if self._context.setting.ratio is None:  # so there is no claim to prove
            clear -= {check.name for check in checks_that_are(Measures, checks)}
        if so_far.markets(Status.FAILED):
            yield from (Blocked(name, Obstacle.FAILED_MARKET) for name in sorted(clear))
        for parts, markets in self._answered:
            yield Covered(self._scope, parts, clear, comparisons.exercised, markets)

    def _verified(self, suspects: Sequence[Witness]) -> Iterator[Evidence]:
        """Run the suspects with ordinary replays, since the table holds one draw and only the bids on its levels."""
        context, randomised = self._context, self._so_far.randomised
        draw = 0 if context.options.universal and randomised else None
        suspects = [replace(witness, draw=draw) for witness in suspects]
        limits = context.schedule.confirming
        results = context.run_all((partial(verify, witness, ConfirmationPolicy()) for witness in suspects), limits)
        for witness, done in zip(suspects, results, strict=True):
            yield done.work
            outcome = done.value
            if outcome is None:
                yield context.unfinished(done.work, limits)
                if not randomised:
                    yield Suspicion(witness)
            elif outcome.holds:
                yield Candidate(outcome.witness)
            elif outcome.failed and witness.lies:
                yield Suspicion(outcome.witness, outcome.trouble)
