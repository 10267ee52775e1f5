"""Bid something other than the true cost."""

import math
from typing import TYPE_CHECKING

from auditor.numbers import beside

from .bids import TINY, search_bids
from .deviation import Deviation

if TYPE_CHECKING:
    from auditor.search.probe import Probe


def search(probe: "Probe") -> bool:
    arrival, departure, cost = probe.agent.truth
    ceiling, dice = probe.market.max_bid, probe.dice
    if probe.effort.dense:
        anywhere = [dice.random() * ceiling for _ in range(3)]
        whole = float(math.ceil(anywhere[0]))
        extremes = [ceiling, *beside(ceiling), TINY * ceiling, 50 * probe.top]
        bids = [*anywhere, whole, *probe.scene.prices, *probe.scene.bids, *extremes]
    else:
        bids = [cost / 2, (cost + ceiling) / 2]
    for bid in bids:
        probe.ask(arrival, departure, bid)
    search_bids(probe, arrival, departure)
    return probe.trace(arrival, departure) == 0


DEVIATION = Deviation(search, lambda arrival, departure, bid: bid and not (arrival or departure))
