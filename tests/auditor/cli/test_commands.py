import json
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from mechanisms import BUILT_INS
from tests.support import FIRST_PRICE, without_seconds

AGENT = {"id": "1", "arrival": 1, "departure": 2, "capacity": 1, "cost": 2}
MARKET = {"units": 1, "deadline": 2, "max_bid": 5}


def test_the_papers_counterexample(cli):
    ran = cli("scan hetero-omz --instance example-2 --json report.json")
    assert ran.code == 1 and not ran.errors
    assert "Agent 1 gains 9 by arriving at step 5 instead of 1." in ran.out
    assert "truthful 1-5 2 1 5 3 lying 5 2 4 20 12" in ran.words
    assert max(map(len, ran.out.splitlines())) <= 80 and ran.out.isascii() and "\x1b" not in ran.out

    result = cli("scan hetero-omz --instance example-2 --json -").result
    assert (result["mechanism"], result["timing"], result["instances"], result["gains"]) == (
        "hetero-omz",
        "interval",
        1,
        {"1": 9},
    )
    expected = {
        "agent": "1",
        "report": {"arrival": 5, "departure": 5, "bid": 2},
        "truthful": {"units": 1, "payment": 5, "utility": 3},
        "deviating": {"units": 4, "payment": 20, "utility": 12},
        "gain": 9,
    }
    assert expected.items() <= result["checks"]["arrival"]["witness"].items()


def test_a_clean_result_is_never_called_truthful(cli):
    ran = cli("scan vcg --instances 8")
    assert ran.code == 0 and "no violation found" in ran.out and "That is no proof" in ran.out
    assert "truthful" not in ran.out.lower().replace("no truthful agent loses", "")
    assert "8 generated markets" in ran.words


def test_a_bare_scan_shows_the_documented_verdicts(cli):
    ran = cli("scan --markdown audit.md --json audit.json")
    omg = json.loads(Path("audit.json").read_text())["results"][3]
    assert omg["checks"]["cost"]["scope"].startswith(f"searched {omg['instances'] - omg['screened']} markets")
    assert ran.code == 0
    for line in (
        "homo-omz (instant)",
        "hetero-omz (instant)",
        "hetero-omv (interval)",
        "Agent 1 gains 9 by arriving at step 5 instead of 1.",
        "Agent 1 gains 1 by bidding 4 instead of 2.",
        "Agent 1 gains 1 by leaving at step 1 instead of 2.",
        "Agent 3 gains 2 by bidding 3 instead of 6.",
        "hetero-omg (interval)          VIOLATED, though claimed: cost, arrival,",
        "vcg (offline)                  no violation found in 6 checks",
        "  joint (no mix of false bid and times pays)",
        "Found only documented flaws: hetero-omz (interval) fails arrival",
    ):
        assert line in ran.out
    assert len(ran.out.splitlines()) <= 135
    report = Path("audit.md").read_text()
    assert (
        report.rindex("\n## two-stage") < report.index("(not counted)")
        and "strict" not in report.split("Claims contra")[1].split("##")[0]
    )
    assert max(map(len, ran.out.splitlines())) <= 80


@pytest.mark.slow
def test_a_bare_scan_fails_on_an_undocumented_flaw(cli):
    ran = cli("scan --instances 4 --check feasibility --budget 0.5 --timing offline --single-unit")
    assert ran.code == 1 and "above the budget of 0.5" in ran.words


@pytest.mark.parametrize(
    "name",
    [
        "hetero-omg --instances 44 --check cost",
        "random-threshold --instances 10",
        "vcg --exhaustive --agents 5 --levels 8",
    ],
)
@pytest.mark.slow
def test_jobs_do_not_change_the_json(cli, name):
    one, three = (without_seconds(cli(f"scan {name} --seed 5 --json - --jobs {jobs}").json) for jobs in (1, 3))
    assert one == three


def test_long_names_stay_whole_in_the_matrix(cli, write):
    write("a_rather_long_name.py", FIRST_PRICE)
    matrix = cli("scan a_rather_long_name.py:auction vcg posted-price --instances 2").out.partition("==")[0]
    assert "a_rather_long_name.py:auction" in matrix and max(map(len, matrix.splitlines())) <= 80


def test_seeds_do_change_it(cli):
    assert len({cli(f"scan vcg --instances 8 --seed {seed} --json -").result["replays"] for seed in range(3)}) > 1


def test_the_printed_command_shows_the_same_finding(cli, write):
    write(
        "my dir/it's.py", "def f(bids, tag='', k=1):\n    return [1] * len(bids), [min(bid, 9.5) * k for bid in bids]"
    )
    first = cli("scan --instances 8 --seed 3 --costs 2..9 --param k=1.5 --param", "tag=a b;c", "my dir/it's.py:f")
    command = next(line for line in first.out.splitlines() if line.startswith("  python -m auditor"))
    assert first.code == 1 and cli("", *shlex.split(command)[3:]).out == first.out


def test_checks_narrow_the_audit(cli):
    ran = cli("scan hetero-omz --instance example-2 --check cost --check departure --json -")
    assert ran.code == 0 and list(ran.result["checks"]) == ["cost", "departure"] and ran.result["gains"] == {}


def test_list_and_run(cli):
    assert "hetero-omg (interval, multi-unit, sellers)" in cli("list").out
    assert len(cli("list --json -").json["mechanisms"]) == len(BUILT_INS)
    assert "In all: units 8, payment 33." in cli("run hetero-omz --instance example-1").out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "required: COMMAND"),
        ("scan vcg --instance nothing.json", "nothing.json: no such file"),
        ("scan vcg --instance .", "cannot read"),
        ("scan hetero-omx", "unknown mechanism 'hetero-omx' (did you mean"),
        ("scan vcg mine.py:f", "mine.py: no such file"),
        ("scan mine.py", "name the function too"),
        ("scan nowhere.module:f", "No module named"),
        ("scan hetero-omz --param delt=1", "unknown parameter 'delt' (did you mean 'delta'?)"),
        ("scan hetero-omz --param delta", "NAME=VALUE"),
        ("scan vcg --check costs", "unknown check 'costs'"),
        ("scan vcg --timing soon", "--timing"),
        ("scan vcg --agents 5..2", "--agents must be LOW..HIGH"),
        ("scan vcg --instances 0", "--instances must be a whole number"),
        ("scan vcg --tolerance nan", "--tolerance"),
        ("scan vcg --costs 6..9 --max-bid 5", "above --max-bid"),
        ("scan vcg --sample 3", "--sample needs --instance"),
        ("scan vcg --csv out.csv", "needs --instance"),
        ("scan vcg --json a --html a", "would overwrite"),
        ("scan vcg --json .", "it is a folder"),
        ("scan vcg --frobnicate", "unrecognized arguments"),
        ("run vcg", "needs --instance"),
    ],
)
def test_bad_usage(cli, command, cause):
    assert cli(command).refused(cause)


@pytest.mark.parametrize(
    ("agents", "market", "cause"),
    [
        (
            [AGENT | {"arrival": 2, "departure": 1}],
            {},
            "agents[0] (id '1'), 'departure': the departure, 1, is before the arrival, 2",
        ),
        ([AGENT | {"cost": -1}], {}, "agents[0] (id '1'), 'cost': the cost must be a finite number, 0 or more, not -1"),
        ([AGENT | {"cost": float("nan")}], {}, "not nan"),
        ([AGENT | {"cost": True}], {}, "not True"),
        ([AGENT | {"cost": 10**400}], {}, "the cost must be"),
        ([AGENT | {"capacity": 0}], {}, "the capacity must be a number above 0"),
        ([AGENT | {"departure": 3}], {}, "after the deadline"),
        ([AGENT | {"side": "both"}], {}, "must be sell or buy"),
        ([AGENT, AGENT], {}, "agents[1] (id '1'), 'id': duplicate id '1'"),
        ([AGENT, 7], {}, "agents[1]: must be an object"),
        ([], {}, "no agents"),
        ([AGENT], {"units": -1}, "market.units must be"),
        ([AGENT], {"deadline": 10**13}, "market.deadline must be at most"),
        ([AGENT], {"budgte": 3}, "did you mean 'budget'"),
    ],
)
def test_a_bad_instance(cli, write, agents, market, cause):
    write("bad.json", {"market": MARKET | market, "agents": agents})
    assert cli("scan vcg --instance bad.json").refused("bad.json", cause)


def test_an_output_never_overwrites_an_input(cli, write):
    write("bids.csv", "cost\n1\n2\n")
    assert cli("scan vcg --instance bids.csv --csv ./bids.csv").refused("would overwrite")
    assert Path("bids.csv").read_text() == "cost\n1\n2\n"


@pytest.mark.parametrize("mode", ["a", "w"])
def test_a_log_keeps_its_earlier_and_later_lines(tmp_path, mode):
    with (tmp_path / "ci.log").open(mode) as log:
        print("earlier", file=log, flush=True)
        command = [sys.executable, "-m", "auditor", "scan", "vcg", "--instances", "2", "--json", "/dev/stdout"]
        subprocess.run(command, stdout=log, check=True)
        print("later", file=log)
    text = (tmp_path / "ci.log").read_text()
    assert text.startswith("earlier\n") and '"results"' in text and text.endswith("}\nlater\n")


def test_a_step_summary_is_added_to_and_any_other_file_replaced(cli, write, monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(write("summary", "earlier")))
    write("other.md", "earlier")
    for name in ("summary", "other.md"):
        cli(f"scan vcg --instances 2 --markdown {name}")
    assert Path("summary").read_text() == "earlier\n\n" + Path("other.md").read_text()


def test_a_read_only_output_is_named_as_such_and_kept(cli, write):
    write("r.json", "mine").chmod(0o444)
    assert cli("scan vcg --json r.json").refused("r.json", "read-only") and Path("r.json").read_text() == "mine"


def test_junit_has_only_the_attributes_that_jenkins_allows(cli):
    allowed = {"testsuites": "name time tests failures errors", "testsuite": "name time tests failures errors skipped"}
    allowed |= {"testcase": "name classname time", "failure": "message", "skipped": "message", "system-out": ""}
    for element in ElementTree.fromstring(cli("scan first-price --instances 8 --junit -").out).iter():
        assert set(element.attrib) <= set(allowed[element.tag].split())


def test_a_file_that_parses_its_arguments_sees_none_of_ours(tmp_path, write):
    write("m.py", "import argparse\nargparse.ArgumentParser().parse_args()\n" + FIRST_PRICE)
    ran = subprocess.run([sys.executable, "-m", "auditor", "scan", "m.py:auction", "--instances", "2"], cwd=tmp_path)
    assert ran.returncode == 1


def test_a_method_needs_an_object(cli, write):
    write(
        "m.py",
        "class A:\n    def run(self, market, reports): return {}\n    plain = lambda m, r: {}\nmine = A()",
    )
    assert cli("scan m.py:A.run").refused("is a method", "m.py:mine.run")
    assert {cli(f"scan m.py:{name} --instances 2 --check cost").code for name in ("mine.run", "A.plain")} == {0}
