"""The auditor in your own test suite. Run `python -m pytest` in this folder."""

from hypothesis import given
from second_price import second_price

from auditor.testing import assert_truthful, markets


def test_no_lie_is_found():
    assert_truthful(second_price, agents="1..6", instances=100)


@given(markets(timing="offline", single_unit=True))
def test_the_cheapest_seller_wins(instance):
    costs = [agent.cost for agent in instance.agents]
    units, _ = second_price(costs)
    assert costs[units.index(1)] == min(costs)
