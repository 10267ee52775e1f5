"""What the checks that any one replay can fail have in common."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from auditor.checks.abilities import (
    Enumerable,
    Incidental,
    Provable,
    Searchable,
)
from auditor.checks.comparison import ConfirmationPolicy, NoResult, Outcome
from auditor.checks.gains import strategies
from auditor.checks.wording import others_in_words
from auditor.common.numbers import listed
from auditor.model.lies import honest, is_legal, liars
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.grid_awards import GridAwards
from auditor.running.failures import Failure
from auditor.running.incidents import Fault, Mishap
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer


class IncidentCheck(Searchable, Enumerable, Provable, Incidental):
    """A check that fails when any replay has a fault of one family, its `mishap`."""

    mishap: Mishap
    size_name = "excess"

    def lies_needed(self, promising_markets: bool) -> Sequence[str]:
        return strategies.PLAIN  # every lie is also a market that may bring it about

    def examine_grid(self, grid: GridAwards) -> None:
        grid.applied.add(self.name)

    def questions(self, paths: FamilyPaths) -> Iterator[Question]:
        setting = paths.domain.setting
        if self.is_usual(setting, setting.mixed):
            for profile in paths.served():
                yield Question(self.name, paths.breaks_a_constraint(profile, self.mishap), profile)

    def witnesses_met(self, replayer: Replayer) -> Iterator[Witness]:
        for fault, instance, lie, draw in replayer.incidents.values():
            if fault.mishap is self.mishap:
                witness = Witness(self.name, instance, draw=draw).described_by(replayer.setting)
                bids = {move.agent: move.reports[0].bid for move in lie}
                rebidding = replace(witness, changed_bids=bids)
                only_bids = len(lie) > 1 and set(rebidding.scenario) == set(lie)
                yield _showing(rebidding if only_bids else witness.telling(lie), fault._replace(agent=None))

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        outcome = runner.run(witness.scenario, witness.draw or 0)
        if faults := [fault for fault in runner.faults if fault.mishap is self.mishap]:
            # One replay can break several limits. The witness stays with its own, if that is among them.
            alike = (one for one in faults if one.kind == witness.fault)
            return Outcome(True, _showing(witness, next(alike, faults[0])))
        if isinstance(outcome, Failure):
            raise NoResult.after(outcome)
        return Outcome(False, witness)

    def allows(self, witness: Witness, setting: Setting) -> bool:
        lie, instance = witness.lie, witness.instance
        return not lie or (is_legal(lie, instance, setting) and lie != honest(*liars(lie, instance)))

    def kind(self, witness: Witness) -> Hashable:
        return witness.fault

    def fact(self, witness: Witness) -> str:
        """Return what went wrong, as a clause."""
        return str(witness.detail)

    def sentence(self, witness: Witness) -> str:
        fact = self.fact(witness)
        told = (f"agent {agent} {words}" for agent, words in witness.in_words() if words)
        setup = listed([*told, others_in_words(witness)])
        return f"With {setup}, {fact}" if setup else fact[:1].upper() + fact[1:]


def _showing(witness: Witness, fault: Fault) -> Witness:
    agent = witness.agent if witness.lie else witness.agent or fault.agent
    return replace(
        witness, agent=agent, detail=fault.detail, amount=fault.amount, location=fault.location, fault=fault.kind
    )
