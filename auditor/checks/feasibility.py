"""Whether the awards keep within capacities, the market's units and its budget."""

from auditor.checks.abilities import JudgesUnits
from auditor.checks.incident import IncidentCheck
from auditor.model.setting import Setting
from auditor.running.incidents import Mishap


class Feasibility(IncidentCheck, JudgesUnits):
    """Fails where awards break one of the `MarketConstraints` other than the deficit."""

    name = "feasibility"
    meaning = "awards keep within the limits"
    mishap = Mishap.EXCESS

    def suits(self, setting: Setting) -> bool:
        kind = setting.preference_kind
        if kind is None or kind.has_payments:
            return True
        # Nothing can run out where one outcome is for everybody, or where sites are given to any number of agents.
        return not setting.shared and bool(setting.supply or setting.units)
