"""Searches generated markets in rounds: many are screened, and the promising ones are searched in full."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from auditor.checks import CHECKS, checks_that_are
from auditor.checks.abilities import HasMagnitude, Incidental
from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.dice import Dice
from auditor.engine.context import Context
from auditor.engine.evidence import (
    BidEscaped,
    Candidate,
    DrawnGains,
    Evidence,
    LinesRun,
    Markets,
    Rerun,
    SeenIn,
    Stop,
    Unfinished,
)
from auditor.engine.jobs.corpus import Corpus
from auditor.engine.jobs.first_calls import FirstCalls, watch_first_calls
from auditor.engine.jobs.market import Task
from auditor.engine.jobs.screening import Batch, Nomination, screen_markets
from auditor.engine.phases.market_search import MarketSearch
from auditor.engine.record import Record
from auditor.markets.generator import Generator
from auditor.markets.mutator import Mutator
from auditor.markets.own import draw_own
from auditor.markets.sizes import is_outsized
from auditor.model import Instance
from auditor.model.options import Options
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

_BATCHES = 4  # screened between two rounds
_BATCH_EFFORT = 1500
_SMALL_BATCH_EFFORT = 375  # where the full search needs most of the effort
_UNSCREENED = 32  # with --instances, the markets that are searched before any is screened
_MOST_FATAL = 20  # hangs and deaths, after which screening would find only more

_ENOUGH_MARKETS = 4  # that show one violation. More of them teach nothing
_MOST_FOLLOWED = 16  # nominations for one reason, after which it is taken for a false trail
_TRACE_EVERY = 3  # markets
_MOST_TRACING = 0.25  # of the effort
_WATCH_EVERY = 2  # markets, while some line has not been seen to run
_NEAR_A_GAIN = 0.2  # the chance that a market is a variant of one in which a lie paid
_FROM_THE_CORPUS = 0.4  # and otherwise, that it is one that showed something rare

_WITHOUT_LIES = 40  # nearly all the usual effort goes on lies, and on the faults that they bring about
_USUAL_REPLAYS = 250  # for one market, to guess the time left before any is done
_SEED_STRIDE = 7919  # a prime, so that the markets of neighbouring seeds do not share their draws
_DRAW_BLOCKS = 1024  # for verifying, of as many draws each


@dataclass(frozen=True)
class Search:
    """The phase that searches generated markets."""

    generator: Generator
    effort: int  # in ordinary replays, unless --instances gives a number of markets
    after_proof: bool = False

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence after each job."""
        effort = self.effort
        if self.after_proof:
            possible = [name for name in context.checks if not CHECKS[name].why_not(context.setting)]
            if not possible:
                return
            if not any(isinstance(CHECKS[name], HasMagnitude | Incidental) for name in possible):
                effort //= _WITHOUT_LIES
        rounds = _Rounds(context, self.generator, effort)
        for evidence in rounds.run():
            rounds.learn(evidence)
            yield evidence
        yield [Rerun(context.checks, self._options_to_repeat(context, rounds.planned))]
        if rounds.escape and not self.after_proof:  # a proof says for itself where a bid got away
            yield [BidEscaped(rounds.escape)]

    def _options_to_repeat(self, context: Context, markets: int) -> Options:
        """Return options whose search starts with the same markets, and ends as soon after them as flags can say."""
        options = context.options
        if self.after_proof:
            options = replace(options, prove=False, skip=(*options.skip, *context.settled))
        # A number of markets makes the same first round as an effort does, but other later ones.
        return replace(options, instances=markets) if options.instances or markets <= _SMALL_ROUND else options


def own_markets(pool: Pool, seed: int, indices: range) -> list[Instance]:
    """Return these markets from the user's own generator."""
    return pool.run(partial(draw_own, seed, indices), Limits(interruptible=False)) or []


class _Rounds:
    """One run of the search, which learns from the evidence that it yields."""

    def __init__(self, context: Context, generator: Generator, effort: int) -> None:
        self._context, self._generator, self._effort = context, generator, effort
        self._seed, self._wanted = context.options.seed, context.options.instances
        self._so_far = Record()  # of this phase alone
        self._markets_showing: Counter[Hashable] = Counter()  # a candidate, by check
        self._lines: set[SourceLine] = set()
        self._first_calls: FirstCalls | None = None
        self._corpus = Corpus()
        self._nominations: list[Nomination] = []
        self._followed: Counter[Hashable] = Counter()  # nominations, by reason
        self._done = 0  # markets searched in full
        self.planned = 0  # those, and the rest of the round in hand
        self.escape: str | None = None
        # Screening tries only the usual lies.
        self._unusual_lies = any(
            not check.is_usual(context.setting, True) for check in checks_that_are(HasMagnitude, context.checks)
        )

    def learn(self, evidence: list[Evidence]) -> None:
        """Take note of evidence that this phase has yielded."""
        self._so_far.add(evidence)
        for piece in evidence:
            if isinstance(piece, SeenIn):
                self._markets_showing.update(piece.markets)
            elif isinstance(piece, LinesRun):
                self._lines |= piece.lines
        self._context.report("searching", self._share_done())

    def run(self) -> Iterator[list[Evidence]]:
        schedule = self._context.schedule
        while self._done < self._wanted if self._wanted else self._so_far.counts.effort < self._effort:
            if why := schedule.why_stop(schedule.searching):
                yield [Unfinished(why)]
                return
            if self._screening_pays():
                yield from self._screen()
            self._nominations = [one for one in self._nominations if self._is_wanted(one)]
            self.planned = min(self._done + self._round_size(), self._wanted or self._done + _ROUND)
            yield from self._search(range(self._done, self.planned))
            self._done = self.planned
        if self._context.code.lines - self._lines:
            yield from self._watch_first_calls()

    def _share_done(self) -> float:
        spent = self._so_far.counts.effort
        if not self._wanted:
            return spent / self._effort
        return self._done / self._wanted or spent / (spent + _USUAL_REPLAYS * self._wanted)

    def _screening_pays(self) -> bool:
        # The user's own markets are audited as drawn: one near them may be none that the mechanism is meant for.
        if self._context.setting.markets or self._so_far.counts.fatal >= _MOST_FATAL:
            return False
        return self._done >= (_UNSCREENED if self._wanted else _SMALL_ROUND)

    def _round_size(self) -> int:
        size = _ROUND
        if self._corpus and not (self._unusual_lies or self._wanted):
            # Once a lie is known to pay, the full search of a fresh market mostly shows that lie again.
            known = any(self._is_shown(check.name) for check in checks_that_are(HasMagnitude, self._context.checks))
            size = (1 if known else _FRESH_A_ROUND) + min(_NOMINATIONS_A_ROUND, len(self._nominations))
        dear = not self._done or self._so_far.randomised or self._context.setting.agents[1] > _DEAR_AGENTS
        return min(size, _SMALL_ROUND) if dear else size

    def _is_shown(self, reason: Hashable) -> bool:
        return self._markets_showing[reason] >= _ENOUGH_MARKETS

    def _is_wanted(self, nomination: Nomination) -> bool:
        return not self._is_shown(nomination.reason) and self._followed[nomination.reason] < _MOST_FOLLOWED

    def _watch_first_calls(self) -> Iterator[list[Evidence]]:
        """Once, yield the lines that run while a cache is cold. Every other watched replay finds it warm."""
        context = self._context
        if self._first_calls or not context.code.lines or context.setting.markets or self._so_far.counts.fatal:
            return
        markets = [self._generator.fresh(Dice(self._seed, index)) for index in range(min(self._done, _SMALL_ROUND))]
        limits = replace(context.schedule.searching, max_fatal_calls=1)
        done = context.run_fresh(partial(watch_first_calls, markets), limits)
        self._first_calls = done.value or FirstCalls()
        yield [done.work, LinesRun(self._first_calls.lines)]

    def _screen(self) -> Iterator[list[Evidence]]:
        context, limits = self._context, self._context.schedule.searching
        yield from self._watch_first_calls()
        remembers = self._first_calls is not None and self._first_calls.remembers
        shown = frozenset(name for name in context.checks if self._is_shown(name))
        effort = _SMALL_BATCH_EFFORT if self._unusual_lies or self._wanted else _BATCH_EFFORT
        batch = Batch(self._generator, context.code, self._corpus, context.checks, shown, (), effort)
        jobs = [partial(screen_markets, replace(batch, seed=(self._seed, self._done, at))) for at in range(_BATCHES)]
        # Whether a large market is too much work would depend on what a worker's cache holds.
        results = list(context.run_all(jobs, limits, fresh=remembers))
        self._corpus.merge([done.value.corpus for done in results if done.value])
        evidence: list[Evidence] = []
        for done in results:
            evidence.append(done.work)
            if not (done.value and done.value.finished):
                evidence.append(context.unfinished(done.work, limits))
            if screened := done.value:
                self._nominations += screened.nominations
                evidence += [LinesRun(frozenset(screened.lines)), *map(Candidate, screened.witnesses)]
                if not self._wanted:  # which counts only the markets that it asks for
                    evidence += [Markets(status, count, screened=True) for status, count in screened.markets.items()]
        yield evidence

    def _search(self, indices: range) -> Iterator[list[Evidence]]:
        context = self._context
        if context.setting.markets:
            drawn = own_markets(context.pool, self._seed, indices)
            tasks = {index: self._task(index, instance) for index, instance in zip(indices, drawn, strict=False)}
            if len(drawn) < len(indices):
                yield [Unfinished(Stop.LOST_JOB)]
        else:
            tasks = {index: self._next_task(index, index < indices[0] + _NOMINATIONS_A_ROUND) for index in indices}
        search = MarketSearch(context, {index: [task] for index, task in tasks.items()})
        yield from search.run(glance=not self._corpus)
        self.escape = self.escape or search.escape
        for index, parts in search.findings.items():
            for found in parts:
                if not context.setting.markets:
                    shown = {witness.check for witness in found.witnesses}
                    self._nominations += [
                        Nomination(market.instance, check, lie=market.lie)
                        for check, market in found.promising.items()
                        if check in context.checks and check not in shown
                    ]
                elif found.agents_done == len(tasks[index].agents) and self._measures_regret():
                    yield [DrawnGains(found.agents_done, tuple(found.gains))]

    def _measures_regret(self) -> bool:
        return bool(self._so_far.counts.lies) and not self._context.schedule.failed_fast

    def _next_task(self, index: int, nominated: bool) -> Task:
        if nominated and (nomination := self._next_nomination()):
            return replace(self._task(index, nomination.instance), seed=nomination.seed, first_lie=nomination.lie)
        return self._task(index, self._choose_market(Dice(self._seed, index)))

    def _task(self, index: int, instance: Instance) -> Task:
        context, counts = self._context, self._so_far.counts
        traced = index % _TRACE_EVERY == 0 and counts.tracing_effort <= _MOST_TRACING * counts.effort
        effort = QUICK_TRACED if traced else QUICK
        # Draws of its own, so that one unlucky run of them cannot hide a gain in every market.
        first_draw = ConfirmationPolicy().first_draw + index % _DRAW_BLOCKS * _DRAW_BLOCKS
        return Task(
            instance,
            context.checks,
            WIDE if effort_for(instance) is WIDE else effort,
            seed=self._seed * _SEED_STRIDE + index,
            universal=context.options.universal,
            policy=ConfirmationPolicy(first_draw=first_draw),
            lists_gains=bool(context.setting.markets),
            promising_costs=context.setting.cost_span,
            numbers=context.code.numbers,
            watched=index % _WATCH_EVERY == 0 and bool(context.code.lines - self._lines),
        )

    def _next_nomination(self) -> Nomination | None:
        """Take a small market, for the reason that has been followed least."""
        wanted = [one for one in self._nominations if self._is_wanted(one)]
        if not wanted:
            return None
        chosen = min(
            wanted, key=lambda one: (self._followed[one.reason], len(one.instance.agents), one.instance.market.deadline)
        )
        self._followed[chosen.reason] += 1
        self._nominations = [one for one in wanted if one is not chosen]
        return chosen

    def _choose_market(self, dice: Dice) -> Instance:
        """Return a market near one in which a lie paid, one that showed something rare, or a fresh one."""
        generator = self._generator
        paid = [witness.instance for witness in self._so_far.shortlist.worst.values() if witness.gain]
        if paid and dice.chance(_NEAR_A_GAIN):
            return Mutator(generator, self._context.code.numbers, dice, outsized=False).changed(dice.pick(paid))
        if self._corpus and dice.chance(_FROM_THE_CORPUS) and not is_outsized(rare := self._corpus.pick(dice).instance):
            return rare
        return generator.fresh(dice)
