"""No verdict, scope or printed command says more than the audit has seen."""

import shlex

import pytest

from tests.auditor.engine import overclaimed
from tests.support import without_seconds

FILE = overclaimed.__file__
SEALED = "--timing offline --single-unit --units 1"


@pytest.fixture
def scan(cli):
    return lambda name, flags="": cli(f"scan {FILE}:{name} {flags} --json -")


def verdicts(ran):
    return {name: check["verdict"] for name, check in ran.result["checks"].items()}


@pytest.mark.parametrize(
    "flags",
    [
        "--timing offline --prove --agents 1..3 --instances 4",
        f"{SEALED} --prove --agents 1..3 --check cost",
        "--timing offline --instances 4 --jobs 1",
        "--timing offline --exhaustive --agents 2 --jobs 1",
        "--instance market.csv --jobs 1",
    ],
)
def test_state_that_a_process_keeps_is_noticed(scan, write, flags):
    write("market.csv", "cost\n4\n6\n9\n")
    ran = scan("learner.run", flags)
    assert ran.refused("not deterministic") and "proved" not in verdicts(ran).values()


def test_state_that_shows_only_after_long_use_is_noticed(scan):
    assert scan("raises_its_price_with_use", f"{SEALED} --check cost --instances 60 --jobs 1").code == 2


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("reserve_from_the_first_bid", "--exhaustive"),
        ("reserve_from_the_largest_market", "--exhaustive"),
        ("reserve_from_the_largest_market", "--prove --instances 10"),
        ("generous_at_first", "--instances 20"),
        ("runs_out", "--exhaustive --levels 8"),
    ],
)
def test_each_usual_way_to_keep_state_is_noticed(scan, name, flags):
    ran = scan(name, f"--timing offline --single-unit --agents 1..3 --jobs 1 {flags}")
    assert ran.refused("not deterministic") and "proved" not in verdicts(ran).values()


def test_declined_markets_do_not_use_up_the_samples(scan, write):
    write("markets.csv", "market,cost\na,50\nb,50\nc,4\nc,6\n")
    flags = "--instance markets.csv --group-by market --timing offline --units 1 --param above=40 --max-bid 10"
    assert scan("declining", flags).code == 0


@pytest.mark.parametrize(
    ("name", "how", "reason"),
    [
        ("needs_two_units", "--prove --instances 8", "declines every market"),
        ("fails_on_a_tie", "--exhaustive", "fails in"),
    ],
)
def test_a_missing_proof_has_its_reason(scan, name, how, reason):
    cost = scan(name, f"--timing offline --agents 1..2 --check cost {how}").result["checks"]["cost"]
    assert cost["verdict"] == "not-found" and f"no proof: the mechanism {reason}" in cost["scope"]


def test_a_grid_says_how_many_of_its_markets_were_declined(scan):
    ran = scan("declining", f"{SEALED} --exhaustive --agents 1..2 --check cost --param from_agents=2")
    assert "all 30 markets" in ran.result["checks"]["cost"]["scope"]
    assert "(it declines 25)" in ran.result["checks"]["cost"]["scope"]


@pytest.mark.parametrize("how", ["--prove", "--exhaustive"])
def test_a_scope_says_when_units_were_not_counted(scan, how):
    flags = f"{how} --agents 1..3 --check feasibility --check cost"
    checks = scan("every_lowest_bid_wins", flags).result["checks"]
    assert checks["feasibility"]["verdict"] == "proved" and "1 unit" not in checks["feasibility"]["scope"]
    assert "not checked without --units" in checks["feasibility"]["scope"]
    assert "not checked" not in checks["cost"]["scope"]
    assert verdicts(scan("every_lowest_bid_wins", f"{flags} --units 1"))["feasibility"] == "violated"


def test_what_the_setting_allows_beyond_a_proof_is_searched(scan):
    ran = scan("first_price_with_more_units", "--timing offline --single-unit --agents 1..3 --prove --instances 12")
    assert ran.code == 1 and ran.result["checks"]["cost"]["witness"]["instance"]["market"]["units"] == 2
    assert "violation of cost lies outside its proof" in " ".join(ran.result["notes"])


@pytest.mark.parametrize(
    ("flags", "searched"),
    [
        (SEALED, False),
        ("--timing offline --single-unit", True),
        ("--timing offline --units 1", True),
        ("--timing instant --single-unit --units 1", True),
        ("--timing instant --single-unit --units 1 --deadline 2", False),
        (f"{SEALED} --budgeted", True),
    ],
)
def test_a_proof_spares_the_search_only_if_it_covers_the_whole_setting(scan, flags, searched):
    ran = scan("second_price", f"{flags} --agents 2 --prove --check cost --instances 2")
    assert verdicts(ran) == {"cost": "proved"} and bool(ran.result["instances"]) == searched


def test_a_proof_keeps_the_warning_about_lines_that_never_ran(scan):
    unreached = scan("with_dead_code", f"{SEALED} --agents 1..2 --prove --check cost").result["unreached"]
    (line,) = unreached["overclaimed.py"]  # the proof alone reaches the thin branch
    assert open(FILE).read().splitlines()[line - 2].strip() == "if len(reports) > 50:"  # noqa: SIM115


@pytest.mark.parametrize("how", ["--prove --instances 1", "--exhaustive"])
def test_a_scope_gives_fractional_units_as_they_are(scan, how):
    ran = scan("first_price_with_more_units", f"--timing offline --agents 1..2 {how} --units 1.5 --check cost")
    assert " 1.5 units" in ran.result["checks"]["cost"]["scope"]


def test_a_scope_says_what_was_declined(scan):
    flags = f"{SEALED} --agents 1..3 --check cost"
    whole_sizes = scan("declining", f"{flags} --prove --param from_agents=2").result["checks"]["cost"]["scope"]
    assert whole_sizes.endswith("wherever it does not decline. It declines every market of 2 or 3 agents")
    for how in ("--prove", "--exhaustive"):
        some = scan("declining", f"{flags} {how} --param above=8").result["checks"]["cost"]["scope"]
        assert "wherever it does not decline" in some and "every market of 2" not in some
        assert "decline" not in scan("declining", f"{flags} {how}").result["checks"]["cost"]["scope"]


def test_fail_fast_does_not_call_the_other_checks_not_found(scan):
    ran = scan("charges_one_above_the_bid", "--buyers --fail-fast")
    checks = ran.result["checks"]
    assert ran.code == 1 and "not-found" not in verdicts(ran).values()
    assert checks["sovereignty"]["unchecked"] and "first violation" in checks["sovereignty"]["scope"]
    assert "unchecked" not in checks["arrival"]


def test_a_check_that_cannot_apply_says_so_also_after_a_time_limit(scan):
    ran = scan("second_price", "--timing offline --instances 100000 --time-limit 3")
    assert ran.result["stopped"] == "time-limit" and ran.result["checks"]["arrival"]["scope"] == "no agent can wait"


def test_windows_in_a_given_market_are_searched_whatever_the_timing(scan, write):
    write("market.csv", "cost,arrival,departure\n4,1,3\n6,1,1\n")
    assert verdicts(scan("fee_for_every_stay", "--timing offline --instance market.csv"))["departure"] == "violated"


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("large_lots_as_bid", "--timing offline --fail-fast"),
        ("first_price", "--timing offline --instances 100000 --time-limit 3"),
        ("first_price_with_more_units", "--timing offline --agents 1..2 --prove --instances 100000 --time-limit 4"),
    ],
)
@pytest.mark.slow
def test_the_printed_command_shows_the_finding_of_a_scan_that_stopped_early(scan, cli, name, flags):
    first = scan(name, flags)
    witness = first.result["checks"]["cost"]["witness"]
    assert first.result["stopped"] and "100000" not in witness["command"]
    again = cli("", *shlex.split(witness["command"])[3:], "--json", "-")
    assert again.code == 1 and verdicts(again)["cost"] == "violated"
    if "--fail-fast" in flags:
        assert again.result["checks"]["cost"]["witness"] == witness


def test_the_printed_command_of_a_gate_does_not_stop_at_the_known_flaw(cli, write):
    first_price = (
        "def f(bids):\n    {}\n    return [1] + [0] * (len(bids) - 1), [min(10, bids[0])] + [0] * (len(bids) - 1)"
    )
    write("m.py", first_price.format("pass"))
    assert cli("gate m.py:f --instances 12 --update").code == 0
    write("m.py", first_price.format("1 / (bids[0] < 500)"))
    command = cli("gate m.py:f --instances 12 --fail-fast --json -").result["checks"]["crash"]["witness"]["command"]
    assert verdicts(cli("", *shlex.split(command)[3:], "--json", "-"))["crash"] == "violated"


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("with_a_cache", "--instances 56"),
        pytest.param("with_a_cache", "", marks=pytest.mark.slow),
        pytest.param("with_a_rare_cache", "", marks=pytest.mark.slow),
        pytest.param("with_a_large_table", "", marks=pytest.mark.slow),
    ],
)
def test_a_cache_does_not_change_the_search(scan, name, flags):
    alone, *shared = (scan(name, f"--timing offline {flags} --jobs {jobs}") for jobs in (1, 2, 3))
    assert alone.code == 0 and all(without_seconds(one.json) == without_seconds(alone.json) for one in shared)
    if name == "with_a_cache":
        assert "unreached" not in alone.result
