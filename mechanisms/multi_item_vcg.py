"""Our reading of Vickrey (1961), Clarke (1971) and Groves (1973), for two items that may be complements.

A buyer's `values` are for item 0, for item 1, and for both. Its bid plays no part.
"""

from itertools import permutations
from typing import Any

from auditor.model import Agent, Decline, MarketView, Report
from auditor.model.setting import mechanism

from .declining import attribute, require_sealed_bids

_BUNDLES = [0], [1], [0, 1]


def utility(agent: Agent, units: float, payment: float, goods: list[int] | None) -> float:
    """Return a buyer's utility from the best bundle among its goods, since it can throw the rest away."""
    values = zip(_BUNDLES, agent.extra.get("values", ()), strict=False)
    return float(max([0, *(value for bundle, value in values if set(bundle) <= set(goods or ()))]) - payment)


@mechanism(
    timing="offline",
    single_unit=True,
    buyers=True,
    units=2,
    agents="1..6",
    extra={"values": "list:3:0..10"},
    private={"values": "any"},
    utility=utility,
    claims=["attribute", "rationality"],
    flaws=["false-names", "coalition", "sovereignty", "strict-sovereignty"],
)
def multi_item_vcg(market: MarketView, reports: list[Report]) -> dict[str, Any]:
    """Give the items where they are worth most. Each winner pays what the others lose by its being there."""
    require_sealed_bids(reports, "buy")
    values = attribute(reports, "values", lambda each: len(each) == 3, "for item 0, for item 1, and for both")
    if market.units < 2:
        raise Decline("it sells two items, so it needs two units")

    def worth(allocation: dict[str, int]) -> float:
        return float(sum(values[agent][bundle] for agent, bundle in allocation.items()))

    def best(agents: list[str]) -> dict[str, int]:
        to_one = [{agent: bundle} for bundle in range(3) for agent in agents]
        return max([{}, *to_one, *({one: 0, other: 1} for one, other in permutations(agents, 2))], key=worth)

    chosen, awards = best(list(values)), {}
    for winner, bundle in chosen.items():
        others = {agent: won for agent, won in chosen.items() if agent != winner}
        awards[winner] = (
            1,
            worth(best([agent for agent in values if agent != winner])) - worth(others),
            _BUNDLES[bundle],
        )
    return awards
