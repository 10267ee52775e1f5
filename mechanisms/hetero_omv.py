"""This project's truthful repair of Hetero-OMG. docs/paper.md gives the argument."""

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .stages import stages
from .thresholds import get_bid_threshold_2

Vouchers = list[tuple[float, float]]  # (price, count): one entry a price, however many tasks there are


@mechanism(
    timing="interval",
    claims=["cost", "arrival", "departure", "joint", "rationality", "sovereignty"],
    flaws=["strict-sovereignty", "false-names", "coalition"],
)
def hetero_omv(market: MarketView, reports: list[Report], beta: float | None = None, delta: float = 2) -> Awards:
    """Hetero-OMG's stages and thresholds, with tasks as vouchers whose price never changes."""
    require_sellers(reports)
    threshold = market.max_bid if beta is None else beta
    present: list[Report] = []  # in order of arrival
    sample: list[Report] = []
    holdings: dict[str, Vouchers] = {}
    waiting: Vouchers = []  # passed on by everyone so far
    issued: float = 0
    for stage in stages(market, reports):
        passing = [(threshold, stage.quota - issued)] if stage.quota > issued else []
        issued = stage.quota
        for report in present:
            passing = _show(report, passing, holdings)
        waiting = _best_first(waiting + passing)
        for report in stage.arrivals:
            waiting = _show(report, waiting, holdings)

        if stage.last < market.deadline:
            present += stage.arrivals
            sample += [report for report in present if report.departure <= stage.last]
            present = [report for report in present if report.departure > stage.last]
            threshold = get_bid_threshold_2(stage.quota, sample, threshold, delta)
    return {
        agent: (sum(count for _, count in held), sum(price * count for price, count in held))
        for agent, held in holdings.items()
    }


def _show(report: Report, shown: Vouchers, holdings: dict[str, Vouchers]) -> Vouchers:
    """Let the agent keep the best of what it holds and is shown. Returns what it passes on."""
    if not shown or shown[0][0] < report.bid:
        return shown
    kept, passed, room = [], [], report.capacity
    for price, count in _best_first(holdings.get(report.id, []) + shown):
        taken = min(count, room) if price >= report.bid else 0
        room -= taken
        if taken:
            kept.append((price, taken))
        if taken < count:
            passed.append((price, count - taken))
    holdings[report.id] = kept
    return passed


def _best_first(vouchers: Vouchers) -> Vouchers:
    merged: Vouchers = []
    for price, count in sorted(vouchers, reverse=True):
        if merged and merged[-1][0] == price:
            count += merged.pop()[1]
        merged.append((price, count))
    return merged
