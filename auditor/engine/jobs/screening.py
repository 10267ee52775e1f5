"""Screens many markets with a few replays each, and varies those that show something new.

It proves nothing and rules nothing out. It only nominates markets for the full search.
"""

import contextlib
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace

from auditor.checks import witnesses_met
from auditor.checks.gains import profitable, search_agent, strategies
from auditor.checks.promising import PromisingMarket, promising_markets
from auditor.common.dice import Dice
from auditor.engine.evidence import Status
from auditor.engine.jobs.corpus import Corpus, CorpusEntry, Feature, award_patterns
from auditor.engine.jobs.market import DRAW_BLOCKS, DRAWS_A_BLOCK
from auditor.engine.shortlist import Finding
from auditor.markets.generator import Generator
from auditor.markets.mutator import Mutator
from auditor.markets.nudging import nudged
from auditor.markets.sizes import is_outsized
from auditor.markets.structured import structured_market
from auditor.model import NOTHING, Agent, Instance
from auditor.model.lies import Lie, honest, liars
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, SCREEN
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.code import Code, SourceLine
from auditor.tracing.coverage import MOST_STEPS, Coverage

_FROM_THE_CORPUS = 0.55  # the chance that a market is a variant of one that showed something rare
_SAME_SWEEP = 0.85  # and that it then keeps that market's liar and sweep
_SWEEPS = (0, 0, 0, *range(strategies.SWEEPS))  # the first finds the most, so it is drawn most often
_LIARS_COMPARED = (1, 6, 12)  # agents drawn, of whom the likeliest liar is swept. With 1, anyone can be
_WATCHED = 1 / 5  # of the markets have their lines followed
_NUDGED = 1 / 24  # of the markets have a number moved across the mechanism's comparisons
_NUDGED_IF_NEW = 4 / 24
_MOST_TRACING = 1 / 6  # of the effort
_SCREENS_A_NUDGE = 2  # with different liars and sweeps
_ARCS_SWAPPED = 3  # of those that a lie drops and of those that it adds, to keep their pairs few
_NOMINATIONS_A_REASON = 2  # from one batch
_A_LOSS = "a truthful agent loses"  # a reason that is no one check's

# What counts towards the effort beside replays, priced by the time that it takes.
_REPLAYS_A_MARKET = 4
_STEPS_A_REPLAY = 100  # watched lines
_UNWATCHED_STEPS_A_REPLAY = 400

_SIMPLER_LIES = replace(QUICK, dense=False, windows=8, joint=0)  # enough to see whether one of them pays as well


@dataclass(frozen=True)
class Batch:
    """One job of screening."""

    generator: Generator
    code: Code
    corpus: Corpus
    checks: tuple[str, ...]
    shown: frozenset[str]  # checks whose violation needs no more markets
    seed: tuple[int, ...]
    effort: int


@dataclass(frozen=True)
class Nomination:
    """A market that deserves the full search."""

    instance: Instance
    reason: Hashable  # the check, or the finding, that it may show
    seed: int = 0  # which fixes the draws on which it was screened
    lie: Lie = ()  # to try first


@dataclass
class Screened:
    """What one batch showed."""

    finished: bool = False
    markets: Counter[Status] = field(default_factory=Counter)
    nominations: list[Nomination] = field(default_factory=list)
    witnesses: list[Witness] = field(default_factory=list)  # of what went wrong in its replays
    corpus: Corpus = field(default_factory=Corpus)
    lines: set[SourceLine] = field(default_factory=set)


def screen_markets(batch: Batch, replayer: Replayer) -> Screened:
    """A job. Screen markets until the batch's effort is spent."""
    screener = _Screener(batch, replayer)
    with contextlib.suppress(Stopped):
        while replayer.counts.effort < batch.effort:
            screener.screen_next()
        screener.found.finished = True
    return replace(screener.found, corpus=screener.corpus, lines=screener.coverage.lines())


class _Screener:
    def __init__(self, batch: Batch, replayer: Replayer) -> None:
        self._batch, self._replayer = batch, replayer
        self._dice = Dice(*batch.seed)
        # Only where its lines can be counted is it safe to hand a mechanism a market far above the usual size.
        self._mutator = Mutator(batch.generator, batch.code.numbers, self._dice, outsized=bool(batch.code.lines))
        self._nudged: list[Instance] = []  # waiting to be screened
        self._reasons: Counter[Hashable] = Counter()
        self._seed = 0  # of the market in hand
        self.found = Screened()
        self.coverage = Coverage()
        self.corpus = batch.corpus.copy()

    def screen_next(self) -> None:
        """Choose one market, and screen it."""
        watched = bool(self._nudged) or self._dice.chance(_WATCHED)
        entry = self._next_market()
        watched = (watched or is_outsized(entry.instance)) and bool(self._batch.code.lines)
        self._seed = self._dice.between(0, DRAW_BLOCKS - 1)
        steps_before = self.coverage.steps
        with contextlib.suppress(TooMuchWork):
            self._screen(entry, watched)
        self._replayer.counts.other_work += _REPLAYS_A_MARKET + (self.coverage.steps - steps_before) // _STEPS_A_REPLAY

    def _next_market(self) -> CorpusEntry:
        dice = self._dice
        sweep = dice.pick(_SWEEPS)
        if self._nudged:
            return CorpusEntry(self._nudged.pop(), None, sweep)
        if self.corpus and dice.chance(_FROM_THE_CORPUS):
            parent = self.corpus.pick(dice)
            instance = self._mutator.varied(parent.instance)
            if parent.agent and dice.chance(_SAME_SWEEP):
                return parent._replace(instance=instance)
            return CorpusEntry(instance, None, sweep)
        return CorpusEntry(*structured_market(self._batch.generator, self._mutator, dice), sweep)

    def _screen(self, entry: CorpusEntry, watched: bool) -> None:
        replayer, instance = self._replayer, entry.instance
        runner = MarketRunner(replayer, instance)
        replayer.incidents.clear()
        outsized = is_outsized(instance)
        run = self._run_truthfully(runner, guarded=watched and outsized)
        if isinstance(run, Failure) and run.hung and outsized:
            replayer.counts.failed -= 1  # we made it slow
            return
        trail = self._trail(runner, ()) if watched and not (isinstance(run, Failure) and run.fatal) else []
        self.found.markets[Status.of(run if isinstance(run, Failure) else None)] += 1
        features: list[Feature] = [*sorted(set(trail))]
        if not isinstance(run, Failure):
            liar = runner.agents.get(entry.agent or "") or self._likely_liar(run)
            entry = entry._replace(agent=liar.id)
            probe = Probe(run, honest(liar), SCREEN, self._seed)
            probe.dice = self._dice
            strategies.screen(probe, entry.sweep)
            if outsized:  # each of its replays takes as many lines as the watched one
                replayer.counts.other_work += len(trail) * len(probe.answers) // _UNWATCHED_STEPS_A_REPLAY
            features += award_patterns(probe)
            features.append(self._nominate_from(probe))
            if watched:
                features += self._branches_swapped(probe, set(trail))
        if replayer.incidents:
            for witness in witnesses_met(self._batch.checks, replayer):
                if self._nominate(instance, Finding.of(witness)):
                    self.found.witnesses.append(witness)
        new = self.corpus.learn(entry, features)
        if not isinstance(run, Failure):
            self._nudge(runner, new)

    def _run_truthfully(self, runner: MarketRunner, guarded: bool) -> TruthfulRun | Failure:
        """With `guarded`, raise `TooMuchWork` if the market takes the mechanism too many lines."""
        guard = self.coverage.following(self._replayer, MOST_STEPS) if guarded else contextlib.nullcontext()
        with guard:
            return run_truthfully(runner, runner.draws(self._seed * DRAWS_A_BLOCK, 1), self._batch.code.numbers)

    def _trail(self, runner: MarketRunner, lie: Lie) -> list[int]:
        """Return the arcs of a replay that has been made before, so that they do not depend on what is in a cache."""
        with self.coverage.following(self._replayer, MOST_STEPS) as trail:
            MarketRunner.quiet(self._replayer, runner.instance).run(lie, self._seed * DRAWS_A_BLOCK)
        return trail

    def _likely_liar(self, run: TruthfulRun) -> Agent:
        """Return, of a few agents, the one with the most to lie about."""
        agents, awards = run.runner.instance.agents, run.first[1]

        def room_to_lie(agent: Agent) -> tuple[int, bool, float]:
            return agent.departure - agent.arrival, awards.get(agent.id, NOTHING)[0] > 0, agent.capacity

        return max((self._dice.pick(agents) for _ in range(self._dice.pick(_LIARS_COMPARED))), key=room_to_lie)

    def _nominate(self, instance: Instance, reason: Hashable, lie: Lie = ()) -> bool:
        """Return whether the nomination was kept."""
        self._reasons[reason] += 1
        if self._reasons[reason] > _NOMINATIONS_A_REASON:
            return False
        self.found.nominations.append(Nomination(instance, reason, self._seed, lie))
        return True

    def _nominate_from(self, probe: Probe) -> Feature:
        """Nominate the markets in which the probe's answers say that a lie pays. Return the kinds of lie."""
        runner = probe.run.runner
        promising = {}
        if not self._replayer.randomised:
            promising = promising_markets(probe, self._batch.generator.setting.cost_span)
        for check, gains in profitable(probe).items():
            promising[check] = PromisingMarket(0.0, runner.instance, gains.simplest().lie)
        if _anyone_loses(probe.run):
            self._nominate(runner.instance, _A_LOSS)
        for check, market in promising.items():
            if self._is_wanted(check):
                for kind, lie in self._lies_that_count(check, market).items():
                    if self._is_wanted(kind):
                        self._nominate(market.instance, kind, lie)
        return ("promising", *sorted(promising))

    def _is_wanted(self, check: str) -> bool:
        batch = self._batch
        return check in batch.checks and check not in batch.shown and self._reasons[check] < _NOMINATIONS_A_REASON

    def _lies_that_count(self, check: str, market: PromisingMarket) -> dict[str, Lie]:
        """Return them by kind. A lie is set against any simpler ones that it must beat, which may pay instead."""
        simpler = strategies.DEVIATIONS[check].must_beat if check in strategies.DEVIATIONS else ()
        if not simpler or self._replayer.randomised:
            return {check: market.lie}
        run = run_truthfully(MarketRunner(self._replayer, market.instance, quiet=True), [0])
        if isinstance(run, Failure):
            return {}
        probe = Probe(run, honest(*liars(market.lie, market.instance)), _SIMPLER_LIES, self._seed)
        probe.try_lie(market.lie)
        search_agent(probe, simpler)
        return {kind: gains.simplest().lie for kind, gains in profitable(probe).items()}

    def _branches_swapped(self, probe: Probe, truthful: set[int]) -> Iterator[Feature]:
        """Yield the arcs that a lie adds, and which it swaps for which: arcs alone are soon all seen."""
        answered = ((asked, answer) for asked, answer in probe.answers.items() if answer and asked != probe.agent.truth)
        one_for_each_award = list({answer.award: asked for asked, answer in answered}.values())
        if not one_for_each_award:
            return
        lying = set(self._trail(probe.run.runner, probe.lie(self._dice.pick(one_for_each_award))))
        added, dropped = sorted(lying - truthful), sorted(truthful - lying)
        yield from added
        for old in dropped[:_ARCS_SWAPPED] or [0]:
            for new in added[:_ARCS_SWAPPED] or [0]:
                yield "swap", old, new

    def _nudge(self, runner: MarketRunner, new: bool) -> None:
        replayer = self._replayer
        if not replayer.mechanism.traceable or replayer.randomised or runner.tick or self._nudged:
            return
        affordable = replayer.counts.tracing_effort < _MOST_TRACING * replayer.counts.effort
        if not (affordable and self._dice.chance(_NUDGED_IF_NEW if new else _NUDGED)):
            return
        for instance, decisions, narrow in nudged(runner, self._dice):
            instance = self._batch.generator.fit(instance)
            if self.corpus.learn(CorpusEntry(instance), [("decision", one) for one in sorted(decisions)]) or narrow:
                self._nudged += [instance] * _SCREENS_A_NUDGE


def _anyone_loses(run: TruthfulRun) -> bool:
    runner = run.runner
    return any(runner.loses(runner.agents[name], award) for name, award in run.first[1].items())
