"""The sample-then-accept rule that the paper faults for breaking consumer sovereignty."""

import math

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .posted_price import posted_price


@mechanism(timing="instant", claims=["cost", "rationality"], flaws=["sovereignty", "strict-sovereignty", "coalition"])
def two_stage_secretary(market: MarketView, reports: list[Report], fraction: float = 1 / math.e) -> Awards:
    """Reject everyone in the first `fraction` of the time, then post the lowest bid seen."""
    require_sellers(reports)
    cutoff = market.deadline * fraction
    price = min([market.max_bid, *(report.bid for report in reports if report.arrival <= cutoff)])
    return posted_price(market, [report for report in reports if report.arrival > cutoff], price)
