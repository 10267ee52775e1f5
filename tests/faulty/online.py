"""Online mechanisms that reward timing, or look into the future."""

from auditor import mechanism


def _posted(market, reports, price_of, limit_of=None):
    left, awards = market.units, {}
    for report in reports:
        if left and report.bid <= (limit_of or price_of)(report):
            units = min(left, report.capacity)
            awards[report.id] = units, units * price_of(report)
            left -= units
    return awards


@mechanism(flaws="arrival")
def price_rises_towards_the_deadline(market, reports):
    return _posted(market, reports, lambda report: 4 + 4 * report.arrival / market.deadline)


@mechanism(flaws="departure")
def urgency_premium(market, reports):
    return _posted(market, reports, lambda report: 6.5 if report.departure <= market.deadline // 2 else 6.0)


@mechanism(flaws="departure")
def earliest_departure_first(market, reports):
    return _posted(market, sorted(reports, key=lambda report: report.departure), lambda report: 6.0)


@mechanism(flaws="joint")
def bonus_for_late_bargains(market, reports):
    """Arriving last pays only together with a bid below any true cost."""
    return _posted(market, reports, lambda report: 6.0 + (report.arrival == market.deadline > 1 and report.bid < 0.9))


@mechanism(flaws="joint")
def bonus_for_one_step_at_half_time(market, reports):
    def price(report):
        return 6.0 + (1 < report.arrival == report.departure == market.deadline // 2)

    return _posted(market, reports, price)


@mechanism(flaws="causality", timing="instant")
def price_from_every_other_bid(market, reports):
    def mean_of_others(report):
        bids = [min(other.bid, market.max_bid) for other in reports if other is not report]
        return sum(bids) / len(bids) if bids else market.max_bid

    return _posted(market, reports, mean_of_others)


@mechanism(flaws="cost")
def samples_agents_who_are_still_present(market, reports):
    """Agents who stay past half time are paid a threshold that their own bids helped to set."""
    half = market.deadline // 2
    sample = [min(report.bid, market.max_bid) for report in reports if report.arrival <= half]
    threshold = sum(sample) / len(sample) if sample else market.max_bid
    return _posted(market, [report for report in reports if report.departure > half], lambda report: threshold)


@mechanism(flaws=["sovereignty", "strict-sovereignty"], timing="instant")
def rejects_its_sample(market, reports):
    return _posted(market, [report for report in reports if report.arrival > market.deadline // 4], lambda report: 6.0)


@mechanism(flaws="feasibility", timing="instant")
def last_winner_is_not_cut(market, reports):
    bought, awards = 0, {}
    for report in reports:
        if bought < market.units and report.bid <= 6:
            awards[report.id] = report.capacity, 6.0 * report.capacity
            bought += report.capacity
    return awards


@mechanism(flaws="rationality", timing="instant")
def admits_above_the_price(market, reports):
    return _posted(market, reports, lambda report: 6.0, lambda report: 6.0 * 1.02)
