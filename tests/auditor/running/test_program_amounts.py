"""The amounts in the line that a program is sent, and in its answer."""

import json
import shlex
import sys

import pytest

from auditor.model import MarketView, Report
from auditor.running.program_json import question_line, read_awards

WEI = 10**20 + 1
ECHO = """
import json, sys
for line in sys.stdin:
    open("asked", "w").write(line)
    print(json.dumps({"awards": {json.loads(line)["reports"][0]["id"]: ["1", "2.5", "7"]}}), flush=True)
"""
PROGRAM = f"exec:{shlex.quote(sys.executable)} echo.py"


def asked(amount, exact, min_bid=None):
    market = MarketView(2, 1, amount, amount, {}, amount if min_bid is None else min_bid)
    return json.loads(question_line(market, [Report("1", 1, 1, 3, amount, "buy", {})], {}, 0, exact))


@pytest.mark.parametrize(
    ("amount", "plain", "exact"),
    [
        (WEI, WEI, "100000000000000000001"),
        (-WEI, -WEI, "-100000000000000000001"),
        (10**400, 10**400, "1" + "0" * 400),
        (4.0, 4, "4"),
        (1e21, 1e21, "1000000000000000000000"),
        (1.5e-7, 1.5e-7, "0.00000015"),
        (-0.1, -0.1, "-0.1"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_amounts_are_sent_as_they_are_or_as_plain_decimals(amount, plain, exact):
    for sent, question in ((plain, asked(amount, False)), (exact, asked(amount, True))):
        market, (report,) = question["market"], question["reports"]
        amounts = [market["max_bid"], market["min_bid"], market["budget"], report["bid"]]
        assert [(type(one), one) for one in amounts] == [(type(sent), sent)] * 4
        assert (market["units"], report["capacity"]) == (2, 3)


def test_the_usual_lowest_bid_is_left_out():
    assert "min_bid" not in asked(4, True, min_bid=0)["market"]


@pytest.mark.parametrize(
    ("answer", "read"),
    [
        ({"1": ["1", str(WEI)]}, {"1": (1, WEI)}),
        ({"1": [1, WEI]}, {"1": (1, WEI)}),
        ({"1": ["0.5", f"-{WEI}.00", "7"]}, {"1": (0.5, -WEI, "7")}),
        ({"1": [1, "1.00000000000000000001E+20"]}, {"1": (1, WEI)}),
        ({"1": str(WEI), "2": None}, {"1": WEI, "2": None}),
        ([["1", 0], [str(WEI), "0"], ["7", None]], [[1, 0], [WEI, 0], ["7", None]]),
        ([{"1": "1"}, {"1": "2.25"}], [{"1": 1}, {"1": 2.25}]),
    ],
)
def test_decimal_strings_are_read_in_every_shape(answer, read):
    assert repr(read_awards(answer)) == repr(read)


@pytest.mark.parametrize("text", ["", "much", "NaN", "Infinity", "1_000", "1,5", " 1", "0x10", "٣", "1e999999999"])
def test_other_strings_are_left_to_be_refused(text):
    assert read_awards({"1": [1, text]}) == {"1": (1, text)}


@pytest.mark.parametrize(("flag", "bid"), [("--exact-amounts", "2"), ("", 2)])
def test_the_flag_reaches_the_program(cli, write, tmp_path, flag, bid):
    write("echo.py", ECHO)
    write("m.csv", "cost\n2\n")
    ran = cli(f"scan --instance m.csv --check rationality {flag}", PROGRAM)
    assert ran.code == 0 and json.loads((tmp_path / "asked").read_text())["reports"][0]["bid"] == bid


def test_the_flag_changes_nothing_for_a_function(cli):
    plain, exact = (
        cli(f"scan first-price --instances 2 --check cost --json - {flag}") for flag in ("", "--exact-amounts")
    )
    assert exact.result["checks"]["cost"]["witness"]["gain"] == plain.result["checks"]["cost"]["witness"]["gain"]


@pytest.mark.parametrize("value", ["inf", "-1e999", "[1, 1e999]"])
def test_a_parameter_that_json_cannot_hold_is_refused(cli, write, value):
    write("echo.py", ECHO)
    assert cli("scan", PROGRAM, "--param", f"cap={value}").refused("--param cap", "JSON cannot hold")
