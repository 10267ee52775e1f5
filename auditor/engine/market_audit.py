"""Audits some or all of one market's agents. This is the job that workers spend their time on."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from auditor.checks import CHECKS, verify, witnesses_met
from auditor.checks.abilities import (
    Incidental,
    JudgesFailures,
)
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.checks.gains import search_agent, strategies
from auditor.checks.promising import PromisingMarket, promising_markets
from auditor.checks.verifier import CandidateVerifier
from auditor.model import NOTHING, Agent, Instance
from auditor.model.lies import Lie, honest
from auditor.model.results import AgentGain
from auditor.model.witness import Witness
from auditor.probing.effort import Effort
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.counts import Counts
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped, TooMuchWork
from auditor.tracing.code import SourceLine
from auditor.tracing.coverage import Coverage

_WATCHED_STEPS = 5000  # lines, for each agent


@dataclass(frozen=True)
class Task:
    instance: Instance
    checks: tuple[str, ...]
    effort: Effort
    seed: int = 0
    positions: Sequence[int] | None = None  # `None` for every agent
    whole_market: bool = True  # this task also makes the checks that concern no one agent
    universal: bool = False
    policy: ConfirmationPolicy = field(default_factory=ConfirmationPolicy)
    lists_gains: bool = False  # confirm every agent's best lie, not only the market's best
    lead_costs: tuple[float, float] | None = None  # the costs that a lead may have; `None` for no leads
    numbers: Sequence[float] = ()  # those in the user's code
    lead: Lie = ()  # a lie that is thought to pay here
    watched: bool = False  # also note which lines of that code run

    @property
    def agents(self) -> Sequence[Agent]:
        return self.instance.agents if self.positions is None else [self.instance.agents[at] for at in self.positions]


@dataclass
class Findings:
    status: Literal["audited", "declined", "failed", "stopped"] = "stopped"
    reason: str | None = None  # why the truthful run gave no result
    counts: Counts = field(default_factory=Counts)
    randomised: bool = False
    agents_done: int = 0
    witnesses: list[Witness] = field(default_factory=list)  # the worst of each check and kind
    unsettled: dict[str, Outcome] = field(default_factory=dict)
    anyone_wins: bool = False
    single_draws: dict[str, Witness] = field(default_factory=dict)
    gains: list[AgentGain] = field(default_factory=list)
    total_payment: float = 0.0
    applied: set[str] = field(default_factory=set)  # checks that had something to look at
    open_to: set[str] = field(default_factory=set)  # deviations that some agent could make
    ruled_out: set[str] = field(default_factory=set)  # for every agent of the task
    bid_range: tuple[float, float] = (0.0, float("inf"))
    escape: str | None = None
    leads: dict[str, PromisingMarket] = field(default_factory=dict)
    lines: set[SourceLine] = field(default_factory=set)  # of the user's code, that were seen to run


def audit_market(task: Task, replayer: Replayer) -> Findings:
    audit = _Audit(task, replayer)
    found = audit.found
    try:
        audit.run()
    except Stopped:
        found.ruled_out.clear()
    if replayer.randomised or replayer.counts.failed or replayer.counts.unrepeatable:
        found.ruled_out.clear()
    found.counts, found.randomised = replayer.counts, replayer.randomised
    found.witnesses = [*audit.verifier.witnesses.values(), *witnesses_met(task.checks, replayer)]
    found.ruled_out -= {witness.check for witness in found.witnesses}
    return found


class _Audit:
    def __init__(self, task: Task, replayer: Replayer) -> None:
        self.task, self.replayer = task, replayer
        self.coverage = Coverage()
        self.checks = [CHECKS[name] for name in task.checks]
        self.kinds = {kind for check in self.checks for kind in check.lies_needed(bool(task.lead_costs))}
        self.verifier = verifier = CandidateVerifier(
            partial(verify, replayer=replayer),
            task.policy,
            task.seed,
            replayer.randomised,
            task.universal,
            task.lists_gains,
        )
        self.found = Findings(
            unsettled=verifier.unsettled, single_draws=verifier.single_draws, applied=verifier.applied
        )

    def run(self) -> None:
        task, found, runner = self.task, self.found, MarketRunner(self.replayer, self.task.instance)
        run = run_truthfully(runner, runner.draws(task.seed % 2**14 * 64, task.effort.draws), task.numbers)
        found.applied.update(check.name for check in self.checks if isinstance(check, JudgesFailures))
        if isinstance(run, Failure):
            found.status, found.reason = ("declined" if run.declined else "failed"), run.detail
            return
        found.status = "audited"
        found.applied.update(check.name for check in self.checks if isinstance(check, Incidental))
        payments = [payment for awards in run.by_draw.values() for _, payment in awards.values()]
        found.total_payment = sum(payments) / len(run.by_draw)
        draw, awards = run.first
        for _ in range(task.effort.repeats - 1):
            runner.repeats(awards, runner.run((), draw))

        found.open_to.add(strategies.USUAL[0])  # anyone can bid something else
        found.ruled_out = set(task.checks)
        for agent in self._likeliest_first(run):
            self._audit_agent(Probe(run, honest(agent), task.effort, task.seed))
            found.agents_done += not task.effort.glance
        if task.effort.glance:
            return
        for check in self.checks if task.whole_market else ():
            check.examine_market(run, self.verifier)
        runner.repeats(awards, runner.run((), draw))  # state left by the lies would show now

    def _likeliest_first(self, run: TruthfulRun) -> list[Agent]:
        """Winners, who have the most to gain."""
        agents, awards = self.task.agents, run.first[1]
        winners = [agent for agent in agents if awards.get(agent.id, NOTHING)[0] > 0]
        losers = [agent for agent in agents if awards.get(agent.id, NOTHING)[0] <= 0]
        self.found.anyone_wins = bool(winners)
        return winners[: 2 + len(agents) // 100] + losers[:1] if self.task.effort.glance else winners + losers

    def _audit_agent(self, probe: Probe) -> None:
        task, found, timer = self.task, self.found, self.replayer.timer
        try:
            search_agent(probe, self.kinds)
            if task.lead and task.lead[0].agent == probe.agent.id:
                probe.try_lie(task.lead)
        except Stopped:
            # Neither the replays that hung nor a time limit may cost what the search has seen.
            timer.fatal_calls = min(timer.fatal_calls, timer.limits.max_fatal_calls - 1)
            with contextlib.suppress(Stopped):
                self._examine(probe)
            raise
        self._examine(probe)

        found.bid_range = max(found.bid_range[0], *(branch.prover.lowest for branch in probe.family())), probe.top
        if not self.replayer.counts.failed:  # a crash ends a trace too, and is reported as what it is
            found.escape = found.escape or probe.prover.escape
        if task.lead_costs and not self.replayer.randomised:
            for check, lead in promising_markets(probe, task.lead_costs).items():
                found.leads[check] = max(found.leads.get(check, lead), lead, key=lambda one: one.promise)
        if task.watched:
            self._watch(probe)

    def _watch(self, probe: Probe) -> None:
        """Run one lie for each award again, and the extreme ones, to see which lines they reach."""
        lies = {
            (answer and answer.award, branch.change(asked)): branch.lie(asked)
            for branch in probe.family()
            for asked, answer in branch.answers.items()
        }
        by_bid = sorted(probe.answers, key=lambda asked: asked[2])
        ties = [asked for asked in by_bid if asked[2] in probe.run.bids[1::3]]
        runner = MarketRunner.quiet(self.replayer, self.task.instance)
        with contextlib.suppress(TooMuchWork), self.coverage.following(self.replayer, _WATCHED_STEPS):
            for lie in ((), *map(probe.lie, (by_bid[0], by_bid[-1], *ties)), *lies.values()):
                if not self.replayer.counts.fatal:
                    runner.run(lie, probe.run.first[0])
        self.found.lines = self.coverage.lines()

    def _examine(self, probe: Probe) -> None:
        found, verifier = self.found, self.verifier
        for branch in probe.family():
            for declared, answer in branch.answers.items():
                if kind := strategies.kind_of(branch.change(declared)):
                    found.open_to.add(kind)
                    if answer:
                        found.applied.add(kind)
                        self.replayer.counts.lies += 1
        found.anyone_wins = found.anyone_wins or any(units > 0 for units, _ in probe.awards())
        verifier.turn_to(probe)
        found.ruled_out -= {check.name for check in self.checks if not check.examine_agent(probe, verifier)}
        own = [witness for witness in verifier.confirmed if witness.gain and witness.agent]
        if own and self.task.lists_gains:
            found.gains.append(AgentGain.of(max(own, key=lambda witness: witness.severity)))
