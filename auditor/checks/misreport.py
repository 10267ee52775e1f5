"""Whether a kind of lie pays. Each file in `strategies` becomes one of these checks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from auditor.checks.check import Check
from auditor.checks.comparison import Comparison, NoResult, Outcome, Standard
from auditor.checks.examination import Examination
from auditor.checks.gains import profitable, search_agent, strategies, try_rounder_bids
from auditor.checks.wording import size_in_words, told_in_words
from auditor.model import Award
from auditor.model.lies import Lie, alone, change_in, honest, is_legal, liars
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, WIDE, Effort, effort_for
from auditor.probing.probe import Probe, probe_for
from auditor.probing.truthful_run import run_truthfully
from auditor.probing.world import Floats
from auditor.probing.world_awards import Type, WorldAwards
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer


class Misreporting(Check):
    graded = True

    def __init__(self, name: str) -> None:
        self.name, self._deviation = name, strategies.DEVIATIONS[name]
        self.over_bids, self.proof, self.idle = self._deviation.over_bids, self._deviation.proof, self._deviation.idle

    def lies_needed(self, following_leads: bool) -> Sequence[str]:
        return [self.name]

    def examine_agent(self, probe: Probe, exam: Examination) -> bool:
        runner = probe.run.runner
        suspect = Witness(self.name, runner.instance)
        gains = exam.gains.get(self.name)
        if gains and not (exam.universal and runner.replayer.randomised):
            exam.consider(suspect.telling(gains.simplest().lie), gains.best)
        if lucky := exam.lucky_gains.get(self.name):
            asked = lucky.simplest()
            exam.consider(replace(suspect, draw=asked.probe.luckiest[asked.declared][1]).telling(asked.lie), lucky.best)
        return probe.searched.get(self.name, False) and not gains

    def examine_world(self, world: WorldAwards) -> None:
        for one in world.types():
            gains = dict(self._gains_in_world(world, one, [self.name]))
            if gains:
                simpler = [gain for _, gain in self._gains_in_world(world, one, self._deviation.must_beat)]
                best = np.maximum.reduce(list(gains.values()))
                if simpler:
                    best = np.where(best > np.maximum.reduce(simpler) + one.noise, best, 0.0)
                world.suspect(self.name, one, best, gains, exact=not self._deviation.must_beat)

    def _gains_in_world(self, world: WorldAwards, one: Type, kinds: Sequence[str]) -> Iterator[tuple[Lie, Floats]]:
        for report, awards in world.reports_open_to(one):
            lie = alone(one.agent.id, report)
            if (kind := strategies.kind_of(change_in(lie, [one.agent]))) in kinds:
                world.applied.add(str(kind))
                gain = world.utility(one.agent, awards) - one.utility
                gain = np.where(gain > np.maximum(one.noise, world.noise(one.agent, awards)), gain, 0.0)
                if gain.any():
                    yield lie, gain

    def judge(self, runner: MarketRunner, witness: Witness, standard: Standard) -> Outcome:
        outcome = self._beats(runner, witness, standard, ())
        if outcome.holds and self._deviation.must_beat:
            return self._beats_simpler_lies(runner, outcome.witness, standard)
        return outcome

    def _beats(self, runner: MarketRunner, witness: Witness, standard: Standard, base: Lie) -> Outcome:
        compared = Comparison(runner, witness, standard, base)

        def total(before: list[Award], after: list[Award]) -> float:
            return sum(compared.utility(at, after) - compared.utility(at, before) for at in range(len(after)))

        return compared.conclude(total)

    def _beats_simpler_lies(self, runner: MarketRunner, witness: Witness, standard: Standard) -> Outcome:
        effort = effort_for(witness.instance)
        if not standard.final and effort is not WIDE:
            effort = QUICK
        expected = runner.replayer.randomised and witness.draw is None
        count = 128 if standard.final else 16
        run = run_truthfully(
            runner, runner.draws(standard.first_draw - count, count) if expected else [witness.draw or 0]
        )
        if isinstance(run, Failure):
            raise NoResult.after(run)
        assert witness.report and witness.truthful and witness.deviating
        probe = Probe(run, honest(witness.subject), effort)
        (arrival, departure, cost), told = probe.agent.truth, witness.report
        for part in ((told.arrival, departure, cost), (arrival, told.departure, cost), (arrival, departure, told.bid)):
            probe.ask(*part)
        search_agent(probe, self._deviation.must_beat)

        best = max(probe.answers, key=probe.gain)
        awards = [(payoff.units, payoff.payment) for payoff in (witness.truthful, witness.deviating)]
        holds = not probe.gain(best) or witness.severity > probe.gain(best) + probe.margin(*awards)
        if holds and expected and probe.gain(best):
            holds = self._beats(runner, witness, standard, probe.lie(best)).holds
        return Outcome(holds, replace(witness, best_single_gain=probe.gain(best)))

    def allows(self, witness: Witness) -> bool:
        lie, instance = witness.lie, witness.instance
        legal = bool(lie) and not witness.changed_bids and is_legal(lie, instance)
        return legal and strategies.kind_of(change_in(lie, liars(lie, instance))) == self.name

    def other_witnesses(
        self, witness: Witness, replayer: Replayer, effort: Effort, shares: Sequence[float]
    ) -> Iterator[Witness]:
        probe = probe_for(witness, replayer, effort, draws=16)
        if probe is None:
            return
        if witness.report and probe.agent.may_declare(witness.report.declared):
            probe.ask(*witness.report.declared)
        search_agent(probe, [self.name])
        if min(shares) < 1 and (gains := profitable(probe).get(self.name)):
            branch, (arrival, departure, bid) = best = gains.simplest(1.0)
            try_rounder_bids(best)
            for tenths in range(1, 11) if bid != branch.agent.cost else ():
                branch.ask(arrival, departure, float(f"{probe.run.runner.highest * tenths / 10:.2g}"))
        if gains := profitable(probe).get(self.name):
            yield from (witness.telling(gains.simplest(share).lie) for share in shares)

    def sentence(self, witness: Witness) -> str:
        return f"Agent {witness.agent} gains {size_in_words(witness)} by {told_in_words(witness.lie[0], witness)}"
