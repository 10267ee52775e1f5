"""Whether a truthful agent can lose by taking part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from auditor.checks.abilities import (
    Enumerable,
    HasMagnitude,
    Provable,
    Searchable,
)
from auditor.checks.comparison import Comparison, ConfirmationPolicy, Outcome
from auditor.checks.gains import strategies
from auditor.checks.verifier import CandidateVerifier
from auditor.checks.wording import size_in_words
from auditor.model import NOTHING
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.grid_awards import GridAwards
from auditor.probing.probe import Probe
from auditor.running.market_runner import MarketRunner


class Rationality(Searchable, Enumerable, Provable, HasMagnitude):
    """Fails where an agent who tells the truth ends up worse off than by staying out."""

    name = "rationality"
    size_name = "loss"
    meaning = "no truthful agent loses"
    idle = "the mechanism takes no payments"

    def suits(self, setting: Setting) -> bool:
        return setting.preference_kind is None or setting.preference_kind.has_payments

    def lies_needed(self, promising_markets: bool) -> Sequence[str]:
        # The answer to a lie shows what that report would lose if it were the truth.
        return strategies.PLAIN if promising_markets else ()

    def examine_agent(self, probe: Probe, verifier: CandidateVerifier) -> bool:
        runner, agent = probe.run.runner, probe.agent
        if not runner.outcome_judge or any(payment for _, payment in probe.run.first[1].values()):
            verifier.applied.add(self.name)
        witness = Witness(self.name, runner.instance, agent.id)
        loses = runner.loses(agent, probe.truthful.award, probe.truthful.utility)
        if loses:
            verifier.consider(witness, -probe.truthful.utility)
        if runner.replayer.randomised:
            by_draw = probe.run.by_draw.items()
            loss, draw = max((-runner.utility(agent, awards.get(agent.id, NOTHING)), draw) for draw, awards in by_draw)
            if loss > 0 and (not runner.outcome_judge or probe.run.by_draw[draw][agent.id][1]):
                verifier.consider(replace(witness, draw=draw), loss)
        return not loses

    def examine_grid(self, grid: GridAwards) -> None:
        grid.applied.add(self.name)
        for one in grid.agents():
            grid.suspect(self.name, one, np.where(-one.utility > one.noise, -one.utility, 0.0), exact=True)

    def questions(self, paths: FamilyPaths) -> Iterator[Question]:
        for profile, at, _ in paths.agents():
            if not paths.domain.setting.preferences or paths.ever_pays(profile, at):
                yield Question(self.name, paths.loses(profile, at), profile, at)

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        compared = Comparison(runner, witness, policy)
        outcome = compared.conclude(lambda before, _: -compared.utility(0, before))
        return outcome._replace(holds=False) if runner.outcome_judge and not outcome.witness.payment else outcome

    def sentence(self, witness: Witness) -> str:
        return f"Agent {witness.agent} loses {size_in_words(witness)} by taking part truthfully"
