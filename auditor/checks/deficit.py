"""Whether sellers are paid more than buyers pay."""

from auditor.checks.incident import IncidentCheck
from auditor.model.setting import Setting
from auditor.running.incidents import Mishap


class Deficit(IncidentCheck):
    """Fails where a two-sided market pays out more than it takes in."""

    name = "deficit"
    meaning = "buyers' payments cover sellers'"
    mishap = Mishap.DEFICIT
    aside = "Sellers are paid more than buyers pay, which some mechanisms do by design."
    counts_if_claimed = True
    about_bids = True
    idle = "no market has both buyers and sellers"

    def is_usual(self, setting: Setting, two_sided: bool) -> bool:
        return two_sided
