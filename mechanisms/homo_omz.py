"""Algorithm 1 of Zhao, Ma and Liu, as printed."""

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .stages import stages
from .thresholds import get_bid_threshold_1


@mechanism(
    timing="instant",
    single_unit=True,
    claims=["cost", "rationality", "sovereignty", "strict-sovereignty"],
    flaws=["strict-sovereignty", "coalition"],
)
def homo_omz(market: MarketView, reports: list[Report], beta: float | None = None) -> Awards:
    """One task an agent, at a threshold learnt from earlier stages."""
    require_sellers(reports)
    threshold = market.max_bid if beta is None else beta  # b*
    sample: list[Report] = []  # S'
    awards: Awards = {}  # S
    for stage in stages(market, reports):
        for report in stage.arrivals:
            if report.bid <= threshold and len(awards) < stage.quota:
                awards[report.id] = 1, threshold
        if stage.last < market.deadline:
            sample += stage.arrivals
            threshold = get_bid_threshold_1(stage.quota, sample, threshold)
    return awards
