"""Faults that live in a band about 0.01% wide."""

from auditor import mechanism


def _second_price(market, reports, bonus):
    winner, *rest = sorted(reports, key=lambda report: report.bid)
    price = min([market.max_bid, *(report.bid for report in rest)])
    return {winner.id: (1, price + bonus(winner.bid, price))} if winner.bid <= price else {}


@mechanism(flaws="cost", timing="offline", single_unit=True)
def gap_between_fee_brackets(market, reports):
    return _second_price(market, reports, lambda bid, price: 0.5 * (3.14159 < bid < 3.14190))


@mechanism(flaws="cost", timing="offline", single_unit=True)
def band_below_a_rival(market, reports):
    return _second_price(market, reports, lambda bid, price: 0.5 * (0.73120 * price < bid < 0.73127 * price))


@mechanism(flaws="cost", timing="offline", single_unit=True)
def band_behind_a_log_line(market, reports):
    """Formatting the bids rules out a proof, but not the hints."""
    print(f"bids: {[report.bid for report in reports]}")
    return _second_price(market, reports, lambda bid, price: 0.5 * (2.71828 < bid < 2.71855))


@mechanism(flaws="cost", timing="offline", single_unit=True)
def near_ties_are_rewarded(market, reports):
    return _second_price(market, reports, lambda bid, price: 0.5 * (0 < price - float(bid) < 1e-5))
