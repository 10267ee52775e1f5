"""The gate holds a proof to the whole of its stored scope."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from auditor.engine import schedule
from auditor.gating.baseline import Proved
from auditor.gating.proofs import what_was_lost
from auditor.model.results import Declined, ProofScope
from auditor.model.setting import Setting
from auditor.tracing import solver

BASELINE = Path("auditor-baseline.json")
GATE = "gate m.py:f --prove --agents 1..3 --timing offline --single-unit --units 1 --check cost --json -"
AUCTION = """
import auditor

def f(market, reports):
    bids = [report.bid for report in reports]
    if {declines}:
        raise auditor.Decline("outside the model")
    winner = bids.index(min(bids))
    return {{reports[winner].id: (1, sorted([*bids, 10])[1])}} if bids[winner] <= 10 else {{}}
"""
SCOPE = ProofScope(agents=(1, 3), costs=(1, 10), capacity=2, deadline=2, units=2)


@pytest.fixture
def gate(cli, write):
    def run(declines, flags=""):
        write("m.py", AUCTION.format(declines=declines))
        return cli(f"{GATE} {flags}")

    return run


def status(ran):
    return ran.code, ran.result["checks"]["cost"].get("standing", {}).get("status")


@pytest.mark.parametrize(
    ("before", "now", "lost"),
    [
        ("False", "len(bids) > 1", True),
        ("len(bids) > 2", "len(bids) > 1", True),
        ("len(bids) > 2", "len(bids) == 2", True),
        ("max(bids) > 9", "max(bids) >= 9", True),
        ("max(bids) > 9", "any(2 * bid > 18 for bid in reversed(bids))", False),
        ("max(bids) > 9", "max(bids) > 9.5", False),
        ("len(bids) > 1", "False", False),
    ],
)
def test_a_proof_is_lost_if_more_is_declined_however_that_is_written(gate, before, now, lost):
    assert gate(before, "--update").code == 0
    assert status(gate(now)) == ((1, "unproved") if lost else (0, None))


@pytest.mark.parametrize(
    "change",
    [
        {"agents": (1, 2)},
        {"agents": (2, 3)},
        {"costs": (2, 10)},
        {"bids": (0, 20)},
        {"capacity": 1},
        {"deadline": 1},
        {"units": 1},
        {"units": None},
    ],
    ids=str,
)
def test_each_part_of_a_scope_is_compared(change):
    assert what_was_lost(Proved(None, SCOPE), replace(SCOPE, **change), Setting())


def test_a_wider_scope_loses_nothing():
    declined = (Declined(1, ((0, 0),), "true", always=True),)
    narrow = replace(SCOPE, agents=(1, 2), costs=(2, 9), bids=(0.5, 20), capacity=1, units=None, declined=declined)
    assert what_was_lost(Proved(narrow.bids, narrow), SCOPE, Setting()) is None


def test_a_baseline_without_scopes_passes_and_says_what_it_cannot_tell(gate):
    gate("len(bids) > 2", "--update")
    BASELINE.write_text(BASELINE.read_text().replace('"scope"', '"unknown to an earlier release"'))
    ran = gate("len(bids) > 2")
    assert status(ran) == (0, None) and "gate --update" in " ".join(ran.result["notes"])


def test_updating_one_check_keeps_the_proofs_of_the_others(gate, cli):
    gate("False", "--update")
    assert cli(GATE.replace("cost", "rationality"), "--update").code == 0
    assert status(gate("len(bids) > 1")) == (1, "unproved")


def test_a_region_that_the_solver_cannot_compare_counts_as_lost(monkeypatch):
    def declining(where):
        return replace(SCOPE, declined=(Declined(1, ((0, 0),), where, always=False),))

    before, now = Proved(None, declining("(> x0 8.0)")), declining("(> x0 9.0)")
    assert what_was_lost(before, now, Setting()) is None
    monkeypatch.setattr(solver, "_PATIENCE", (500,))
    monkeypatch.setattr("z3.Solver.check", lambda *_: solver.require_z3().unknown)
    assert "more are declined" in what_was_lost(before, now, Setting())


@pytest.mark.parametrize(("agents", "expected"), [("1..2", (1, "unproved")), ("1..4", (0, None))])
def test_a_new_setting_answers_for_the_proof_of_the_one_that_it_replaces(gate, agents, expected):
    gate("False", "--update")
    assert status(gate("False", f"--agents {agents}")) == expected
    assert gate("False", f"--agents {agents} --update").code == 0
    assert status(gate("False", f"--agents {agents}")) == (0, None)


def test_the_gate_names_the_stored_checks_that_it_left_out(gate, cli):
    gate("False", "--update")
    assert "also holds cost" in " ".join(cli(GATE.replace("cost", "rationality")).result["notes"])


def test_an_update_that_runs_out_of_time_keeps_the_stored_proof(gate, monkeypatch):
    gate("False", "--update")
    with monkeypatch.context() as patch:
        patch.setattr(schedule, "_PROOF", 0.0)
        ran = gate("False", "--update --time-limit 600 --instances 12")
    assert ran.code == 0 and ran.result["stopped"] == "time-limit"
    assert status(gate("len(bids) > 1")) == (1, "unproved")


def test_a_known_excess_does_not_end_the_search_for_others_beyond_the_proof(cli, write):
    source = "def f(market, reports):\n    return {{reports[0].id: ({}, 5) if market.units > 1 else (1, -1)}}\n"
    command = "gate m.py:f --prove --timing offline --agents 2 --check feasibility --instances 12 --json -"
    write("m.py", source.format(0))
    assert cli(command, "--update").code == 0
    write("m.py", source.format(51))
    assert cli(command).result["checks"]["feasibility"]["standing"]["status"] == "new"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("where", "true) (exit"),
        ("where", "(> x0 y)"),
        ("where", ""),
        ("profiles", [[0, 10**12]]),
        ("profiles", [[3, 1]]),
    ],
)
def test_a_damaged_scope_is_refused(gate, key, value):
    gate("len(bids) > 2", "--update")
    baseline = json.loads(BASELINE.read_text())
    (entry,) = baseline["mechanisms"]["m.py:f"].values()
    entry["proved"]["cost"]["scope"]["declined"][0][key] = value
    BASELINE.write_text(json.dumps(baseline))
    assert gate("len(bids) > 2").refused(str(BASELINE), "the proof of cost", key)
