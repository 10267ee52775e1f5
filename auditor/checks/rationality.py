"""Whether a truthful agent can lose by taking part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from auditor.checks.check import Check
from auditor.checks.comparison import Comparison, Outcome, Standard
from auditor.checks.examination import Examination
from auditor.checks.gains import strategies
from auditor.checks.wording import size_in_words
from auditor.model import NOTHING
from auditor.model.witness import Witness
from auditor.probing.probe import Probe
from auditor.probing.world_awards import WorldAwards
from auditor.probing.world_paths import Question, WorldPaths
from auditor.running.market_runner import MarketRunner


class Rationality(Check):
    name = "rationality"
    graded = provable = True

    def lies_needed(self, following_leads: bool) -> Sequence[str]:
        # The answer to a lie shows what that report would lose if it were the truth.
        return strategies.USUAL if following_leads else ()

    def examine_agent(self, probe: Probe, exam: Examination) -> bool:
        exam.applied.add(self.name)
        runner, agent = probe.run.runner, probe.agent
        witness = Witness(self.name, runner.instance, agent.id)
        loses = -probe.truthful.utility > runner.noise(agent, agent.cost, probe.truthful.award)
        if loses:
            exam.consider(witness, -probe.truthful.utility)
        if runner.replayer.randomised:
            by_draw = probe.run.by_draw.items()
            loss, draw = max((-runner.utility(agent, awards.get(agent.id, NOTHING)), draw) for draw, awards in by_draw)
            if loss > 0:
                exam.consider(replace(witness, draw=draw), loss)
        return not loses

    def examine_world(self, world: WorldAwards) -> None:
        world.applied.add(self.name)
        for one in world.types():
            world.suspect(self.name, one, np.where(-one.utility > one.noise, -one.utility, 0.0), exact=True)

    def questions(self, paths: WorldPaths) -> Iterator[Question]:
        return (Question(self.name, paths.loses(profile, at), profile, at) for profile, at, _ in paths.agents())

    def judge(self, runner: MarketRunner, witness: Witness, standard: Standard) -> Outcome:
        compared = Comparison(runner, witness, standard)
        return compared.conclude(lambda before, _: -compared.utility(0, before))

    def sentence(self, witness: Witness) -> str:
        return f"Agent {witness.agent} loses {size_in_words(witness)} by taking part truthfully"
