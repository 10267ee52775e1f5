"""Sweeps one end of a long window, and then the bids where a shorter window has a better price."""

import math

from auditor.probing.probe import Probe

from .bids import extreme_bids, search_bids
from .steps import search_steps

_LATE_CHANCE = 2 / 7  # that the arrival is swept. Leaving early has shown more flaws
_TRUE_BID_CHANCE = 2 / 7  # and otherwise the most competitive bid, which reaches more awards


def sweep_wait(probe: Probe) -> None:
    """Ask about a few reports of an agent who can wait."""
    first, last, cost = probe.agent.truth
    competitive, _ = extreme_bids(probe, probe.agent)
    bid = cost if probe.dice.chance(_TRUE_BID_CHANCE) else competitive
    if probe.dice.chance(_LATE_CHANCE):
        search_steps(probe, first, last, lambda step: probe.ask(step, last, bid))
    else:
        search_steps(probe, first, last, lambda step: probe.ask(first, step, bid))
    if window := _promising_window(probe):
        search_bids(probe, *window)
        search_bids(probe, first, last)


def _promising_window(probe: Probe) -> tuple[int, int] | None:
    """Return the shorter window with the best price for an award of its own, if the true window has a worse price."""
    true_window = probe.agent.truth[:2]
    sign = 1 if probe.agent.side == "sell" else -1
    won = {asked: answer.award for asked, answer in probe.answers.items() if answer and answer.award[0] > 0}
    usual = {award for asked, award in won.items() if asked[:2] == true_window}
    prices = {asked[:2]: sign * award[1] / award[0] for asked, award in won.items() if award not in usual}
    worst_usual = min((sign * paid / units for units, paid in usual), default=-math.inf)
    if prices and max(prices.values()) > worst_usual:
        return max(prices, key=prices.__getitem__)
    return None
