"""The few reports with which screening tests an agent, and what is made of their answers."""

from itertools import product

import pytest

from auditor.checks.gains import strategies
from auditor.checks.promising import may_regret, promising_markets
from auditor.model import Agent, Instance, Market
from auditor.model.lies import honest
from auditor.probing.effort import SCREEN
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import run_truthfully
from auditor.running.market_runner import MarketRunner
from tests.support import replayer_of, sealed


def swept(function, instance, timing="offline", **flags):
    runner = MarketRunner(replayer_of(function, timing=timing, **flags), instance, recalls=True)
    probe = Probe(run_truthfully(runner, [0]), honest(instance.agents[0]), SCREEN)
    strategies.sweep(probe)
    return probe


def paying(price):
    """The lowest bid wins, and is paid this function of the second lowest."""

    def auction(market, reports):
        first, second = sorted(reports, key=lambda report: report.bid)[:2]
        return {first.id: (1, price(second.bid))}

    return auction


def test_a_truthful_winner_takes_four_calls_two_of_them_beside_its_price():
    probe = swept(paying(lambda bid: bid), sealed(2.0, 6.0))
    bids = {bid for _, _, bid in probe.answers}
    assert len(bids - {2}) == 4 and {1, 5.994, 6.006} < bids
    assert not may_regret(probe) and not promising_markets(probe, probe.cost_span)


def test_a_losing_buyer_bids_its_highest_and_then_beside_its_price():
    def second_price(market, reports):
        first, second = sorted(reports, key=lambda report: -report.bid)
        return {first.id: (1, second.bid)}

    buyers = Agent("1", 1, 1, 1, 2.0, "buy"), Agent("2", 1, 1, 1, 6.0, "buy")
    probe = swept(second_price, Instance(Market(1, 1, 10.0), buyers), buyers=True)
    assert {10, 5.994, 6.006} < {bid for _, _, bid in probe.answers} and not may_regret(probe)


@pytest.mark.parametrize(("price", "cost"), [(lambda bid: 1.01 * bid, 6.05), (lambda bid: 0.99 * bid, 5.95)])
def test_a_price_beside_the_threshold_shows_though_the_true_cost_is_far_from_it(price, cost):
    probe = swept(paying(price), sealed(2.0, 6.0))
    assert may_regret(probe) and not any(map(probe.gain, probe.answers))
    market = promising_markets(probe, probe.cost_span)["cost"]
    assert market.instance.agents[0].cost == pytest.approx(cost, abs=0.01)


def posted(threshold, price, consolation, late_bonus):
    def auction(market, reports):
        (one,) = reports
        if one.bid <= threshold:
            return {one.id: (1, price + late_bonus * (one.arrival - 1))}
        return {one.id: (0, consolation)} if consolation else {}

    return auction


def any_pair_shows_regret(probe):
    for ((first, last, cost), own), ((arrival, departure, _), other) in product(probe.answers.items(), repeat=2):
        truthful, lying = (payment - units * cost for units, payment in (own.award, other.award))
        if truthful < 0 or (first <= arrival and departure <= last and lying > truthful):
            return True
    return False


def test_the_quick_look_for_regret_agrees_with_comparing_every_pair_of_reports():
    verdicts, amounts = set(), [0.0, 3.0, 6.0, 50.0]
    for *terms, cost, departure in product(amounts, amounts, [0, 0.5], [-1, 0, 1], [0.0, 3.0, 9.0], [1, 3]):
        instance = Instance(Market(1, 3, 10.0), (Agent("1", 1, departure, 1, cost),))
        probe = swept(posted(*terms), instance, timing="interval", min_bid=-5)
        assert may_regret(probe) == any_pair_shows_regret(probe), (terms, cost, departure)
        verdicts.add(may_regret(probe))
    assert verdicts == {False, True}


def staircase(*payments):
    """The one seller sells 3 units at a bid of up to 3, 2 at up to 5, and 1 at up to 8, for these payments."""

    def auction(market, reports):
        units = sum(reports[0].bid <= step for step in (3, 5, 8))
        return {reports[0].id: (units, payments[units - 1])} if units else {}

    return auction


def test_a_new_award_leads_to_new_prices_unless_it_is_a_gain():
    instance = Instance(Market(3, 1, 10.0), (Agent("1", 1, 1, 3, 2.0),))
    truthful = swept(staircase(8, 13, 16), instance)
    assert {7.992, 8.008} < set(truthful.bids_asked(1, 1))  # the price of one unit, which the truthful run hides
    flawed = swept(staircase(13, 14, 16), instance)
    assert flawed.any_gain() and max(flawed.bids_asked(1, 1)) < 6  # the first price was 16 / 3


def test_the_pairs_are_tests_for_a_users_utility_too():
    def with_a_fee(agent, units, payment, goods):
        return payment - units * (agent.cost + 0.5)

    probe = swept(paying(lambda bid: bid), sealed(2.0, 6.0), utility=with_a_fee)
    assert may_regret(probe) and not any(map(probe.gain, probe.answers))
    assert 5.5 < promising_markets(probe, probe.cost_span)["cost"].instance.agents[0].cost < 6


def test_on_a_tick_the_bids_are_one_tick_from_a_price_of_many_digits():
    instance = sealed(2.0, 61_234_567.0, max_bid=1e8)
    probe = swept(paying(lambda bid: bid), instance, tick=1, costs=(1, 1e8))
    assert {61_234_566, 61_234_568} < {bid for _, _, bid in probe.answers}


def test_a_bid_that_is_never_read_is_not_varied():
    probe = swept(lambda market, reports: {reports[0].id: (1, market.max_bid)}, sealed(2.0, 6.0))
    assert list(probe.answers) == [(1, 1, 2.0)]
