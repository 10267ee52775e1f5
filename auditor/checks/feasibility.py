"""Whether the awards keep within capacities, the market's units and its budget."""

from auditor.checks.abilities import JudgesUnits
from auditor.checks.incident import IncidentCheck
from auditor.running.incidents import Mishap


class Feasibility(IncidentCheck, JudgesUnits):
    """Fails where awards break one of the `MarketConstraints` other than the deficit."""

    name = "feasibility"
    meaning = "awards keep within the limits"
    mishap = Mishap.EXCESS
