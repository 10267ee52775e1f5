"""Whether the awards keep within capacities, the market's units and its budget."""

from collections.abc import Iterator

from auditor.checks.abilities import (
    JudgesUnits,
)
from auditor.checks.incident import IncidentCheck
from auditor.model import Instance
from auditor.probing.family_paths import FamilyPaths, Formulas, exceeds, totals
from auditor.running.incidents import Mishap
from auditor.tracing.formulas import name_of, number


class Feasibility(IncidentCheck, JudgesUnits):
    name = "feasibility"
    mishap = Mishap.EXCESS

    def breaches(self, paths: FamilyPaths, profile: Instance, awards: Formulas) -> Iterator[str]:
        market, domain = profile.market, paths.domain
        zero, money, supply = number(0), number(market.max_bid), number(market.units)
        for agent, (units, payment) in zip(profile.agents, awards, strict=True):
            capacity = number(agent.capacity)
            if units not in (zero, capacity):
                yield from (exceeds(zero, units, capacity), exceeds(units, capacity, capacity))
            if agent.side == "sell":
                yield exceeds(zero, payment, money)
        (sold, earned), (bought, spent) = totals(profile, awards, "sell"), totals(profile, awards, "buy")
        yield exceeds(zero, spent, money)
        if paths.checks_units:
            yield from (exceeds(units, supply, supply) for units in (sold, bought) if units != zero)
        if market.budget is not None:
            paid = spent if domain.setting.buyers and not domain.setting.mixed else earned
            yield exceeds(paid, name_of(domain.budget) if domain.budget else number(market.budget), paid)
        if domain.setting.mixed:
            yield exceeds(bought, sold, number(1))
