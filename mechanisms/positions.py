"""Position auctions, as we read Edelman, Ostrovsky and Schwarz (2007) and Varian (2007).

A bid is for one click. A slot's units are its clicks, and the goods say which slot it is.
"""

from collections.abc import Sequence
from typing import Any

from auditor.model import Decline, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sealed_bids

CLICKS = (1.0, 0.6, 0.3)  # by slot; they add up to less than the 2 units of the settings below


def _ranked(market: MarketView, reports: list[Report], clicks: Sequence[float]) -> tuple[list[Report], list[float]]:
    """Return the winners by slot, and the bid below each slot."""
    require_sealed_bids(reports, "buy")
    if sum(clicks) > market.units or list(clicks) != sorted(clicks, reverse=True) or max(clicks) > 1:
        raise Decline("`clicks` must fall from at most 1, and add up to at most the market's units")
    ranked = sorted(reports, key=lambda report: -report.bid)
    return ranked[: len(clicks)], [*(report.bid for report in ranked[1:]), *[market.min_bid] * len(clicks)]


@mechanism(
    timing="offline", single_unit=True, buyers=True, units=2, claims=["rationality"], flaws=["cost", "coalition"]
)
def gsp(market: MarketView, reports: list[Report], clicks: Sequence[float] = CLICKS) -> dict[str, Any]:
    """The generalised second price: each slot's clicks cost the next bid down."""
    winners, below = _ranked(market, reports, clicks)
    return {one.id: (clicks[slot], clicks[slot] * below[slot], f"slot {slot + 1}") for slot, one in enumerate(winners)}


@mechanism(
    timing="offline", single_unit=True, buyers=True, units=2, claims=["cost", "rationality"], flaws=["coalition"]
)
def position_vcg(market: MarketView, reports: list[Report], clicks: Sequence[float] = CLICKS) -> dict[str, Any]:
    """Each winner pays for the clicks that those below it lose by moving down a slot."""
    winners, below = _ranked(market, reports, clicks)
    harm = [(more - fewer) * bid for more, fewer, bid in zip(clicks, [*clicks[1:], 0], below, strict=False)]
    return {one.id: (clicks[slot], sum(harm[slot:]), f"slot {slot + 1}") for slot, one in enumerate(winners)}
