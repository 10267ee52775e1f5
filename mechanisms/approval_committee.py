"""Approval voting for a committee."""

from auditor.model import PreferenceMarketView, PreferenceReport
from auditor.model.setting import mechanism


@mechanism(preferences="approval:4", shared=True, claims=["preference"], flaws=["coalition", "false-names"])
def approval_committee(market: PreferenceMarketView, reports: list[PreferenceReport], seats: int = 2) -> list[int]:
    """The candidates with the most approvals get the `seats`. A tie goes to the lower number."""

    def approvals(candidate: int) -> int:
        return sum(candidate in report.preference for report in reports)

    return sorted(range(market.items or 0), key=approvals, reverse=True)[:seats]
