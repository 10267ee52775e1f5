import re

import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from auditor import AuditError
from auditor.model.preferences import preference_kind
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


def test_preferences_are_asserted_on_too():
    assert_truthful("median", instances=4)
    with pytest.raises(AssertionError, match=r"(?s)violates preference.*who is at") as failure:
        assert_truthful("mean", instances=4)
    assert not re.search("cost|bid|capacit|seller", str(failure.value))


@pytest.mark.parametrize("spec", ["ranking:3", "shortlist:3", "approval:3", "location:2..3", "additive:2:0..1"])
@settings(max_examples=20)
@given(data=st.data())
def test_markets_of_preferences_have_no_amounts(spec, data):
    instance = data.draw(markets(preferences=spec))
    assert instance.market.max_bid is None
    for agent in instance.agents:
        assert agent.cost is None and preference_kind(spec).may_report(agent.preference)


def test_a_ranking_of_the_agents_comes_in_any_order():
    ranked = markets(preferences="ranking:2", agents=3, market_extra={"order": "ranking:agents"})
    assert find(ranked, lambda instance: instance.market.extra["order"] == ["3", "1", "2"])
