"""Whether the mechanism returns a proper result."""

from auditor.checks.incident import IncidentCheck
from auditor.model.witness import Witness
from auditor.running.incidents import Mishap


class Crash(IncidentCheck):
    name = "crash"
    mishap = Mishap.FAILURE
    sees_failures = True

    def fact(self, witness: Witness) -> str:
        return f"the mechanism {witness.detail}"
