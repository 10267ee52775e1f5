"""An online auction that learns its price from the early bidders. It pays to come after them."""

import auditor


@auditor.mechanism(buyers=True, single_unit=True, deadline=4, claims=["cost", "arrival"])
def auction(market, reports):
    price = max((report.bid for report in reports if report.arrival <= 2), default=0)
    willing = [report for report in reports if report.arrival > 2 and report.bid >= price]
    return {report.id: price for report in willing[: market.units]}
