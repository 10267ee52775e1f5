"""Whether the awards keep within capacities, the market's units and its budget."""

from collections.abc import Iterator

from auditor.checks.incident import IncidentCheck
from auditor.model import Instance
from auditor.probing.world_paths import Formulas, WorldPaths, exceeds, totals
from auditor.running.incidents import Mishap
from auditor.tracing.formulas import name_of, number


class Feasibility(IncidentCheck):
    name = "feasibility"
    mishap = Mishap.EXCESS

    def breaches(self, paths: WorldPaths, profile: Instance, awards: Formulas) -> Iterator[str]:
        market, world = profile.market, paths.world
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
            paid = spent if world.setting.buyers and not world.setting.mixed else earned
            yield exceeds(paid, name_of(world.budget) if world.budget else number(market.budget), paid)
        if world.setting.mixed:
            yield exceeds(bought, sold, number(1))
