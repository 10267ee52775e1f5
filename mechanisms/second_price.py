"""Our reading of Vickrey (1961), for buyers."""

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sealed_bids


@mechanism(
    timing="offline",
    single_unit=True,
    buyers=True,
    claims=["cost", "rationality", "sovereignty"],
    flaws=["strict-sovereignty", "coalition"],
)
def second_price(market: MarketView, reports: list[Report]) -> Awards:
    """The highest bids win a unit each, and pay the highest losing bid, or `min_bid` if nobody loses."""
    require_sealed_bids(reports, "buy")
    ranked, winners = sorted(reports, key=lambda report: -report.bid), int(market.units)
    price = ranked[winners].bid if len(ranked) > winners else market.min_bid
    return {report.id: (1, price) for report in ranked[:winners]}
