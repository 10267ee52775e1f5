"""Whether the mechanism returns a proper result."""

from auditor.checks.abilities import JudgesFailures
from auditor.checks.incident import IncidentCheck
from auditor.model.witness import Witness
from auditor.running.incidents import Mishap


class Crash(IncidentCheck, JudgesFailures):
    """Fails where a replay raises, hangs, dies or returns something that is no result."""

    name = "crash"
    meaning = "every call gives a result"
    mishap = Mishap.FAILURE

    def fact(self, witness: Witness) -> str:
        return f"the mechanism {witness.detail}"
