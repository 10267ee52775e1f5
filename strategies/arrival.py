"""Arrive late."""

from typing import TYPE_CHECKING

from .deviation import Deviation
from .steps import search_steps

if TYPE_CHECKING:
    from auditor.search.probe import Probe


def search(probe: "Probe") -> bool:
    arrival, departure, cost = probe.agent.truth
    return search_steps(probe, arrival, departure, lambda step: probe.ask(step, departure, cost))


DEVIATION = Deviation(search, lambda arrival, departure, bid: arrival and not (departure or bid))
