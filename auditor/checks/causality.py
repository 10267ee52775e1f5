"""Whether an award depends on the bids of agents who arrive after its holder has left."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any

import numpy as np

from auditor.checks.abilities import Enumerable, Searchable
from auditor.checks.comparison import Comparison, ConfirmationPolicy, Outcome
from auditor.checks.verifier import CandidateVerifier
from auditor.checks.wording import others_in_words
from auditor.common.dice import Dice
from auditor.model import NOTHING, Award, goods_in
from auditor.model.setting import Setting
from auditor.model.ticks import part_way
from auditor.model.witness import Witness
from auditor.probing.grid_awards import GridAwards
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

# Steps after which every later bid is changed. Generated markets are many, so each gets few.
_CUTS = 2
_CUTS_IN_A_GIVEN_MARKET = 12
# What the later agents bid, as a share of the range of bids: nearly nothing, all of it, and each at random.
_LATER_BIDS = (0.01, 1.0, None)


class Causality(Searchable, Enumerable):
    """Fails where an award changes with the bid of an agent who arrives after its holder has left.

    Suspects are seen on one draw. Draws that merely fall differently are no fault, so expectations are judged.
    """

    name = "causality"
    size_name = "change in an award"
    meaning = "later bids change no past award"
    about_time = True
    about_bids = True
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
        """Yield suspects from the bids that the probe has already tried, at no further replay."""
        runner, agent = probe.run.runner, probe.agent
        if not probe.outcomes:
            return
        gone = [other for other in runner.instance.agents if other.departure < agent.arrival]
        if not gone:
            return
        for (_, _, bid), outcomes in probe.outcomes.items():
            for (before, after), other in product(zip(probe.run.by_draw.values(), outcomes, strict=True), gone):
                if not runner.same(other, before.get(other.id, NOTHING), after.get(other.id, NOTHING)):
                    yield Witness(self.name, runner.instance, other.id, changed_bids={agent.id: bid})

    def examine_market(self, run: TruthfulRun, verifier: CandidateVerifier) -> None:
        agents = run.runner.instance.agents
        last_arrival = max(agent.arrival for agent in agents)
        if steps := sorted({agent.departure for agent in agents if agent.departure < last_arrival}):
            verifier.applied.add(self.name)
            dice = Dice(verifier.seed)
            cuts = dice.sample(steps, min(_CUTS_IN_A_GIVEN_MARKET if verifier.thorough else _CUTS, len(steps)))
            if self.name not in verifier.witnesses:
                for suspect in self._after_cuts(run, cuts, dice):
                    if verifier.consider(suspect):
                        break

    def _after_cuts(self, run: TruthfulRun, cuts: list[int], dice: Dice) -> Iterator[Witness]:
        """Cut time after a departure, change every later bid at once, and see who moves."""
        runner, instance = run.runner, run.runner.instance
        draw, truthful = run.first
        for cut, share in product(cuts, _LATER_BIDS):
            later = (agent for agent in instance.agents if agent.arrival > cut)
            span = runner.min_bid, instance.market.max_bid
            bids = {agent.id: runner.legal(part_way(*span, share or dice.uniform())) for agent in later}
            awards = runner.run(Witness(self.name, instance, changed_bids=bids).scenario, draw)
            if isinstance(awards, Failure):
                continue
            if gone := next((agent for agent in runner.moved(truthful, awards) if agent.departure <= cut), None):
                yield Witness(self.name, instance, gone.id, changed_bids=bids)

    def examine_grid(self, grid: GridAwards) -> None:
        # If no one latecomer's bid matters in any profile, no combination of them does.
        shapes = list(enumerate(grid.grid.shapes))
        apart = [(early, late) for early, one in shapes for late, other in shapes if other.arrival > one.departure]
        for (leaver, latecomer), (early, late) in product(permutations(range(grid.count), 2), apart):
            grid.applied.add(self.name)
            if witness := self._moved_in_grid(grid, leaver, early, latecomer, late):
                grid.worst.setdefault((self.name, leaver), (1.0, witness))

    def _moved_in_grid(self, grid: GridAwards, leaver: int, early: int, latecomer: int, late: int) -> Witness | None:
        """Return a suspect in which the latecomer's bid moves the leaver's award, given the shapes of those two."""
        where = [slice(None)] * len(grid.grid.axes)
        where[leaver] = slice(early, early + 1)
        where[latecomer] = slice(late, late + 1)
        awards = grid.awards[..., leaver, :][tuple(where)]
        bid_axis = grid.count + latecomer
        moved = grid.falls_short(awards, np.fmax.reduce(awards, bid_axis, keepdims=True))
        if not moved.any():
            return None
        profile = [int(index) for index in np.unravel_index(moved.argmax(), moved.shape)]
        every_bid: list[Any] = list(profile)
        every_bid[bid_axis] = slice(None)
        changes = abs(awards[tuple(every_bid)] - awards[tuple(profile)]).sum(axis=-1)
        bid = grid.grid.levels[int(np.nanargmax(changes))]
        profile[leaver] = early
        profile[latecomer] = late
        instance = grid.grid.instance(tuple(profile))
        changed_bids = {instance.agents[latecomer].id: bid}
        return Witness(self.name, instance, instance.agents[leaver].id, changed_bids=changed_bids)

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        def more_units(before: list[Award], after: list[Award]) -> float:
            (old, _), (new, _) = before[0], after[0]
            return (new - old) * runner.highest  # in money, to be set against a change of payment

        def more_payment(before: list[Award], after: list[Award]) -> float:
            (_, old), (_, new) = before[0], after[0]
            return new - old

        def other_goods(before: list[Award], after: list[Award]) -> float:
            # Other goods on the same draw may be chance, which a mean could not tell from a cause.
            return float(goods_in(before[0]) != goods_in(after[0]) and not runner.replayer.randomised)

        return Comparison(runner, witness, policy).conclude(
            more_units,
            lambda before, after: more_units(after, before),
            more_payment,
            lambda before, after: more_payment(after, before),
            other_goods,
        )

    def allows(self, witness: Witness, setting: Setting) -> bool:
        bids = witness.changed_bids or {}
        changed = [agent for agent in witness.instance.agents if agent.id in bids]
        legal = all(bid >= witness.instance.market.min_bid for bid in bids.values())
        possible = witness.agent is not None and bool(changed) and legal and not witness.lie
        return possible and all(agent.arrival > witness.subject.departure for agent in changed)

    def sentence(self, witness: Witness) -> str:
        left = f"Agent {witness.agent} leaves after step {witness.subject.departure}"
        return f"{left}, yet its award depends on a later bid: it changes with {others_in_words(witness)}"
