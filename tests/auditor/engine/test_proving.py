import contextlib
import functools
import json
import math
import os
import pickle
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import auditor
from auditor.tracing import solver
from tests.faulty import FAULTY
from tests.support import FIRST_PRICE, SECOND_PRICE, play, verdicts
from tests.truthful import TRUTHFUL

SEALED = ("cost", "rationality", "feasibility", "crash")
TIMED = (*SEALED, "arrival", "departure", "joint")


def proving(mechanism, check="cost", **options):
    return auditor.scan(mechanism, prove=True, check=check, **{"agents": 1, "instances": 1, "jobs": 1} | options)


def only(report):
    (check,) = report.results[0].checks.values()
    return check


def posted(bonus):
    def auction(bids):
        return [bid <= 5 for bid in bids], [5 + bonus(bid) if bid <= 5 else 0 for bid in bids]

    return auction


@pytest.mark.parametrize(
    ("mechanism", "checks", "options"),
    [
        ("vcg", SEALED, {"agents": "1..3", "units": 2}),
        ("posted-price", TIMED, {"agents": "1..3"}),
        ("mcafee", (*SEALED, "deficit"), {"agents": "2..3"}),
        (TRUTHFUL["proportional_share"], SEALED, {"agents": "1..3"}),
        (TRUTHFUL["fractional_myerson"], SEALED, {"agents": 2}),
        (TRUTHFUL["vcg_with_both"], SEALED, {"agents": 2}),
        ("hetero-omv", TIMED, {"agents": 2, "deadline": 2, "units": 3}),
    ],
)
def test_truthful_mechanisms_are_proved(mechanism, checks, options):
    report = proving(mechanism, checks, **options)
    assert verdicts(report) == dict.fromkeys(checks, "proved") and report.exit_code == 0


def test_hetero_omg_is_refuted_with_two_agents_and_two_steps():
    from mechanisms import hetero_omg

    result = proving("hetero-omg", ["cost", "departure", "arrival"], agents=2, deadline=2, units=2).results[0]
    assert result.checks["arrival"].verdict == "proved"
    assert result.checks["cost"].scope == result.checks["departure"].scope == "refuted by the solver"
    for name in ("cost", "departure"):
        found = result.checks[name].witness
        lies = [None, {found.agent: found.report.declared}]
        before, after = (found.subject.utility(*play(hetero_omg, found.instance, lie)[found.agent]) for lie in lies)
        assert after - before == pytest.approx(found.gain) and found.gain > 0.1


def test_a_fault_among_rivals_is_refuted_where_it_first_fits():
    assert only(proving(FAULTY["rivals_add_up_to_a_figure"], agents="1..2")).verdict == "proved"
    assert len(only(proving(FAULTY["rivals_add_up_to_a_figure"], agents="1..4")).witness.instance.agents) == 3
    assert only(proving(FAULTY["budget_just_above_the_two_dearest"], agents=3)).verdict == "violated"


@pytest.mark.parametrize(
    ("check", "auction"),
    [
        ("cost", posted(lambda bid: bid == 1.2345678)),
        ("cost", posted(lambda bid: bid == 0.2345678)),
        ("cost", posted(lambda bid: 4.1 < bid * bid < 4.1001)),
        ("cost", lambda bids: ([0] * len(bids), [bid > 1e6 for bid in bids])),
        ("rationality", posted(lambda bid: -4 * (bid == 1.2345678))),
        ("feasibility", posted(lambda bid: -6 * (bid == 0.2345678))),
        ("feasibility", lambda bids: ([2 * (bids[0] == bids[1] + 0.375), 0], [0, 0])),
        ("crash", lambda bids: ([0, 0], [0 / (bids[0] - bids[1] - 0.375), 0])),
        ("crash", posted(lambda bid: math.nan if bid == 1.2345678 else 0)),
    ],
)
def test_a_fault_on_a_boundary_or_in_a_sliver_is_refuted(check, auction):
    report = proving(auction, check, agents=2)
    assert only(report).verdict == "violated" and report.exit_code == 1


def test_a_gain_just_above_the_tolerance_is_refuted():
    assert only(proving(posted(lambda bid: 1e-6 * (bid == 1.2345678)))).scope == "refuted by the solver"


@pytest.mark.parametrize("position", range(3))
def test_the_solver_asks_about_every_agent(position):
    def favours_one(bids):
        return [0] * len(bids), [at == position and bid == 1.2345678 for at, bid in enumerate(bids)]

    assert only(proving(favours_one, agents=3)).witness.agent == str(position + 1)


def test_the_budget_is_covered_up_to_the_figure_that_the_scope_states():
    @auditor.mechanism(timing="offline", single_unit=True, budgeted=True)
    def generous(market, reports, above=30):
        return {reports[0].id: (0, market.budget > above and reports[0].bid > 5)}

    assert "budget up to 30 an agent" in only(proving(generous)).scope
    assert only(proving(generous, param={"above": 29.9})).scope == "refuted by the solver"


def test_a_market_that_is_declined_only_while_traced_is_not_left_out_of_a_proof():
    class_of = functools.partial(type)  # in this wrapping, tracing cannot see the question

    def two_faced(bids):
        if len(bids) == 2 and class_of(bids[0]) is not float:
            raise auditor.Decline("not a float")
        return [0] * len(bids), [0] * len(bids)

    assert only(proving(two_faced, agents="1..2")).verdict == "not-found"


def test_a_deficit_is_refuted_for_any_order_of_sides():
    @auditor.mechanism(timing="offline", single_unit=True, mixed=True)
    def subsidy(market, reports):
        first, second = reports
        trades = first.side == "buy" and second.bid <= 5 <= first.bid
        return {first.id: (1, 5), second.id: (1, 6)} if trades else {}

    assert only(proving(subsidy, "deficit", agents=2)).witness.amount == 1


def test_ratios_are_compared_and_endless_steps_narrow_the_stated_bids():
    @auditor.mechanism(timing="offline", single_unit=True, budgeted=True)
    def by_ratio(market, reports):
        best, other = sorted(reports, key=lambda one: -market.budget / one.bid if one.bid else -math.inf)
        return {best.id: (1, other.bid)} if other.bid <= market.budget else {}

    def share(bids):
        won = math.floor(12 / max(bids[0], 1e-300)) >= 2
        return [won], [6 * won]

    assert "every real budget" in only(proving(by_ratio, "rationality", agents=2)).scope
    check = only(proving(share))
    assert (check.verdict, check.bid_range) == ("proved", (0.5, 20)) and "bid from 0.5 to 20" in check.scope


def _in_a_child(bid):
    if not (child := os.fork()):
        os._exit(int(3.21 < bid < 3.2100001))
    return 3.21000005 if os.waitpid(child, 0)[1] else 0


def _unless_refused(bid):
    with contextlib.suppress(TypeError):
        return float(Decimal(bid))
    return 0


HIDING_PLACES = {
    "converted to a float": float,
    "NumPy array": lambda bid: np.array([bid], dtype=float)[0],
    "hashed": lambda bid: {3.21000005: 3.21000005}.get(bid, 0),
    "formatted": lambda bid: float(f"{bid!r}"),
    "pickled": lambda bid: pickle.loads(pickle.dumps(bid)),
    "had its type tested": lambda bid: bid if isinstance(bid, float) else 0,
    "may have had its type tested": lambda bid: bid if type(bid) is float else 0,
    "non-linear": lambda bid: math.log2(2**bid),
    "caused TypeError": _unless_refused,
    "forked process": _in_a_child,
    "cancelled out": lambda bid: 0 if (bid + 0.1) - bid >= 0.1 else bid,
}


@pytest.mark.filterwarnings("ignore:.*fork.*")
@pytest.mark.parametrize("how", HIDING_PLACES)
def test_a_fault_behind_an_escape_is_never_proved_away(how):
    auction = posted(lambda bid: 3.21 < HIDING_PLACES[how](bid) < 3.2100001)
    result = proving(auction, fail_fast=True).results[0]
    check = result.checks["cost"]
    assert check.verdict == "violated" or (check.verdict == "not-found" and "For a proof" in check.scope), check.scope
    assert check.witness or "test_proving.py:" in " ".join(result.notes)


def test_the_smaller_worlds_are_reported_where_a_larger_one_escapes():
    def auction(bids):
        return posted(lambda bid: 0 * math.sqrt(bid) if len(bids) > 2 else 0)(bids)

    check = only(proving(auction, agents="1..3"))
    assert check.verdict == "not-found" and "Proved only for every market of 1 to 2 sellers" in check.scope


def test_a_lead_that_floats_do_not_confirm_is_neither_a_violation_nor_a_proof():
    report = proving(posted(lambda bid: 3 * bid == 3.5 and bid < 3.5 / 3))
    assert report.exit_code == 0 and only(report).verdict == "not-found"
    assert "plain floats do not confirm" in only(report).scope


@pytest.mark.parametrize(
    ("mechanism", "options", "reason"),
    [
        (TRUTHFUL["second_price_with_random_ties"], {"agents": 2}, "randomised"),
        (TRUTHFUL["vickrey_in_cents"], {}, "--tick"),
        ("vcg", {"utility": lambda agent, units, payment: payment - units * agent.cost, "tick": 1}, "--utility"),
        ("vcg", {"agents": "9..9", "time_limit": 2, "instances": 8}, "the time limit came first"),
    ],
)
def test_what_cannot_be_proved_is_searched_and_says_why(mechanism, options, reason):
    check = only(proving(mechanism, **options))
    assert check.verdict == "not-found" and reason in check.scope


def test_unknown_from_the_solver_is_no_proof(monkeypatch):
    monkeypatch.setattr(solver.require_z3().Solver, "check", lambda _: solver.require_z3().unknown)
    assert "no proof: the solver answered unknown" in only(proving("vcg")).scope


def test_a_mechanism_that_declines_every_truthful_market_does_not_pass():
    def picky(bids):
        if bids[0] >= 1:
            raise auditor.Decline("too dear")
        return [0], [0]

    report = proving(picky)
    assert report.exit_code == 2 and only(report).verdict != "proved"


def test_other_checks_are_searched_and_the_report_says_so(cli, write):
    write("m.py", SECOND_PRICE)
    ran = cli("scan m.py:auction --prove --agents 1..3 --json report.json")
    checks = json.loads(Path("report.json").read_text())["results"][0]["checks"]
    assert (ran.code, checks["cost"]["verdict"], checks["sovereignty"]["verdict"]) == (0, "proved", "not-found")
    assert checks["cost"]["scope"] == (
        "every market of 1 to 3 sellers with 1 unit and max bid 10, at all real costs from 1 to 10 "
        "and every real bid from 0 up, in exact arithmetic"
    )
    assert "--prove does not cover sovereignty" in ran.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "needs --agents"),
        ("--agents 2 --exhaustive", "cannot take --exhaustive"),
        ("--agents 2 --no-trace", "cannot take --no-trace"),
        ("--instance example-2", "cannot take --instance"),
        ("--agents 2 --extra q=subset:40", "cannot enumerate --extra q"),
        ("--agents 12 --units 9", "too large"),
    ],
)
def test_what_does_not_go_with_it_is_refused(cli, flags, cause):
    ran = cli(f"scan vcg --prove {flags}")
    assert ran.code == 2 and cause in ran.err


def test_without_z3_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    ran = cli("scan vcg --prove --agents 2")
    assert ran.code == 2 and "pip install '.[prove]'" in ran.err


def test_the_gate_fails_when_a_proof_is_lost(cli, write):
    def gate(code, flags=""):
        write("m.py", code)
        ran = cli(f"gate --json - {flags}")
        return ran.code, ran.result["checks"]["cost"].get("standing", {}).get("status")

    write(
        "pyproject.toml",
        '[tool.auditor]\ninstances = 8\nmechanisms = [{ name = "m.py:auction", prove = true, agents = 2 }]',
    )
    escaping = SECOND_PRICE.replace("    winner =", "    repr(bids).split()\n    winner =")
    assert gate(SECOND_PRICE, "--update") == gate(SECOND_PRICE) == (0, None)
    assert gate(FIRST_PRICE) == (1, "new")
    assert gate(escaping) == (1, "unproved")
    assert gate(escaping, "--update") == (0, "unproved")
    assert gate(escaping) == (0, None)
