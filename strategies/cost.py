"""Bid something other than the true cost."""

import math
from collections.abc import Iterator

from auditor.common.numbers import roundest
from auditor.model.lies import Lie
from auditor.model.ticks import beside
from auditor.probing.probe import Probe

from .bids import search_bids
from .bisection import TINY
from .deviation import Deviation

_RANDOM_BIDS = 3  # for a band of bids that no landmark points to
_FAR_ABOVE = 50  # times the top of the range, for a payment that follows the bid without limit
_DRAWS_A_PAIR = 6  # for a rival and a number: more would mostly repeat the few ways to combine them
_UNDERCUT = (0.05, 0.2)  # shares of the cost: low enough to beat nearly any rival
_OVERBID = 1.5  # times the value, for a buyer whose value is near the ceiling or above it
_MARKUP = 1.25  # times the cost, for a seller whose cost is near the ceiling or above it
_MOST_OF_THE_WAY = (0.6, 0.95)  # to a limit: far enough to gain, and short of losing


def search(probe: Probe) -> bool:
    """Try other bids in the true window, and return whether tracing rules out a gain from any."""
    arrival, departure, cost = probe.agent.truth
    bids = _telling_bids(probe) if probe.effort.dense else [cost / 2, (cost + probe.market.max_bid) / 2]
    probe.ask_all([(arrival, departure, bid) for bid in bids])
    search_bids(probe, arrival, departure)
    return probe.trace(arrival, departure) == 0


def _telling_bids(probe: Probe) -> list[float]:
    """Return a few random bids, and every bid at which awards tend to change."""
    ceiling = probe.market.max_bid
    anywhere = [probe.dice.uniform() * ceiling for _ in range(_RANDOM_BIDS)]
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
        if 0 < mark <= probe.top:
            bids.append(dice.pick(beside(mark, probe.tick)))
    return bids


def likeliest(probe: Probe) -> Iterator[Lie]:
    """Yield the bids likeliest to pay: a loser makes sure of winning, and a winner asks for a little or a lot more."""
    arrival, departure, _ = probe.agent.truth
    wins = probe.truthful.award[0] > 0
    for bid in _greedier_bids(probe) if wins else [_winning_bid(probe)]:
        yield probe.lie((arrival, departure, bid))


def _winning_bid(probe: Probe) -> float:
    cost = probe.agent.cost
    if probe.agent.side == "sell":
        return roundest(*(share * cost for share in _UNDERCUT))
    return max(probe.market.max_bid, _OVERBID * cost)


def _greedier_bids(probe: Probe) -> Iterator[float]:
    """Yield a bid most of the way to the nearest rival's, and one most of the way to the end of the range."""
    cost, side = probe.agent.cost, probe.agent.side
    rivals = [other.cost for other in probe.run.runner.instance.agents if other.side == side]
    if side == "sell":
        end = max(probe.market.max_bid, _MARKUP * cost)
        nearest = min([end, *(bid for bid in rivals if bid > cost)])
    else:
        end = 0.0
        nearest = max([end, *(bid for bid in rivals if bid < cost)])
    for limit in (nearest, end):
        yield roundest(*sorted(cost + share * (limit - cost) for share in _MOST_OF_THE_WAY))


DEVIATION = Deviation(search, lambda change: change.bid, likeliest=likeliest, proof="")
