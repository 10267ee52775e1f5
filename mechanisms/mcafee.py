"""Our reading of the double auction of McAfee (1992)."""

from auditor.model import Awards, Decline, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sealed_bids


@mechanism(
    timing="offline",
    single_unit=True,
    mixed=True,
    claims=["cost", "rationality", "deficit"],
    flaws=["sovereignty", "strict-sovereignty", "coalition"],
)
def mcafee(market: MarketView, reports: list[Report]) -> Awards:
    """Trade at the middle of the first pair that cannot, if that suits all; or else give up the last trade."""
    require_sealed_bids(reports, None)
    sellers = sorted((report for report in reports if report.side == "sell"), key=lambda report: report.bid)
    buyers = sorted((report for report in reports if report.side == "buy"), key=lambda report: -report.bid)
    if market.units < min(len(sellers), len(buyers)):
        raise Decline("it has no cap on trades")
    trades = sum(seller.bid <= buyer.bid for seller, buyer in zip(sellers, buyers, strict=False))
    if not trades:
        return {}
    paid, charged = sellers[trades - 1].bid, buyers[trades - 1].bid
    middle = (sellers[trades].bid + buyers[trades].bid) / 2 if trades < min(len(sellers), len(buyers)) else None
    if middle is not None and paid <= middle <= charged:
        paid = charged = middle
    else:
        trades -= 1
    return {one.id: (1, paid) for one in sellers[:trades]} | {one.id: (1, charged) for one in buyers[:trades]}
