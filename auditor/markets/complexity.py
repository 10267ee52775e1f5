"""The order in which the shrinker takes one witness to be simpler than another."""

from typing import NamedTuple

from auditor.common.numbers import digits
from auditor.model.lies import awkwardness, intricacy, liars, reports_in
from auditor.model.witness import Witness


class Complexity(NamedTuple):
    """Smaller is simpler. Each field only breaks ties in those above it, so what a reader pays most for is first."""

    # How much there is to read
    agents: int
    deadline: int
    changed_reports: int
    bids_above_ceiling: int  # in a lie of several reports, where they are hard to believe
    attribute_entries: float  # preferences count as attributes, here and below
    # How hard the arithmetic is
    market_digits: float  # in the costs, the budget and the attributes
    quantities: float  # the units and the capacities
    windows: int  # their departures and their lengths, so that early and short is simplest
    budget: float
    attribute_size: float
    attribute_disorder: float
    # How plain the lie is
    changed_bid_digits: int
    lie: tuple[float, ...]  # see `awkwardness`
    tampering: tuple[float, ...]  # the same, of the auctioneer's


def complexity(witness: Witness) -> Complexity:
    """Return how hard the witness is to check by hand."""
    market, agents = witness.instance.market, witness.instance.agents
    bids = list((witness.changed_bids or {}).values())
    reports = [report for _, _, report in reports_in(witness.lie)]
    amounts = [*(agent.cost for agent in agents if agent.preference is None), market.budget or 0]
    attributes = [market.extra, *(agent.extra for agent in agents), *(report.extra or {} for report in reports)]
    preferences = [agent.preference for agent in agents] + [report.preference for report in reports]
    attributes += [preference for preference in preferences if preference is not None]
    has_several_bids = not (witness.report or witness.preferences)
    entries, attribute_digits, size, disorder = intricacy(attributes)
    return Complexity(
        agents=len(agents),
        deadline=market.deadline,
        changed_reports=len(bids) + len(reports) + (witness.tampering.changes if witness.tampering else 0),
        bids_above_ceiling=sum(report.bid > market.max_bid for report in reports) if has_several_bids else 0,
        attribute_entries=entries,
        market_digits=sum(map(digits, amounts)) + attribute_digits,
        quantities=market.units + sum(agent.capacity for agent in agents),
        windows=sum(agent.departure + (agent.departure - agent.arrival) for agent in agents),
        budget=market.budget or 0,
        attribute_size=size,
        attribute_disorder=disorder,
        changed_bid_digits=sum(map(digits, bids)),
        lie=awkwardness(witness.lie, liars(witness.lie, witness.instance)),
        tampering=witness.tampering.awkwardness(witness.instance) if witness.tampering else (),
    )
