"""The exit code means what it says: no wrong pass, no false alarm, and a hint where the setting is to blame."""

import math
import subprocess
import sys
from functools import partial

import pytest

import auditor
from auditor import Agent, Instance, Market, mechanism
from tests.auditor.engine import misjudged
from tests.faulty import FAULTY
from tests.support import sealed, verdicts
from tests.truthful import TRUTHFUL

FILE = misjudged.__file__
DOUBLE = {"mixed": True, "timing": "offline", "single_unit": True, "instances": 24}


def scan(function, **options):
    report = auditor.scan(
        function, **({"instances": 24} if "instance" not in options and "exhaustive" not in options else {}) | options
    )
    return report.exit_code, report.results[0]


def test_buyers_cannot_get_what_no_seller_gave():
    code, result = scan(misjudged.sells_what_it_never_bought, **DOUBLE)
    smallest = "buyers get 1 unit, but sellers give 0", "buyers get 2 units, but sellers give 1"
    assert code == 1 and result.checks["feasibility"].witness.detail in smallest
    assert result.checks["deficit"].verdict == "violated"


def test_a_deficit_counts_only_when_named_or_claimed():
    code, result = scan(misjudged.subsidised, **DOUBLE)
    assert code == 0 and result.checks["deficit"].witness.amount == 7 and not result.checks["deficit"].counts
    assert scan(misjudged.subsidised, also="deficit", **DOUBLE)[0] == 1
    assert scan(mechanism(claims="deficit")(partial(misjudged.subsidised)), **DOUBLE)[0] == 1
    assert "deficit" not in scan("vcg")[1].checks


def test_a_mixed_market_has_units_for_everyone_unless_it_says_otherwise():
    agents = [
        {"cost": cost, "side": side} for side, costs in (("sell", (1, 2, 3)), ("buy", (9, 8, 7))) for cost in costs
    ]
    function = TRUTHFUL["trade_reduction"]
    assert scan(function, instance={"agents": agents}, mixed=False)[0] == 0
    assert "deficit" in scan(function, instance={"agents": agents}, mixed=False)[1].checks
    assert scan(function, instance={"agents": agents}, units=1)[1].checks["feasibility"].fails
    assert scan(function, exhaustive=True, agents=6, levels=2)[0] == 0


@pytest.mark.parametrize("source", ["random", "numpy"])
def test_a_mechanism_that_seeds_itself_is_deterministic(source):
    code, result = scan(misjudged.reseeds, timing="offline", param={"source": source})
    assert code == 1 and not result.randomised and result.checks["cost"].witness.estimate is None


def test_one_that_draws_before_it_seeds_is_not():
    assert scan(misjudged.reseeds, timing="offline", param={"draws_first": True}, instances=2)[1].randomised


@pytest.mark.slow
def test_a_decision_made_in_another_process_is_never_proved():
    result = scan(misjudged.asks_a_child, instance=sealed(5, 8, 9), check="cost")[1]
    assert result.gains == {"1": 2} and "forked process at misjudged.py" in " ".join(result.notes)


@pytest.mark.parametrize(
    "units",
    [
        lambda bid: int(bid * 11 / bid),
        lambda bid: bid * 11 // bid,
        lambda bid: 22 - math.ceil(bid * 11 / bid),
        lambda bid: 10 + (bid * 11 / bid >= 11),
        lambda bid: 10 + ((bid + 0.1) - bid >= 0.1),
        lambda bid: 10 + (bid * 0.1 * 10 >= bid),
        lambda bid: 10 + (bid / 3 * 3 == bid),
        lambda bid: 11 - bool(bid * 11 % bid),
    ],
)
def test_a_bid_that_cancels_out_onto_a_step_is_never_proved(units):
    def from_the_total(market, reports):
        return {one.id: (units(one.bid), 77) for one in reports if 0 < one.bid <= 7}

    instance = Instance(Market(20, 1, 10.0), (Agent("1", 1, 1, 11, 5.0),))
    result = scan(from_the_total, instance=instance, check="cost")[1]
    assert result.checks["cost"].verdict != "proved" and "where float rounding decides" in " ".join(result.notes)


def test_what_cancels_exactly_in_floats_too_is_still_proved():
    def by_score(bids):
        won = [bid / 3 == min(other / 3 for other in bids) and sum([bid]) == bid * 1 <= 10 for bid in bids]
        won = [one and not any(won[:at]) for at, one in enumerate(won)]
        return won, [
            max(0, bid - bid + bid * 0) + sorted([*bids, 10])[1] * one for bid, one in zip(bids, won, strict=True)
        ]

    assert verdicts(auditor.scan(by_score, instance=sealed(3, 6)))["cost"] == "proved"


@pytest.mark.parametrize(
    "name",
    ["all_or_nothing_lots", "jobs_that_must_fit_their_window", "trade_reduction", "traders_meet_at_a_posted_price"],
)
def test_an_agent_that_cannot_be_served_does_not_count(name):
    code, result = scan(TRUTHFUL[name])
    check = result.checks["sovereignty"]
    assert (code, check.verdict, check.counts) == (0, "violated", False)
    assert scan(TRUTHFUL[name], also="sovereignty")[0] == 1


def test_cannot_be_served_is_how_the_report_puts_it(cli):
    ran = cli(f"scan {sys.modules['tests.truthful'].__file__}:all_or_nothing_lots --instances 24 --json r.json")
    assert ran.code == 0 and "cannot be served" in ran.out and cli("replay r.json").code == 0


@pytest.mark.parametrize(
    ("name", "where"), [("rejects_its_sample", "from step"), ("loop_starts_at_one", "from place 2")]
)
def test_an_arbitrary_exclusion_counts(name, where):
    code, result = scan(FAULTY[name])
    assert code == 1 and result.checks["sovereignty"].witness.detail.startswith(where)


def test_an_arbitrary_exclusion_is_not_hidden_by_one_that_cannot_be_served():
    def both(market, reports):
        return TRUTHFUL["all_or_nothing_lots"](market, [one for one in reports if one.arrival != 2])

    instance = Instance(
        Market(2, 3, 10.0), (Agent("big", 1, 1, 5, 1.0), Agent("ok", 1, 1, 1, 1.0), Agent("b", 2, 2, 1, 1.0))
    )
    for options in ({"instance": instance}, {"timing": "instant"}):
        code, result = scan(both, **options)
        assert code == 1 and result.checks["sovereignty"].witness.subject.arrival == 2


def test_sovereignty_counts_where_nobody_ever_wins_or_it_is_claimed():
    assert scan(misjudged.serves_nobody)[0] == 1
    assert scan(mechanism(claims="sovereignty")(partial(TRUTHFUL["all_or_nothing_lots"])))[0] == 1
    assert scan("two-stage-secretary")[0] == 1


@pytest.mark.parametrize(
    ("function", "options", "flag", "remedy"),
    [
        (misjudged.cents, {"buyers": True}, "--tick 0.01", {"tick": 0.01}),
        (misjudged.counts_up_to_the_bid, {"buyers": True}, "--tick 1", {"tick": 1}),
        (misjudged.second_price, {}, "--timing offline", {"timing": "offline"}),
        (misjudged.vickrey, {}, "--buyers", {"buyers": True}),
        (misjudged.spends_a_budget, {}, "--budgeted", {"budgeted": True}),
        (misjudged.buys_three, {}, "--units 3", {"units": 3}),
        (misjudged.a_hair_too_dear, {"buyers": True}, "--tolerance 1e-05", {"tolerance": 1e-5}),
    ],
)
@pytest.mark.slow
def test_the_hint_names_the_flag_that_clears_the_finding(function, options, flag, remedy):
    code, result = scan(function, instances=32, **options)
    assert code and [hint.rpartition("Try ")[2] for hint in result.hints] == [f"{flag}."]
    assert scan(function, instances=32, **options, **remedy)[0] == 0


@pytest.mark.parametrize("name", ["price_from_every_other_bid", "third_price", "urgency_premium", "ties_all_win"])
def test_a_true_fault_gets_no_hint(name):
    def undeclared(*arguments):
        return FAULTY[name](*arguments)

    undeclared.__wrapped__ = FAULTY[name]
    code, result = scan(mechanism(**FAULTY[name].__auditor_declaration__.setting)(undeclared))
    assert code == 1 and not result.hints


def test_the_witness_shown_is_the_one_that_matters():
    witness = (
        scan(misjudged.cents, buyers=True, check="cost", param={"rank": 3}, instances=60)[1].checks["cost"].witness
    )
    assert witness.gain >= 1 and len(witness.instance.agents) == 3


@pytest.mark.parametrize(("tick", "kind"), [(0.05, float), (2, int)])
def test_everything_stays_on_the_tick(cli, write, tick, kind):
    def strict(market, reports):
        for amount in (market.budget, *(report.bid for report in reports)):
            assert type(amount) is kind and amount == round(round(amount / tick) * tick, 2)
        lowest = min(reports, key=lambda report: report.bid)
        return {lowest.id: (1, lowest.bid)} if lowest.bid <= min(market.max_bid, market.budget) else {}

    for options in ({"also": ["coalition", "false-names"], "instances": 6}, {"exhaustive": True, "agents": 2}):
        code, result = scan(strict, tick=tick, budgeted=True, **options)
        assert code == 1 and result.checks["crash"].verdict != "violated" and result.checks["cost"].witness
        for witness in (check.witness for check in result.violations.values()):
            amounts = [agent.cost for agent in witness.instance.agents]
            amounts += [report.bid for member in witness.lies or () for report in member.reports]
            assert all(amount == round(round(amount / tick) * tick, 2) for amount in amounts)
            assert all(1 <= agent.cost <= 10 for agent in witness.instance.agents)


def test_a_proof_on_a_tick_tries_every_multiple_with_plain_floats():
    def truncating(bids):
        return [bids[0] <= 5], [(5 + (int(bids[0] * 100) != round(bids[0] * 100))) * (bids[0] <= 5)]

    assert scan(truncating, instance=sealed(3), tick=0.01)[1].gains == {"1": 1}
    check = scan(misjudged.cents, instance={"agents": [{"cost": 3.21}, {"cost": 4}]}, buyers=True, tick=0.01)[1].checks[
        "cost"
    ]
    assert check.verdict == "proved" and "every multiple of 0.01 from 0 to 8" in check.scope


def test_replay_and_the_gate_keep_a_whole_tick(cli, write):
    write("m.py", "def f(bids): return [1] * len(bids), [len(range(min(bid, 10))) for bid in bids]")
    assert cli("gate m.py:f --tick 1 --instances 8 --update").code == 0
    assert (
        cli("gate m.py:f --tick 1 --instances 8 --strict").code == 0 and cli("replay auditor-baseline.json").code == 1
    )


def test_amounts_off_the_tick_are_refused(cli, write):
    write("bids.csv", "cost\n1.25\n2.505\n")
    assert cli("scan vcg --instance bids.csv --tick 0.01").refused("bids.csv", "2.505", "--tick 0.01")
    assert cli("scan vcg --tick 100").refused("too coarse") and cli("scan vcg --tick 2 --budget 5").refused("--budget")


def test_no_true_cost_lies_a_hair_from_another_amount():
    def fooled_by_near_ties(market, reports):
        """It picks its winner as a solver might, and pays by VCG."""
        winner = min(reports[::-1], key=lambda report: round(float(report.bid), 6))
        price = min([market.max_bid, *(report.bid for report in reports if report is not winner)])
        return {winner.id: (1, price)} if round(float(winner.bid), 6) <= market.max_bid else {}

    assert scan(fooled_by_near_ties, timing="offline", instances=150)[0] == 0


@pytest.mark.parametrize("flags", ["", "--check cost"])
@pytest.mark.parametrize(("how", "cause"), [("raise", "FileNotFoundError: prices.csv"), ("hang", "did not return")])
def test_a_failure_that_cannot_be_repeated_never_passes(cli, tmp_path, how, cause, flags):
    command = f"scan {FILE}:fails_once --buyers --agents 2..3 --instances 12 --jobs 1 --timeout 0.3 {flags}"
    assert cli(f"{command} --param marker={tmp_path / 'once'} --param how={how}").refused("does not repeat", cause)


def test_a_crash_that_was_left_out_is_still_quoted():
    code, result = scan(FAULTY["crashes_on_one_bidder"], skip="crash", instances=40)
    assert code == 0 and "IndexError" in " ".join(result.notes)


def test_an_audit_cut_short_before_ten_agents_never_passes(cli):
    assert cli(f"scan {FILE}:vickrey --buyers --param seconds=0.05 --time-limit 2").refused("cut short", "--time-limit")
    ran = cli(f"scan {FILE}:vickrey --buyers --instances 1000000 --time-limit 4")
    assert ran.code == 0 and "Stopped at the time limit" in ran.words


def test_fail_fast_finds_a_first_price_within_thirty_replays_whatever_the_jobs():
    results = [
        auditor.scan(misjudged.first_price, buyers=True, fail_fast=True, jobs=jobs).results[0] for jobs in (1, 3)
    ]
    assert results[0].checks == results[1].checks and results[0].replays == results[1].replays <= 30
    assert results[0].stopped == "fail-fast" and list(results[0].violations) == ["cost"]


def test_fail_fast_passes_over_what_does_not_count_and_skips_later_mechanisms(cli):
    ran = cli("scan vcg first-price posted-price --instances 8 --fail-fast --json -")
    assert ran.code == 1 and [one.get("stopped") for one in ran.json["results"]] == [None, "fail-fast"]


def test_a_slow_audit_tells_its_finding_while_it_runs():
    command = [sys.executable, "-m", "auditor", "scan", f"{FILE}:first_price", "--buyers", "--param", "seconds=0.02"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as running:
        try:
            lines = [running.stderr.readline() for _ in range(2)]
            assert running.poll() is None
        finally:
            running.kill()
    assert any("cost: Agent" in line for line in lines) and any("% " in line for line in lines)


@pytest.mark.parametrize("seed", range(3))
def test_fail_fast_shows_a_large_flaw_as_large_though_it_was_seen_beside_a_price(seed):
    def first_price_for_a_lone_buyer(bids):
        first, *others = sorted(range(len(bids)), key=lambda at: -bids[at])
        won = [at == first for at in range(len(bids))]
        return won, [bids[others[0] if others else first] * one for one in won]

    report = auditor.scan(first_price_for_a_lone_buyer, buyers=True, check="cost", fail_fast=True, seed=seed, jobs=1)
    witness = report.results[0].checks["cost"].witness
    assert witness.gain > 0.3 * witness.payment
