"""Searches the bids in one window."""

from functools import partial

from auditor.model import Agent
from auditor.probing.probe import Probe

from .bisection import TINY, NumberSearch, bisect_awards


def extreme_bids(probe: Probe, agent: Agent) -> tuple[float, float]:
    """Return the most competitive bid, and the one that amounts to withdrawing."""
    return (0.0, probe.top) if agent.side == "sell" else (probe.top, 0.0)


def search_bids(probe: Probe, arrival: int, departure: int) -> None:
    """Ask at both ends of the range of bids, then bisect wherever the award changes."""
    probe.ask_all([(arrival, departure, bid) for bid in (probe.agent.cost, probe.top, 0.0)])
    landmarks = probe.run.prices, probe.run.bids
    search = NumberSearch(partial(probe.ask, arrival, departure), probe.tick, TINY * probe.top, landmarks)
    bisect_awards(probe, search, probe.bids_asked[arrival, departure])
