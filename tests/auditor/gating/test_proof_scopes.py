"""The gate holds a proof to the whole of its stored scope."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from auditor.gating.baseline import Proved
from auditor.gating.proofs import what_was_lost
from auditor.model.results import Declined, ProofScope
from auditor.model.setting import Setting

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
