"""Whether the awards keep within capacities, the market's units and its budget."""

from auditor.checks.incident import IncidentCheck
from auditor.running.incidents import Mishap


class Feasibility(IncidentCheck):
    name = "feasibility"
    mishap = Mishap.EXCESS
