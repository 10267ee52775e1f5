"""Hands out the batches in which a search screens markets, and takes in what they show."""

import math
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import count

from auditor.checks import screened_as_a_whole
from auditor.common.dice import Dice
from auditor.engine.context import Context, Done
from auditor.engine.evidence import Candidate, Evidence, LinesRun, Markets, Searched, Status
from auditor.engine.jobs.first_calls import FirstCalls, watch_first_calls
from auditor.engine.jobs.screening import Batch, Screened, screen_plain_markets
from auditor.engine.jobs.special import screen_special_markets
from auditor.engine.phases.so_far import SoFar
from auditor.markets.generator import Generator
from auditor.model import Awards
from auditor.running.memory import Question
from auditor.running.replayer import Replayer

# None of the sizes follows --jobs, so that results repeat.
_FIRST_BATCH_EFFORT = 50  # small, so that a slow mechanism shows progress early
_OPENING_BATCH_EFFORT = 400  # until this much is spent, a second worker would mostly find the same flaw again
_BATCHES = (5, 1)  # of plain and of special markets, between two rounds
_BATCHES_IF_AGENTS_WAIT = (3, 3)  # a lie about time may need a staggered market
_BATCHES_ONCE_A_LIE_PAYS = (0, 4)  # more plain markets would mostly show that lie again
_BATCHES_FOR_WHOLE_MARKETS = (3, 1)  # unless a check of whole markets, such as a property, still needs them
_FIRST_MARKETS = 8  # on which a cache is looked for
_MOST_KNOWN = 4000  # answers that go with each batch. More take longer to send than they save
_MOST_FATAL = 20  # hangs and deaths, after which screening would find only more


class Screening:
    """The screening of one search."""

    def __init__(self, context: Context, generator: Generator, so_far: SoFar) -> None:
        self._context, self._generator, self._so_far = context, generator, so_far
        self._seed = context.options.seed
        self._first_calls: FirstCalls | None = None
        self._known: dict[Question, Awards] | None = {}  # `None` once questions are too many to come up twice
        self._bids_were_read = False
        self.opening_effort = 0  # that was handed out

    @property
    def is_possible(self) -> bool:
        """The user's own markets are audited as drawn, since any other may be none that the mechanism is meant for."""
        return not self._context.setting.markets and self._so_far.record.counts.fatal < _MOST_FATAL

    @property
    def ignores_bids(self) -> bool:
        """Whether markets have been screened, and no call has read a bid."""
        return bool(self._so_far.record.markets(Status.AUDITED, screened=True)) and not self._bids_were_read

    @property
    def remembers(self) -> bool:
        """Whether the mechanism has a cache. What a job sees would then depend on its worker's past."""
        return self._first_calls is not None and self._first_calls.remembers

    def open(self, effort: int) -> Iterator[list[Evidence]]:
        """Screen plain markets until a lie pays. That finds most flaws in the fewest calls."""
        context, so_far, limits = self._context, self._so_far, self._context.schedule.opening
        for number in count():
            if (
                so_far.effort >= effort
                or so_far.a_lie_pays
                or not self.is_possible
                or context.schedule.why_stop(limits)
            ):
                return
            efforts = _opening_batches(so_far.effort, effort)
            self.opening_effort = so_far.effort + sum(efforts)
            if len(efforts) > 1:
                yield from self.watch_first_calls()
            batches = [self._batch((self._seed, 0, number, at), one) for at, one in enumerate(efforts)]
            for done in context.run_all(
                [partial(screen_plain_markets, batch) for batch in batches], limits, self.remembers
            ):
                if context.schedule.failed_fast:
                    continue
                yield self._evidence_from(done)
                # The opening's own deadline only makes way for the rest of the search.
                if not (done.value and done.value.finished) and not context.schedule.why_stop(limits):
                    yield [context.unfinished(done.work, limits)]
            # If no market gave a result, those of the full search may suit the mechanism better.
            if so_far.record.stops or not so_far.record.markets(Status.AUDITED, screened=True):
                return

    def between_rounds(self, number: int, effort: int) -> Iterator[list[Evidence]]:
        """Screen a few batches of this effort each. Another `number` gives other markets."""
        context, limits = self._context, self._context.schedule.searching
        plain, special = _BATCHES_IF_AGENTS_WAIT if context.setting.timing == "interval" else _BATCHES
        if self._so_far.a_lie_pays:
            shortlist = self._so_far.record.shortlist
            all_shown = all(shortlist.has(check.name) for check in screened_as_a_whole(context.checks))
            plain, special = _BATCHES_ONCE_A_LIE_PAYS if all_shown else _BATCHES_FOR_WHOLE_MARKETS
        batches = [self._batch((self._seed, number, at), effort) for at in range(plain + special)]
        jobs: list[Callable[[Replayer], Screened]] = [partial(screen_plain_markets, one) for one in batches[:plain]]
        jobs += [partial(screen_special_markets, one, context.code, self._so_far.unreached) for one in batches[plain:]]
        for done in context.run_all(jobs, limits, self.remembers):
            if context.schedule.failed_fast:
                continue
            evidence = self._evidence_from(done)
            if not (done.value and done.value.finished):
                evidence.append(context.unfinished(done.work, limits))
            yield evidence

    def watch_first_calls(self) -> Iterator[list[Evidence]]:
        """Once, yield the lines that the first markets run while a cache is cold. Other replays find it warm."""
        context = self._context
        if self._first_calls or not context.code.lines or context.setting.markets or self._so_far.record.counts.fatal:
            return
        markets = min(_FIRST_MARKETS, context.options.instances or _FIRST_MARKETS)
        instances = [self._generator.small(Dice(self._seed, index)) for index in range(markets)]
        limits = replace(context.schedule.searching, max_fatal_calls=1)
        done = context.run_fresh(partial(watch_first_calls, instances), limits)
        self._first_calls = done.value or FirstCalls()
        yield [done.work, LinesRun(self._first_calls.lines)]

    def _batch(self, seed: tuple[int, ...], effort: int) -> Batch:
        wanted = frozenset(name for name in self._context.checks if not self._so_far.is_shown(name))
        unseen = frozenset(name for name in wanted if not self._so_far.record.shortlist.has(name))
        return Batch(self._generator, wanted, unseen, seed, effort, copy(self._known))

    def _evidence_from(self, done: Done[Screened]) -> list[Evidence]:
        evidence: list[Evidence] = [done.work]
        if found := done.value:
            self._so_far.nominate(found.nominations)
            self._keep_answers(found)
            for status, markets in found.markets.items():
                evidence.append(Markets(status, markets, found.reasons.get(status), screened=True))
            evidence += [*map(Candidate, found.witnesses), LinesRun(frozenset(found.lines))]
            if found.anyone_wins:
                evidence.append(Searched(frozenset(), anyone_wins=True))
        return evidence

    def _keep_answers(self, found: Screened) -> None:
        self._bids_were_read |= not found.ignored_bids
        if self._known is not None:
            self._known |= found.answers
            if len(self._known) > _MOST_KNOWN or self._bids_were_read:
                self._known = None


def _opening_batches(spent: int, effort: int) -> list[int]:
    """Return the efforts of the opening's next batches: at first one at a time, doubling, and then several at once."""
    left = effort - spent
    if spent < _OPENING_BATCH_EFFORT:
        return [min(left, max(_FIRST_BATCH_EFFORT, spent))]
    return [_OPENING_BATCH_EFFORT] * math.ceil(left / _OPENING_BATCH_EFFORT)
