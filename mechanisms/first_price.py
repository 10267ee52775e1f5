"""A reference mechanism that everyone knows to be manipulable."""

from operator import attrgetter

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .filling import fill


@mechanism(timing="offline", claims=["rationality", "sovereignty"], flaws=["cost", "strict-sovereignty", "coalition"])
def first_price(market: MarketView, reports: list[Report]) -> Awards:
    """Buy the cheapest units at or below `max_bid`, and pay each winner its bid."""
    require_sellers(reports)
    winners = fill(market.units, sorted(reports, key=attrgetter("bid")), market.max_bid)
    return {report.id: (units, units * report.bid) for report, units in winners}
