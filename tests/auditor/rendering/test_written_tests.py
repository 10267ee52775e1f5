"""A file from `--pytest` fails before a fix, and passes after it."""

import json
import subprocess
import sys
import textwrap
from collections import namedtuple
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from auditor.explaining.test_helpers import awards_in
from auditor.model import Report
from auditor.running.awards import as_numbers
from auditor.running.result_forms import Handed, read_columns

WEI = 10**20
SEALED = "--timing offline --single-unit"
DECLINES = "import auditor\n\ndef auction(*bids, **more):\n    raise auditor.Decline('not for me')\n"


def market(*costs, units=1, side="sell", **terms):
    agents = [{"cost": cost, "side": side} if not isinstance(cost, dict) else {"side": side} | cost for cost in costs]
    return {"market": {"units": units, "max_bid": 10} | terms, "agents": agents}


def mechanism(body, parameters="market, reports"):
    """The source of a mechanism, whose body may use `ranked`, and is mended where `FIXED` is true."""
    ranking = "ranked = sorted(reports, key=lambda one: one.bid)\n" if "reports" in parameters else ""
    opening = "import os, random, sys\nimport numpy as np\n\nFIXED = False\n\n"
    return f"{opening}def auction({parameters}):\n" + textwrap.indent(ranking + textwrap.dedent(body), "    ")


SPLITS = {"cost": 3, "extra": {"tasks": [0, 1]}}
BUYER = {"cost": 8, "side": "buy"}
CASES = {
    "cost": ("--check cost", market(2, 5), "return ranked[0].id, min(10, ranked[FIXED].bid)"),
    "one wei": (
        "--check cost --tick 1",
        market(WEI, 2 * WEI, max_bid=3 * WEI),
        f"return ranked[0].id, ranked[1].bid + (ranked[0].bid > {WEI} and not FIXED)",
    ),
    "a fix in float32": (
        "--check cost",
        market(2, 5.3),
        "return ranked[0].id, np.float32(5.3) * np.float32(1 + 1e-7 * (ranked[0].bid > 2)) if FIXED else ranked[0].bid",
    ),
    "negative bids": (
        "--check cost --min-bid -10",
        market(-8, -3),
        "assert market.min_bid == -10\nreturn ranked[0].id, ranked[FIXED].bid",
    ),
    "arrival": (
        "--check arrival",
        market({"cost": 2, "departure": 2}),
        "return reports[0].id, 5 + (0 if FIXED else reports[0].arrival)",
    ),
    "capacity": (
        "--check capacity",
        market({"cost": 2, "capacity": 2}, units=2),
        "(one,) = reports\nreturn {one.id: (one.capacity, 5 * one.capacity if FIXED or one.capacity > 1 else 9)}",
    ),
    "attribute": (
        "--check attribute --extra tasks=set:2 --private tasks=subset",
        market(SPLITS),
        "return reports[0].id, 5 + (not FIXED and not reports[0].extra['tasks'])",
    ),
    "a false name becomes void": (
        "--check false-names",
        market(2, units=2),
        "return {one.id: (1, 5) for one in reports} if FIXED else (reports[0].id, 4 + len(reports))",
    ),
    "a false name in a ranking of the agents": (
        "--check false-names --market-extra order=ranking:agents",
        market(2, 5, extra={"order": ["2", "1"]}),
        """
        assert sorted(market.extra['order']) == sorted(one.id for one in reports)
        return '1', 6 if FIXED else 4 + len(market.extra['order'])
        """,
    ),
    "sovereignty, with a ranking of the agents": (
        "--check sovereignty --market-extra order=ranking:agents",
        market(2, 5, side="buy", extra={"order": ["1", "2"]}),
        """
        assert len(market.extra['order']) == len(reports)
        return (market.extra['order'][0] if len(reports) > 1 or FIXED else None), 1
        """,
    ),
    "a buyer's false name wins what it cannot use": (
        "--check false-names",
        market(8, units=2, side="buy"),
        "return {one.id: (1, 3) for one in reports} if FIXED else (reports[0].id, 4 - len(reports))",
    ),
    "a split set": (
        "--check false-names --extra tasks=subset:2 --private tasks=subset --utility m.py:one_cost",
        market(SPLITS, units=8),
        """
        tasks = [task for one in reports for task in one.extra['tasks']]
        if len(set(tasks)) < len(tasks):
            return {}
        return {one.id: (1, 4 * len(one.extra['tasks']) + (not FIXED)) for one in reports}
        """,
    ),
    "a coalition in which one would lose": (
        "--check coalition --collusion none-lose",
        market(2, 5, 9),
        "return {ranked[0].id: (1, ranked[1].bid), ranked[1].id: (0, ranked[1].bid * (-0.01 if FIXED else 0.1))}",
    ),
    "a coalition in which one would not gain": (
        "--check coalition --collusion all-gain",
        market(2, 5, 9),
        "return {'1': (1, reports[1].bid), '2': (0, 0 if FIXED else reports[0].bid)}",
    ),
    "rationality": ("--check rationality", market(2, 5), "return ranked[0].id, ranked[0].bid - (not FIXED)"),
    "sovereignty": (
        "--check sovereignty",
        market(2, 5),
        "return (ranked if FIXED else reports)[0].id if len(reports) > 1 or FIXED else None, 5",
    ),
    "sovereignty, mended only without rivals": (
        "--check sovereignty",
        market(2, 5, side="buy"),
        "return (reports[0].id if len(reports) > 1 or FIXED else None), 1",
    ),
    "strict sovereignty": (
        "--check strict-sovereignty",
        market(2, 5),
        "return (ranked if FIXED else reports)[0].id, 5",
    ),
    "causality": (
        "--check causality",
        market(2, {"cost": 5, "arrival": 2}),
        "return '1', 6 if FIXED else reports[1].bid",
    ),
    "causality in the goods": (
        "--check causality",
        market(2, {"cost": 5, "arrival": 2}),
        "return {'1': (1, 6, {0} if FIXED or reports[1].bid == 5 else {1})}",
    ),
    "too many units": ("--check feasibility", market(2, 5), "return {one.id: (1, 9) for one in reports[FIXED:]}"),
    "several excesses": ("--check feasibility", market(2, 5), "return {} if FIXED else {'1': (3, -1), '2': (-1, 0)}"),
    "a budget, by one wei": (
        "--check feasibility --tick 1",
        market(WEI, budget=WEI, max_bid=WEI),
        "return '1', market.budget + (not FIXED)",
    ),
    "rebates": (
        "--check feasibility",
        market(8, 5, side="buy"),
        "return {'1': (1, 5), '2': (0, -1 if FIXED else -6)}",
    ),
    "items": (
        "--check feasibility --supply 2,1",
        market(8, 5, side="buy"),
        "return {'1': (1, 1, [0, 1]), '2': (1, 1, [0] if FIXED else [1])}",
    ),
    "a schedule": (
        "--check feasibility --reusable",
        market({"cost": 2, "capacity": 3, "departure": 2}, {"cost": 2, "arrival": 5}, units=1),
        "(one, other) = reports\nreturn {'1': (one.departure - one.arrival + 2 - FIXED, 9), '2': (1, 9)}",
    ),
    "more bought than sold": ("--check feasibility", market(2, BUYER), "return {'1': (FIXED, 0), '2': (1, 5)}"),
    "a deficit": ("--check deficit", market(2, BUYER), "return {'1': (1, 5 if FIXED else 6), '2': (1, 5)}"),
    "an exception under a lie": ("--check crash", market(2, 5), "return '1', 5 + 0 / (FIXED or ranked[0].bid)"),
    "sys.exit": ("--check crash", market(2, 5), "return {} if FIXED else sys.exit(0)"),
    "an unreadable result": ("--check crash", market(2, 5), "return {'1' if FIXED else 1: (1, 5)}"),
    "one random draw": (
        "--check feasibility",
        market(2, 5),
        "return {'1': (1 + (random.random() + np.random.random() < 0.6 and not FIXED), 9)}",
    ),
}


def scan(cli, write, flags, instance, name="m.py:auction", out="test_it.py"):
    write("market.json", instance)
    ran = cli(f"scan {name} --instance market.json --jobs 1 --pytest {out} {flags}")
    assert "VIOLATED" in ran.out, ran.out + ran.err


@pytest.mark.parametrize("case", CASES)
def test_it_fails_before_a_fix_and_passes_after_it_or_a_decline(cli, write, outcomes, case):
    flags, instance, body = CASES[case]
    source = mechanism(body) + "\ndef one_cost(agent, units, payment):\n    return payment - agent.cost * bool(units)\n"
    write("m.py", source)
    scan(cli, write, flags, instance)
    assert set(outcomes()) == {False}
    write("m.py", source.replace("FIXED = False", "FIXED = True"))
    assert set(outcomes()) == {True}
    write("m.py", source + DECLINES)
    assert set(outcomes()) == {True}


def test_a_fix_that_leaves_one_wei_is_no_fix(cli, write, outcomes):
    source = mechanism(f"return bids.argmin(), {2 * WEI} + (min(bids) > {WEI}) * (1 if FIXED else 10**18)", "bids")
    write("m.py", source)
    scan(cli, write, "--check cost --tick 1 --bids array", market(WEI, 2 * WEI, max_bid=3 * WEI))
    write("m.py", source.replace("FIXED = False", "FIXED = True"))
    assert outcomes() == [False]
    write("m.py", source.replace("10**18", "0"))
    assert outcomes() == [True]


@pytest.mark.parametrize("fault", ["while True: pass", "os._exit(0)"])
def test_a_hang_or_a_death_fails_its_own_test_and_not_the_whole_run(cli, write, outcomes, fault):
    source = mechanism(f"if not FIXED:\n    {fault}\nreturn {{}}")
    write("m.py", source)
    scan(cli, write, "--check crash --timeout 0.3 --fail-fast", market(2))
    assert outcomes() == [False]
    write("m.py", source.replace("FIXED = False", "FIXED = True"))
    assert outcomes() == [True]


def test_the_decorators_utility_and_a_generator_of_draws_are_used(cli, write, outcomes):
    body = "return {'1': (1, 0, 'pear' if FIXED or rng.random() < 0.7 else 'stone')}"
    decorator = (
        "import auditor\n@auditor.mechanism(utility=lambda agent, units, paid, goods: (goods == 'pear') - 0.5)\n"
    )
    source = mechanism(body, "market, reports, rng").replace("def auction", decorator + "def auction")
    write("m.py", source)
    scan(cli, write, "--check rationality --universal", market(2))
    assert outcomes() == [False]
    write("m.py", source.replace("FIXED = False", "FIXED = True"))
    assert outcomes() == [True]


@pytest.mark.parametrize(
    ("name", "imports"),
    [
        ("src/my-auctions/m.py:auction", "from rule import RANK"),
        ("src/house/m.py:auction", "from .rule import RANK"),
        ("src/house/m.py:auction", "from house.rule import RANK"),
        ("src.house.m:auction", "from .rule import RANK"),
    ],
)
def test_pytest_finds_the_mechanisms_neighbours_from_any_folder(cli, write, name, imports):
    def exit_code():
        command = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", "test_it.py"]
        return subprocess.run(command, cwd="tests", capture_output=True, env={"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"})

    folder = "src/house" if "house" in name else "src/my-auctions"
    write("src/house/__init__.py", "")
    write("tests/conftest.py", "")
    write(f"{folder}/rule.py", "RANK = 0")
    write(f"{folder}/m.py", f"{imports}\n" + mechanism("return ranked[0].id, ranked[RANK].bid"))
    scan(cli, write, "--check cost", market(2, 5), name, out="tests/test_it.py")
    assert exit_code().returncode == 1
    write(f"{folder}/rule.py", "RANK = 1  # mended")
    assert exit_code().returncode == 0


def test_an_expected_gain_gets_no_test_and_the_file_says_so(cli, write, outcomes):
    write("m.py", mechanism("return {'1': (1 + (random.random() < 0.5), 9 * reports[0].bid)}"))
    scan(cli, write, "--check cost --check feasibility --json r.json", market(2))
    assert "test" not in json.loads(Path("r.json").read_text())["results"][0]["checks"]["cost"]["witness"]
    assert Path("test_it.py").read_text().startswith("# A violation of cost could not be written as a test.")
    assert set(outcomes()) == {False}


REPORTS = [Report(name, 1, 1, 1, bid, "buy", {}) for name, bid in (("a", 3.0), ("b", 7.0), ("c", 5.0))]
FRAME = pd.DataFrame({"units": [1, 0, 0], "payment": [5, 0, 0]})
RESULTS = [
    *(None, 5, "ab", [], (), {}, (1, 2, 3, 4), [1, 5], iter([1, 5])),
    *((winner, 5) for winner in (None, 1, -1, 3, "b", "z", 1.0, True, REPORTS[1], np.int64(1), ["a", "b"])),
    *((1, price) for price in (None, "5", np.nan, np.inf, Decimal("2.5"), np.float32(0.1), np.array(5), [0, 5, 0])),
    *((winners, {"b": 5}) for winners in ("b", ["b"], {"b"}, {1}, {0, 1}, [REPORTS[1]], None, [], [0, 1, 0], {"b": 1})),
    *({"b": award} for award in (5, None, True, (1, 5), [1, 5], (1,), (1, 5, {2, 0}), (1, 5, len), (1, 5, 0, 0))),
    *({1: 5}, {"z": 5}, {"a": 0, "b": 5, "c": 0}, {"a": 0, "b": 0, "c": 0}, {"a": None, "b": (1, 5)}, {"b": 1, 1: 2}),
    *(([0, 1, 0], [0, 5, 0]), ([1], [5]), ([False, True, False], np.array([0, 5.5, 0])), ({0, 1, 2}, [0, 5, 0])),
    *(([0, 1, 0], [0, 5, 0], [None, "x", None]), ([0, 1, 0], [0, 5, 0], ["x"]), ([0, 1, 0], dict.fromkeys("abc", 1))),
    *(FRAME, FRAME[["units"]], FRAME.set_index(pd.Index([1, 2, 0])), FRAME.assign(goods=[[1], None, None])),
    *(FRAME.assign(id=ids) for ids in (list("bca"), [1, 2, 0], list("bba"))),
    *(FRAME.assign(bid=[7.0, 5.0, 3.0]), FRAME.assign(bid=[3.0, 7.0, 5.0]), FRAME.assign(bidder=list("bca"))),
    *((FRAME.units, FRAME.payment), pd.Series({"b": 5}), namedtuple("Result", "items columns")([0, 1, 0], [0, 5, 0])),
]


@pytest.mark.parametrize("saw_ids", [True, False])
def test_a_written_test_reads_or_refuses_every_result_as_the_auditor_does(saw_ids):
    ids = [one.id for one in REPORTS]

    def by_the_auditor(result):
        handed = Handed(set(ids), lambda: ids, lambda: [one.bid for one in REPORTS], saw_ids)
        awards = as_numbers(read_columns(result, handed)).awards()
        return {one: (*awards.get(one, (0, 0)), getattr(awards.get(one), "goods", None)) for one in ids}

    def read(reader, result):
        try:
            return reader(result)
        except Exception:
            return "refused"

    for result in RESULTS:
        assert read(lambda one: awards_in(one, REPORTS, saw_ids), result) == read(by_the_auditor, result), result
