"""Buying sellers who each cover a set of tasks, as in crowdsensing. Every task is worth the same.

Our readings of the proportional share rule of Singer (2010), and of greedy set cover with the critical payments of
Myerson (1981).
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from auditor.model import Decline, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sealed_bids, sets

Tasks = Mapping[str, frozenset[int]]


class Pick(NamedTuple):
    """One step of the greedy order: the seller taken, and how many new tasks it covers."""

    covered: frozenset[int]  # before it
    report: Report | None  # `None` once nobody adds a task
    new: int = 0


def _greedily(reports: list[Report], tasks: Tasks) -> Iterator[Pick]:
    """Yield the sellers in greedy order: always the lowest bid for each task not yet covered."""
    covered: frozenset[int] = frozenset()
    while useful := [report for report in reports if tasks[report.id] - covered]:
        best = min(useful, key=lambda report: report.bid / len(tasks[report.id] - covered))
        yield Pick(covered, best, len(tasks[best.id] - covered))
        covered |= tasks[best.id]
    yield Pick(covered, None)


def _bid_to_beat(pick: Pick, new: int) -> float:
    return pick.report.bid / pick.new * new if pick.report else float("inf")


def _without(winner: Report, reports: list[Report]) -> list[Report]:
    return [report for report in reports if report is not winner]


@mechanism(
    timing="offline",
    single_unit=True,
    units=6,
    extra={"tasks": "subset:6"},
    claims=["cost", "rationality"],
    flaws=["strict-sovereignty", "coalition"],
)
def greedy_coverage(market: MarketView, reports: list[Report]) -> dict[str, Any]:
    """Cover every task that is offered, and pay each winner the highest bid at which it would still win."""
    require_sealed_bids(reports, "sell")
    tasks = sets(reports, "tasks")
    if min(len(reports), len(frozenset[int]().union(*tasks.values()))) > market.units:
        raise Decline("it has no cap on winners, so it needs a unit for each task or each agent")
    willing = [report for report in reports if report.bid <= market.max_bid]
    awards = {}
    for covered, winner, _ in _greedily(willing, tasks):
        if winner:
            own = tasks[winner.id]
            chances = (pick for pick in _greedily(_without(winner, willing), tasks) if own - pick.covered)
            critical = max(_bid_to_beat(pick, len(own - pick.covered)) for pick in chances)
            awards[winner.id] = 1, min(critical, market.max_bid), sorted(own - covered)
    return awards


@mechanism(
    timing="offline",
    single_unit=True,
    budgeted=True,
    extra={"tasks": "subset:6"},
    claims=["cost", "rationality"],
    flaws=["strict-sovereignty", "coalition"],
)
def budget_coverage(market: MarketView, reports: list[Report]) -> dict[str, Any]:
    """Buy while a bid is within its share of half the budget. The other half makes room for critical payments."""
    require_sealed_bids(reports, "sell")
    if market.budget is None:
        raise Decline("it needs a budget")
    tasks, half = sets(reports, "tasks"), market.budget / 2

    def share(covered: frozenset[int], new: int) -> float:
        return half * new / (len(covered) + new)

    def while_affordable(among: list[Report]) -> Iterator[Pick]:
        """Yield the picks up to and including the first that is too dear."""
        for pick in _greedily(among, tasks):
            yield pick
            if pick.report and pick.report.bid > share(pick.covered, pick.new):
                return

    awards = {}
    for covered, winner, _ in list(while_affordable(reports))[:-1]:
        assert winner
        own = tasks[winner.id]
        chances = [(pick, len(own - pick.covered)) for pick in while_affordable(_without(winner, reports))]
        critical = max(min(_bid_to_beat(pick, new), share(pick.covered, new)) for pick, new in chances if new)
        awards[winner.id] = 1, critical, sorted(own - covered)
    return awards
