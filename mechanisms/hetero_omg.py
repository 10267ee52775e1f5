"""Algorithm 6 of Zhao, Ma and Liu, as printed, faults included."""

from auditor.model import NOTHING, Awards, MarketView, Report
from auditor.model.setting import mechanism

from .declining import require_sellers
from .stages import stages
from .thresholds import ROUNDING, get_bid_threshold_2


@mechanism(
    timing="interval",
    claims=["cost", "arrival", "departure", "joint", "rationality", "sovereignty", "strict-sovereignty"],
    flaws=["cost", "arrival", "departure", "joint", "strict-sovereignty", "capacity", "false-names", "coalition"],
)
def hetero_omg(market: MarketView, reports: list[Report], beta: float | None = None, delta: float = 2) -> Awards:
    """Agents may wait, and are re-priced at the end of each stage."""
    require_sellers(reports)
    threshold = market.max_bid if beta is None else beta  # b*
    online: list[Report] = []  # O
    sample: list[Report] = []  # S'
    awards: Awards = {}  # S
    allocated: float = 0  # the sum of f over S
    for stage in stages(market, reports):
        # The previous stage's end: re-price those who stayed, against this stage's quota.
        for report in sorted(online, key=lambda report: -report.capacity):
            held, payment = awards.get(report.id, NOTHING)
            tasks = min(report.capacity, stage.quota + held - allocated)
            if report.bid <= threshold and tasks * threshold > payment * ROUNDING:
                awards[report.id] = tasks, tasks * threshold
                allocated += tasks - held

        # Within a stage b* is fixed and tasks only run out, so an agent's first step in it decides.
        online += stage.arrivals
        undecided = [report for report in online if report.id not in awards]
        undecided.sort(key=lambda report: (max(report.arrival, stage.first), -report.capacity))
        for report in undecided:
            if report.bid <= threshold and allocated < stage.quota:
                tasks = min(report.capacity, stage.quota - allocated)
                awards[report.id] = tasks, tasks * threshold
                allocated += tasks

        if stage.last < market.deadline:
            sample += [report for report in online if report.departure <= stage.last]
            online = [report for report in online if report.departure > stage.last]
            threshold = get_bid_threshold_2(stage.quota, sample, threshold, delta)
    return awards
