"""Audits some or all of one market's agents. This is the job that workers spend their time on."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from auditor.checks import INCIDENTS, MISREPORTS, SOVEREIGNTIES
from auditor.model import Declared, Instance
from auditor.plugins import strategies
from auditor.result import AgentGain
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer
from auditor.running.watch import Stopped
from auditor.search import causality
from auditor.search.effort import Effort
from auditor.search.leads import leads_from
from auditor.search.lies import profitable, search_agent, simplest, try_rounder_bids
from auditor.search.probe import Probe
from auditor.search.scene import draws_from, repeats, set_scene
from auditor.search.verify import Rigour, verify
from auditor.witness import Misreport, Witness

# A rounder lie is preferred if it keeps this share of the best gain.
_NEARLY_ALL = 1 - 1e-6
_CAUSALITY_CUTS = 12


@dataclass(frozen=True)
class Task:
    instance: Instance
    checks: tuple[str, ...]
    effort: Effort
    seed: int = 0
    positions: Sequence[int] | None = None  # `None` for every agent
    whole_market: bool = True  # this task also makes the checks that concern no one agent
    universal: bool = False
    rigour: Rigour = field(default_factory=Rigour)
    lists_gains: bool = False  # confirm every agent's best lie, not only the market's best
    lead_costs: tuple[float, float] | None = None  # the costs that a lead may have; `None` for no leads


@dataclass
class Findings:
    status: Literal["audited", "declined", "failed", "stopped"] = "stopped"
    reason: str | None = None  # why the truthful run gave no result
    counts: Counter[str] = field(default_factory=Counter)
    randomised: bool = False
    agents_done: int = 0
    witnesses: dict[str, Witness] = field(default_factory=dict)  # the worst of each check
    single_draws: dict[str, Witness] = field(default_factory=dict)
    gains: list[AgentGain] = field(default_factory=list)
    total_payment: float = 0.0
    applied: set[str] = field(default_factory=set)  # checks that had something to look at
    open_to: set[str] = field(default_factory=set)  # deviations that some agent could make
    ruled_out: set[str] = field(default_factory=set)  # for every agent of the task
    bid_range: tuple[float, float] = (0.0, float("inf"))
    escape: str | None = None
    leads: dict[str, tuple[float, Instance]] = field(default_factory=dict)
    liveliness: int = 0  # the most distinct awards that one agent could reach


def audit_market(task: Task, replayer: Replayer) -> Findings:
    audit = _Audit(task, replayer)
    found = audit.found
    try:
        audit.run()
    except Stopped:
        found.ruled_out.clear()
    if replayer.randomised or replayer.counts["failed"] or replayer.counts["unrepeatable"]:
        found.ruled_out.clear()
    found.counts, found.randomised = replayer.counts, replayer.randomised
    found.witnesses |= {check: witness for check, witness in replayer.incidents.items() if check in task.checks}
    found.ruled_out -= found.witnesses.keys()
    return found


class _Audit:
    def __init__(self, task: Task, replayer: Replayer) -> None:
        self.task, self.replayer, self.found = task, replayer, Findings()
        chosen = set(task.checks)
        # Every lie is also a market that may crash the mechanism, or make it overspend.
        if chosen.intersection(INCIDENTS) or (task.lead_costs and "rationality" in chosen):
            chosen |= set(MISREPORTS)
        elif chosen & {*SOVEREIGNTIES, "causality"}:
            chosen.add("cost")
        self.deviations = [name for name in MISREPORTS if name in chosen]

    def run(self) -> None:
        task, found = self.task, self.found
        table = self.replayer.table(task.instance)
        scene = set_scene(table, draws_from(task.seed % 2**14 * 64, task.effort.draws, table))
        if isinstance(scene, Failure):
            found.status, found.reason = scene.status, scene.detail
            found.applied.add("crash")
            return
        found.status = "audited"
        found.applied.update(INCIDENTS)
        payments = [payment for awards in scene.truthful.values() for _, payment in awards.values()]
        found.total_payment = sum(payments) / len(scene.truthful)
        draw, awards = next(iter(scene.truthful.items()))
        for _ in range(task.effort.repeats - 1):
            repeats(table, awards, table.run({}, draw))

        found.open_to.add("cost")
        found.ruled_out = {*self.deviations, "rationality", *SOVEREIGNTIES}
        for position in range(len(task.instance.agents)) if task.positions is None else task.positions:
            self._audit_agent(Probe(scene, position, task.effort, task.seed))
            found.agents_done += 1
        if "causality" in task.checks and task.whole_market and causality.has_latecomers(scene):
            found.applied.add("causality")
            if "causality" not in found.witnesses:
                self._first_of(causality.suspects(scene, 2 if task.lead_costs else _CAUSALITY_CUTS, task.seed))
        repeats(table, awards, table.run({}, draw))  # state left by the lies would show now

    def _audit_agent(self, probe: Probe) -> None:
        task, found = self.task, self.found
        if "rationality" in task.checks:
            self._rationality(probe)
        watch = self.replayer.watch
        try:
            ruled_out = search_agent(probe, self.deviations)
        except Stopped:
            # The replays that hung must not cost the findings of those that did not.
            if watch.lives_lost >= watch.limits.lives:
                watch.lives_lost -= 1
                self._misreports(probe)
            raise
        found.ruled_out -= set(self.deviations) - ruled_out
        self._misreports(probe)
        self._sovereignty(probe)
        if probe.disturbs and "causality" in task.checks and "causality" not in found.witnesses:
            victim, bid, draw = probe.disturbs
            self._first_of([Witness("causality", task.instance, victim, None, {probe.agent.id: bid}, draw=draw)])

        found.bid_range = max(found.bid_range[0], probe.lowest_covered), probe.top
        if not self.replayer.counts["failed"]:  # a crash ends a trace too, and is reported as what it is
            found.escape = found.escape or probe.escape
        if task.lead_costs:
            awards = {answer.award for answer in probe.answers.values() if answer}
            found.liveliness = max(found.liveliness, len(awards))
            if not self.replayer.randomised:
                for check, lead in leads_from(probe, task.lead_costs).items():
                    found.leads[check] = max(found.leads.get(check, lead), lead, key=lambda one: one[0])

    def _misreports(self, probe: Probe) -> None:
        task, agent = self.task, probe.agent
        for lie, answer in probe.answers.items():
            if kind := strategies.kind_of(agent.truth, lie):
                self.found.open_to.add(kind)
                if answer:
                    self.found.applied.add(kind)
                    self.replayer.counts["lies"] += 1
        if task.lists_gains:
            for gains in profitable(probe).values():
                try_rounder_bids(probe, simplest(probe, gains, _NEARLY_ALL))

        def witness(check: str, lie: Declared, draw: int | None = None) -> Witness:
            return Witness(check, task.instance, agent.id, Misreport(*lie), draw=draw)

        confirmed = []
        for check, gains in profitable(probe).items():
            self.found.ruled_out.discard(check)
            if not task.universal or not self.replayer.randomised:
                confirmed.append(self._consider(witness(check, simplest(probe, gains, _NEARLY_ALL)), gains.values()))
        for check, gains in profitable(probe, lambda lie: probe.luckiest.get(lie, (0.0,))[0]).items():
            lie = simplest(probe, gains, _NEARLY_ALL)
            confirmed.append(self._consider(witness(check, lie, probe.luckiest[lie][1]), gains.values()))
        best = max(filter(None, confirmed), key=lambda one: one.severity, default=None)
        if best and best.report and best.truthful and task.lists_gains:
            market, truth, utility = task.instance.name or "", Misreport(*agent.truth), best.truthful.utility
            self.found.gains.append(AgentGain(market, agent.id, best.check, truth, best.report, utility, best.severity))

    def _rationality(self, probe: Probe) -> None:
        self.found.applied.add("rationality")
        table, agent = probe.scene.table, probe.agent
        witness = Witness("rationality", self.task.instance, agent.id)
        if (loss := -probe.truthful.utility) > table.noise(agent, agent.cost, probe.truthful.award):
            self.found.ruled_out.discard("rationality")
            self._consider(witness, [loss])
        if self.replayer.randomised:
            loss, draw = max((-table.utility(agent, award), draw) for draw, award in probe.by_draw.items())
            if loss > 0:
                self._consider(replace(witness, draw=draw), [loss])

    def _sovereignty(self, probe: Probe) -> None:
        checks = [check for check in SOVEREIGNTIES if check in self.task.checks]
        self.found.applied.update(checks)
        window = probe.agent.truth[:2]
        answers = (probe.answers[(*window, bid)] for bid in probe.bids_asked[window])
        if checks and not any(answer and answer.award[0] > 0 for answer in answers):
            for check in checks:
                if check not in self.found.witnesses:
                    witness = Witness(check, self.task.instance, probe.agent.id)
                    outcome = verify(self.replayer, witness, Rigour())
                    if outcome.holds:
                        self.found.witnesses[check] = outcome.witness
                    elif outcome.trouble:
                        self.found.ruled_out.discard(check)

    def _first_of(self, suspects: Iterable[Witness]) -> None:
        """Suspects seen on one draw. Draws that merely fall differently are no fault, so judge expectations."""
        for suspect in suspects:
            if self._consider(replace(suspect, draw=None), [float("inf")]):
                return

    def _consider(self, witness: Witness, sizes: Iterable[float]) -> Witness | None:
        """Verify a suspect, unless a worse one is known. Returns it if it is a violation."""
        task = self.task
        violation = witness.draw is None or task.universal
        known = self.found.witnesses if violation else self.found.single_draws
        previous = known.get(witness.check)
        listed = task.lists_gains and violation and witness.report
        if witness.check not in task.checks or (previous and previous.severity >= max(sizes) and not listed):
            return None
        holds, witness, _ = verify(self.replayer, witness, task.rigour)
        if holds and (not previous or witness.severity > previous.severity):
            known[witness.check] = witness
        return witness if holds and violation else None
