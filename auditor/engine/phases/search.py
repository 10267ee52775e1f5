"""Searches generated markets in rounds: many are screened, and a few are searched in full."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from auditor.checks import CHECKS, checks_that_are
from auditor.checks.abilities import HasMagnitude, Incidental, JudgesMarkets, Measures
from auditor.common.dice import Dice
from auditor.engine.context import Context
from auditor.engine.evidence import (
    BidEscaped,
    DrawnGains,
    Evidence,
    ReachedWith,
    Rerun,
    ReserveMissed,
    Stop,
    Unfinished,
)
from auditor.engine.jobs.market import Task, policy_for_market, seed_for_market
from auditor.engine.jobs.nominating import Nomination
from auditor.engine.jobs.widening import costs_beyond_a_reserve, widen
from auditor.engine.phases.market_search import MarketSearch
from auditor.engine.phases.screening import Screening
from auditor.engine.phases.so_far import SoFar
from auditor.markets.generator import Generator
from auditor.markets.own import draw_own
from auditor.model import Instance
from auditor.model.options import SETTING, Options
from auditor.probing.effort import QUICK, QUICK_TRACED, WIDE, effort_for
from auditor.running.pool import Pool
from auditor.running.timer import Limits
from auditor.tracing.code import SourceLine

# Markets that one round searches in full. None of the sizes follows --jobs, so that results repeat.
_SMALL_ROUND = 8  # the first, and any whose markets are dear, since effort is weighed only between rounds
_ROUND = 12  # where there is no screening to choose them
_FRESH_A_ROUND = 4  # beside those that screening chose
_NOMINATIONS_A_ROUND = 4
_DEAR_AGENTS = 16  # in a market, above which it is dear

_OPENING_EFFORT = 2000  # on plain markets, before any is searched in full. Most flaws have shown by then
_OPENING_EFFORT_A_MARKET = 60  # with --instances: about a quarter of what the full search takes
_BATCH_EFFORT = 2000
_EFFORT_FOR_WHOLE_BATCHES = 0.5  # with a smaller --effort they shrink too, or one round would be most of the search
_SMALL_BATCH_EFFORT = 250  # where the full search needs most of the effort
_UNSCREENED = 32  # with --instances, the markets that are searched before screening goes on
_SHARE_ONCE_A_LIE_PAYS = 0.55  # of the effort, since no more of it goes on plain markets

_TRACE_EVERY = 3  # markets
_MOST_TRACING = 0.25  # of the effort
_WATCH_EVERY = 2  # markets, while some line has not been seen to run
_LAST_EXTRA_ROUND = 0.65  # of a time limit: a round that starts by then ends in time

_WITHOUT_LIES = 64  # nearly all the usual effort goes on lies, and on the faults that they bring about
_USUAL_REPLAYS = 250  # for one market, to guess the time left before any is done


@dataclass(frozen=True)
class Search:
    """The phase that searches generated markets."""

    generator: Generator
    effort: int  # in ordinary replays, unless --instances gives a number of markets
    after_proof: bool = False
    may_use_spare_time: bool = False  # of a time limit, while it has found nothing and some line has never run

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence after each job."""
        effort = self.effort
        if self.after_proof:
            possible = [name for name in context.checks if not CHECKS[name].why_not(context.setting)]
            if not possible:
                return
            if not any(isinstance(CHECKS[name], HasMagnitude | Incidental | JudgesMarkets) for name in possible):
                effort //= _WITHOUT_LIES
        if len(checks_that_are(Measures, context.checks)) == len(context.checks):  # which have a phase of their own
            effort //= _WITHOUT_LIES
        rounds = _Rounds(context, self.generator, effort, self.may_use_spare_time)
        for evidence in rounds.run():
            rounds.learn(evidence)
            yield evidence
        yield [Rerun(context.checks, self._options_to_repeat(context, rounds))]
        if rounds.escape and not self.after_proof:  # a proof says for itself where a bid got away
            yield [BidEscaped(rounds.escape)]

    def _options_to_repeat(self, context: Context, rounds: "_Rounds") -> Options:
        """Return options whose search starts with the same markets, and ends as soon after them as flags can say."""
        options = context.options
        if self.after_proof:
            options = replace(options, prove=False, skip=(*options.skip, *context.settled))
        if rounds.effort_in_spare_time:
            return replace(options, effort=float(math.floor(rounds.effort_in_spare_time / self.effort) + 1))
        # A number of markets makes the same opening and first round as an effort does, but other later ones.
        if options.instances or rounds.planned <= _SMALL_ROUND:
            markets = max(1, rounds.planned, math.ceil(rounds.screening.opening_effort / _OPENING_EFFORT_A_MARKET))
            return replace(options, instances=min(markets, options.instances or markets), effort=None)
        return options


def own_markets(pool: Pool, seed: int, indices: range) -> list[Instance]:
    """Return these markets from the user's own generator."""
    return pool.run(partial(draw_own, seed, indices), Limits(interruptible=False)) or []


class _Rounds:
    """One run of the search, which learns from the evidence that it yields."""

    def __init__(self, context: Context, generator: Generator, effort: int, may_use_spare_time: bool) -> None:
        self._context, self._generator, self._effort = context, generator, effort
        self._may_use_spare_time = may_use_spare_time
        self._seed, self._wanted = context.options.seed, context.options.instances
        self._so_far = SoFar(context.code.lines)
        self._record = self._so_far.record
        self.screening = Screening(context, generator, self._so_far)
        self._done = 0  # markets searched in full
        self.planned = 0  # those, and the rest of the round in hand
        self.effort_in_spare_time = 0  # at the start of the latest round that went beyond the effort
        self.escape: str | None = None
        # Screening tries only the usual lies.
        unusual = [
            one for one in checks_that_are(HasMagnitude, context.checks) if not one.is_usual(context.setting, True)
        ]
        self._mostly_screens = not (unusual or self._wanted)
        self._opens = len(unusual) < len(context.checks)

    def learn(self, evidence: list[Evidence]) -> None:
        """Take note of evidence that this phase has yielded."""
        self._so_far.learn(evidence)
        self._context.report("searching", self._share_done())

    def run(self) -> Iterator[list[Evidence]]:
        schedule, screening = self._context.schedule, self.screening
        if self._opens:
            effort = _OPENING_EFFORT_A_MARKET * self._wanted if self._wanted else self._effort
            yield from screening.open(min(_OPENING_EFFORT, effort))
        while self._goes_on():
            if why := schedule.why_stop(schedule.searching):
                yield [Unfinished(why)]
                return
            yield from screening.watch_first_calls()
            if self._screening_pays():
                yield from screening.between_rounds(self._done, self._batch_effort())
            self.planned = min(self._done + self._round_size(), self._wanted or self._done + _ROUND)
            yield from self._search(range(self._done, self.planned))
            self._done = self.planned
        if self._screening_pays() and self._done > _SMALL_ROUND:
            yield from self._widen()
        yield from self._look_for_a_reserve()

    def _goes_on(self) -> bool:
        if self._wanted:
            return self._done < self._wanted
        if self._so_far.effort < self._allowed() or not self._done:
            return True
        in_time = self._may_use_spare_time and self._context.schedule.share_used < _LAST_EXTRA_ROUND
        if in_time and self._lines_worth_reaching():
            self.effort_in_spare_time = self._so_far.effort
            return True
        return False

    def _allowed(self) -> float:
        return self._effort * _SHARE_ONCE_A_LIE_PAYS if self._so_far.a_lie_pays else self._effort

    def _share_done(self) -> float:
        spent = self._so_far.effort
        if self.effort_in_spare_time:
            return self._context.schedule.share_used / _LAST_EXTRA_ROUND
        if not self._wanted:
            return spent / self._allowed()
        return self._done / self._wanted or spent / (spent + _USUAL_REPLAYS * self._wanted)

    def _screening_pays(self) -> bool:
        return self.screening.is_possible and self._done >= (_UNSCREENED if self._wanted else _SMALL_ROUND)

    def _batch_effort(self) -> int:
        if not self._mostly_screens:
            return _SMALL_BATCH_EFFORT
        share = min(1, (self._context.options.effort or 1) / _EFFORT_FOR_WHOLE_BATCHES)
        return math.ceil(share * _BATCH_EFFORT)

    def _round_size(self) -> int:
        size = _ROUND
        if self._screening_pays() and self._mostly_screens:
            # Once a lie is known to pay, the full search of a fresh market mostly shows that lie again.
            fresh = 1 if self._so_far.a_lie_pays else _FRESH_A_ROUND
            size = fresh + min(_NOMINATIONS_A_ROUND, len(self._so_far.waiting()))
        dear = not self._done or self._record.randomised or self._context.setting.agents[1] > _DEAR_AGENTS
        return min(size, _SMALL_ROUND) if dear else size

    def _has_a_finding(self) -> bool:
        chosen = [name for name in self._context.checks if isinstance(CHECKS[name], HasMagnitude | JudgesMarkets)]
        incidental = [check.name for check in checks_that_are(Incidental, CHECKS)]
        return any(map(self._record.shortlist.has, chosen + incidental))

    def _lines_worth_reaching(self) -> frozenset[SourceLine]:
        """Return the lines that never ran. With a finding to mend first, there are none."""
        return frozenset() if self._has_a_finding() else self._so_far.unreached

    def _look_for_a_reserve(self) -> Iterator[list[Evidence]]:
        """Yield a flag if the default costs, which nobody chose, seem to miss a reserve price."""
        context = self._context
        chosen = context.options.given(SETTING) | context.pool.info.declaration.setting
        if self._has_a_finding() or not chosen.keys().isdisjoint(("costs", "max_bid", "markets", "preferences")):
            return
        limits = replace(context.schedule.searching, max_fatal_calls=1, impatient=True)
        if flag := context.run_fresh(costs_beyond_a_reserve, limits).value:
            yield [ReserveMissed(flag)]

    def _widen(self) -> Iterator[list[Evidence]]:
        """Yield the flags that reach lines which never ran. Those replays are no part of the audit, nor its work."""
        if lines := self._lines_worth_reaching():
            limits = replace(self._context.schedule.searching, max_fatal_calls=1, impatient=True)
            done = self._context.run_fresh(partial(widen, lines, self._seed), limits)
            yield [ReachedWith(flags, frozenset(lines)) for flags, lines in (done.value or {}).items()]

    def _search(self, indices: range) -> Iterator[list[Evidence]]:
        context = self._context
        if context.setting.markets:
            drawn = own_markets(context.pool, self._seed, indices)
            tasks = {index: self._task(index, instance) for index, instance in zip(indices, drawn, strict=False)}
            if len(drawn) < len(indices):
                yield [Unfinished(Stop.LOST_JOB)]
        else:
            # The first round follows no nomination, and so is the same however far the opening came.
            nominated = indices[:_NOMINATIONS_A_ROUND] if self._done else ()
            tasks = {index: self._next_task(index, index in nominated) for index in indices}
        search = MarketSearch(context, {index: [task] for index, task in tasks.items()}, fresh=self.screening.remembers)
        yield from search.run(glance=bool(context.setting.markets))
        self.escape = self.escape or search.escape
        for index, parts in search.findings.items():
            for found in parts:
                if not context.setting.markets:
                    shown = {witness.check for witness in found.witnesses}
                    self._so_far.nominate(
                        Nomination(market.instance, check, lie=market.lie)
                        for check, market in found.promising.items()
                        if check in context.checks and check not in shown
                    )
                elif found.agents_done == len(tasks[index].agents) and self._measures_regret():
                    yield [DrawnGains(found.agents_done, tuple(found.gains))]

    def _measures_regret(self) -> bool:
        return bool(self._record.counts.lies) and not self._context.schedule.failed_fast

    def _next_task(self, index: int, nominated: bool) -> Task:
        if nominated and (nomination := self._so_far.take_nomination()):
            return replace(self._task(index, nomination.instance), seed=nomination.seed, first_lie=nomination.lie)
        return self._task(index, self._generator.small(Dice(self._seed, index)))

    def _task(self, index: int, instance: Instance) -> Task:
        context, counts = self._context, self._record.counts
        may_trace = counts.tracing_effort <= _MOST_TRACING * counts.effort and not self.screening.ignores_bids
        effort = QUICK_TRACED if may_trace and index % _TRACE_EVERY == 0 else QUICK
        return Task(
            instance,
            context.checks,
            WIDE if effort_for(instance) is WIDE else effort,
            seed=seed_for_market(self._seed, index),
            universal=context.options.universal,
            policy=policy_for_market(index),
            lists_gains=bool(context.setting.markets),
            promising_costs=None if context.setting.markets else context.setting.cost_span,
            numbers=context.code.numbers,
            recalls=self.screening.ignores_bids,
            watched=index % _WATCH_EVERY == 0 and bool(self._so_far.unreached),
        )
