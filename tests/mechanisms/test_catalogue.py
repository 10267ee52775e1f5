import pytest
from hypothesis import given

import auditor
from auditor.model.setting import declaration_of
from auditor.running.loading import mechanisms
from auditor.testing import markets
from tests.support import play, sealed


@pytest.mark.parametrize("name", mechanisms.BUILT_INS)
def test_every_built_in_has_only_the_flaws_that_it_declares(name):
    declared = declaration_of(mechanisms.BUILT_INS[name])
    result = auditor.scan(name, instances=16 if name == "random-threshold" else 100, seed=1, jobs=1).results[0]
    assert set(result.violations) <= set(declared.flaws)
    assert set(declared.flaws) & set(result.checks) - {"joint", "strict-sovereignty"} <= set(result.violations)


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
