import sys
from dataclasses import replace
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auditor
from auditor import Agent, Instance, Market
from auditor.files import read_markets
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.running.loading import mechanisms
from auditor.testing import markets
from tests.mechanisms import transcription
from tests.support import gain, play, verdicts

BUILT_INS = mechanisms.BUILT_INS
NONE = (0, 0)


def case(name):
    return read_markets(Options(instance=(name,)), Setting())[0][0]


@pytest.mark.parametrize(
    ("market", "name", "awards"),
    [
        ("example-1", "hetero-omz", [(1, 5), NONE, NONE, (4, 16), (3, 12)]),
        ("example-2", "hetero-omz", [(1, 5), NONE, NONE, (4, 16), (3, 12)]),
        ("example-2", "hetero-omg", [(4, 20), NONE, NONE, (4, 20), NONE]),
        ("omg-overbid", "hetero-omg", [(2, 6), NONE]),
        ("omg-underbid", "hetero-omg", [(1, 10), (3, 21), (4, 28), NONE]),
        ("example-2", "hetero-omv", [(4, 20), NONE, NONE, (4, 18), NONE]),
        ("omg-overbid", "hetero-omv", [(2, 8), NONE]),
        ("omg-underbid", "hetero-omv", [(1, 10), (3, 9), (4, 28), NONE]),
    ],
)
def test_truthful_awards(cli, market, name, awards):
    expected = {str(number): {"units": units, "payment": paid} for number, (units, paid) in enumerate(awards, 1)}
    assert cli(f"run {name} --instance {market} --json -").json == {"awards": expected}


@pytest.mark.parametrize(
    ("market", "name", "thresholds"), [("example-1", "hetero_omz", [2, 2, 4]), ("example-2", "hetero_omg", [5, 4, 5])]
)
def test_thresholds(monkeypatch, market, name, thresholds):
    module, seen = sys.modules[getattr(mechanisms, name).__module__], []
    rule = module.get_bid_threshold_2
    monkeypatch.setattr(module, "get_bid_threshold_2", lambda *given: seen.append(rule(*given)) or seen[-1])
    play(getattr(mechanisms, name), case(market))
    assert seen == thresholds


@pytest.mark.parametrize(
    ("market", "name", "check", "agent", "is_the_lie", "before", "after"),
    [
        ("example-2", "hetero-omz", "arrival", "1", lambda lie: lie.declared == (5, 5, 2), (1, 5, 3), (4, 20, 12)),
        ("omg-overbid", "hetero-omg", "cost", "1", lambda lie: 3 < lie.bid <= 5, (2, 6, 2), (1, 5, 3)),
        ("omg-overbid", "hetero-omg", "departure", "1", lambda lie: lie.declared == (1, 1, 2), (2, 6, 2), (1, 5, 3)),
        ("omg-underbid", "hetero-omg", "cost", "3", lambda lie: lie.bid <= 3, (4, 28, 4), (6, 42, 6)),
        ("omg-late", "hetero-omg", "arrival", "2", lambda lie: lie.declared == (2, 5, 1), (5, 15, 10), (7, 21, 14)),
        ("omg-joint", "hetero-omg", "joint", "2", lambda lie: lie.departure < 5, (0, 0, 0), (1, 6, 1)),
    ],
)
def test_the_auditor_finds_each_counterexample(market, name, check, agent, is_the_lie, before, after):
    result = auditor.scan(name, instance=market).results[0]
    witness = result.checks[check].witness
    assert witness.agent == agent and is_the_lie(witness.report)
    assert tuple(vars(witness.truthful).values()) == before
    assert tuple(vars(witness.deviating).values()) == after
    assert result.gains == {agent: after[2] - before[2]}


def test_the_late_arrival_pays_in_the_step_by_step_transcription_too():
    truthful = case("omg-late")
    assert [transcription.omg(one)["2"] for one in (truthful, truthful.with_agent(1, arrival=2))] == [(5, 15), (7, 21)]


def test_nothing_is_wrong_on_example_1():
    report = auditor.scan("hetero-omz", instance="example-1")
    assert report.exit_code == 0 and not report.results[0].violations
    assert verdicts(report)["cost"] == "proved"


def test_hetero_omg_holds_on_example_2_but_shuts_agents_out():
    report = auditor.scan("hetero-omg", instance="example-2")
    found = verdicts(report)
    assert [found[check] for check in ("cost", "arrival", "departure", "joint", "sovereignty")] == ["proved"] * 5
    assert found["strict-sovereignty"] == "violated" and report.exit_code == 0
    assert auditor.scan("hetero-omg", instance="example-2", check="strict-sovereignty").exit_code == 1
    instance = case("example-2")
    winners = {
        agent.id
        for agent in instance.agents
        for tenths in range(70)
        if play(BUILT_INS["hetero-omg"], instance, {agent.id: (*agent.truth[:2], tenths / 10)})[agent.id][0]
    }
    assert winners == {"1", "4"}


@pytest.mark.parametrize(("bid", "gained"), [(3, 0), (3.001, 1), (5, 1), (5.001, -2)])
def test_the_overbid_pays_above_3_and_up_to_5(bid, gained):
    instance = case("omg-overbid")
    assert gain(BUILT_INS["hetero-omg"], instance, instance.agents[0], (1, 2, bid)) == gained


@settings(max_examples=250)
@given(markets(agents=(1, 9), costs=(0, 10)), st.sampled_from([0, 1, 2]), st.sampled_from([1, 2, 3]))
def test_mechanisms_match_their_transcriptions(instance, places, delta):
    instance = replace(instance, agents=tuple(replace(one, cost=round(one.cost, places)) for one in instance.agents))
    for name, reference, params in (
        ("homo-omz", partial(transcription.omz, homogeneous=True), {}),
        ("hetero-omz", transcription.omz, {"delta": delta}),
        ("hetero-omg", transcription.omg, {"delta": delta}),
        ("hetero-omv", transcription.omv, {"delta": delta}),
    ):
        expected = reference(instance, **params)
        for agent, award in play(BUILT_INS[name], instance, **params).items():
            assert award == pytest.approx(tuple(map(float, expected.get(agent, NONE)))), name


def test_float_rounding_does_not_move_a_threshold():
    # In floats the budget 0.1 + 0.7 is below 0.8, and 3 * 0.1 is above 0.3.
    costs = [0.1] * 10 + [0.7]
    agents = tuple(Agent(str(at), 1, 1, 1, cost) for at, cost in enumerate(costs))
    instance = Instance(Market(12, 2, 1.0), (*agents, Agent("late", 2, 2, 1, 0.1)))
    assert play(BUILT_INS["hetero-omz"], instance)["late"] == (1, float(transcription.omz(instance)["late"][1]))


@pytest.mark.parametrize("name", ["hetero-omz", "hetero-omg", "hetero-omv"])
def test_idle_steps_and_tasks_cost_no_work(name):
    # A step-by-step or task-by-task loop would never finish.
    instance = Instance(Market(10**15, 2**50, 5.0), (Agent("1", 2**50, 2**50, 10**15, 2.0),))
    assert play(BUILT_INS[name], instance) == {"1": (10**15, 5.0 * 10**15)}
