"""The paper's uninformed benchmark."""

from numpy.random import Generator

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .posted_price import posted_price


@mechanism(
    timing="interval",
    claims=["cost", "arrival", "departure", "joint", "rationality", "sovereignty"],
    flaws=["strict-sovereignty", "coalition"],
)
def random_threshold(market: MarketView, reports: list[Report], rng: Generator, low: float = 1.0) -> Awards:
    """A posted price drawn uniformly between `low` and the ceiling on costs."""
    return posted_price(market, reports, rng.uniform(min(low, market.max_bid), market.max_bid))
