"""Bid something other than the true cost."""

import math

from auditor.common.numbers import beside
from auditor.probing.probe import Probe

from .bids import TINY, search_bids
from .deviation import Deviation


def search(probe: Probe) -> bool:
    arrival, departure, cost = probe.agent.truth
    ceiling, dice = probe.market.max_bid, probe.dice
    if probe.effort.dense:
        anywhere = [dice.random() * ceiling for _ in range(3)]
        whole = float(math.ceil(anywhere[0]))
        extremes = [ceiling, *beside(ceiling), TINY * ceiling, 50 * probe.top]
        bids = [*anywhere, whole, *probe.run.prices, *probe.run.bids, *extremes]
    else:
        bids = [cost / 2, (cost + ceiling) / 2]
    for bid in bids:
        probe.ask(arrival, departure, bid)
    search_bids(probe, arrival, departure)
    return probe.trace(arrival, departure) == 0


DEVIATION = Deviation(search, lambda change: change.bid, proof="")
