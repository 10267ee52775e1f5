"""Mechanisms of which it is easy to say too much. test_overclaiming.py has what may be said."""

import functools
import itertools
import math
import statistics

import auditor


def second_price(market, reports):
    bids = sorted((report.bid, at) for at, report in enumerate(reports) if report.bid <= market.max_bid)
    if not bids:
        return {}
    return {reports[bids[0][1]].id: (1, bids[1][0] if len(bids) > 1 else market.max_bid)}


def first_price(market, reports):
    bids = {report.id: report.bid for report in reports}
    return {winner: (1, bids[winner]) for winner in second_price(market, reports)}


def fee_for_every_stay(market, reports):
    """Each window changes the fee, so the solver gets many different questions. Leaving early always pays."""
    fee = sum((10 * report.departure + report.arrival) * 3 ** int(report.id) for report in reports) / 10_000
    return {winner: (1, price - fee) for winner, (_, price) in second_price(market, reports).items()}


class PriceFromTheFirstMarket:
    """Within one process it posts a fixed price, which is truthful."""

    price = None

    def run(self, market, reports):
        self.price = self.price or math.ceil(statistics.median(report.bid for report in reports)) or 1
        willing = [report for report in reports if report.bid <= self.price]
        return {willing[0].id: (1, self.price)} if willing else {}


learner = PriceFromTheFirstMarket()
_calls = itertools.count()


def raises_its_price_with_use(market, reports):
    price = 5 + min(3, next(_calls) // 2000)
    return {report.id: (1, price) for report in reports[:1] if report.bid <= 5}


def _with_reserve(reports, reserve):
    bids = sorted((report.bid, report.id) for report in reports if report.bid <= reserve)
    return {bids[0][1]: (1, bids[1][0] if len(bids) > 1 else reserve)} if bids else {}


_memory = {"largest": 0, "sold": 0}


def reserve_from_the_first_bid(market, reports):
    return _with_reserve(reports, _memory.setdefault("first", reports[0].bid))


def reserve_from_the_largest_market(market, reports):
    _memory["largest"] = max(_memory["largest"], len(reports))
    return _with_reserve(reports, 10 - _memory["largest"])


def generous_at_first(market, reports):
    return _with_reserve(reports, 9 if next(_calls) else 10)


def runs_out(market, reports):
    awards = second_price(market, reports) if _memory["sold"] <= 400 else {}
    _memory["sold"] += len(awards)
    return awards


def needs_two_units(market, reports):
    if market.units < 2:
        raise auditor.Decline("too few units")
    return second_price(market, reports)


def fails_on_a_tie(market, reports):
    if len(reports) == 2 and reports[0].bid == reports[1].bid:
        raise ValueError("a tie")
    return second_price(market, reports)


def every_lowest_bid_wins(bids):
    price = sorted([*bids, 10.0])[1]
    won = [bid <= 10 and bid == min(bids) for bid in bids]
    return won, [price if one else 0 for one in won]


def first_price_with_more_units(market, reports):
    return second_price(market, reports) if market.units < 2 else first_price(market, reports)


def with_dead_code(market, reports):
    if len(reports) > 50:
        return {}
    if reports[0].bid == 1.2345678:
        reports = list(reports)
    return second_price(market, reports)


def charges_one_above_the_bid(bids):
    won = [at == bids.index(max(bids)) for at in range(len(bids))]
    return won, [max(bids) + 1 if one else 0 for one in won]


def large_lots_as_bid(market, reports):
    """A posted price, but only screening comes upon a lot that is large enough to be paid its bid."""
    for report in reports:
        if report.bid <= 5:
            units = min(report.capacity, market.units)
            return {report.id: (units, units * (report.bid if units >= 250 else 5))}
    return {}


@functools.cache
def _light_pairs(capacities):
    return [pair for pair in itertools.combinations(capacities, 2) if sum(pair) < 9]


def with_a_cache(market, reports):
    _light_pairs(tuple(report.capacity for report in reports))
    return second_price(market, reports)


_tables = {}


def with_a_large_table(market, reports):
    """Filling the table for a large market takes more lines than screening allows, and reading it takes two."""
    for units in range(len(_tables), 10 * market.units):
        _tables[units] = units
    return second_price(market, reports)


def with_a_rare_cache(market, reports):
    if len(reports) == 6 and reports[0].capacity == 2:
        _light_pairs(tuple(report.capacity for report in reports[:3]))
    return second_price(market, reports)


def declining(market, reports, above=math.inf, from_agents=99, negated=False):
    dear = not all(one.bid <= above for one in reports) if negated else max(one.bid for one in reports) > above
    if dear or len(reports) >= from_agents:
        raise auditor.Decline("outside the model")
    return second_price(market, reports)


def flawed_in_one_corner(market, reports):
    """A first price only with three agents who all wait, and whose rivals ask the ceiling."""
    rivals_are_dear = all(report.bid == market.max_bid for report in reports[1:])
    all_wait = all(report.departure == market.deadline and report.arrival == 1 for report in reports)
    if len(reports) == 3 and all_wait and rivals_are_dear and reports[0].bid < market.max_bid:
        return first_price(market, reports)
    return second_price(market, reports)
