"""A stored flaw counts as fixed, or as grown, only on evidence. A baseline is written only from a sound scan."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from auditor.gating import measuring
from auditor.gating.baseline import Known
from auditor.model.faults import program_exit
from auditor.model.witness import Estimate, Witness
from tests.support import sealed

BASELINE = Path("auditor-baseline.json")
AUCTION = """
import auditor, itertools
calls = itertools.count()

def f(market, reports):
    first = reports[0]
    {}
"""
FIRST_PRICE = "return {first.id: (1, first.bid)} if first.bid <= 10 else {}"


@pytest.fixture
def gate(cli, write):
    """Runs the gate on a mechanism with this body, in one market."""
    write("market.csv", "cost\n4\n6\n")

    def run(body, flags="--check cost"):
        write("m.py", AUCTION.format(body))
        return cli(f"gate m.py:f --instance market.csv --max-bid 10 --timing offline --jobs 1 --json - {flags}")

    return run


def lost(task, replayer):
    return None


def status(ran, check="cost"):
    return ran.result["checks"][check].get("standing", {}).get("status")


def stored(check):
    (entry,) = json.loads(BASELINE.read_text())["mechanisms"]["m.py:f"].values()
    return entry["checks"][check]


def test_declining_a_market_does_not_fix_a_lie_in_it(gate):
    gate(FIRST_PRICE, "--check cost --update")
    assert status(gate("raise auditor.Decline()")) == "unjudged"


def test_a_crash_that_another_one_hides_is_not_fixed(cli, write):
    write("one.csv", "cost\n4\n")
    write("two.csv", "cost\n4\n6\n")
    for body in ("return {} if reports[1:] else {}['price']", "return {} if reports[1:] else 1 / 0"):
        write("m.py", AUCTION.format(body))
        assert cli("gate m.py:f --instance one.csv --instance two.csv --check crash --update").code == 0
    hidden, _ = stored("crash")
    assert hidden["unjudged"] and not hidden["fixed"]


def test_a_market_whose_search_was_lost_is_never_called_fixed(gate, monkeypatch):
    gate(FIRST_PRICE, "--check cost --update")
    monkeypatch.setattr(measuring, "audit_market", lost)
    ran = gate(FIRST_PRICE)
    assert status(ran) == "known" and "may have grown unseen" in " ".join(ran.result["notes"])
    ran = gate("return {first.id: (1, 10)} if first.bid <= 10 else {}")
    assert (ran.code, status(ran)) == (2, "unjudged")


def test_an_exclusion_that_was_fixed_is_noticed_when_it_returns(cli, write):
    def gate(served, flags=""):
        write("m.py", AUCTION.format(f"return {{one.id: (1, 10) for one in reports if one.bid <= 10 and ({served})}}"))
        return cli(f"gate m.py:f --agents 1 --instances 30 --jobs 1 --json - {flags}")

    arbitrary, by_capacity = "one.capacity == 1 or one.arrival == 1", "one.capacity == 1"
    assert status(gate(arbitrary, "--update"), "sovereignty") == "new"
    gate(by_capacity, "--update")
    assert status(gate(arbitrary), "sovereignty") == "returned"


def test_an_update_from_a_scan_that_cannot_pass_stores_nothing(gate):
    gate(FIRST_PRICE, "--check cost --update")
    before = BASELINE.read_text()
    assert gate("return {first.id: (1, 10 + next(calls))}", "--check cost --update").code == 2
    assert BASELINE.read_text() == before


def test_an_update_does_not_stop_at_the_first_flaw(gate):
    gate("return {first.id: (1, first.bid - 1)} if 1 <= first.bid <= 10 else {}", "--update --fail-fast")
    assert stored("cost") and stored("rationality")


def test_a_known_excess_does_not_excuse_kept_state(gate):
    gate("return {first.id: (2, 20)}", "--check feasibility --update")
    assert gate("return {first.id: (2, 20 + next(calls))}", "--check feasibility").refused("not deterministic")


@pytest.mark.parametrize(("low", "has_grown"), [(0.9, False), (1.1, True)])
def test_an_expected_gain_has_grown_only_if_its_whole_interval_has(low, has_grown):
    witness = Witness("cost", sealed(1, 2), "1")
    now = replace(witness, estimate=Estimate(low=low, high=3, draws=256, first_draw=0, candidates=1))
    measured = measuring.Measured(Known(witness, worst=1, searched=True), worst=now, randomised=True)
    assert bool(measured.grown(1)) == has_grown


def test_an_address_in_a_programs_last_words_makes_no_new_kind_of_crash():
    said = "exited with code {}, saying: panic at {}"
    assert program_exit(said.format(2, "0xc000012a3f")) == program_exit(said.format(2, "0xc000019bfe"))
    assert program_exit(said.format(2, "0xc0")) != program_exit(said.format(3, "0xc0"))
