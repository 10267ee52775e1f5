"""The markets that are drawn for screening: plain, staggered, hinted and enlarged."""

import pytest

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.hinting import Hinter
from auditor.markets.sizes import is_outsized
from auditor.markets.staggered import staggered_market
from auditor.model.attributes import kind_of
from auditor.model.setting import Setting

SETTINGS = [
    Setting(),
    Setting(timing="instant", agents=(3, 5), costs=(0.001, 0.002)),
    Setting(timing="offline", single_unit=True, budgeted=True, agents=(1, 1)),
    Setting(units=3, deadline=6, mixed=True),
    Setting(tick=0.25, costs=(0.1, 3.1), budgeted=True, budget=7.0, agents=(17, 30)),
    Setting(costs=(5.0, 5.0), extra={"tasks": "subset:4", "size": "int:2..9", "quality": "0.5..1"}),
]
NUMBERS = [0.25, 0.75, 7.125, 300]
KINDS = {
    "plain": Generator.fresh,
    "small": Generator.small,
    "staggered": lambda generator, dice: staggered_market(generator, dice)[0],
    "hinted": lambda generator, dice: Hinter(generator, NUMBERS, dice).hinted(),
    "enlarged": lambda generator, dice: Hinter(generator, NUMBERS, dice).enlarged(),
}


def drawn(kind, setting, count):
    dice, generator = Dice(0), Generator(setting)
    return [KINDS[kind](generator, dice) for _ in range(count)]


@pytest.mark.parametrize(
    ("kind", "setting"),
    [(kind, setting) for kind in KINDS for setting in SETTINGS if (kind, setting.timing) != ("staggered", "offline")],
)
def test_every_market_is_inside_the_setting(kind, setting):
    for instance in drawn(kind, setting, 150):
        market, agents = instance.market, instance.agents
        assert Generator(setting).allows(agents)
        assert len({agent.id for agent in agents}) == len(agents) <= setting.agents[1]
        assert setting.units in (None, market.units) and setting.deadline in (None, market.deadline)
        assert setting.budget in (None, market.budget) and (market.budget is not None) == setting.budgeted
        for agent in agents:
            assert 1 <= agent.arrival <= agent.departure <= market.deadline
            assert setting.timing == "interval" or agent.arrival == agent.departure
            assert setting.costs[0] <= agent.cost <= setting.costs[1]
            assert not setting.tick or agent.cost % setting.tick == 0
            assert agent.capacity == 1 or (agent.capacity > 1 and not setting.single_unit)
            assert all(kind_of(spec).holds(agent.extra[name]) for name, spec in setting.extra.items())


def test_whole_plain_markets_are_cheap_dear_alike_sparse_rich_or_poor():
    setting = Setting(timing="offline", single_unit=True, budgeted=True, agents=(8, 8), extra={"tasks": "subset:6"})
    markets = drawn("plain", setting, 300)
    costs = [[agent.cost for agent in one.agents] for one in markets]
    assert any(max(each) < 2 for each in costs) and any(min(each) > 9 for each in costs)
    assert any(min(each) > 3 and max(each) < min(each) + 0.5 < 8 for each in costs)
    assert any(max(each) - min(each) > 7 for each in costs)
    assert {max(len(agent.extra["tasks"]) for agent in one.agents) for one in markets} == {1, 2, 3, 4, 5, 6}
    assert min(one.market.budget for one in markets) < 4 and max(one.market.budget for one in markets) > 80


def test_numbers_from_the_code_become_costs_and_sizes():
    assert any(agent.cost == 7.125 for one in drawn("hinted", Setting(), 200) for agent in one.agents)
    enlarged = drawn("enlarged", Setting(), 200)
    assert any(one.market.units == 300 for one in enlarged) and any(one.market.deadline == 300 for one in enlarged)
    assert any(agent.capacity == 300 for one in enlarged for agent in one.agents)


@pytest.mark.parametrize("kind", KINDS)
def test_only_enlarged_markets_are_outsized(kind):
    assert any(map(is_outsized, drawn(kind, Setting(), 200))) == (kind == "enlarged")
