"""Whether the mechanism returns a proper result."""

from collections.abc import Hashable

from auditor.checks.incident import IncidentCheck
from auditor.model.witness import Witness
from auditor.running.incidents import Mishap


class Crash(IncidentCheck):
    name = "crash"
    mishap = Mishap.FAILURE
    sees_failures = True

    def kind(self, witness: Witness) -> Hashable:
        """The exception and its line, or else how the replay ended."""
        words = (witness.detail or "").split()
        return " ".join(words[:2]), witness.location if words[:1] == ["raised"] else None

    def fact(self, witness: Witness) -> str:
        return f"the mechanism {witness.detail}"
