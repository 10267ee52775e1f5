import sys
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import auditor
from auditor import Agent, Instance, Market
from tests.support import FIRST_PRICE, SECOND_PRICE, sealed, verdicts

SCAN = "--instances 8 --jobs 1"


@pytest.mark.parametrize(
    "result",
    [
        {"1": (1, 6)},
        defaultdict(int, {"1": [np.int64(1), np.float32(6)]}),
        {"1": np.array([1, 6]), "2": (False, 0)},
        {"1": (Fraction(1), Decimal(6))},
        ([1, 0], (6, 0)),
        (np.array([True, False]), np.array([6.0, 0.0])),
        np.array([[1, 0], [6, 0]]),
    ],
)
def test_every_shape_of_result_means_the_same(result):
    found = auditor.scan(lambda market, reports: result, instance=sealed(7, 1), check="rationality")
    assert vars(found.results[0].checks["rationality"].witness.truthful) == {"units": 1, "payment": 6, "utility": -1}


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "returned None"),
        ({"9": (1, 1)}, "unknown id '9'"),
        ({1: (1, 1)}, "ids are strings"),
        ({"1": 5, "2": (1, 5)}, "not a pair"),
        ({"1": (1, 2, 3, 4)}, "not a pair"),
        ({"1": (1, float("nan"))}, "nan as the payment of agent 1"),
        ({"1": ("1", 1)}, "'1' as the units"),
        ({"1": (1, 10**400)}, "as the payment"),
        (([1], [1]), "1 units and 1 payments for 2 reports"),
        ([0, 5.0], "cannot be read as winners and payments"),
    ],
)
def test_a_malformed_result_is_a_crash(result, cause):
    found = auditor.scan(lambda market, reports: result, instance=sealed(7, 1))
    assert cause in found.results[0].checks["crash"].witness.detail
    assert found.exit_code == 2


@pytest.mark.parametrize(
    ("awards", "cause"),
    [
        ({"1": (-1, 0)}, "a negative amount"),
        ({"1": (1, -1)}, "a negative amount"),
        ({"1": (1.5, 9)}, "above its capacity"),
        ({"1": (1, 3), "2": (1, 3), "3": (0.5, 3)}, "above the market's 2"),
        ({"1": (1, 10.1)}, "above the budget"),
        ({"1": (1 + 1e-12, 10 + 1e-12)}, None),
    ],
)
def test_feasibility(awards, cause):
    report = auditor.scan(
        lambda market, reports: awards, instance=sealed(1, 1, 1, units=2, budget=10), check="feasibility"
    )
    witness = report.results[0].checks["feasibility"].witness
    assert cause in witness.detail if cause else witness is None


def test_the_short_form_has_its_units_checked_only_when_given():
    def everyone(bids):
        return [bid <= 5 for bid in bids], [5 * (bid <= 5) for bid in bids]

    report = auditor.scan(everyone, instances=16)
    assert report.exit_code == 0 and report.results[0].timing == "offline"
    assert verdicts(auditor.scan(everyone, instances=16, units=1))["feasibility"] == "violated"


@pytest.mark.parametrize(("agents", "seen"), [(3, ""), (100, ""), (100, [])])
def test_what_a_mechanism_does_to_its_input_reaches_no_other_replay(agents, seen):
    def vandal(market, reports, log=None):
        assert market.extra == {"tags": []} and market.units == 1 and not log
        assert [report.id for report in reports if report.arrival == 1] == sorted(
            one.id for one in reports if one.arrival == 1
        )
        assert all(report.capacity == 1 and report.extra == {"seen": seen} for report in reports)
        log.append(1)
        market.units -= 1
        market.extra["tags"].append(1)
        victim = reports[-1]
        if reports[0].bid < 5:
            victim.capacity = 0
        else:
            victim.extra["seen"] += "x"
        reports.reverse()
        return [0] * len(reports), [0] * len(reports)

    crowd = tuple(Agent(f"{at:03}", 1, 2, 1, 2.0, extra={"seen": seen}) for at in range(agents))
    instance = Instance(Market(1, 2, 10.0, extra={"tags": []}), crowd)
    result = auditor.scan(vandal, instance=instance, check="crash", param={"log": []}, jobs=1).results[0]
    assert result.failed_replays == 0 and result.replays > agents


def test_reports_come_by_declared_arrival_and_then_in_the_instances_order():
    def checks_order(market, reports):
        assert [(one.arrival, one.id) for one in reports] == sorted((one.arrival, one.id) for one in reports)
        assert not any(hasattr(one, "cost") for one in reports)
        return {}

    agents = Agent("a", 3, 4, 1, 1.0), Agent("b", 1, 4, 1, 1.0), Agent("c", 2, 4, 1, 1.0)
    assert auditor.scan(checks_order, instance=Instance(Market(1, 4, 5.0), agents)).results[0].failed_replays == 0


def test_declining_is_counted_and_is_no_fault():
    def pairs_only(bids):
        if len(bids) != 2:
            raise auditor.Decline("two bidders only")
        return [bid <= 5 for bid in bids], [5 * (bid <= 5) for bid in bids]

    report = auditor.scan(pairs_only, instances=32)
    assert report.exit_code == 0 and 0 < report.results[0].declined_markets < 32
    assert "declined them all (two bidders only)" in auditor.scan(pairs_only, agents=3, instances=4).results[0].problem


def test_flags_win_over_the_decorator():
    @auditor.mechanism(timing="instant", buyers=True, claims=["cost"])
    def gift(market, reports, price=0.0):
        return {reports[0].id: (1, price)}

    result = auditor.scan(partial(gift, price=0.5), instances=4).results[0]
    assert (result.timing, result.setting.buyers, result.checks["cost"].claimed) == ("instant", True, True)
    result = auditor.scan(gift, instances=4, timing="offline", buyers=False).results[0]
    assert result.timing == "offline" and result.checks["rationality"].verdict == "violated"


def test_a_utility_override_changes_what_counts_as_a_gain():
    def loves_winning(agent, units, payment):
        return payment - units * agent.cost + 2 * units

    assert auditor.scan("vcg", instance=sealed(5, 4)).results[0].gains == {}
    assert auditor.scan("vcg", instance=sealed(5, 4), utility=loves_winning).results[0].gains == {"1": 1}


def test_a_file_imports_its_neighbours_and_its_prints_go_nowhere(cli, write, monkeypatch):
    # A forked worker inherits this process's modules, among which other tests leave the checkout's own of these names.
    for name in ("mechanisms", "strategies"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    write("lib/mechanisms.py", FIRST_PRICE)
    write("lib/strategies.py", "import atexit, os\nprint('NOISE')\natexit.register(print, 'NOISE')")
    code = "import os, sys, mechanisms, strategies\ndef f(bids):\n    print('NOISE', file=sys.stderr)\n"
    write("lib/mine.py", code + "    os.write(1, b'NOISE')\n    return mechanisms.auction(bids)")
    ran = cli(f"scan lib/mine.py:f {SCAN} --json -")
    assert ran.code == 1 and "NOISE" not in ran.out + ran.err
    assert ran.result["checks"]["cost"]["verdict"] == "violated"


@pytest.mark.parametrize("name", ["pack.mine:auction", "pack/mine.py:auction", "json.py:auction"])
def test_modules_packages_and_awkward_file_names_load(cli, write, name):
    write("pack/__init__.py", "")
    write("pack/rules.py", SECOND_PRICE)
    write("pack/mine.py", "from .rules import auction")
    write("json.py", "import json\njson.dumps(1)\n" + SECOND_PRICE)
    assert cli(f"scan {name} {SCAN}").code == 0


def test_parameters_are_typed(cli, write):
    write("m.py", "def f(market, reports, *, price, name=''):\n    return {'1': (len(name), price)}")
    ran = cli("run m.py:f --instance example-1 --param price=2.5 --param name=ab --json -")
    assert ran.json["awards"]["1"] == {"units": 2, "payment": 2.5}


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("def f(:", "SyntaxError"),
        ("import nowhere", "m.py:1: import nowhere"),
        ("import sys; sys.exit(0)", "sys.exit(0)"),
        ("import os; os._exit(0)", "killed its process"),
        ("def g(bids): pass", "unknown function 'f'"),
        ("f = 3", "not a function"),
        ("def f(): pass", "takes (market, reports)"),
        ("def f(market, reports, price): pass", "--param price="),
    ],
)
def test_a_mechanism_that_cannot_be_loaded(cli, write, code, cause):
    write("m.py", code)
    assert cli("scan m.py:f").refused("m.py", cause)
