import pytest
from hypothesis import given

import auditor
from auditor.model import MarketView, Report
from auditor.model.setting import declaration_of
from auditor.running.loading import mechanisms
from auditor.testing import markets
from tests.support import play, rich_gain, sealed


@pytest.mark.parametrize("name", mechanisms.BUILT_INS)
@pytest.mark.slow
def test_every_built_in_has_only_the_flaws_that_it_declares(name):
    declared = declaration_of(mechanisms.BUILT_INS[name])
    result = auditor.scan(
        name,
        instances=16 if name == "random-threshold" else 12 if declared.setting.get("extra") else 56,
        seed=1,
        jobs=1,
    ).results[0]
    assert not result.problem and not result.declined_markets
    assert set(result.violations) <= set(declared.flaws)
    assert set(declared.flaws) & set(result.checks) - {"arrival", "joint", "sovereignty", "strict-sovereignty"} <= set(
        result.violations
    )


@given(markets(timing="offline", agents=(1, 6)))
def test_vcg_pays_each_winner_its_externality(instance):
    market = instance.market

    def least_cost(agents):
        offers = sorted(agent.cost for agent in agents for _ in range(agent.capacity))
        return sum((offers + [market.max_bid] * market.units)[: market.units])

    awards = play(mechanisms.vcg, instance)
    assert sum(units for units, _ in awards.values()) == min(market.units, sum(one.capacity for one in instance.agents))
    for agent in instance.agents:
        others = [other for other in instance.agents if other is not agent]
        assert agent.utility(*awards[agent.id]) == pytest.approx(
            least_cost(others) - least_cost(instance.agents), abs=1e-9
        )


def test_yardsticks_on_one_market():
    instance = sealed(6, 4, 2, units=2)
    assert list(play(mechanisms.posted_price, instance).values()) == [(0, 0), (1, 5), (1, 5)]
    assert list(play(mechanisms.first_price, instance).values()) == [(0, 0), (1, 4), (1, 2)]
    assert list(play(mechanisms.vcg, instance).values()) == [(0, 0), (1, 6), (1, 6)]


def test_the_secretary_excludes_its_sample():
    check = auditor.scan("two-stage-secretary", instance="example-1").results[0].checks["sovereignty"]
    assert check.witness.agent == "1"


def test_the_voucher_repair_survives_small_worlds():
    report = auditor.scan("hetero-omv", exhaustive=True, agents=2, levels=3, deadline=4, units=4, jobs=1)
    checks = report.results[0].checks
    assert {checks[name].verdict for name in ("cost", "arrival", "departure", "joint", "causality")} == {"proved"}


def awards_of(name, *agents, units=3, budget=None, side="buy"):
    """Each agent is its cost and its attributes."""
    reports = [
        Report(str(at), 1, 1, 1, cost, extra.pop("side", side), extra) for at, (cost, extra) in enumerate(agents, 1)
    ]
    return mechanisms.BUILT_INS[name](MarketView(units, 1, 10.0, budget, {}), reports)


def test_the_catalogue_on_markets_worked_by_hand():
    assert awards_of("second-price", (7, {}), (9, {}), (4, {}), units=1) == {"2": (1, 7)}
    sellers = [(cost, {"side": "sell"}) for cost in (1, 3, 8)]
    assert awards_of("mcafee", *sellers, (9, {}), (7, {}), (2, {})) == dict.fromkeys("1245", (1, 5))
    sellers = [(cost, {"side": "sell"}) for cost in (1, 3)]
    assert awards_of("mcafee", *sellers, (9, {}), (7, {})) == {"1": (1, 3), "3": (1, 7)}
    bidders = [(10, {}), (5, {}), (2, {})]
    assert awards_of("gsp", *bidders) == {"1": (1, 5, "slot 1"), "2": (0.6, 1.2, "slot 2"), "3": (0.3, 0, "slot 3")}
    assert awards_of("position-vcg", *bidders)["1"][1] == pytest.approx(0.4 * 5 + 0.3 * 2)
    cover = [(2, {"tasks": [0, 1]}), (3, {"tasks": [0]}), (4, {"tasks": [1]})]
    assert awards_of("greedy-coverage", *cover, side="sell") == {"1": (1, 6, [0, 1])}
    assert awards_of("budget-coverage", *cover, side="sell", budget=10) == {"1": (1, 5, [0, 1])}
    bundles = [(10, {"bundle": [0, 1, 2, 3]}), (6, {"bundle": [0]}), (1, {"bundle": [1]})]
    assert awards_of("greedy-bundles", *bundles) == {"2": (1, 5, [0]), "3": (1, 0, [1])}
    values = [(1, {"values": each}) for each in ([0, 0, 8], [6, 0, 6], [0, 5, 5])]
    assert awards_of("multi-item-vcg", *values) == {"2": (1, 3, [0]), "3": (1, 2, [1])}
    for name, schools in (("boston", [0, 2, 1]), ("deferred-acceptance", [0, 1, 2])):
        students = [
            (1, {"schools": ranking, "score": [score] * 3})
            for ranking, score in (([0, 1, 2], 3), ([0, 1, 2], 2), ([1, 0, 2], 1))
        ]
        assert [award[2] for _, award in sorted(awards_of(name, *students).items())] == schools


def takes_bids(name):
    return "preferences" not in declaration_of(mechanisms.BUILT_INS[name]).setting


@pytest.mark.parametrize("name", [name for name in list(mechanisms.BUILT_INS)[9:] if takes_bids(name)])
def test_a_market_outside_the_model_is_declined(cli, write, name):
    write(
        "m.json",
        {
            "agents": [
                {"cost": 2, "capacity": 3, "departure": 2, "extra": {"bundle": [0], "values": [1], "schools": [0]}}
            ]
        },
    )
    assert cli(f"scan {name} --instance m.json --budget 9").refused("declined")


@pytest.mark.parametrize("name", ["greedy-bundles", "multi-item-vcg"])
@pytest.mark.slow
def test_bundles_fall_to_false_names(name):
    witness = auditor.scan(name, check="false-names", fail_fast=True).results[0].checks["false-names"].witness
    assert len(witness.instance.agents) <= 3 and rich_gain(mechanisms.BUILT_INS[name], witness) == pytest.approx(
        witness.gain
    )
