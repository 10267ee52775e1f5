"""One mechanism for each kind of witness that the first release could store."""

import random

import auditor


def _posted(market, reports, price_of):
    left, awards = market.units, {}
    for report in reports:
        if left and report.bid <= price_of(report):
            units = min(left, report.capacity)
            awards[report.id], left = (units, units * price_of(report)), left - units
    return awards


@auditor.mechanism(claims=["cost"], flaws="joint", agents="1..3")
def late_bargain(market, reports):
    return _posted(market, reports, lambda report: 6 + (report.arrival == market.deadline > 1 and report.bid < 0.9))


@auditor.mechanism(timing="instant", agents="1..3")
def clairvoyant(market, reports):
    return _posted(market, reports[:1], lambda _: min([9, *(report.bid for report in reports[1:])]))


@auditor.mechanism(timing="offline", agents="1..3")
def careless(market, reports):
    return {report.id: (report.capacity, 2 / report.bid) for report in reports}


@auditor.mechanism(agents=2)
def coin(bids):
    winner, price = bids.index(min(bids)), sorted(bids)[random.random() < 0.5]
    return [at == winner for at in (0, 1)], [price * (at == winner) for at in (0, 1)]
