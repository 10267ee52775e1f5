import pytest
from hypothesis import given

from auditor import AuditError
from auditor.testing import assert_truthful, markets


def test_a_failure_shows_the_shrunk_witness():
    with pytest.raises(AssertionError, match=r"(?s)violates cost.*Agent 1 gains \d+ by bidding.*truthful.*lying"):
        assert_truthful("first-price", instances=8)


def test_a_pass_returns_the_report():
    assert assert_truthful("vcg", instances=8).results[0].instances == 8


def test_checking_nothing_is_no_pass():
    with pytest.raises(AssertionError, match="nothing was checked"):
        assert_truthful("vcg", instances=8, check="arrival")
    with pytest.raises(AuditError, match="did you mean 'timing'"):
        assert_truthful("vcg", timeing="offline")


@given(markets(timing="instant", single_unit=True, buyers=True, budgeted=True, agents="2..4", costs=(3, 4)))
def test_markets_keep_to_their_setting(instance):
    assert 2 <= len(instance.agents) == instance.market.units <= 4 and instance.market.budget > 0
    for agent in instance.agents:
        assert (agent.side, agent.capacity) == ("buy", 1) and 3 <= agent.cost <= instance.market.max_bid == 4
        assert 1 <= agent.arrival == agent.departure <= instance.market.deadline
