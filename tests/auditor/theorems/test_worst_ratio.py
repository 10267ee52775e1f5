import math

import pytest

import auditor
from auditor import Agent, Instance, Market
from auditor.markets.generator import Generator
from auditor.markets.ratios import climb, shrink_worst, still_growing
from auditor.markets.ratios.edges import edge_of
from auditor.markets.ratios.numbers import numbers_in
from auditor.markets.ratios.scoring import Scorer
from auditor.model.attributes import kind_of
from auditor.probing.ratio_meter import RatioMeter
from auditor.running.timer import Stopped
from tests import ratios
from tests.support import replayer_of, sealed

BOUNDS = ratios.BOUNDS | ratios.LATER_BOUNDS
HARD = [ratios.better_of_two, ratios.longest_first_on_three]
EASY = [case for case in BOUNDS if case not in (*HARD, ratios.greedy_cover)]
WELFARE = {"buyers": True, "objective": "welfare"}


def job(function, **flags):
    replayer = replayer_of(function, **flags)
    return Generator(replayer.setting, replayer.mechanism.info.checks_units), replayer


def buyers(*values):
    agents = tuple(Agent(str(number), 1, 1, 1, float(value), "buy") for number, value in enumerate(values, 1))
    return Instance(Market(1, 1, 10.0), agents)


def sells_to(winner, bids):
    return [at == winner for at in range(len(bids))], [0] * len(bids)


def first_wins(bids):
    return sells_to(0, bids)


def name_of(case):
    return case.__name__


def scanned_ratio(case, **options):
    return auditor.scan(case, checks=["ratio"], jobs=1, **options).results[0].ratio.worst


@pytest.mark.parametrize("case", EASY, ids=name_of)
def test_a_short_scan_comes_near_a_textbook_bound(case):
    assert 0.99 * BOUNDS[case] <= scanned_ratio(case, effort=0.2) <= BOUNDS[case] + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("case", HARD, ids=name_of)
def test_a_scan_comes_near_a_bound_that_needs_many_ties(case):
    assert 0.99 * BOUNDS[case] <= scanned_ratio(case) <= BOUNDS[case] + 1e-9


def test_a_climb_repeats_and_keeps_to_its_effort():
    found = []
    for _ in range(2):
        generator, replayer = job(ratios.better_of_two)
        found.append(climb(generator, (3,), 1000, [], replayer))
        assert 900 <= replayer.counts.effort <= 1200
    assert found[0] == found[1]
    assert found[0].mildest.value == 1


@pytest.mark.parametrize(("timing", "tick"), [("offline", 1), ("instant", 0.25), ("interval", 1)])
def test_every_market_of_a_climb_lies_inside_the_setting(timing, tick):
    kinds = {"size": (2.0, 3.0), "wants": "subset:3", "rank": "int:1..3", "pair": "list:2:0..1"}
    seen = []

    def nobody_trades(market, reports):
        return {}

    def spread(market, agents):
        seen.append((market, agents))
        return 1 + sum(agent.cost * agent.extra["size"] * agent.departure for agent in agents) % 7

    flags = {"agents": (3, 5), "costs": (2, 6), "mixed": True, "units": 4, "timing": timing, "tick": tick}
    market_kinds = {"priority": "ranking:agents"}
    functions = {"objective": lambda market, agents, awards: 1, "optimum": spread}
    generator, replayer = job(nobody_trades, **flags, **functions, extra=kinds, market_extra=market_kinds)
    found = climb(generator, (0,), 1500, [], replayer)
    shrink_worst(found.worst[0].instance, generator, replayer)
    assert len(seen) > 100
    for market, agents in seen:
        assert 3 <= len(agents) <= 5 and market.units == 4
        assert {agent.side for agent in agents} == {"buy", "sell"}
        assert sorted(market.extra["priority"]) == sorted(agent.id for agent in agents)
        for agent in agents:
            assert 2 <= agent.cost <= 6 and agent.cost % tick == 0
            assert 1 <= agent.arrival <= agent.departure <= market.deadline
            assert timing == "interval" or agent.arrival == agent.departure
            assert all(kind_of(spec).holds(agent.extra[name]) for name, spec in kinds.items())


def test_an_unbounded_ratio_ends_the_climb():
    def reserve(bids):
        return sells_to(bids.index(max(bids)) if max(bids) > 5 else None, bids)

    generator, replayer = job(reserve, **WELFARE)
    assert climb(generator, (0,), 5000, [], replayer).worst[0].value == math.inf
    assert replayer.counts.effort < 500


def test_a_stopped_climb_returns_what_it_has():
    def stops(bids):
        if replayer.counts.replays > 20:
            raise Stopped
        return first_wins(bids)

    generator, replayer = job(stops, **WELFARE)
    found = climb(generator, (0,), 5000, [], replayer)
    assert not found.finished and found.worst[0].value > 1


def test_a_lucky_market_is_measured_again():
    def half_the_time(bids, rng):
        return sells_to(bids.index(max(bids)) if rng.random() < 1 / 2 else None, bids)

    values = []
    for seed in range(4):
        generator, replayer = job(half_the_time, **WELFARE)
        values.append(climb(generator, (seed,), 5000, [], replayer).worst[0].value)
    assert all(1.7 < value < 2.3 for value in values)


@pytest.mark.parametrize("convert", [lambda bid: bid, lambda bid: float(f"{float(bid)}")], ids=["traced", "bisected"])
def test_a_hidden_threshold_is_found(convert):
    def picky(bids):
        return sells_to(0 if convert(bids[1]) < 7.318 else 1, bids)

    _, replayer = job(picky, **WELFARE)
    market = buyers(1, 2)
    number = numbers_in(market, replayer.setting)[-1]
    assert edge_of(number, True, market, Scorer(RatioMeter(replayer))) == pytest.approx(7.318, abs=0.003)


def test_the_optimum_is_not_asked_for_after_a_move_that_did_not_help():
    asked = []

    def highest(market, agents):
        asked.append([agent.cost for agent in agents])
        return max(asked[-1])

    def threshold(bids):
        return sells_to(int(bids[1] > 7), bids)

    scorer = Scorer(RatioMeter(replayer_of(threshold, **WELFARE, optimum=highest)))
    known = scorer.measure(buyers(1, 6.9))
    assert scorer.measure_near(buyers(1, 7.1), known, known.value, 7.1 / 6.9) is None
    assert scorer.measure_near(buyers(1, 7), known, known.value, 7 / 6.9).value == 7
    assert asked == [[1, 6.9], [1, 7]]


def test_shrinking_gives_the_market_in_the_textbook():
    generator, replayer = job(ratios.longest_first_on_two)
    market = sealed(4.71, 3.14, 4.709, 3.141, 3.14, units=12).with_market(extra={"machines": 2})
    assert sorted(agent.cost for agent in shrink_worst(market, generator, replayer).agents) == [2, 2, 2, 3, 3]


def test_shrinking_keeps_a_ratio_above_its_claim():
    def shrunk(**claim):
        market = shrink_worst(buyers(3, 3.5, 6.004), *job(first_wins, **WELFARE, costs=(3, 6.004), **claim))
        return [agent.cost for agent in market.agents]

    assert shrunk() == [3, 6]
    first, second = shrunk(ratio=2)
    assert second / first > 2


def test_growth_names_only_the_ranges_that_matter():
    assert still_growing(buyers(1, 10), *job(first_wins, **WELFARE)) == ("--costs",)
    generator, replayer = job(ratios.first_dictates, agents=(1, 3))
    worst = climb(generator, (0,), 3000, [], replayer).worst[0].instance
    assert still_growing(worst, generator, replayer) == ("--agents",)
    assert still_growing(worst, *job(ratios.first_dictates, agents=(3, 3))) == ()


def test_failing_outside_the_setting_is_harmless():
    def strict(bids):
        assert all(1 <= bid <= 10 for bid in bids)
        return first_wins(bids)

    def strict_optimum(market, agents):
        assert all(1 <= agent.cost <= 10 for agent in agents)
        return max(agent.cost for agent in agents)

    for generator, replayer in job(strict, **WELFARE), job(first_wins, **WELFARE, optimum=strict_optimum):
        assert still_growing(buyers(1, 10), generator, replayer) == ()
        assert not replayer.incidents
