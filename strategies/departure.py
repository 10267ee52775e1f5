"""Leave early."""

from auditor.probing.probe import Probe

from .deviation import Deviation
from .steps import search_steps


def search(probe: Probe) -> bool:
    arrival, departure, cost = probe.agent.truth
    return search_steps(probe, arrival, departure, lambda step: probe.ask(arrival, step, cost))


DEVIATION = Deviation(search, lambda change: change.departure, over_bids=False)
