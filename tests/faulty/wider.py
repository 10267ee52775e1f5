"""Mechanisms that no lone bid or window beats, but a hidden capacity, a false name or a partner does."""

from auditor import mechanism


def _posted(market, reports, price_of, limit=6.0):
    left, awards = market.units, {}
    for report in reports:
        if left and report.bid <= min(limit, price_of(report)):
            units = min(left, report.capacity)
            awards[report.id], left = (units, units * price_of(report)), left - units
    return awards


@mechanism(flaws="capacity", also="capacity", timing="offline")
def small_suppliers_go_first(market, reports):
    return _posted(market, sorted(reports, key=lambda report: report.capacity), lambda report: 6.0)


@mechanism(flaws="capacity", also="capacity")
def bonus_for_a_small_late_bargain(market, reports):
    """It takes less capacity, the last step and a bid below any cost, all at once."""

    def price(report):
        return 6.0 + 30 * (report.capacity == 2 and report.arrival == market.deadline > 1 and report.bid < 0.9)

    return _posted(market, reports, price)


@mechanism(flaws="false-names", also="false-names", timing="offline")
def one_unit_a_name(market, reports):
    return {report.id: (1, 6.0) for report in [one for one in reports if one.bid <= 6][: market.units]}


@mechanism(flaws="false-names", also="false-names", timing="offline", single_unit=True, buyers=True, agents="2..12")
def price_is_the_mean_of_the_losing_bids(market, reports):
    """A name that bids nothing drags the price down."""
    price = {one.id: sum(other.bid for other in reports if other is not one) / (len(reports) - 1) for one in reports}
    return {one.id: (1, price[one.id]) for one in [one for one in reports if one.bid >= price[one.id]][: market.units]}


@mechanism(flaws="coalition", also="coalition", collusion="all-gain", timing="offline", single_unit=True, units=12)
def each_sets_its_neighbours_price(market, reports):
    prices = [min(report.bid, market.max_bid) for report in reports[1:] + reports[:1]] if reports[1:] else [6.0]
    return {report.id: (1, price) for report, price in zip(reports, prices, strict=True) if report.bid <= price}
