"""Screens the markets that plain draws would hardly ever give: staggered, hinted, enlarged and nudged ones."""

import contextlib
from collections.abc import Callable

from auditor.engine.jobs.nominating import Nomination
from auditor.engine.jobs.screening import Batch, Screened, Screener
from auditor.markets.hinting import Hinter
from auditor.markets.nudging import nudged
from auditor.markets.sizes import is_outsized
from auditor.markets.staggered import staggered_market
from auditor.model import Instance
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.code import Code, SourceLine
from auditor.tracing.coverage import MOST_LINES, Coverage

# The parts of the effort that each kind of market gets, where it can be made.
_HINTED = 1
_NUDGED = 2
_ENLARGED = 3
_STAGGERED = 9  # a lie about time may need one, and few of them show it
_WATCHED = 0.1  # of the markets have their lines followed, while some line has not been seen to run

# What counts towards the effort beside replays, priced by the time that it takes.
_REPLAYS_A_MARKET = 3
_LINES_A_REPLAY = 100  # watched ones
_UNWATCHED_LINES_A_REPLAY = 400


def screen_special_markets(batch: Batch, code: Code, unreached: frozenset[SourceLine], replayer: Replayer) -> Screened:
    """A job. `unreached` are the lines of the code that have not been seen to run."""
    screener = Screener(batch, replayer, code.numbers)
    special = _SpecialMarkets(batch, code, set(unreached), replayer, screener)
    with contextlib.suppress(Stopped):
        while screener.goes_on():
            special.screen_next()
    screener.found.lines = special.coverage.lines()
    return screener.result()


class _SpecialMarkets:
    def __init__(
        self, batch: Batch, code: Code, unreached: set[SourceLine], replayer: Replayer, screener: Screener
    ) -> None:
        self._generator, self._unreached = batch.generator, unreached
        self._replayer, self._screener, self._dice = replayer, screener, screener.dice
        self._hinter = Hinter(batch.generator, code.numbers, self._dice)
        self.coverage = Coverage()
        self._parts = {self._plain: 1} if replayer.setting.preferences else self._parts_for_bids(code)
        self._spent = dict.fromkeys(self._parts, 0)

    def _parts_for_bids(self, code: Code) -> dict[Callable[[], None], int]:
        replayer = self._replayer
        parts: dict[Callable[[], None], int] = {self._hinted: _HINTED}
        if replayer.mechanism.traceable and not (replayer.randomised or replayer.setting.tick):
            parts[self._nudged] = _NUDGED
        if code.lines:  # only where its lines can be counted is it safe to hand a mechanism a huge market
            parts[self._enlarged] = _ENLARGED
        if replayer.setting.timing != "offline":
            parts[self._staggered] = _STAGGERED
        return parts

    def screen_next(self) -> None:
        """Make a market of the kind that is furthest behind its part of the effort, and screen it."""
        counts = self._replayer.counts
        screen = min(self._parts, key=lambda kind: self._spent[kind] / self._parts[kind])
        before = counts.effort
        with contextlib.suppress(TooMuchWork):
            screen()
        counts.other_work += _REPLAYS_A_MARKET
        self._spent[screen] += counts.effort - before

    def _plain(self) -> None:
        """Screen a plain market, whose lines may be watched. The special ones are all made of costs."""
        self._screen(self._generator.fresh(self._dice))

    def _hinted(self) -> None:
        self._screen(self._hinter.hinted())

    def _staggered(self) -> None:
        self._screen(*staggered_market(self._generator, self._dice))

    def _nudged(self) -> None:
        runner = MarketRunner(self._replayer, self._hinter.fresh(), quiet=True, recalls=True)
        for instance in nudged(runner, self._dice):
            self._screen(self._generator.fit(instance), watched=True)

    def _enlarged(self) -> None:
        instance = self._hinter.enlarged()
        if not is_outsized(instance):
            self._screen(instance)
            return
        with self.coverage.following(self._replayer, MOST_LINES):
            outcome = MarketRunner(self._replayer, instance, quiet=True).run()
        if isinstance(outcome, Failure) and outcome.hung:  # we made it slow
            return
        replays = self._replayer.counts.replays
        lines = self._screen(instance, watched=True)
        replays = self._replayer.counts.replays - replays
        self._replayer.counts.other_work += lines * replays // _UNWATCHED_LINES_A_REPLAY

    def _screen(self, instance: Instance, stayer: str | None = None, watched: bool = False) -> int:
        """Return the lines that a replay took, if any was watched."""
        probes = self._screener.screen(MarketRunner(self._replayer, instance, recalls=True), stayer)
        watched = watched or (bool(self._unreached) and self._dice.chance(_WATCHED))
        if not (watched and probes) or self._replayer.counts.fatal:
            return 0
        probe = self._dice.pick(probes)
        # A replay that has been made before, so that its lines do not depend on what is in a cache.
        with self.coverage.following(self._replayer, MOST_LINES) as trail:
            runner = MarketRunner(self._replayer, instance, quiet=True)
            runner.run(probe.lie(self._dice.pick(list(probe.answers))), probe.run.first[0])
        self._replayer.counts.other_work += len(trail) // _LINES_A_REPLAY
        if new := self._unreached & self.coverage.lines_in(trail):
            self._unreached -= new
            self._screener.nominator.nominate(Nomination(instance, min(new), probe.seed))
        return len(trail)
