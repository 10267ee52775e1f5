"""Algorithm 3 of Zhao, Ma and Liu, as printed."""

from auditor.model import Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .stages import stages
from .thresholds import get_bid_threshold_2


@mechanism(
    timing="instant",
    claims=["cost", "rationality", "sovereignty", "strict-sovereignty"],
    flaws=["strict-sovereignty", "coalition"],
)
def hetero_omz(market: MarketView, reports: list[Report], beta: float | None = None, delta: float = 2) -> Awards:
    """Many tasks an agent, decided on arrival."""
    require_sellers(reports)
    threshold = market.max_bid if beta is None else beta  # b*
    sample: list[Report] = []  # S'
    awards: Awards = {}  # S
    allocated: float = 0  # the sum of f over S
    for stage in stages(market, reports):
        for report in stage.arrivals:
            if report.bid <= threshold and allocated < stage.quota:
                tasks = min(report.capacity, stage.quota - allocated)
                awards[report.id] = tasks, tasks * threshold
                allocated += tasks
        if stage.last < market.deadline:
            sample += stage.arrivals
            threshold = get_bid_threshold_2(stage.quota, sample, threshold, delta)
    return awards
