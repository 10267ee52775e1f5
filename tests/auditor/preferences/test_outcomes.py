import numpy as np
import pandas as pd
import pytest

import auditor
from auditor.model import goods_in
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from tests.support import replayer_of

PROFILES = {
    "ranking:3": [[0, 1, 2], [1, 0, 2]],
    "approval:3": [[0], []],
    "location:0..1": [0.0, 0.5],
    "additive:2:0..1000000": [[5.0, 0.0], [2.0, 1.0]],
    "additive:2:0..1": [[0.5, 0.0], [0.25, 1.0]],
}


def run(result, kind, long_form=False, **flags):
    function = (lambda market, reports: result) if long_form else (lambda preferences: result)
    agents = tuple(auditor.Agent(str(at), 1, 1, preference=one) for at, one in enumerate(PROFILES[kind], 1))
    runner = MarketRunner(
        replayer_of(function, preferences=kind, **flags), auditor.Instance(auditor.Market(2, 1), agents)
    )
    return runner.run(), runner


@pytest.mark.parametrize(
    ("kind", "result", "outcomes", "payments"),
    [
        ("ranking:3", [2, None], [2, None], [0, 0]),
        ("ranking:3", np.array([-1, 1]), [None, 1], [0, 0]),
        ("ranking:3", {1: 0}, [None, 0], [0, 0]),
        ("ranking:3", pd.Series([2, 0], index=[1, 0]), [0, 2], [0, 0]),
        ("ranking:3", [{0: 0.5, None: 0.5}, {"1": 1, 2: 0}], [{0: 0.5}, {1: 1}], [0, 0]),
        ("approval:3", [{2, 0}, ()], [[0, 2], []], [0, 0]),
        ("location:0..1", (0.5, np.array([0.75, 0.25])), [0.5, [0.25, 0.75]], [0, 0]),
        ("additive:2:0..1", ([1, 0], [0, 1]), [[1, 0], [0, 1]], [0, 0]),
        ("additive:2:0..1", ([[1, 0], [0, 0.5]], [0, 1]), [[1, 0], [0, 0.5]], [0, 1]),
        ("additive:2:0..1", ([{0, 1}, set()], (0.25, 0)), [[1, 1], [0, 0]], [0.25, 0]),
        ("additive:2:0..1", (np.eye(2), np.array([0.25, 0.5])), [[1, 0], [0, 1]], [0.25, 0.5]),
        ("additive:2:0..1", [{0}, {1}], [[1, 0], [0, 1]], [0, 0]),
        ("additive:2:0..1", [{0: 0.5}, {1: 1}], [[0.5, 0], [0, 1]], [0, 0]),
    ],
)
def test_the_forms_of_a_result(kind, result, outcomes, payments):
    awards, runner = run(result, kind)
    assert [goods_in(awards[agent]) for agent in "12"] == outcomes
    assert [awards[agent][1] for agent in "12"] == payments
    assert not runner.faults


@pytest.mark.parametrize("result", [({"2": {1}}, {"2": 0.5}), {"2": ([0, 1], 0.5)}])
def test_the_long_form_is_keyed_by_id(result):
    awards, _ = run(result, "additive:2:0..1", long_form=True)
    assert [(goods_in(awards[agent]), awards[agent][1]) for agent in "12"] == [([0, 0], 0), ([0, 1], 0.5)]


@pytest.mark.parametrize(
    ("kind", "result", "outcome", "payments"),
    [
        ("ranking:3", np.int64(2), 2, [0, 0]),
        ("ranking:3", {0: 0.5, 1: 0.5}, {0: 0.5, 1: 0.5}, [0, 0]),
        ("approval:3", [1, 0], [0, 1], [0, 0]),
        ("additive:2:0..1", (1, 0), [1, 0], [0, 0]),
        ("additive:2:0..1", ({0}, [0.25, 0]), [1, 0], [0.25, 0]),
    ],
)
def test_a_shared_outcome_is_everybodys(kind, result, outcome, payments):
    awards, runner = run(result, kind, shared=True)
    assert [(goods_in(awards[agent]), awards[agent][1]) for agent in "12"] == [(outcome, paid) for paid in payments]
    assert not runner.faults


@pytest.mark.parametrize(
    ("kind", "result", "fragments"),
    [
        ("ranking:3", [3, 0], ["3 as the outcome of agent 1", "the items are 0 to 2"]),
        ("ranking:3", [0, "1"], ["'1' as the outcome of agent 2", "such as 0"]),
        ("ranking:3", [True, None], ["True as the outcome"]),
        ("ranking:3", [0.5, None], ["0.5 as the outcome"]),
        ("ranking:3", [{0: 0.8, 1: 0.8}, None], ["add up to 1.6"]),
        ("ranking:3", [{0: 0.505, 1: 0.504}, None], ["add up to 1.009"]),
        ("ranking:3", [{0: -0.5}, None], ["negative"]),
        ("additive:2:0..1", [[-0.009, 0], [0, 0]], ["negative"]),
        ("ranking:3", [[0, 1], None], ["--utility"]),
        ("ranking:3", 1, ["looks like [0, 1]", "add --shared"]),
        ("ranking:3", [0], ["of 2 agents", "looks like [0, 1]"]),
        ("ranking:3", {5: 0}, ["positions of agents"]),
        ("approval:3", [[0, 0], []], ["each at most once"]),
        ("approval:3", [[True, False, True], []], ["not True or False"]),
        ("location:0..1", [None, 0.5], ["None as the outcome of agent 1", "such as 0.5"]),
        ("location:0..1", [[], float("nan")], ["[] as the outcome"]),
        ("additive:2:0..1", [[0], [1]], ["there are 2 items", "such as [1, 0]"]),
        ("additive:2:0..1", ([[1, 0], [0, 1]], [0, float("nan")]), ["nan as the payment of agent 2"]),
    ],
)
def test_a_bad_result_shows_a_right_one(kind, result, fragments):
    failure, _ = run(result, kind)
    assert isinstance(failure, Failure) and failure.kind.is_malformed
    assert [fragment for fragment in fragments if fragment not in failure.detail] == []


@pytest.mark.parametrize(
    ("kind", "result", "flags", "detail"),
    [
        ("ranking:3", [0, 0], {}, "item 0 is awarded 2 times, above its supply of 1"),
        ("ranking:3", [0, 0], {"supply": (2,)}, None),
        ("ranking:3", [1, None], {"supply": (2, 0, 1)}, "item 1 is awarded once, above its supply of 0"),
        ("ranking:3", [{0: 0.75}, {0: 0.5}], {}, "the shares of item 0 add up to 1.25, above its supply of 1"),
        ("ranking:3", [{0: 0.5 + 3e-8, 1: 2e-9}, {0: 0.5}], {}, None),  # as from a solver
        ("approval:3", [[0, 1], [1]], {}, "item 1 is awarded 2 times, above its supply of 1"),
        ("additive:2:0..1", [[0, 1], [0, 1]], {}, "item 1 is awarded 2 times, above its supply of 1"),
        ("ranking:3", [{0: np.float16(0.3), 1: np.float16(0.7)}, None], {}, None),
        ("additive:2:0..1", np.float32([[0.1, 0], [0.9000001, 0]]), {}, None),
        ("location:0..1", [0.5, 0.5], {}, None),
        (
            "additive:2:0..1000000",
            [[0.75, 1e-9], [0.5, 0]],
            {},
            "the shares of item 0 add up to 1.25, above its supply of 1",
        ),
        ("additive:2:0..1000000", [[0.5 + 3e-8, 1e-9], [0.5, 0]], {}, None),
    ],
)
def test_items_are_counted(kind, result, flags, detail):
    _, runner = run(result, kind, **flags)
    assert [fault.detail for fault in runner.faults] == ([detail] if detail else [])
