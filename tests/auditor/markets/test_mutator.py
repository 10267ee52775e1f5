import pytest

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.mutator import Mutator
from auditor.markets.sizes import is_outsized
from auditor.markets.structured import structured_market
from auditor.model.setting import Setting

SETTINGS = [
    Setting(),
    Setting(timing="instant", agents=(3, 5)),
    Setting(timing="offline", single_unit=True, budgeted=True),
    Setting(units=3, deadline=6, mixed=True),
]


@pytest.mark.parametrize("setting", SETTINGS)
def test_changed_markets_stay_inside_the_setting(setting):
    dice, generator = Dice(0), Generator(setting)
    mutator = Mutator(generator, [0.25, 7.5, 300], dice, outsized=True)
    for _ in range(100):
        instance, stayer = structured_market(generator, mutator, dice)
        assert stayer is None or setting.timing == "interval"
        for change in (mutator.changed, mutator.varied, mutator.varied):
            instance = change(instance)
            market, agents = instance.market, instance.agents
            assert generator.allows(agents) and len({agent.id for agent in agents}) == len(agents) <= setting.agents[1]
            assert setting.units in (None, market.units) and setting.deadline in (None, market.deadline)
            for agent in agents:
                assert 1 <= agent.arrival <= agent.departure <= market.deadline
                assert setting.timing == "interval" or agent.arrival == agent.departure
                assert setting.costs[0] <= agent.cost <= setting.costs[1]
                assert agent.capacity == 1 or (agent.capacity > 1 and not setting.single_unit)


@pytest.mark.parametrize("outsized", [False, True])
def test_hints_are_taken_and_a_market_is_outsized_only_where_allowed(outsized):
    dice, generator = Dice(0), Generator(Setting())
    mutator, start = Mutator(generator, [7.125, 300], dice, outsized), generator.fresh(dice, 3)
    changed = [mutator.changed(start) for _ in range(500)]
    assert any(agent.cost == 7.125 for one in changed for agent in one.agents)
    assert {len(one.agents) for one in changed} == {2, 3, 4}
    assert any(map(is_outsized, changed)) == outsized
