"""The vocabulary that every layer shares: markets, lies, settings, options, witnesses and results."""

from auditor.model.market import (
    NO_AMOUNT,
    NOTHING,
    Agent,
    Award,
    Awards,
    Declared,
    Decline,
    Instance,
    Market,
    MarketView,
    PreferenceMarketView,
    PreferenceReport,
    Quantity,
    Report,
    Side,
    Timing,
    award_of,
    goods_in,
    quantity,
)

__all__ = [
    "NOTHING", "NO_AMOUNT", "Agent", "Award", "Awards", "Declared", "Decline", "Instance", "Market", "MarketView",
    "PreferenceMarketView", "PreferenceReport", "Quantity", "Report", "Side", "Timing", "award_of", "goods_in",
    "quantity",
]  # fmt: skip
