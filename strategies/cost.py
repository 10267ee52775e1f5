"""Bid something other than the true cost."""

import math
from collections.abc import Iterator

from auditor.common.numbers import roundest
from auditor.model.lies import Lie
from auditor.model.ticks import beside
from auditor.probing.probe import Probe

from .bids import TINY, search_bids
from .deviation import Deviation


def search(probe: Probe) -> bool:
    arrival, departure, cost = probe.agent.truth
    ceiling, dice = probe.market.max_bid, probe.dice
    if probe.effort.dense:
        anywhere = [dice.random() * ceiling for _ in range(3)]
        whole = float(math.ceil(anywhere[0]))
        extremes = [ceiling, *beside(ceiling, probe.tick), TINY * ceiling, 50 * probe.top]
        bids = [*anywhere, whole, *probe.run.prices, *probe.run.bids, *extremes]
    else:
        bids = [cost / 2, (cost + ceiling) / 2]
    for bid in bids:
        probe.ask(arrival, departure, bid)
    search_bids(probe, arrival, departure)
    return probe.trace(arrival, departure) == 0


def likeliest(probe: Probe) -> Iterator[Lie]:
    """A winner asks for more: a little, and then a lot. A loser makes sure of winning."""
    arrival, departure, cost = probe.agent.truth
    selling, ceiling = probe.agent.side == "sell", probe.market.max_bid
    if probe.truthful.award[0] <= 0:
        yield probe.lie(
            (arrival, departure, roundest(0.05 * cost, 0.2 * cost) if selling else max(ceiling, 1.5 * cost))
        )
        return
    end = max(ceiling, 1.25 * cost) if selling else 0.0
    rivals = (other.cost for other in probe.run.runner.instance.agents if other.side == probe.agent.side)
    nearest = (min if selling else max)([end, *(bid for bid in rivals if (bid - cost) * (end - cost) > 0)])
    for limit in (nearest, end):
        yield probe.lie((arrival, departure, roundest(*sorted(cost + share * (limit - cost) for share in (0.6, 0.95)))))


DEVIATION = Deviation(search, lambda change: change.bid, likeliest=likeliest, proof="")
