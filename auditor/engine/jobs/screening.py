"""Screens many markets, with a few replays for a few agents in each. It proves nothing, and rules nothing out."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from auditor.checks import checks_that_are
from auditor.checks.abilities import JudgesMarkets
from auditor.checks.gains import strategies
from auditor.common.dice import Dice
from auditor.engine.evidence import Status
from auditor.engine.jobs.market import DRAW_BLOCKS, DRAWS_A_BLOCK
from auditor.engine.jobs.nominating import Nomination, Nominator
from auditor.markets.generator import Generator
from auditor.model import Agent, Awards
from auditor.model.lies import honest
from auditor.model.witness import Witness
from auditor.probing.effort import SCREEN
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.memory import Question
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped
from auditor.tracing.code import SourceLine

_WINNERS = 3  # swept in each market. Their prices are known without a call
_LOSER_CHANCE = 0.4  # that one is swept beside them. Its first call often shows only that it cannot win
_AGENTS_IN_A_ROW = 400  # in the markets that are made ahead of their screening. More would save no more time
_EFFORT_A_MARKET = 20  # a little more than screening one takes, so that few are made in vain


@dataclass(frozen=True)
class Batch:
    """One job's worth of markets."""

    generator: Generator
    wanted: frozenset[str]  # checks whose violation needs more markets
    unseen: frozenset[str]  # those of them that have no candidate yet
    seed: tuple[int, ...]
    effort: int
    known: dict[Question, Awards] | None  # the answers of earlier batches, or `None` if none are handed on


@dataclass
class Screened:
    """What one batch showed."""

    finished: bool = False
    markets: Counter[Status] = field(default_factory=Counter)
    reasons: dict[Status, str] = field(default_factory=dict)  # why the first market of each status gave no result
    nominations: list[Nomination] = field(default_factory=list)
    witnesses: list[Witness] = field(default_factory=list)
    lines: set[SourceLine] = field(default_factory=set)
    anyone_wins: bool = False  # noted only with preferences, for a rule that chooses nothing in small markets
    ignored_bids: bool = False  # no call read a bid
    answers: dict[Question, Awards] = field(default_factory=dict)  # new ones that later batches may need


def screen_plain_markets(batch: Batch, replayer: Replayer) -> Screened:
    """A job. Screen plain random markets, in which most flaws show soonest."""
    screener = Screener(batch, replayer)
    with contextlib.suppress(Stopped):
        runners = _plain_markets(batch, replayer, screener.dice)
        while screener.goes_on():
            screener.screen(next(runners))
    return screener.result()


def _plain_markets(batch: Batch, replayer: Replayer, dice: Dice) -> Iterator[MarketRunner]:
    """Yield random markets, laid out. Several are made in a row, while that code is in the processor's cache."""
    most = _AGENTS_IN_A_ROW // replayer.setting.agents[1]
    while True:
        wanted = (batch.effort - replayer.counts.effort) // _EFFORT_A_MARKET
        instances = [batch.generator.fresh(dice) for _ in range(max(1, min(most, wanted)))]
        for runner in [MarketRunner(replayer, instance, recalls=True) for instance in instances]:
            runner.tolerance.allow_for(replayer.counts.precision)  # which the markets before it may have shown
            yield runner


class Screener:
    """Screens one job's markets, and keeps what they have shown."""

    def __init__(self, batch: Batch, replayer: Replayer, numbers: Sequence[float] = ()) -> None:
        """`numbers` are those in the user's code, if they are to be tried as bids."""
        self._batch, self._replayer, self._numbers = batch, replayer, numbers
        replayer.memory.answers.update(batch.known or {})
        self._needs_lies = not batch.wanted or len(checks_that_are(JudgesMarkets, batch.wanted)) < len(batch.wanted)
        self.dice = Dice(*batch.seed)
        self.nominator = Nominator(replayer, batch.wanted)
        self.found = Screened(nominations=self.nominator.nominations, witnesses=self.nominator.witnesses)

    def goes_on(self) -> bool:
        """Return whether effort is left, and there is no news that the user should hear at once."""
        # While no market has given a result, a crash may be all that the mechanism ever does.
        has_news = self._has_news() and Status.AUDITED in self.found.markets
        self.found.finished = has_news or self._replayer.counts.effort >= self._batch.effort
        return not self.found.finished

    def result(self) -> Screened:
        """Return what the batch has shown. Only where bids play no part do two batches often ask the same."""
        memory, known = self._replayer.memory, self._batch.known
        self.found.ignored_bids = "bid" in memory.unread
        if self.found.ignored_bids and known is not None and not self._replayer.randomised:
            self.found.answers = {asked: answer for asked, answer in memory.answers.items() if asked not in known}
        return self.found

    def screen(self, runner: MarketRunner, stayer: str | None = None) -> list[Probe]:
        """Sweep a few agents of this market, or only the stayer of a staggered one. Return their probes."""
        seed = self.dice.between(0, DRAW_BLOCKS - 1)
        run = run_truthfully(runner, [seed * DRAWS_A_BLOCK], self._numbers)
        probes = []
        if isinstance(run, Failure):
            self.found.markets[Status.of(run)] += 1
            self.found.reasons.setdefault(Status.of(run), run.detail)
        else:
            self.found.markets[Status.AUDITED] += 1
            self.nominator.look_at_truth(run, seed)
            if runner.outcome_judge and not self.found.anyone_wins:
                self.found.anyone_wins = any(map(any, run.first[1].values()))  # a payment is something too
            for agent in [runner.agents[stayer]] if stayer else self._liars(run):
                if self._needs_lies and not self._has_news():
                    probes.append(self._sweep(Probe(run, honest(agent), SCREEN, seed), waits=bool(stayer)))
        self.nominator.look_at_incidents(runner.instance, seed)
        return probes

    def _sweep(self, probe: Probe, waits: bool) -> Probe:
        probe.dice = self.dice
        if waits:
            strategies.sweep_wait(probe)
        else:
            strategies.sweep(probe)
        self.nominator.look_at_answers(probe)
        return probe

    def _has_news(self) -> bool:
        witnesses = self.found.witnesses
        return bool(witnesses) and any(witness.check in self._batch.unseen for witness in witnesses)

    def _liars(self, run: TruthfulRun) -> list[Agent]:
        winners, losers = run.winners_and_losers(run.runner.instance.agents)
        liars = self.dice.sample(winners, _WINNERS)
        if losers and (not winners or self.dice.chance(_LOSER_CHANCE)):
            liars.append(self.dice.pick(losers))
        return liars
