"""Each stored lie pays only because of the slip, in a market of the declared setting."""

import argparse

import pytest

from tests.slips import held_out, practice
from tests.support import play

HALVES = {"practice": practice.CASES, "held-out": held_out.CASES}

# The cases are numbered, so that a test log does not name the held-out mechanisms.
every_case = pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=f"{half}-{number}")
        for half, cases in HALVES.items()
        for number, case in enumerate(cases, 1)
    ],
)


def gain(case, slip):
    agent = case.instance.agent(case.agent)
    truthful = play(case.mechanism, case.instance, slip=slip)
    lying = play(case.mechanism, case.instance, {agent.id: case.lie}, slip=slip)
    return agent.utility(*lying[agent.id]) - agent.utility(*truthful[agent.id])


def setting_of(case):
    parser = argparse.ArgumentParser()
    parser.add_argument("--timing", choices=["offline", "instant", "interval"], default="interval")
    for switch in ("--buyers", "--mixed", "--single-unit", "--budgeted"):
        parser.add_argument(switch, action="store_true")
    parser.add_argument("--agents", default="1..12")
    parser.add_argument("--costs", default="1..10")
    parser.add_argument("--units", type=int)
    parser.add_argument("--deadline", type=int)
    parser.add_argument("--extra", action="append", default=[])
    return parser.parse_args(case.flags.split())


def is_of_kind(value, kind):
    if kind.startswith("subset:"):
        elements = range(int(kind.removeprefix("subset:")))
        return bool(value) and value == sorted(set(value).intersection(elements))
    if kind.startswith("int:"):
        return isinstance(value, int) and is_of_kind(value, kind.removeprefix("int:"))
    low, high = kind.split("..")
    return float(low) <= value <= float(high)


@every_case
def test_the_lie_gains_in_the_flawed_mechanism(case):
    assert gain(case, slip=True) > 1e-6


@every_case
def test_the_lie_does_not_gain_in_the_repaired_mechanism(case):
    assert gain(case, slip=False) <= 1e-9


@every_case
def test_the_lie_is_legal(case):
    agent = case.instance.agent(case.agent)
    arrival, departure, bid = case.lie
    assert agent.arrival <= arrival <= departure <= agent.departure
    assert 0 <= bid <= case.instance.market.max_bid


@every_case
def test_the_market_is_in_the_setting(case):
    setting, market, agents = setting_of(case), case.instance.market, case.instance.agents
    assert is_of_kind(len(agents), setting.agents)
    assert market.max_bid == float(setting.costs.split("..")[1])
    assert setting.units in (None, market.units)
    assert setting.deadline in (None, market.deadline)
    assert (market.budget is not None) == setting.budgeted
    if setting.timing == "offline":
        assert market.deadline == 1
    if setting.budgeted or setting.mixed:
        assert market.units == sum(agent.capacity for agent in agents)


@every_case
def test_the_agents_are_in_the_setting(case):
    setting = setting_of(case)
    kinds = dict(extra.split("=") for extra in setting.extra)
    for agent in case.instance.agents:
        assert is_of_kind(agent.cost, setting.costs)
        assert 1 <= agent.arrival <= agent.departure <= case.instance.market.deadline
        if setting.timing != "interval":
            assert agent.arrival == agent.departure
        if setting.single_unit:
            assert agent.capacity == 1
        if not setting.mixed:
            assert agent.side == ("buy" if setting.buyers else "sell")
        assert agent.extra.keys() == kinds.keys()
        assert all(is_of_kind(agent.extra[name], kind) for name, kind in kinds.items())
