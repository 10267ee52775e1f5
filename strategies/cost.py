"""Bid something other than the true cost."""

import math

from auditor.model.ticks import beside, part_way
from auditor.probing.probe import Probe

from .bids import search_bids
from .bisection import TINY
from .deviation import Deviation

_RANDOM_BIDS = 3  # for a band of bids that no landmark points to
_FAR_ABOVE = 50  # times the top of the range, for a payment that follows the bid without limit
_DRAWS_A_PAIR = 6  # for a rival and a number: more would mostly repeat the few ways to combine them


def search(probe: Probe) -> bool:
    """Try other bids in the true window, and return whether tracing rules out a gain from any."""
    if probe.setting.preferences:
        return True
    arrival, departure, cost = probe.agent.truth
    dense = probe.effort.dense and probe.may_read("bid")
    bids = _telling_bids(probe) if dense else [cost / 2, (cost + probe.market.max_bid) / 2]
    probe.ask_all([(arrival, departure, bid) for bid in bids])
    search_bids(probe, arrival, departure)
    return probe.trace(arrival, departure) == 0


def _telling_bids(probe: Probe) -> list[float]:
    """Return a few random bids, and every bid at which awards tend to change."""
    ceiling = probe.market.max_bid
    anywhere = [part_way(probe.bottom, ceiling, probe.dice.uniform()) for _ in range(_RANDOM_BIDS)]
    whole = float(math.ceil(anywhere[0]))
    extremes = [ceiling, *beside(ceiling, probe.tick), TINY * ceiling, _FAR_ABOVE * probe.top]
    return [*anywhere, whole, *probe.run.prices, *probe.run.bids, *extremes, *hinted(probe, probe.effort.bisections)]


def hinted(probe: Probe, most: int) -> list[float]:
    """Return bids from the numbers in the user's code: half as they are, and half combined with a rival's bid."""
    run, dice = probe.run, probe.dice
    bids = dice.sample(run.hints, (most + 1) // 2)
    rivals = [agent.cost for agent in run.runner.instance.agents if agent is not probe.agent]
    rivals.append(probe.market.max_bid)
    unround = [number for number in run.numbers if number % 1]
    for _ in range(min(most // 2, _DRAWS_A_PAIR * len(unround) * len(rivals))):
        rival = dice.pick(rivals)
        number = dice.pick(unround)
        mark = dice.pick([rival * number, rival * number, rival / number, rival - number, rival + number])
        if probe.bottom < mark <= probe.top:
            bids.append(dice.pick(beside(mark, probe.tick)))
    return bids


DEVIATION = Deviation(search, lambda change: change.bid, proof="", about_bids=True, meaning="no false bid pays")
