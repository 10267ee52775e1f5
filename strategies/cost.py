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
        bids = [
            *anywhere,
            whole,
            *probe.run.prices,
            *probe.run.bids,
            *extremes,
            *hinted(probe, probe.effort.bisections),
        ]
    else:
        bids = [cost / 2, (cost + ceiling) / 2]
    for bid in bids:
        probe.ask(arrival, departure, bid)
    search_bids(probe, arrival, departure)
    return probe.trace(arrival, departure) == 0


def hinted(probe: Probe, most: int) -> list[float]:
    """Bids from the numbers in the user's code: as they are, and as a share of a rival's bid or a step from it."""
    run, dice = probe.run, probe.dice
    bids = dice.sample(run.hints, min(len(run.hints), (most + 1) // 2))
    rivals = [*(agent.cost for agent in run.runner.instance.agents if agent is not probe.agent), probe.market.max_bid]
    unround = [number for number in run.numbers if number % 1]
    for _ in range(min(most // 2, 6 * len(unround) * len(rivals))):
        rival, number = dice.choice(rivals), dice.choice(unround)
        mark = dice.choice([rival * number, rival * number, rival / number, rival - number, rival + number])
        bids += [dice.choice(beside(mark, probe.tick))] if 0 < mark <= probe.top else []
    return bids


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
