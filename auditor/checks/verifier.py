"""Where the checks put what they see in one market. A suspect is kept only if it holds when run again."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.checks.gains import Gains, profitable, try_rounder_bids
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, Effort
from auditor.probing.probe import Probe
from auditor.running.timer import Stopped


@dataclass
class CandidateVerifier:
    """Runs the suspects of one market again, and keeps the worst that holds for each check."""

    verify: Callable[[Witness, ConfirmationPolicy], Outcome]
    policy: ConfirmationPolicy
    seed: int
    randomised: bool
    universal: bool
    thorough: bool  # the market is the user's own, so every agent's best lie is confirmed and listed
    effort: Effort = QUICK  # for a check that searches the whole market
    applied: set[str] = field(default_factory=set)  # checks that had something to look at
    witnesses: dict[str, Witness] = field(default_factory=dict)  # the worst of each check
    single_draws: dict[str, Witness] = field(default_factory=dict)
    unsettled: dict[str, Outcome] = field(default_factory=dict)  # suspects whose verification failed or was stopped
    # Of the agent in hand:
    gains: dict[str, Gains] = field(default_factory=dict)
    lucky_gains: dict[str, Gains] = field(default_factory=dict)  # on single draws
    confirmed: list[Witness] = field(default_factory=list)

    def turn_to(self, probe: Probe) -> None:
        """Take stock of an agent's search, once for all the checks."""
        self.confirmed = []
        self.gains = profitable(probe)
        if self.thorough and self.gains:
            with contextlib.suppress(Stopped):
                for gains in self.gains.values():
                    try_rounder_bids(gains.simplest())
            self.gains = profitable(probe)
        self.lucky_gains = profitable(probe, on_one_draw=True) if self.randomised else {}

    def consider(self, witness: Witness, size: float = float("inf"), on_any_draw: bool = False) -> bool:
        """Verify a suspect, unless a worse one is known. Return whether it is a violation.

        `on_any_draw` says that its check must hold on every random draw, and not only in expectation.
        """
        violation = witness.draw is None or self.universal or on_any_draw
        known = self.witnesses if violation else self.single_draws
        previous = known.get(witness.check)
        if previous and previous.severity >= size and not (self.thorough and violation and witness.lies):
            return False
        try:
            outcome = self.verify(witness, self.policy)
        except Stopped:
            # A mean over a few draws is too weak a sign to hold against the mechanism.
            if violation and not (self.randomised and witness.draw is None):
                self.unsettled.setdefault(witness.check, Outcome(False, witness))
            raise
        holds, witness = outcome.holds, outcome.witness
        if violation and outcome.failed:
            self.unsettled.setdefault(witness.check, outcome)
        if holds and (not previous or witness.severity > previous.severity):
            known[witness.check] = witness
        if holds and violation:
            self.confirmed.append(witness)
        return holds and violation
