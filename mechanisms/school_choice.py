"""Our readings of deferred acceptance, from Gale and Shapley (1962), and of the Boston rule, as Abdulkadiroglu and
Sonmez (2003) describe it.

Each school has `seats`. A student ranks the `schools`, and has a `score` at each; a tie goes to the earlier student.
No money changes hands, and bids play no part.
"""

from typing import Any

from auditor.model import Agent, Decline, MarketView, Report
from auditor.model.setting import mechanism

from .declining import attribute, require_sealed_bids


def utility(agent: Agent, units: float, payment: float, goods: int | None) -> float:
    """Return a student's utility: the last choice is worth 1, the one before it 2, and so on."""
    schools = agent.extra.get("schools", [])
    return len(schools) - schools.index(goods) if goods in schools else 0


SETTING: dict[str, Any] = {
    "timing": "offline", "single_unit": True, "buyers": True, "units": 3, "agents": "1..6", "utility": utility,
    "extra": {"schools": "ranking:3", "score": "list:3:int:1..3"}, "private": {"schools": "any"},
}  # fmt: skip


def _assign(market: MarketView, reports: list[Report], seats: int, final: bool) -> dict[str, Any]:
    """Students apply in rounds, each to its best school that has not refused it. A seat is `final`, or only held."""
    require_sealed_bids(reports, None)
    lists = attribute(
        reports, "schools", lambda each: all(isinstance(one, int) and one >= 0 for one in each), "a ranking"
    )
    schools = {school for ranking in lists.values() for school in ranking}
    scores = attribute(reports, "score", lambda each: len(each) > max(schools), "a number for each school")
    if min(len(reports), seats * len(schools)) > market.units:
        raise Decline("it needs a unit for each seat or each student")
    place = {agent: at for at, agent in enumerate(lists)}
    held: dict[int, list[str]] = {school: [] for school in schools}
    waiting = list(lists)
    while applying := {agent: lists[agent].pop(0) for agent in waiting if lists[agent]}:
        waiting = []
        for school in sorted(set(applying.values())):
            kept, open_to = (held[school], []) if final else ([], held[school])
            open_to = open_to + [agent for agent in applying if applying[agent] == school]
            queue = kept + sorted(open_to, key=lambda agent: (-scores[agent][school], place[agent]))
            held[school], waiting = queue[:seats], waiting + queue[seats:]
    return {agent: (1, 0, school) for school, students in held.items() for agent in students}


@mechanism(claims=["attribute", "rationality"], flaws=["strict-sovereignty", "coalition"], **SETTING)
def deferred_acceptance(market: MarketView, reports: list[Report], seats: int = 1) -> dict[str, Any]:
    """A school holds its best applicants so far, and lets one go when a better one comes."""
    return _assign(market, reports, seats, final=False)


@mechanism(claims=["rationality"], flaws=["attribute", "strict-sovereignty", "coalition"], **SETTING)
def boston(market: MarketView, reports: list[Report], seats: int = 1) -> dict[str, Any]:
    """First choices are served first and for good, so a student who aims too high loses its second choice too."""
    return _assign(market, reports, seats, final=True)
