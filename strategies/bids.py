"""Searches the bids in one window."""

from functools import partial

from auditor.model import Agent
from auditor.probing.probe import Probe

from .bisection import TINY, NumberSearch, bisect_awards


def extreme_bids(probe: Probe, agent: Agent) -> tuple[float, float]:
    """Return the most competitive bid, and the one that amounts to withdrawing."""
    return (probe.bottom, probe.top) if agent.side == "sell" else (probe.top, probe.bottom)


def search_bids(probe: Probe, arrival: int, departure: int) -> None:
    """Ask at both ends of the range of bids, then bisect wherever the award changes."""
    if probe.setting.preferences:  # so there is no bid to vary
        return
    probe.ask_all([(arrival, departure, bid) for bid in (probe.agent.cost, probe.top, probe.bottom)])
    if probe.bottom < 0:  # code that was not written for negative bids goes wrong where the sign changes
        near_zero = probe.tick or TINY * probe.top
        probe.ask_all([(arrival, departure, bid) for bid in (-near_zero, 0.0, near_zero)])
    landmarks = probe.run.prices, probe.run.bids
    search = NumberSearch(partial(probe.ask, arrival, departure), probe.tick, TINY * probe.top, landmarks)
    bisect_awards(probe, search, probe.bids_asked(arrival, departure))
