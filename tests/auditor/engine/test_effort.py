"""How long a search goes on, and what it does about lines that never ran."""

import shlex
import threading

import pytest

from auditor.engine.assignment import Assignment
from auditor.engine.audit import audit
from auditor.engine.progress import SILENT
from auditor.engine.requests import parse_options
from auditor.running.loading import Source

AUCTION = """
def auction(market, reports):
    ranked = sorted(reports, key=lambda report: report.bid)
    price = min([market.max_bid, *(report.bid for report in ranked[1:2])])
    if {}:
        {}
    return {{ranked[0].id: (1, price)}} if ranked[0].bid <= price else {{}}
"""
FIRST_PRICE = "price = ranked[0].bid"
SCAN = "scan m.py:auction --timing offline --single-unit"


def test_effort_scales_the_search(cli):
    less, more = (cli(f"scan vcg --effort {effort} --json -").result["replays"] for effort in (0.01, 0.3))
    assert less < 3000 and 18_000 < more < 40_000


@pytest.mark.parametrize("effort", [0.05, 0.1])
def test_a_small_effort_is_not_doubled_by_its_last_round(cli, effort):
    assert cli(f"scan vcg --effort {effort} --json -").result["replays"] < 1.6 * effort * 80_000


@pytest.mark.parametrize("flag", ["--instances 5", "--exhaustive"])
def test_effort_goes_with_no_other_measure_of_the_search(cli, flag):
    assert cli(f"scan vcg --effort 2 {flag}").refused("drop --effort")


@pytest.mark.parametrize(
    ("condition", "flag"),
    [
        ("len(reports) > 30", "--agents 1..60"),
        ("market.max_bid > 500", "--costs 1..1000"),
        ("market.max_bid > 5000", "--costs 1..10000"),
        ("len(reports) > 15 and market.max_bid > 500", "--agents 1..60 --costs 1..1000"),
        ("len(reports) > 100", "--agents 1..200"),
        ("reports[0].capacity > 1", "--no-single-unit"),
        ("market.budget", "--budgeted"),
    ],
)
def test_the_flag_that_reaches_a_line_is_named_and_finds_its_flaw(cli, write, condition, flag):
    write("m.py", AUCTION.format(condition, FIRST_PRICE))
    ran = cli(f"{SCAN} --effort 0.1")
    assert ran.code == 0 and f"m.py:6 does run with {flag}." in ran.words
    assert cli(f"{SCAN} {flag} --check cost --fail-fast").code == 1


def test_no_flag_is_named_for_a_line_that_none_reaches(cli, write):
    write("m.py", AUCTION.format("not reports", "price = 0"))
    ran = cli(f"{SCAN} --effort 0.1")
    assert ran.code == 0 and "never seen to run" in ran.words and "does run with" not in ran.words


@pytest.mark.parametrize("guard", ["raise ValueError", "assert market.budget, 'crowded'"])
def test_a_guard_that_never_ran_is_not_mentioned(cli, write, guard):
    write("m.py", AUCTION.format("len(reports) > 30", guard))
    ran = cli(f"{SCAN} --effort 0.1")
    assert ran.code == 0 and "never seen to run" not in ran.words and "does run with" not in ran.words


def short_audit(path, seconds):
    """An audit whose effort is spent after its first round, so that it has time to spare on any machine."""
    options = parse_options({"timing": "offline", "single_unit": True, "time_limit": seconds, "jobs": 1})
    assignment = Assignment(Source.of(f"{path}:auction"), options, effort=100, may_use_spare_time=True)
    return audit(assignment, threading.Event(), SILENT, seconds)


RARE = "len(reports) == 11 and market.units == 7 and min(reports, key=lambda one: one.bid) is reports[3]"


def test_spare_time_goes_on_lines_that_never_ran(cli, write):
    result = short_audit(write("m.py", AUCTION.format(RARE, FIRST_PRICE)), 120)
    witness = result.checks["cost"].witness
    assert len(witness.instance.agents) == 11 and "--effort" in witness.command
    assert cli("", *shlex.split(witness.command)[3:], "--fail-fast").code == 1


@pytest.mark.parametrize(("condition", "line"), [("True", "pass"), ("not reports", "raise ValueError")])
def test_spare_time_is_left_alone_once_every_line_has_run_or_only_raises(write, condition, line):
    result = short_audit(write("m.py", AUCTION.format(condition, line)), 120)
    assert result.replays < 3000 and not result.stopped


def test_a_search_that_ends_in_its_spare_time_is_not_cut_short(write):
    result = short_audit(write("m.py", AUCTION.format("not reports", "price = 0")), 8)
    assert result.replays > 3000 and not result.problem and result.checks["cost"].verdict == "not-found"


def test_under_a_time_limit_the_opening_leaves_time_for_the_full_search(cli, write):
    write("m.py", "import time\n" + AUCTION.format("True", "time.sleep(0.005)"))
    result = cli(f"{SCAN} --time-limit 6 --jobs 1 --json -").result
    assert result["instances"] > result["screened"] > 0
