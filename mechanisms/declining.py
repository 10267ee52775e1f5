"""How a built-in says that a market is outside its model."""

from collections.abc import Callable, Sequence
from typing import Any

from auditor.model import Decline, Report, Side

_OTHER_SIDE = {
    "sell": "it serves sellers only; second-price serves buyers, and mcafee both sides",
    "buy": "it serves buyers only; vcg serves sellers, and mcafee both sides",
}


def require_sellers(reports: Sequence[Report]) -> None:
    """Decline a market that has a buyer."""
    for report in reports:
        if report.side != "sell":
            raise Decline(_OTHER_SIDE["sell"])


def require_sealed_bids(reports: Sequence[Report], side: Side | None) -> None:
    """Decline a market unless all agents have one unit, are there at step 1 only, and are on `side` if it is given."""
    for report in reports:
        if side and report.side != side:
            raise Decline(_OTHER_SIDE[side])
        if report.capacity != 1:
            raise Decline("it serves agents with capacity 1 only")
        if report.departure != 1:
            raise Decline("it is offline: every agent is there at step 1 only")


def attribute(reports: Sequence[Report], name: str, fits: Callable[[Any], bool], what: str) -> dict[str, Any]:
    """Return each agent's list of this name, by id. Decline the market unless each has one that `fits`."""
    values = {report.id: report.extra.get(name) for report in reports}
    if not all(isinstance(value, list) and value and fits(value) for value in values.values()):
        raise Decline(f"every agent needs `{name}`: {what}")
    return values


def sets(reports: Sequence[Report], name: str) -> dict[str, frozenset[int]]:
    """Return each agent's set of this name, by id. Decline the market unless each has one."""
    lists = attribute(
        reports, name, lambda value: all(isinstance(one, int) for one in value), "a list of whole numbers"
    )
    return {agent: frozenset(value) for agent, value in lists.items()}
