"""Mechanisms that no bidder beats by a false bid, but the auctioneer does."""

from auditor import mechanism


@mechanism(flaws="auctioneer", also="auctioneer", timing="offline", single_unit=True, buyers=True, units=1)
def a_shill_sets_the_price(market, reports):
    winner, *losers = sorted(reports, key=lambda report: -report.bid)
    return {winner.id: (1, losers[0].bid if losers else 0.0)}
