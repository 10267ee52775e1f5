"""Leave early."""

from auditor.probing.probe import Probe

from .deviation import Deviation, agents_can_wait
from .steps import search_steps


def search(probe: Probe) -> bool:
    """Try earlier departures, and return whether every one was tried."""
    arrival, departure, cost = probe.agent.truth
    return search_steps(probe, arrival, departure, lambda step: probe.ask(arrival, step, cost))


DEVIATION = Deviation(
    search,
    lambda change: change.departure,
    possible_in=agents_can_wait,
    over_bids=False,
    meaning="leaving early never pays",
)
