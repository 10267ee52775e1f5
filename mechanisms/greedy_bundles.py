"""Our reading of the greedy auction for single-minded buyers of Lehmann, O'Callaghan and Shoham (2002)."""

import math
from typing import Any

from auditor.model import Agent, Decline, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sealed_bids, sets


def utility(agent: Agent, units: float, payment: float, goods: list[int] | None) -> float:
    """Return a buyer's utility. Its bundle is worth its value only as a whole."""
    return agent.cost * (set(agent.extra.get("bundle", ())) <= set(goods or ())) * (units > 0) - payment


@mechanism(
    timing="offline",
    single_unit=True,
    buyers=True,
    units=4,
    extra={"bundle": "subset:4"},
    private={"bundle": "any"},
    utility=utility,
    claims=["cost", "attribute", "rationality", "sovereignty"],
    flaws=["false-names", "coalition"],
)
def greedy_bundles(market: MarketView, reports: list[Report]) -> dict[str, Any]:
    """Serve bids by their value over the root of their size. A winner pays what keeps it ahead of those it blocks."""
    require_sealed_bids(reports, "buy")
    bundles = sets(reports, "bundle")
    if min(len(reports), len(frozenset[int]().union(*bundles.values()))) > market.units:
        raise Decline("it has no cap on winners, so it needs a unit for each item or each agent")

    def score(report: Report) -> float:
        return report.bid / math.sqrt(len(bundles[report.id]))

    def served(queue: list[Report]) -> list[Report]:
        winners: list[Report] = []
        for report in queue:
            if all(bundles[report.id].isdisjoint(bundles[winner.id]) for winner in winners):
                winners.append(report)
        return winners

    ranked, awards = sorted(reports, key=score, reverse=True), {}
    for winner in served(ranked):
        own = bundles[winner.id]
        blocked = [one for one in served([one for one in ranked if one is not winner]) if own & bundles[one.id]]
        awards[winner.id] = 1, score(blocked[0]) * math.sqrt(len(own)) if blocked else 0.0, sorted(own)
    return awards
