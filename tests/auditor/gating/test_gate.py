import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import FIRST_PRICE, SECOND_PRICE

CONFIG = '[tool.auditor]\ninstances = 12\nmechanisms = [{ name = "src/m.py:f", agents = "2..3" }]\n'
BASELINE = Path("auditor-baseline.json")


def leaking(share, when="True"):
    """A second-price auction whose price slides towards the winner's own bid."""
    return f"""
def f(bids):
    winner, second = bids.index(min(bids)), sorted([*bids, 10])[1]
    price = second - ({share} if {when} else 0) * (second - bids[winner])
    won = [at == winner and bid <= 10 for at, bid in enumerate(bids)]
    return won, [price * one for one in won]
"""


@pytest.fixture
def project(cli, write):
    write("pyproject.toml", CONFIG)
    write("src/m.py", leaking(0.2))
    assert cli("gate --update").code == 0


def standing(ran):
    return ran.code, ran.result["checks"]["cost"].get("standing", {}).get("status")


def test_the_life_cycle(cli, write):
    def gate(share, flags=""):
        write("src/m.py", leaking(share))
        return standing(cli(f"gate --json - {flags}"))

    write("pyproject.toml", CONFIG)
    assert gate(0.0, "--update") == (0, None)
    assert gate(0.0) == (0, None)
    assert gate(0.2) == (1, "new")
    assert gate(0.2, "--update") == (0, "new")
    assert gate(0.2, "--strict") == (0, "known")
    assert gate(0.1) == (0, "known")
    assert gate(0.3) == (1, "worse")
    assert gate(0.0) == (0, "fixed")
    assert gate(0.0, "--strict") == (1, "fixed")
    assert gate(0.0, "--update") == (0, "fixed")
    assert gate(0.0, "--strict") == (0, None)
    assert gate(0.1) == (1, "returned")


def test_a_stored_witness_catches_a_return_that_the_search_misses(cli, write, project):
    known = next(iter(json.loads(BASELINE.read_text())["mechanisms"]["src/m.py:f"].values()))["checks"]["cost"][0]
    costs = [agent["cost"] for agent in known["witness"]["instance"]["agents"]]
    write("src/m.py", leaking(0.0))
    cli("gate --update")
    write("src/m.py", leaking(0.2, f"bids == {costs}"))
    assert cli("scan src/m.py:f --agents 2..3 --instances 1 --seed 9").code == 0
    assert standing(cli("gate --instances 1 --seed 9 --json -")) == (1, "returned")


def test_a_larger_gain_by_another_lie_on_a_stored_market_is_worse(cli, write, project):
    write("src/m.py", leaking(0.2).replace("    won =", "    price += 20 * (0.01 < bids[winner] < 0.02)\n    won ="))
    assert standing(cli("gate --json -")) == (1, "worse")


@pytest.mark.slow
def test_an_unchanged_mechanism_passes_anywhere_and_rewrites_nothing(cli, project, tmp_path, monkeypatch):
    before = BASELINE.read_text()
    assert str(tmp_path) not in before
    shutil.copytree(tmp_path, elsewhere := tmp_path.with_name(tmp_path.name + "-moved"))
    monkeypatch.chdir(elsewhere / "src")
    files = sorted(elsewhere.rglob("*"))
    for flags in ("--jobs 1", "--jobs 3 --seed 4", "--seed 5 --instances 40", "m.py:f", "--update --seed 6"):
        assert standing(cli(f"gate --strict --json - {flags}")) == (0, "known")
    assert (elsewhere / BASELINE).read_text() == before and sorted(elsewhere.rglob("*")) == files


def test_updating_one_mechanism_or_check_keeps_the_rest(cli, project):
    before = json.loads(BASELINE.read_text())["mechanisms"]
    assert cli("gate first-price").code == 1
    cli("gate first-price --update")
    cli("gate --update --check rationality")
    after = json.loads(BASELINE.read_text())["mechanisms"]
    assert list(after) == ["first-price", "src/m.py:f"] and after["src/m.py:f"] == before["src/m.py:f"]


@pytest.mark.slow
def test_a_randomised_flaw_stays_known(cli, write):
    write("m.py", "import random\n" + leaking("random.random()"))
    assert cli("gate m.py:f --agents 2 --instances 4 --update").code == 0
    assert standing(cli("gate m.py:f --agents 2 --instances 4 --seed 1 --strict --json -")) == (0, "known")


def test_junit_fails_regressions_only(cli, write, project):
    assert ElementTree.fromstring(cli("gate --junit -").out).get("failures") == "0"
    write("src/m.py", leaking(0.9))
    (failure,) = ElementTree.fromstring(cli("gate --junit -").out).iter("failure")
    assert failure.get("message").startswith("worse")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "not JSON"),
        (lambda text: "", "empty"),
        (lambda text: "[]", "not a report or a baseline"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer"),
        (lambda text: text.replace('"capacity": 1', '"capacity": "many"'), "capacity"),
        (lambda text: text.replace('"capacity": 1', '"capacity": -1'), "capacity"),
        (lambda text: text.replace('"agent": "', '"agent": "no'), "not in the witness's market"),
        (lambda text: text.replace('"report": {"arrival": 1', '"report": {"arrival": 0'), "not a legal one"),
        (lambda text: text.replace('"cost": [', '"price": ['), "unknown check"),
    ],
)
def test_a_damaged_baseline_is_refused_and_left_alone(cli, project, damage, cause):
    BASELINE.write_text(damaged := damage(BASELINE.read_text()))
    for command in ("gate", "gate --update", f"replay {BASELINE}"):
        assert cli(command).refused(str(BASELINE), cause)
    assert BASELINE.read_text() == damaged


def test_a_missing_baseline_is_exit_2(cli):
    assert cli("gate vcg").refused("no baseline", "--update") and not BASELINE.exists()
    assert cli("gate").refused("nothing to gate")


def test_a_failed_or_interrupted_update_leaves_the_old_file_whole(cli, write, project, monkeypatch):
    before, files = BASELINE.read_text(), sorted(Path().iterdir())
    write("src/m.py", "def f(bids): raise ValueError")
    assert cli("gate --update").refused("no market could be audited")

    def interrupt(descriptor):
        raise KeyboardInterrupt

    write("src/m.py", leaking(0.9))
    monkeypatch.setattr(os, "fsync", interrupt)
    assert cli("gate --update").code == 130
    assert BASELINE.read_text() == before and sorted(Path().iterdir()) == files


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("mechanisms = [", "not TOML"),
        ("mechanisms = [3]", "mechanisms[0]"),
        ('mechanisms = ["vcg"]\nsead = 1', "did you mean 'seed'"),
        ('[tool.auditor.mechanisms.vcg]\ntiming = "soon"', "vcg: timing"),
    ],
)
def test_a_bad_configuration(cli, write, table, cause):
    write("pyproject.toml", f"[tool.auditor]\n{table}\n")
    assert cli("gate --update").refused("pyproject.toml", cause)


def test_replay_checks_a_fix(cli, write):
    write("old.py", FIRST_PRICE)
    write("new.py", SECOND_PRICE)
    write("broken.py", "def auction(bids): return None")
    cli("scan old.py:auction --instances 8 --json out/report.json")
    ran = cli("replay out/report.json")
    assert ran.code == 1 and "STILL HOLDS" in ran.out and "lying" in ran.out
    ran = cli("replay out/report.json --mechanism new.py:auction")
    assert ran.code == 0 and "no longer holds" in ran.out
    assert cli("replay out/report.json --mechanism broken.py:auction").refused("could not be judged")


def test_replay_of_a_baseline_and_of_parameters(cli, project):
    assert cli(f"replay {BASELINE}").code == 1
    cli("scan hetero-omg --instance omg-overbid --param beta=4 --json report.json")
    replayed = cli("replay report.json --json -").json["replayed"]
    assert all(one["witness"]["truthful"]["payment"] == 6 for one in replayed if one["counts"])
    for fix in ("hetero-omv", "vcg"):
        assert cli(f"replay report.json --mechanism {fix}").code == 0


@pytest.mark.parametrize("path", sorted((Path(__file__).parent / "stored").glob("*.json")), ids=lambda path: path.name)
def test_files_of_every_released_format_still_open(cli, path):
    replayed = cli("replay --json -", path).json["replayed"]
    assert len(replayed) >= 2 and all(one["holds"] for one in replayed)


@pytest.mark.parametrize(("error", "code"), [("auditor.Decline('too many')", 0), ("ValueError('card declined')", 2)])
def test_replay_tells_a_declined_market_from_a_crash_that_says_declined(cli, write, error, code):
    cli("scan hetero-omg --instance omg-overbid --json report.json")
    report = json.loads(Path("report.json").read_text())
    report["results"][0]["checks"]["cost"]["witness"]["instance"]["market"]["units"] = 9
    write("report.json", report)
    write("m.py", f"import auditor\ndef f(market, reports):\n    if market.units == 9: raise {error}\n    return {{}}")
    assert cli("replay report.json --mechanism m.py:f").code == code


CRASHES_ALONE = leaking(0.2).replace("    winner,", "    bids[1]\n    winner,")


def crash_standing(ran):
    return ran.code, ran.result["checks"]["crash"].get("standing", {}).get("status")


@pytest.mark.slow
def test_one_accepted_crash_lets_no_other_through(cli, write):
    def gate(code, flags=""):
        write("m.py", code)
        return cli(f"gate m.py:f --instances 30 --agents 1..4 --json - {flags}")

    assert gate(CRASHES_ALONE, "--update").code == 0
    assert crash_standing(gate("# moved\n# down\n" + CRASHES_ALONE, "--strict")) == (0, "known")
    assert crash_standing(gate(CRASHES_ALONE.replace("bids[1]\n", "_ = bids[1]\n"), "--strict")) == (0, "known")
    for typo in ("len(bids) < 4 or bidz", "len(bids) < 4 or bids[7]"):
        ran = gate(CRASHES_ALONE.replace("    won =", f"    {typo}\n    won ="))
        assert crash_standing(ran) == (1, "new") and typo in ran.result["checks"]["crash"]["witness"]["location"]
    both = CRASHES_ALONE.replace("    won =", "    len(bids) < 4 or bidz\n    won =")
    assert gate(both, "--update").code == 0 and crash_standing(gate(both, "--strict")) == (0, "known")


def test_one_accepted_excess_lets_no_other_through(cli, write):
    write("m.py", "def f(market, reports): return {one.id: (1, 6) for one in reports if one.bid <= 6}")
    assert cli("gate m.py:f --instances 20 --update").code == 0
    write(
        "m.py",
        "def f(market, reports): return {one.id: (1 + 9 * (one.capacity == 4), 6) for one in reports if one.bid <= 6}",
    )
    assert cli("gate m.py:f --instances 20 --check feasibility").code == 1


def test_a_witness_that_cannot_be_judged_is_not_fixed(cli, write, project):
    write("src/m.py", leaking(0.0).replace("    winner,", "    len(bids) > 2 or bidz\n    winner,"))
    ran = cli("gate --json -")
    assert standing(ran) == (1, "unjudged") and crash_standing(ran) == (1, "new")
    assert cli("gate --check cost").refused("could not be judged", "NameError")
    assert cli("gate --update").code == 0 and standing(cli("gate --json -")) == (0, "unjudged")
    assert '"unjudged": true' in BASELINE.read_text()


def test_a_known_flaw_does_not_excuse_a_search_that_was_cut_short(cli, write, project):
    write("src/m.py", "import time\n" + leaking(0.2).replace("    winner,", "    time.sleep(0.03)\n    winner,"))
    assert cli("gate --time-limit 1").code == 2


BONUS = """
def f(market, reports{rng}):
    prices = [6 + (0.5 if one.bid < 1 else {bonus} if one.id == "{who}" and one.bid > 8 else 0) for one in reports]
    return {{one.id: (1, price) for one, price in zip(reports, prices)}}
"""


@pytest.mark.parametrize(("rng", "agents", "who"), [(", rng", 2, "1"), (", rng", 2, "2"), ("", 45, "44")])
@pytest.mark.slow
def test_a_gain_that_grows_by_another_lie_is_worse(cli, write, rng, agents, who):
    write("m.json", {"market": {"units": 99, "max_bid": 10}, "agents": [{"cost": 3}] * agents})
    write("m.py", BONUS.format(rng=rng, bonus=0, who=who))
    assert cli("gate m.py:f --instance m.json --check cost --update").code == 0
    stored = BASELINE.read_text()
    assert ('"searched": true' in stored) == bool(rng)
    for baseline in {stored, stored.replace('"searched"', '"unknown to the first release"')}:
        BASELINE.write_text(baseline)
        for bonus, expected in ((0, (0, "known")), (50, (1, "worse"))):
            write("m.py", BONUS.format(rng=rng, bonus=bonus, who=who))
            assert standing(cli("gate m.py:f --instance m.json --check cost --json -")) == expected


def test_fail_fast_does_not_stop_at_a_known_flaw(cli, write, project):
    write("src/m.py", leaking(0.2).replace("    winner,", "    1 / bids[0]\n    winner,"))
    assert crash_standing(cli("gate --fail-fast --json -")) == (1, "new")


@pytest.mark.parametrize(("stored", "flag"), [("instances = 500", "--effort 0.01"), ("effort = 5", "--instances 8")])
def test_a_flag_replaces_the_other_way_to_say_how_long_to_search(cli, write, stored, flag):
    write("pyproject.toml", f'[tool.auditor]\nmechanisms = ["vcg"]\n{stored}')
    assert cli("gate --update", *flag.split()).code == 0
    assert cli(f"gate {flag} --json -").result["replays"] < 3000


def test_the_flags_in_a_baselines_key_keep_their_order(cli, write):
    write("m.py", "def f(market, reports, x): return {}")
    flags = (
        "--agents 2 --costs 2..4 --units 3 --deadline 2 --max-bid 6 --budget 8 --tick 2 --extra a=1..2 "
        "--market-extra b=1..2 --private a=lower --names 3 --coalition 3 --collusion all-gain --param x=1 --universal"
    )
    cli(f"gate m.py:f --update --instances 1 --check crash {flags}")
    (key,) = json.loads(Path("auditor-baseline.json").read_text())["mechanisms"]["m.py:f"]
    assert key == f"interval, multi-unit, sellers, budgeted {flags}"
