"""A truthful reference mechanism."""

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .filling import fill


@mechanism(
    timing="interval",
    claims=["cost", "arrival", "departure", "joint", "rationality", "sovereignty"],
    flaws=["strict-sovereignty", "coalition"],
)
def posted_price(market: MarketView, reports: list[Report], price: float = 5.0) -> Awards:
    """First come, first served, at one fixed price."""
    require_sellers(reports)
    return {report.id: (units, units * price) for report, units in fill(market.units, reports, price)}
