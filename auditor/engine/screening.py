"""Screens many markets with a few replays each, and varies those that show something new.

It only chooses markets for the full search.
"""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from auditor.checks import witnesses_met
from auditor.checks.gains import profitable, search_agent, strategies
from auditor.checks.promising import PromisingMarket, promising_markets
from auditor.common.dice import Dice
from auditor.engine.corpus import Corpus, CorpusEntry, Feature, Pattern
from auditor.engine.tally import key_of
from auditor.markets.generator import Generator
from auditor.markets.guided import Guide, is_outsized
from auditor.markets.nudging import nudged
from auditor.model import NOTHING, Agent, Instance
from auditor.model.lies import Lie, honest, liars
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, SCREEN
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.counts import Counts
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.code import Code, SourceLine
from auditor.tracing.coverage import Coverage

_MOST_STEPS = 20_000  # lines that one watched replay may take
_WATCH_EVERY, _NUDGE_EVERY = 5, 24  # markets
_MARKET_PRICE, _STEPS_A_REPLAY = 4, 100
_STIRS_A_KIND, _VARIANTS = 2, 3
_LEAD = replace(QUICK, dense=False, windows=8, joint=0)


@dataclass(frozen=True)
class Batch:
    generator: Generator
    code: Code
    corpus: Corpus
    checks: tuple[str, ...]
    shown: frozenset[str]  # checks whose violation needs no more markets
    seed: tuple[int, ...]
    work: int


@dataclass(frozen=True)
class Stir:
    """A market that deserves the full search."""

    instance: Instance
    seed: int  # which fixes the draws on which it stirred
    reason: str
    lie: Lie = ()  # to try first


@dataclass
class Screened:
    markets: Counter[str] = field(default_factory=Counter)  # by status
    counts: Counts = field(default_factory=Counts)
    stirs: list[Stir] = field(default_factory=list)
    witnesses: list[Witness] = field(default_factory=list)  # of what went wrong in its replays
    corpus: Corpus = field(default_factory=Corpus)
    lines: set[SourceLine] = field(default_factory=set)


def screen_markets(batch: Batch, replayer: Replayer) -> Screened:
    screener = _Screener(batch, replayer)
    with contextlib.suppress(Stopped):
        while replayer.counts.effort < batch.work:
            screener.screen_next()
    found = screener.found
    found.corpus = screener.corpus
    found.counts, found.lines = replayer.counts, screener.coverage.lines()
    return found


class _Screener:
    def __init__(self, batch: Batch, replayer: Replayer) -> None:
        self.batch, self.replayer, self.found, self.coverage = batch, replayer, Screened(), Coverage()
        self.dice, self.corpus = Dice(*batch.seed), batch.corpus.copy()
        # Only where its lines can be counted is it safe to hand a mechanism a market far above the usual size.
        self.guide = Guide(batch.generator, batch.code.numbers, self.dice, outsized=bool(batch.code.lines))
        self.waiting: list[Instance] = []
        self.reasons: Counter[str] = Counter()
        self.seed = 0

    def screen_next(self) -> None:
        dice, counts = self.dice, self.replayer.counts
        watched = bool(self.waiting) or dice.chance(1 / _WATCH_EVERY)
        liar, sweep = None, dice.pick([0, 0, 0, *range(strategies.SWEEPS)])
        if self.waiting:
            instance = self.waiting.pop()
        elif self.corpus and dice.chance(0.55):
            parent = self.corpus.pick(dice)
            instance = self.guide.varied(parent.instance)
            liar, sweep = parent[1:] if parent.agent and dice.chance(0.85) else (liar, sweep)
        else:
            instance, liar = self.guide.fresh()
        self.seed, steps = dice.between(0, 2**14 - 1), self.coverage.steps
        with contextlib.suppress(TooMuchWork):
            self._screen(
                CorpusEntry(instance, liar, sweep), (watched or is_outsized(instance)) and bool(self.batch.code.lines)
            )
        counts.other_work += _MARKET_PRICE + (self.coverage.steps - steps) // _STEPS_A_REPLAY

    def _screen(self, entry: CorpusEntry, watched: bool) -> None:
        replayer, instance = self.replayer, entry.instance
        runner, features = MarketRunner(replayer, instance), list[Feature]()
        replayer.incidents.clear()
        with self._following(watched) as trail:
            run = run_truthfully(runner, runner.draws(self.seed * 64, 1), self.batch.code.numbers)
        if isinstance(run, Failure) and run.hung and (watched or is_outsized(instance)):
            replayer.counts.failed -= 1  # we made it slow
            return
        self.found.markets[("declined" if run.declined else "failed") if isinstance(run, Failure) else "audited"] += 1
        features += sorted(arcs := set(trail))
        if not isinstance(run, Failure):
            liar = runner.agents.get(entry.agent or "") or self._likely_liar(run)
            entry, probe = entry._replace(agent=liar.id), Probe(run, honest(liar), SCREEN, self.seed)
            strategies.screen(probe, entry.sweep)
            if is_outsized(instance):  # each of its replays costs about as much as the watched one
                replayer.counts.other_work += len(trail) * len(probe.answers) // (4 * _STEPS_A_REPLAY)
            features += _patterns(probe)
            features += self._follow_leads(probe)
            if watched:
                features += self._partings(probe, arcs)
        for witness in witnesses_met(self.batch.checks, replayer) if replayer.incidents else ():
            if self._stir(instance, str(key_of(witness))):
                self.found.witnesses.append(witness)
        new = self.corpus.learn(entry, features)
        if (
            not isinstance(run, Failure)
            and replayer.mechanism.traceable
            and not replayer.randomised
            and not runner.tick
        ):
            self._nudge(runner, new)

    def _following(self, watched: bool) -> contextlib.AbstractContextManager[list[int]]:
        return self.coverage.following(self.replayer, _MOST_STEPS) if watched else contextlib.nullcontext([])

    def _likely_liar(self, run: TruthfulRun) -> Agent:
        """Of a few, the one with the most to lie about."""
        agents, awards = run.runner.instance.agents, run.first[1]
        some = (self.dice.pick(agents) for _ in range(self.dice.pick([1, 6, 12])))
        return max(
            some, key=lambda one: (one.departure - one.arrival, awards.get(one.id, NOTHING)[0] > 0, one.capacity)
        )

    def _stir(self, instance: Instance, reason: str, lie: Lie = ()) -> bool:
        self.reasons[reason] += 1
        if self.reasons[reason] <= _STIRS_A_KIND:
            self.found.stirs.append(Stir(instance, self.seed, reason, lie))
        return self.reasons[reason] <= _STIRS_A_KIND

    def _follow_leads(self, probe: Probe) -> Iterator[Feature]:
        run, batch = probe.run, self.batch
        leads = {} if self.replayer.randomised else promising_markets(probe, batch.generator.setting.cost_span)
        leads |= {
            check: PromisingMarket(0.0, run.runner.instance, gains.simplest().lie)
            for check, gains in profitable(probe).items()
        }
        winners = (one for one in run.runner.instance.agents if one.id in run.first[1])
        if any(
            run.runner.utility(one, run.first[1][one.id]) < -run.runner.noise(one, one.cost, run.first[1][one.id])
            for one in winners
        ):
            self._stir(run.runner.instance, "a loss")
        yield ("leads", *sorted(leads))
        for check, lead in leads.items():
            for kind, lie in self._upheld(check, lead).items() if self._is_wanted(check) else ():
                if self._is_wanted(kind):
                    self._stir(lead.instance, kind, lie)

    def _is_wanted(self, check: str) -> bool:
        return check in self.batch.checks and check not in self.batch.shown and self.reasons[check] < _STIRS_A_KIND

    def _upheld(self, check: str, lead: PromisingMarket) -> dict[str, Lie]:
        """A lie that has simpler ones to beat is set against them first. One of those may pay instead."""
        simpler = strategies.DEVIATIONS[check].must_beat if check in strategies.DEVIATIONS else ()
        if not simpler or self.replayer.randomised:
            return {check: lead.lie}
        run = run_truthfully(MarketRunner(self.replayer, lead.instance, quiet=True), [0])
        if isinstance(run, Failure):
            return {}
        probe = Probe(run, honest(*liars(lead.lie, lead.instance)), _LEAD, self.seed)
        probe.try_lie(lead.lie)
        search_agent(probe, simpler)
        return {kind: gains.simplest().lie for kind, gains in profitable(probe).items()}

    def _partings(self, probe: Probe, truthful: set[int]) -> Iterator[Feature]:
        """Branches alone are soon all seen, so it also counts which of them a lie swaps for which."""
        runner = probe.run.runner
        routes = {
            answer.award: asked for asked, answer in probe.answers.items() if answer and asked != probe.agent.truth
        }
        if routes:
            with self._following(True) as trail:
                runner.run(probe.lie(self.dice.pick(list(routes.values()))), probe.run.first[0])
            lying = set(trail)
            yield from sorted(lying - truthful)
            gone, come = sorted(truthful - lying)[:3] or [0], sorted(lying - truthful)[:3] or [0]
            yield from (("swap", one, other) for one in gone for other in come)

    def _nudge(self, runner: MarketRunner, new: bool) -> None:
        counts = self.replayer.counts
        affordable = counts.tracing_effort < counts.effort / 6
        if affordable and not self.waiting and self.dice.chance((4 if new else 1) / _NUDGE_EVERY):
            for instance, decisions, narrow in nudged(runner, self.dice):
                instance = self.batch.generator.fit(instance)
                if self.corpus.learn(CorpusEntry(instance), [("decision", one) for one in sorted(decisions)]) or narrow:
                    self.waiting += [instance] * 2


def _patterns(probe: Probe) -> Iterator[Feature]:
    first, last, _ = probe.agent.truth
    answered = sorted((asked, answer.award) for asked, answer in probe.answers.items() if answer)
    lines = {"bids": [award for (*window, _), award in answered if window == [first, last]]}
    for bid in sorted({asked[2] for asked, _ in answered if asked[:2] != (first, last)}):
        alike = [(asked, award) for asked, award in answered if asked[2] == bid]
        for line, end, held in (("departures", 0, first), ("arrivals", 1, last)):
            lines[line] = max(lines.get(line, []), [award for asked, award in alike if asked[end] == held], key=len)
    for line, awards in lines.items():
        yield "units", line, _turns([units for units, _ in awards])
        yield Pattern(
            line, _turns([round(payment / units, 6) for units, payment in awards if units]), probe.seed % _VARIANTS
        )
    won, agents = probe.run.first[1].values(), probe.run.runner.instance.agents
    winners, sold = sum(award[0] > 0 for award in won), sum(award[0] for award in won)
    yield "winners", min(winners, 6), min(len(agents) - winners, 3), sold >= probe.market.units


def _turns(amounts: list[float]) -> tuple[bool, ...]:
    """Whether each stretch rises."""
    return tuple(rises for rises, _ in groupby(one < other for one, other in pairwise(amounts) if one != other))[:4]
