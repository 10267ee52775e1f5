"""Whether an award depends on the bids of agents who arrive after its holder has left."""

import random
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any

import numpy as np

from auditor.checks.abilities import (
    Enumerable,
    Searchable,
)
from auditor.checks.comparison import Comparison, ConfirmationPolicy, Outcome
from auditor.checks.verifier import CandidateVerifier
from auditor.checks.wording import others_in_words
from auditor.model import NOTHING, goods_in
from auditor.model.setting import Setting
from auditor.model.ticks import on_tick
from auditor.model.witness import Witness
from auditor.probing.grid_awards import GridAwards
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

_CUTS, _THOROUGH_CUTS = 2, 12


class Causality(Searchable, Enumerable):
    """Suspects are seen on one draw. Draws that merely fall differently are no fault, so expectations are judged."""

    name = "causality"
    about_time = True
    idle = "nobody arrives after another has left"

    def why_not(self, setting: Setting) -> str | None:
        return "the timing is offline" if setting.timing == "offline" else None

    def lies_needed(self, promising_markets: bool) -> Sequence[str]:
        return ["cost"]

    def examine_agent(self, probe: Probe, verifier: CandidateVerifier) -> bool:
        if self.name not in verifier.witnesses and (suspect := next(self._disturbed(probe), None)):
            verifier.consider(suspect)
        return False

    def _disturbed(self, probe: Probe) -> Iterator[Witness]:
        """Each change of bid was also a free test."""
        runner, agent = probe.run.runner, probe.agent
        gone = [other for other in runner.instance.agents if other.departure < agent.arrival] if probe.outcomes else []
        for (_, _, bid), outcomes in probe.outcomes.items() if gone else ():
            for (before, after), other in product(zip(probe.run.by_draw.values(), outcomes, strict=True), gone):
                if not runner.same(other, before.get(other.id, NOTHING), after.get(other.id, NOTHING)):
                    yield Witness(self.name, runner.instance, other.id, changed_bids={agent.id: bid})

    def examine_market(self, run: TruthfulRun, verifier: CandidateVerifier) -> None:
        agents = run.runner.instance.agents
        last_arrival = max(agent.arrival for agent in agents)
        if steps := sorted({agent.departure for agent in agents if agent.departure < last_arrival}):
            verifier.applied.add(self.name)
            dice = random.Random(verifier.seed)
            cuts = dice.sample(steps, min(_THOROUGH_CUTS if verifier.thorough else _CUTS, len(steps)))
            if self.name not in verifier.witnesses:
                any(map(verifier.consider, self._after_cuts(run, cuts, dice)))

    def _after_cuts(self, run: TruthfulRun, cuts: list[int], dice: random.Random) -> Iterator[Witness]:
        """Cut time after a departure, change every later bid at once, and see who moves."""
        runner, instance, (draw, truthful) = run.runner, run.runner.instance, run.first
        for cut, share in product(cuts, (0.01, 1.0, None)):
            later = (agent for agent in instance.agents if agent.arrival > cut)
            bids = {
                agent.id: on_tick(instance.market.max_bid * (share or dice.random()), runner.tick) for agent in later
            }
            awards = runner.run(Witness(self.name, instance, changed_bids=bids).scenario, draw)
            moved = () if isinstance(awards, Failure) else runner.moved(truthful, awards)
            if gone := next((agent for agent in moved if agent.departure <= cut), None):
                yield Witness(self.name, instance, gone.id, changed_bids=bids)

    def examine_grid(self, grid: GridAwards) -> None:
        # If no one latecomer's bid matters in any profile, no combination of them does.
        count, shapes = grid.count, list(enumerate(grid.grid.shapes))
        pairs = [(early, late) for (early, one), (late, other) in product(shapes, shapes) if other[0] > one[1]]
        for (position, other), (early, late) in product(permutations(range(count), 2), pairs):
            grid.applied.add(self.name)
            where: list[Any] = [slice(None)] * (2 * count)
            where[position], where[other] = slice(early, early + 1), slice(late, late + 1)
            awards = grid.awards[..., position, :][tuple(where)]
            spread = np.fmax.reduce(awards, count + other, keepdims=True) - awards
            moved = np.asarray((spread > grid.tolerance * np.maximum(abs(awards), grid.least_amount)).any(axis=-1))
            if moved.any():
                profile: list[Any] = list(map(int, np.unravel_index(moved.argmax(), moved.shape)))
                line = awards[(*profile[: count + other], slice(None), *profile[count + other + 1 :])]
                bid = grid.grid.levels[int(np.nanargmax(abs(line - awards[tuple(profile)]).sum(axis=-1)))]
                profile[position], profile[other] = early, late
                instance = grid.grid.instance(tuple(profile))
                witness = Witness(self.name, instance, str(position + 1), changed_bids={str(other + 1): bid})
                grid.worst.setdefault((self.name, position), (1.0, witness))

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        return Comparison(runner, witness, policy).conclude(
            lambda before, after: (after[0][0] - before[0][0]) * runner.highest,
            lambda before, after: (before[0][0] - after[0][0]) * runner.highest,
            lambda before, after: after[0][1] - before[0][1],
            lambda before, after: before[0][1] - after[0][1],
            # Other goods on the same draw may be chance, which a mean could not tell from a cause.
            lambda before, after: (goods_in(before[0]) != goods_in(after[0]) and not runner.replayer.randomised) * 1.0,
        )

    def allows(self, witness: Witness, setting: Setting) -> bool:
        bids = witness.changed_bids or {}
        changed = [agent for agent in witness.instance.agents if agent.id in bids]
        possible = witness.agent is not None and bool(changed) and not witness.lie
        return possible and all(agent.arrival > witness.subject.departure for agent in changed)

    def sentence(self, witness: Witness) -> str:
        left = f"Agent {witness.agent} has left by step {witness.subject.departure}"
        return f"{left}, yet its award changes with {others_in_words(witness)} later"
