"""Whether sellers are paid more than buyers pay."""

from auditor.checks.incident import IncidentCheck
from auditor.running.incidents import Mishap


class Deficit(IncidentCheck):
    name = "deficit"
    mishap = Mishap.DEFICIT
    aside = "Sellers are paid more than buyers pay, which some mechanisms do by design."
    counts_if_claimed = True
    two_sided = True
    idle = "no market has both buyers and sellers"
