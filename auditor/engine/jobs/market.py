"""Searches some or all of one market's agents. This is the job that workers spend their time on."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from auditor.checks import checks_that_are, verify, witnesses_met
from auditor.checks.abilities import Incidental, Searchable
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.checks.gains import search_agent, strategies
from auditor.checks.promising import PromisingMarket, promising_markets
from auditor.checks.verifier import CandidateVerifier
from auditor.engine.evidence import Status
from auditor.engine.scopes import EVERY_BID
from auditor.explaining.crumbs import CRUMB_NOTE, crumb_that_moves_a_price
from auditor.model import Agent, Awards, Instance, goods_in
from auditor.model.lies import Lie, honest
from auditor.model.results import AgentGain
from auditor.model.witness import Witness
from auditor.probing.effort import Effort
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.supply import items_in
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.code import SourceLine
from auditor.tracing.coverage import Coverage

AGENTS_A_TASK = 24  # of a large market: enough to pay for sending the market, and few enough to share out
# A search's seed picks one of so many blocks of draws. They all lie below the draws on which findings are verified.
DRAW_BLOCKS = 2**14
DRAWS_A_BLOCK = 64

_SEED_STRIDE = 7919  # a prime, so that the markets of neighbouring seeds do not share their draws
_VERIFYING_BLOCKS = 1024  # of draws, which the markets take in turn
_DRAWS_A_VERIFYING_BLOCK = 1024
_WATCHED_STEPS = 5000  # lines of the user's code that are followed for each agent
_WINNERS_GLANCED_AT = 2  # and one more for every `_AGENTS_A_FURTHER_WINNER`
_AGENTS_A_FURTHER_WINNER = 100


@dataclass(frozen=True)
class Task:
    """What to search in one market, and how hard."""

    instance: Instance
    checks: tuple[str, ...]
    effort: Effort
    seed: int = 0
    positions: Sequence[int] | None = None  # of the agents to search; `None` for all
    whole_market: bool = True  # it also makes the checks that concern no one agent
    universal: bool = False  # a gain on a single random draw is a violation
    policy: ConfirmationPolicy = field(default_factory=ConfirmationPolicy)
    lists_gains: bool = False  # verify every agent's best lie, not only the market's best
    promising_costs: tuple[float, float] | None = None  # that a promising market may have; `None` to work out none
    numbers: Sequence[float] = ()  # those in the user's code
    first_lie: Lie = ()  # one that is thought to pay here
    recalls: bool = False  # answers that the job knows, in place of calls. It then rules nothing out
    watched: bool = False  # also note which lines of the user's code run

    @property
    def agents(self) -> Sequence[Agent]:
        """The agents to search."""
        return self.instance.agents if self.positions is None else [self.instance.agents[at] for at in self.positions]


def seed_for_market(seed: int, index: int) -> int:
    """Return the seed of the search of one of an audit's many markets."""
    return seed * _SEED_STRIDE + index


def policy_for_market(index: int) -> ConfirmationPolicy:
    """Return a policy with draws of this market's own, so that one unlucky run of them cannot affect every market."""
    offset = index % _VERIFYING_BLOCKS * _DRAWS_A_VERIFYING_BLOCK
    return ConfirmationPolicy(first_draw=ConfirmationPolicy().first_draw + offset)


@dataclass
class Findings:
    """What one task showed, as far as it came."""

    status: Status | None = None  # `None` if it was stopped before the truthful run had ended
    reason: str | None = None  # why the truthful run gave no result
    finished: bool = False
    agents_done: int = 0  # searched in full
    anyone_wins: bool = False
    payments: dict[str, float] = field(default_factory=dict)  # with the truth, of each agent searched in full
    witnesses: list[Witness] = field(default_factory=list)  # the worst of each check and kind
    unsettled: dict[str, Outcome] = field(default_factory=dict)  # suspects that could not be run again, by check
    single_draws: dict[str, Witness] = field(default_factory=dict)
    gains: list[AgentGain] = field(default_factory=list)
    exercised: set[str] = field(default_factory=set)  # checks that had something to look at
    attempted: set[str] = field(default_factory=set)  # kinds of lie that some agent could tell
    ruled_out: frozenset[str] = frozenset()  # checks that hold for every agent of the task
    bids: tuple[float, float] = EVERY_BID  # over which they hold
    escape: str | None = None  # how a traced bid got away
    promising: dict[str, PromisingMarket] = field(default_factory=dict)  # by check
    lines: set[SourceLine] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)  # on what the truthful run shows, beside any verdict


def audit_market(task: Task, replayer: Replayer) -> Findings:
    """A job. Return what the task shows, also when it is stopped half-way."""
    search = _TaskRun(task, replayer)
    found, ruled_out = search.found, set[str]()
    with contextlib.suppress(Stopped):
        ruled_out = search.run()
        found.finished = True
    found.witnesses = [*search.verifier.witnesses.values(), *witnesses_met(task.checks, replayer)]
    # A replay that failed leaves a gap, and one that depends on chance says nothing of the next.
    if not (task.recalls or replayer.randomised or replayer.counts.failed or replayer.counts.unrepeatable):
        found.ruled_out = frozenset(ruled_out - {witness.check for witness in found.witnesses})
    return found


def _notes_on(runner: MarketRunner, draw: int, awards: Awards) -> Iterator[str]:
    if runner.outcome_judge:
        return
    if crumb_that_moves_a_price(runner, (), draw, awards):
        yield CRUMB_NOTE
    if runner.replayer.setting.supply is None:
        items = [item for award in awards.values() if award[0] > 0 for item in items_in(goods_in(award)) or ()]
        if len(set(items)) < len(items):
            yield "Two agents can be awarded the same item. If items are in limited supply, add --supply to count them."


class _TaskRun:
    """Carries out one task, and keeps what it has found so far."""

    def __init__(self, task: Task, replayer: Replayer) -> None:
        self._task, self._replayer = task, replayer
        self._coverage = Coverage()
        self._checks = checks_that_are(Searchable, task.checks)
        self._kinds = {kind for check in self._checks for kind in check.lies_needed(bool(task.promising_costs))}
        self.verifier = verifier = CandidateVerifier(
            partial(verify, replayer=replayer),
            task.policy,
            task.seed,
            replayer.randomised,
            task.universal,
            task.lists_gains,
            task.effort,
        )
        self.found = Findings(
            unsettled=verifier.unsettled, single_draws=verifier.single_draws, exercised=verifier.applied
        )

    def run(self) -> set[str]:
        """Return the checks that are ruled out for every agent of the task."""
        task, found = self._task, self.found
        runner = MarketRunner(self._replayer, task.instance, recalls=task.recalls)
        draws = runner.draws(task.seed % DRAW_BLOCKS * DRAWS_A_BLOCK, task.effort.draws)
        run = run_truthfully(runner, draws, task.numbers)
        if isinstance(run, Failure):
            found.status, found.reason = Status.of(run), run.detail
            return set()
        found.status = Status.AUDITED
        found.exercised.update(check.name for check in self._checks if isinstance(check, Incidental))
        if not runner.outcome_judge:
            found.attempted.add("cost")  # anyone can bid something else
        draw, awards = run.first
        if task.whole_market:
            found.notes = list(_notes_on(runner, draw, awards))
        for _ in range(task.effort.repeats - 1):
            runner.repeats(awards, runner.run((), draw))

        ruled_out = []  # for each agent
        for agent in self._likeliest_first(run):
            probe = Probe(run, honest(agent), task.effort, task.seed)
            ruled_out.append(self._search_agent(probe))
            if not task.effort.glance:
                found.agents_done += 1
                found.payments[agent.id] = probe.truthful.award[1]
        if task.effort.glance:
            return set()
        if task.whole_market:
            for check in self._checks:
                check.examine_market(run, self.verifier)
        runner.repeats(awards, runner.run((), draw))  # state left by the lies would show now
        return set.intersection(*ruled_out)

    def _likeliest_first(self, run: TruthfulRun) -> list[Agent]:
        """Return the agents to search. Winners come first, since they have the most to gain."""
        agents = self._task.agents
        winners, losers = run.winners_and_losers(agents)
        self.found.anyone_wins = bool(winners)
        if self._task.effort.glance:
            return winners[: _WINNERS_GLANCED_AT + len(agents) // _AGENTS_A_FURTHER_WINNER] + losers[:1]
        return winners + losers

    def _search_agent(self, probe: Probe) -> set[str]:
        """Return the checks that are ruled out for this agent."""
        task, found, timer = self._task, self.found, self._replayer.timer
        try:
            search_agent(probe, self._kinds)
            if task.first_lie and task.first_lie[0].agent == probe.agent.id:
                probe.try_lie(task.first_lie)
        except Stopped:
            # Neither the replays that hung nor a time limit may cost what the search has seen.
            timer.fatal_calls = min(timer.fatal_calls, timer.limits.max_fatal_calls - 1)
            with contextlib.suppress(Stopped):
                self._examine(probe)
            raise
        ruled_out = self._examine(probe)

        if not probe.setting.preferences:
            lowest = max(branch.prover.lowest for branch in probe.family())
            found.bids = max(found.bids[0], lowest), probe.top
        if not self._replayer.counts.failed:  # a crash ends a trace too, and is reported as what it is
            found.escape = found.escape or probe.prover.escape
        if task.promising_costs and not self._replayer.randomised:
            for check, market in promising_markets(probe, task.promising_costs).items():
                found.promising[check] = max(found.promising.get(check, market), market, key=lambda one: one.promise)
        if task.watched:
            self._watch_lines(probe)
        return ruled_out

    def _examine(self, probe: Probe) -> set[str]:
        """Have each check look at what the probe was told. Return those that are ruled out."""
        found, verifier = self.found, self.verifier
        for branch in probe.family():
            for declared, answer in branch.answers.items():
                if kind := strategies.kind_of(branch.change(declared)):
                    found.attempted.add(kind)
                    if answer:
                        found.exercised.add(kind)
                        self._replayer.counts.lies += 1
        found.anyone_wins = found.anyone_wins or any(units > 0 for units, _ in probe.awards())
        if probe.setting.preferences:  # where that only tells whether the mechanism does anything at all
            found.anyone_wins = found.anyone_wins or any(payment for _, payment in probe.awards())
        verifier.turn_to(probe)
        ruled_out = {check.name for check in self._checks if check.examine_agent(probe, verifier)}
        gains = [witness for witness in verifier.confirmed if witness.gain and witness.agent]
        if gains and self._task.lists_gains:
            found.gains.append(AgentGain.of(max(gains, key=lambda witness: witness.severity)))
        return ruled_out

    def _watch_lines(self, probe: Probe) -> None:
        """Run some lies again to see which lines they reach: the extreme bids, the ties, and one for each award."""
        one_for_each_award = {
            (answer and answer.award, branch.change(asked)): branch.lie(asked)
            for branch in probe.family()
            for asked, answer in branch.answers.items()
        }
        by_bid = sorted(probe.answers, key=lambda asked: asked[2] or 0)
        costs = {agent.cost for agent in self._task.instance.agents}
        ties = [asked for asked in by_bid if asked[2] in costs]
        lies = [(), *map(probe.lie, (by_bid[0], by_bid[-1], *ties)), *one_for_each_award.values()]
        runner = MarketRunner.quiet(self._replayer, self._task.instance)
        with contextlib.suppress(TooMuchWork), self._coverage.following(self._replayer, _WATCHED_STEPS):
            for lie in lies:
                if not self._replayer.counts.fatal:
                    runner.run(lie, probe.run.first[0])
        self.found.lines = self._coverage.lines()
