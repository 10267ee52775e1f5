"""Arrive late."""

from auditor.probing.probe import Probe

from .deviation import Deviation, agents_can_wait
from .steps import search_steps


def search(probe: Probe) -> bool:
    """Try later arrivals, and return whether every one was tried."""
    arrival, departure, cost = probe.agent.truth
    return search_steps(probe, arrival, departure, lambda step: probe.ask(step, departure, cost))


DEVIATION = Deviation(
    search,
    lambda change: change.arrival,
    possible_in=agents_can_wait,
    over_bids=False,
    meaning="arriving late never pays",
)
