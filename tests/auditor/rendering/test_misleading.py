"""A finding points at the decision that matters, and is shown in the most ordinary run that has it."""

import pytest

import auditor
from tests.support import sealed


def floor_or_second_price(amounts):
    if len(amounts) == 1:
        return (0, 2) if amounts[0] >= 2 else (None, 0)
    return amounts.index(max(amounts)), sorted(amounts)[-2]


def copies_in_a_for_loop(bids):
    amounts = []
    for bid in bids:
        amounts.append(bid)
    return floor_or_second_price(amounts)


def copies_in_a_while_loop(bids):
    amounts = []
    while len(amounts) < len(bids):
        amounts.append(bids[len(amounts)])
    return floor_or_second_price(amounts)


def checked(bid):
    if bid < 0:
        raise ValueError(bid)
    return bid


def copies_through_a_helper(bids):
    return floor_or_second_price([checked(bid) for bid in bids])


def copies_with_map_and_a_key(bids):
    max(bids, key=lambda bid: -bid)
    return floor_or_second_price(list(map(checked, bids)))


def keeps_the_best_as_it_copies(bids):
    amounts, best = [], 0
    for bid in bids:
        if bid > best:
            best = bid
        amounts.append(bid)
    return floor_or_second_price(amounts)


def parting(mechanism, check, **options):
    report = auditor.scan(mechanism, check=check, jobs=1, **options)
    line = report.results[0].checks[check].witness.diagnosis.parting
    return line and line.partition(": ")[2]


@pytest.mark.parametrize(
    "mechanism",
    [
        copies_in_a_for_loop,
        copies_in_a_while_loop,
        copies_through_a_helper,
        copies_with_map_and_a_key,
        keeps_the_best_as_it_copies,
    ],
)
def test_runs_do_not_part_where_a_false_name_is_only_read(mechanism):
    assert parting(mechanism, "false-names", instance=[5], buyers=True) == "if len(amounts) == 1:"


def test_runs_do_not_part_where_a_capacity_is_only_unrolled():
    def auction(market, reports):
        offers = []
        for report in reports:
            for _ in range(report.capacity):
                offers.append(report.id)
        price = 3 + 6 * (len(offers) == 1)
        return {offers[0]: (len(offers), price * len(offers))}

    market = {"market": {"units": 2, "max_bid": 10}, "agents": [{"cost": 2, "capacity": 2}]}
    assert parting(auction, "capacity", instance=market) is None


def test_runs_do_not_part_where_the_reports_are_only_sorted_in_another_order():
    def auction(market, reports):
        sellers = []
        for report in reports:
            if report.side == "sell":
                sellers.append(report)
        if sellers[0].arrival == 3:
            return {sellers[0].id: (1, 9)}
        return {}

    agents = [{"cost": 2, "departure": 3}, {"cost": 5, "arrival": 2, "side": "buy"}]
    market = {"market": {"max_bid": 10}, "agents": agents}
    assert parting(auction, "arrival", instance=market) == "if sellers[0].arrival == 3:"


def test_runs_part_at_a_test_that_goes_the_other_way_for_each_of_two_agents():
    def auction(market, reports):
        awards = {}
        for report in reports:
            if report.bid == min(one.bid for one in reports):
                awards[report.id] = 1, 9
        return awards

    line = parting(auction, "cost", instance=sealed(2, 5), timing="offline")
    assert line.startswith("if report.bid == min(")


def rewards_the_introducer(market, reports):
    best = max(reports, key=lambda one: one.bid)
    awards = {best.id: (1, max(one.bid for one in reports if one is not best))}
    if best in reports[2:]:
        awards[reports[0].id] = 0, reports[1].bid - best.bid
    return awards


def overbooks_for_a_wide_lead(market, reports):
    *rest, best = sorted(reports, key=lambda one: one.bid)
    return {best.id: (2 if best.bid > rest[-1].bid + 8.9 else 1, 0)}


def crashes_on_a_high_ratio(market, reports):
    *rest, best = sorted(one.bid for one in reports)
    return [{}][int(best / (sum(rest) + 0.01) / 3.3)]


def subsidises_a_wide_spread(market, reports):
    buyer = max((one for one in reports if one.side == "buy"), key=lambda one: one.bid)
    seller = max((one for one in reports if one.side == "sell"), key=lambda one: one.bid)
    return {buyer.id: (1, 9), seller.id: (1, max(0, buyer.bid - seller.bid) + 0.05)}


@pytest.mark.parametrize(
    ("mechanism", "check", "options"),
    [
        (rewards_the_introducer, "feasibility", {"agents": (2, 5), "buyers": True}),
        (overbooks_for_a_wide_lead, "feasibility", {"agents": (4, 5), "buyers": True, "units": 2}),
        (crashes_on_a_high_ratio, "crash", {"agents": 4, "buyers": True}),
        (subsidises_a_wide_spread, "deficit", {"agents": (4, 5), "mixed": True}),
    ],
)
def test_a_fault_that_a_truthful_market_has_is_shown_in_one(mechanism, check, options):
    report = auditor.scan(mechanism, check=check, timing="offline", single_unit=True, instances=6, jobs=1, **options)
    found = report.results[0].checks[check]
    assert not found.witness.scenario
    assert all(1 <= agent.cost <= 10 for agent in found.witness.instance.agents)
    assert found.largest is None or found.largest.gain < 10


def pays_out_above_six(market, reports):
    return {reports[0].id: (0, min(0, 6 - reports[0].bid))}


def test_of_given_markets_one_that_needs_no_lie_is_shown_and_a_lie_is_an_ordinary_one():
    def found(*values):
        markets = [{"market": {"max_bid": 10}, "agents": [{"cost": value}, {"cost": 1}]} for value in values]
        report = auditor.scan(pays_out_above_six, instance=markets, buyers=True, check="feasibility", jobs=1)
        return report.results[0].checks["feasibility"]

    both = found(2, 7)
    assert not both.witness.scenario and both.witness.amount == both.largest.gain == 1
    only_a_lie = found(2)
    assert 6 < only_a_lie.witness.report.bid <= 10 and only_a_lie.largest.gain <= 4
