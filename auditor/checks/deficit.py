"""Whether sellers are paid more than buyers pay."""

from collections.abc import Iterator

from auditor.checks.incident import IncidentCheck
from auditor.model import Instance
from auditor.model.setting import Setting
from auditor.probing.family_paths import FamilyPaths, Formulas, exceeds, totals
from auditor.running.incidents import Mishap
from auditor.tracing.formulas import number


class Deficit(IncidentCheck):
    name = "deficit"
    mishap = Mishap.DEFICIT
    aside = "Sellers are paid more than buyers pay, which some mechanisms do by design."
    counts_if_claimed = True
    idle = "no market has both buyers and sellers"

    def is_usual(self, setting: Setting, two_sided: bool) -> bool:
        return two_sided

    def breaches(self, paths: FamilyPaths, profile: Instance, awards: Formulas) -> Iterator[str]:
        (_, earned), (_, spent) = totals(profile, awards, "sell"), totals(profile, awards, "buy")
        yield exceeds(earned, spent, number(profile.market.max_bid))
