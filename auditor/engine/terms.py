"""What the user has said about the checks of one audit."""

from dataclasses import dataclass

from auditor.checks.check import Check
from auditor.model.setting import Setting
from auditor.model.witness import Witness


@dataclass(frozen=True)
class Terms:
    """All that a verdict depends on, apart from the evidence."""

    setting: Setting
    named: frozenset[str] = frozenset()  # with --check or --also
    claimed: frozenset[str] = frozenset()
    documented: frozenset[str] = frozenset()  # as flaws

    def counts(self, check: Check, witness: Witness | None = None, anyone_wins: bool = True) -> bool:
        """Return whether a violation of this check, by this witness, sets the exit code."""
        if check.name in self.named:
            return True
        if check.aside:
            return check.counts_if_claimed and check.name in self.claimed
        # An agent who cannot be served is no fault of a mechanism that serves others.
        excused = witness is not None and witness.excused and anyone_wins
        return check.name in self.claimed or not excused
