"""The truthful offline reference mechanism."""

from operator import attrgetter

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .filling import fill


@mechanism(timing="offline", claims=["cost", "rationality", "sovereignty"], flaws=["strict-sovereignty", "coalition"])
def vcg(market: MarketView, reports: list[Report]) -> Awards:
    """Buy the cheapest units; pay each winner what replacing it would cost, at `max_bid` if nobody can."""
    require_sellers(reports)
    cheapest_first = sorted(reports, key=attrgetter("bid"))
    winners = list(fill(market.units, cheapest_first, market.max_bid))
    if not winners:
        return {}
    # Every winner but the last has sold all that it has.
    marginal, sold = winners[-1]
    spare = [(marginal, marginal.capacity - sold)]
    spare += [(loser, loser.capacity) for loser in cheapest_first[len(winners) :]]
    awards: Awards = {}
    for winner, units in winners:
        payment: float = 0  # an integer, so that whole amounts stay exact
        missing = units
        for rival, available in spare:
            if missing <= 0 or rival.bid > market.max_bid:
                break
            if rival is not winner:
                taken = min(available, missing)
                payment += taken * rival.bid
                missing -= taken
        awards[winner.id] = units, payment + missing * market.max_bid
    return awards
