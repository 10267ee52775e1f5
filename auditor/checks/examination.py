"""Where the checks put what they see in one market. A suspect is kept only if it holds when run again."""

from collections.abc import Callable
from dataclasses import dataclass, field

from auditor.checks.comparison import Outcome, Standard
from auditor.checks.gains import Gains, profitable, try_rounder_bids
from auditor.model.witness import Witness
from auditor.probing.probe import Probe


@dataclass
class Examination:
    verify: Callable[[Witness, Standard], Outcome]
    standard: Standard
    seed: int
    universal: bool
    thorough: bool  # the market is the user's own, so every agent's best lie is confirmed and listed
    applied: set[str] = field(default_factory=set)  # checks that had something to look at
    witnesses: dict[str, Witness] = field(default_factory=dict)  # the worst of each check
    single_draws: dict[str, Witness] = field(default_factory=dict)
    # Of the agent in hand:
    gains: dict[str, Gains] = field(default_factory=dict)
    lucky_gains: dict[str, Gains] = field(default_factory=dict)  # on single draws
    confirmed: list[Witness] = field(default_factory=list)

    def turn_to(self, probe: Probe) -> None:
        """Take stock of an agent's search, once for all the checks."""
        self.confirmed, self.gains = [], profitable(probe)
        if self.thorough and self.gains:
            for gains in self.gains.values():
                try_rounder_bids(gains.simplest())
            self.gains = profitable(probe)
        self.lucky_gains = profitable(probe, on_one_draw=True) if probe.run.runner.replayer.randomised else {}

    def consider(self, witness: Witness, size: float = float("inf")) -> bool:
        """Verify a suspect, unless a worse one is known. Returns whether it is a violation."""
        violation = witness.draw is None or self.universal
        known = self.witnesses if violation else self.single_draws
        previous = known.get(witness.check)
        if previous and previous.severity >= size and not (self.thorough and violation and witness.lies):
            return False
        holds, witness, _ = self.verify(witness, self.standard)
        if holds and (not previous or witness.severity > previous.severity):
            known[witness.check] = witness
        if holds and violation:
            self.confirmed.append(witness)
        return holds and violation
