"""What the search takes from the mechanism's own code, and what that must never cost."""

import json
import os
import subprocess
import sys

import pytest

import auditor
from auditor.probing.statistics import estimate_mean
from tests.support import ROOT, SECOND_PRICE, without_seconds

UNREACHED = SECOND_PRICE.replace(
    "    won =", "    if len(bids) > 99:\n        bids.pop()\n        bids.pop()\n    won ="
)


def test_lines_that_never_ran_are_named(cli, write):
    write("m.py", UNREACHED)
    ran = cli("scan m.py:auction --instances 8 --json r.json")
    assert "never seen to run, so the verdicts say little about them: m.py:5-6." in ran.words
    write("m.py", SECOND_PRICE)
    assert "unreached" not in cli("scan m.py:auction --instances 8 --json -").result


def test_a_line_that_may_have_declined_is_not_named_as_never_run(cli, write):
    declining = "import auditor\ndef auction(bids):\n    if len(bids) == 9:\n        raise auditor.Decline('nine')"
    write("m.py", UNREACHED.replace("\ndef auction(bids):", declining))
    ran = cli("scan m.py:auction --instances 8")
    assert "nine" in ran.words and "say little about them: m.py:7-8." in ran.words


def test_a_raise_that_the_mechanism_catches_is_not_named_as_never_run(cli, write, tmp_path):
    catching = """import contextlib
def check(bids):
    if len(bids) == 7 and bids[0] > 8:
        raise ValueError(open("raised", "w").close())
def auction(bids):
    with contextlib.suppress(ValueError):
        check(bids)"""
    write("m.py", SECOND_PRICE.replace("\ndef auction(bids):", catching))
    assert "unreached" not in cli("scan m.py:auction --effort 0.1 --json -").result
    assert (tmp_path / "raised").exists()


@pytest.mark.slow
def test_a_default_scan_screens_many_markets_and_repeats_in_another_process(tmp_path):
    def scan(jobs, hashing):
        command = [
            sys.executable,
            "-m",
            "auditor",
            "scan",
            "posted-price",
            "--timing=offline",
            "--json",
            "-",
            "--jobs",
            jobs,
        ]
        ran = subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": hashing}, capture_output=True, check=True)
        return without_seconds(json.loads(ran.stdout))

    first = scan("1", "1")
    assert first == scan("3", "2") and first["results"][0]["instances"] > first["results"][0]["screened"] > 1000


def test_no_trace_hands_over_plain_numbers_only():
    def strict(market, reports):
        plain = all(type(amount) is float for amount in (market.budget, *(report.bid for report in reports)))
        return {} if plain else os._exit(1)

    result = auditor.scan(strict, no_trace=True, budgeted=True, instances=44, check=["cost", "crash"]).results[0]
    assert result.traced_runs == 0 and not result.violations


@pytest.mark.slow
def test_prices_found_by_bisection_do_not_starve_the_search():
    def bisecting(bids):
        winner, low, high = bids.index(min(bids)), min(bids), 10.0
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if all(middle <= bid for at, bid in enumerate(bids) if at != winner) else (low, middle)
            )
        won = [at == winner and bids[at] <= 10 for at in range(len(bids))]
        return won, [low * one for one in won]

    traced, plain = (
        auditor.scan(bisecting, check="cost", agents="1..4", no_trace=flag).results[0] for flag in (False, True)
    )
    assert not traced.violations and traced.instances > plain.instances / 2 > 200


@pytest.mark.slow
def test_a_market_far_above_the_usual_size_is_no_reason_for_a_hang():
    def cubic(market, reports):
        for _ in range(max(0, market.deadline - 100) ** 3):
            pass
        return {one.id: (1, 5) for one in [one for one in reports if one.bid <= 5][: market.units]}

    assert auditor.scan(cubic, timeout=1, timing="instant", check=["crash"]).exit_code == 0


def test_a_low_bid_with_an_exit_in_the_middle_of_the_stay_is_found():
    path = ROOT / "tests" / "cases" / "omg-middle-exit.csv"
    gains = auditor.scan("hetero-omg", instance=path, units=500, deadline=1800, max_bid=10).results[0].gains
    assert (gains["57"], gains["62"]) == pytest.approx((4.4, 4.32))


def test_a_lie_that_never_loses_gets_the_draws_that_it_needs():
    def once_in_a_hundred(draw):
        return 0.5 * (draw % 100 == 77)

    for candidates in (None, 10_000):
        mean = estimate_mean(once_in_a_hundred, spread=10, candidates=candidates, patient=True)
        assert mean.value > mean.margin
    # Truly level: a thousand small gains, and then one loss of them all.
    level = estimate_mean(lambda draw: -9.99 if draw % 1000 == 999 else 0.01, spread=10, candidates=1, patient=True)
    assert level.value <= level.margin
