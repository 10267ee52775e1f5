"""Amounts as they really come: whole and huge, negative, in float32, and in fractions of a unit."""

import json
from decimal import Decimal

import numpy as np
import pytest

import auditor
from tests.support import ROOT

WEI = {"buyers": True, "tick": 1, "costs": (10**18, 10**20)}
EVERY_LIE = ["capacity", "coalition", "false-names"]


def scan(function, **options):
    if not options.keys() & {"instance", "instances", "exhaustive"}:
        options.setdefault("effort", 0.02)
    report = auditor.scan(function, jobs=1, **options)
    return report.exit_code, report.results[0]


def failing(result):
    return {name for name, check in result.checks.items() if check.fails}


def second_highest(bids):
    return sorted([0, *bids])[-2]


def charging(price):
    def auction(bids):
        return bids.index(max(bids)), price(bids)

    return auction


def buyers(*values, **market):
    agents = [{"id": str(at), "side": "buy", "cost": value} for at, value in enumerate(values, 1)]
    return {"market": {"units": 1, **market}, "agents": agents}


# Whole amounts


@pytest.mark.parametrize(
    "price",
    [
        lambda bids: second_highest(bids) + 1,
        lambda bids: max(0, second_highest(bids) - 2),
        lambda bids: -(-second_highest(bids) // 10**9) * 10**9,
        lambda bids: int(float(second_highest(bids))),
        lambda bids: Decimal(second_highest(bids) + 1),
    ],
    ids=["one over", "two under", "up to a gwei", "through a float", "as a Decimal"],
)
def test_a_wrong_last_digit_is_a_finding(price):
    code, result = scan(charging(price), **WEI)
    witness = result.checks["cost"].witness
    values = [agent.cost for agent in witness.instance.agents]
    told = [witness.report.bid if agent.id == witness.agent else agent.cost for agent in witness.instance.agents]

    def utility(bids):
        winner, paid = charging(price)(bids)
        return (values[winner] - int(paid)) * (winner == witness.position)

    assert code == 1 and type(witness.gain) is int and witness.gain == utility(told) - utility(values) > 0
    assert not result.hints


@pytest.mark.parametrize(
    "price", [second_highest, lambda bids: float(second_highest(bids))], ids=["in integers", "in floats"]
)
@pytest.mark.parametrize("costs", [(10**18, 10**20), (10**40, 10**40 + 50), (0, 2**256)])
def test_a_right_price_is_no_finding_at_any_size(price, costs):
    assert scan(charging(price), **WEI | {"costs": costs})[0] == 0


def test_a_note_says_when_the_last_digits_were_not_checked():
    def notes(price, **options):
        return " ".join(scan(charging(price), **WEI | options, instances=1)[1].notes)

    assert "Return integers" in notes(lambda bids: float(second_highest(bids)))
    assert "With --tick 1" in notes(second_highest, tick=None)
    assert "integers" not in notes(second_highest)


def test_a_program_that_loses_digits_is_pointed_to_exact_amounts():
    program = f"exec:node {ROOT / 'examples' / 'contract.js'}"
    options = WEI | {"timing": "offline", "single_unit": True, "check": "cost", "agents": 2, "fail_fast": True}
    assert "Try --exact-amounts." in " ".join(scan(program, **options)[1].hints)


def test_a_narrow_range_of_huge_costs_is_searched_digit_by_digit():
    code, result = scan(charging(max), buyers=True, tick=1, costs=(10**30, 10**30 + 9), agents=3)
    assert code == 1 and all(0 <= one.cost - 10**30 <= 9 for one in result.checks["cost"].witness.instance.agents)


def test_a_long_number_in_the_code_is_tried_as_a_bid():
    def auction(bids):
        return bids.index(max(bids)), 0 if max(bids) == 77_777_777_777_777_777_777 else second_highest(bids)

    assert scan(auction, **WEI)[1].checks["cost"].witness.report.bid == 77_777_777_777_777_777_777


def test_exhaustive_sees_one_wei():
    options = WEI | {"exhaustive": True, "agents": 2}
    assert scan(charging(second_highest), **options)[1].checks["cost"].verdict == "proved"
    assert scan(charging(lambda bids: second_highest(bids) + 1), **options)[1].checks["cost"].witness.gain == 1
    smaller = options | {"costs": (10**9, 10**10)}
    assert scan(charging(lambda bids: second_highest(bids) + 1), **smaller)[1].checks["cost"].witness.gain == 1


def test_one_wei_over_a_budget_is_a_finding():
    def overspends(market, reports):
        return {reports[0].id: (1, market.budget + 1)}

    _, result = scan(overspends, tick=1, costs=(10**18, 10**19), budget=10**20 + 1, timing="offline", instances=1)
    detail = result.checks["feasibility"].witness.detail
    assert detail == f"the payments add up to {10**20 + 2}, above the budget of {10**20 + 1}"


def test_a_tolerance_that_was_asked_for_covers_whole_results_too():
    assert scan(charging(lambda bids: second_highest(bids) + 1), **WEI, tolerance=1e-6)[0] == 0


def test_a_utility_in_integers_is_exact_and_one_in_floats_is_not():
    def in_integers(agent, units, payment):
        return agent.cost * units - payment

    def in_floats(agent, units, payment):
        return 0.1 * agent.cost * units - payment / 10

    assert scan(charging(lambda bids: second_highest(bids) + 1), **WEI, utility=in_integers)[0] == 1
    assert scan(charging(second_highest), **WEI, utility=in_floats)[0] == 0


def test_every_digit_reaches_the_reports_and_comes_back(cli, write, tmp_path):
    source = "def auction(bids):\n    return bids.index(max(bids)), sorted([0, *bids])[-2] + 1\n"
    value = 10**20 + 7
    write("over.py", source)
    write("market.json", json.dumps(buyers(value, value)))
    flags = ["over.py:auction", "--tick", "1", "--instance", "market.json"]
    text = cli("scan", *flags, "--json", "report.json", "--html", "report.html", "--csv", "report.csv").out
    witness = json.loads((tmp_path / "report.json").read_text())["results"][0]["checks"]["cost"]["witness"]
    assert (witness["gain"], witness["truthful"]["payment"]) == (1, value + 1)
    assert str(value + 1) in text and str(value + 1) in (tmp_path / "report.html").read_text()
    assert f"buys 1 for {value + 1}" in text and f" {value + 1} " in cli("run", *flags).out
    assert cli("replay", "report.json").code == 1
    assert cli("plot", *flags, "--out", "figure.svg").code == 0

    assert cli("gate", *flags, "--update").code == 0 and cli("gate", *flags).code == 0
    write("over.py", source.replace("+ 1", "+ 2  "))
    assert "grew from 1 to 2" in cli("gate", *flags).words


def test_a_stored_cost_without_a_tick_is_still_a_float(cli, write):
    write("floats.py", "def auction(bids):\n    assert type(sum(bids[:1])) is float\n    return 0, bids[0]\n")
    assert cli("scan", "floats.py:auction", "--check", "cost", "--instances", "2", "--json", "report.json").code == 1
    assert cli("replay", "report.json").code == 1


# The lowest legal bid


def cheapest_wins(price):
    def auction(market, reports):
        first, *others = sorted(reports, key=lambda report: report.bid)
        if first.bid > market.max_bid:
            return {}
        return {first.id: (1, price(first.bid, min([market.max_bid, *(other.bid for other in others)])))}

    return auction


SEALED = {"timing": "offline", "single_unit": True, "units": 1}
SLIPS_BELOW_ZERO = {
    "no price below 0": lambda own, rival: max(rival, 0),
    "the size of the price": lambda own, rival: abs(rival),
    "as bid below 0": lambda own, rival: own if own < 0 else rival,
}


@pytest.mark.parametrize("price", SLIPS_BELOW_ZERO.values(), ids=SLIPS_BELOW_ZERO)
@pytest.mark.parametrize("how", [{}, {"exhaustive": True, "agents": 2}, {"prove": True, "agents": 2}], ids=str)
def test_a_flaw_among_negative_bids_needs_min_bid_and_is_then_found(price, how):
    assert scan(cheapest_wins(price), **SEALED, **how)[0] == 0
    code, result = scan(cheapest_wins(price), **SEALED, **how, min_bid=-10)
    assert code == 1 and failing(result) == {"cost"} and result.checks["cost"].witness.diagnosis.kind == "payment"


def test_a_proof_says_which_bids_it_covers():
    right = cheapest_wins(lambda own, rival: rival)
    checks = scan(right, **SEALED, prove=True, agents="1..3", min_bid=-10)[1].checks
    assert checks["cost"].verdict == checks["feasibility"].verdict == "proved"
    assert "costs from -10 to 10 and every real bid from -10 up" in checks["cost"].scope
    market = {"market": {"units": 1, "min_bid": -8, "max_bid": 5}, "agents": [{"cost": -3}, {"cost": -1}]}
    given = scan(right, instance=market)[1].checks["cost"]
    assert given.verdict == "proved" and given.bid_range == (-8, 10)


def test_a_product_of_negative_bids_is_followed_with_its_sign():
    def flawed_if_both_are_negative(market, reports):
        first, second = (report.bid for report in reports)
        return cheapest_wins(lambda own, rival: rival + (first * second > 0 > first))(market, reports)

    options = SEALED | {"prove": True, "agents": 2, "check": "cost", "instances": 1, "min_bid": -5}
    result = scan(flawed_if_both_are_negative, **options)[1]
    assert result.checks["cost"].verdict == "violated" and result.paths


@pytest.mark.parametrize("setting", [{"min_bid": 2.5}, {"min_bid": -7}, {"min_bid": 3, "tick": 1}], ids=str)
@pytest.mark.parametrize("side", [{}, {"buyers": True}], ids=str)
def test_no_bid_is_ever_below_min_bid(setting, side, tmp_path):
    def strict(market, reports):
        if market.min_bid != setting["min_bid"] or any(report.bid < market.min_bid for report in reports):
            (tmp_path / "illegal").write_text(str(reports))
        best = (max if side else min)(reports, key=lambda report: report.bid)
        return {best.id: (1, best.bid)} if best.arrival == 1 else {}

    code, _ = scan(strict, **setting, **side, also=EVERY_LIE, instances=2, agents="1..3", deadline=2)
    assert code == 1 and not (tmp_path / "illegal").exists()


@pytest.mark.parametrize("name", ["vcg", "second-price", "position-vcg", "mcafee", "posted-price"])
def test_the_reference_mechanisms_stay_truthful_below_zero(name):
    assert scan(name, min_bid=-20)[0] == 0


def test_a_negative_witness_is_stored_and_replayed(cli):
    flags = ["--min-bid", "-20", "--costs", "-20..-5", "--instances", "2"]
    assert cli("scan", "first-price", *flags, "--json", "report.json").code == 1
    assert cli("replay", "report.json").code == 1
    assert cli("replay", "report.json", "--mechanism", "vcg").code == 0


@pytest.mark.parametrize(
    ("refuses", "flag"),
    [(lambda bid: bid < 1, "1"), (lambda bid: bid < 0.25, "0.25"), (lambda bid: bid == 0, "0.01")],
)
@pytest.mark.parametrize("by_raising", [False, True])
def test_a_hint_names_the_lowest_bid_that_is_taken(refuses, flag, by_raising):
    def auction(market, reports):
        legal = [report for report in reports if not refuses(report.bid)]
        if by_raising and len(legal) < len(reports):
            raise ValueError("too low")
        return cheapest_wins(lambda own, rival: own)(market, legal) if legal else {}

    (hint,) = scan(auction, **SEALED, instances=4)[1].hints
    assert hint.endswith(f"Try --min-bid {flag}.")
    result = scan(auction, **SEALED, instances=4, min_bid=flag)[1]
    assert failing(result) == {"cost"} and result.checks["cost"].witness.diagnosis.kind == "payment"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": "-5..5"}, "give --min-bid -5"),
        ({"min_bid": 5, "max_bid": 5}, "--min-bid 5 must be below --max-bid 5"),
        ({"min_bid": 5, "costs": "1..2"}, "--costs ends at 2, below --min-bid 5"),
        ({"min_bid": 0.5, "tick": 1}, "--min-bid 0.5 is no multiple of --tick 1"),
        ({"min_bid": "nan"}, "--min-bid must be a number"),
    ],
)
def test_a_range_that_cannot_be_is_refused(options, message):
    with pytest.raises(auditor.AuditError, match=message):
        auditor.scan("vcg", **options)


# Coarse floats


def in_float32(as_result, surcharge=0.0):
    def vcg_for_two(bids):
        bids = np.array(bids, dtype=np.float32)
        won = np.isin(np.arange(len(bids)), np.argsort(-bids, kind="stable")[:2])
        without = np.array([np.sort(np.delete(bids, at))[-2:].sum() for at in range(len(bids))])
        return as_result(won, won * (without - (bids[won].sum() - bids) + np.float32(surcharge)))

    return vcg_for_two


FLOAT32_RESULTS = {
    "arrays": lambda won, paid: (won, paid),
    "scalars": lambda won, paid: (list(won), list(paid)),
    "widened": lambda won, paid: (won.tolist(), paid.tolist()),
}


@pytest.mark.parametrize("as_result", FLOAT32_RESULTS.values(), ids=FLOAT32_RESULTS)
def test_the_tolerance_follows_float32_and_no_further(as_result):
    options = {"buyers": True, "agents": "1..4", "instances": 8, "no_trace": True}
    code, result = scan(in_float32(as_result), **options)
    assert code == 0 and any("float32, so the tolerance follows" in note for note in result.notes)
    assert scan(in_float32(as_result, surcharge=0.002), **options, fail_fast=True)[0] == 1
    assert scan(in_float32(as_result), **options, tolerance=0, fail_fast=True)[0] == 1


@pytest.mark.parametrize(("options", "value", "surcharge"), [({}, 9, 0.001), ({"tick": 1}, 10**20, 1)])
def test_whole_units_in_a_coarse_type_widen_nothing(options, value, surcharge):
    def auction(bids):
        return np.array([1, 0], dtype=np.float16), [bids[0] + surcharge, 0]

    assert "rationality" in failing(scan(auction, instance=buyers(value, value), **options)[1])


def test_the_rounding_of_many_float32_payments_may_add_up():
    def vcg_where_all_win(bids):
        bids = np.array(bids, dtype=np.float32)
        return [1] * len(bids), np.array(
            [np.delete(bids, at).sum() - (bids.sum() - bid) for at, bid in enumerate(bids)]
        )

    assert scan(vcg_where_all_win, buyers=True, agents=40, check="feasibility", instances=4)[0] == 0


def test_a_crowd_does_not_excuse_a_plain_gain_in_coarse_floats():
    def first_price(bids):
        return bids.index(max(bids)), np.float16(max(bids))

    assert scan(first_price, instance=buyers(10, *[9] * 150), check="cost")[1].gains == pytest.approx({"1": 1}, 0.01)


def test_evaluate_refuses_negative_costs(cli):
    assert cli("evaluate vcg --min-bid -5 --instances 1").refused("no cost may be negative")


def test_a_tiny_gain_in_ordinary_floats_is_not_put_down_to_float32():
    code, result = scan(charging(lambda bids: second_highest(bids) + 2e-7), buyers=True, instances=16)
    assert code == 1 and not any("float32" in note for note in result.notes)


# Fractions of a unit


def last_accepted_offer(market, reports, least=0.0):
    left, taken = market.units, []
    for report in sorted(reports, key=lambda report: report.bid):
        if left > least and report.bid <= market.max_bid:
            taken.append((report, min(left, report.capacity)))
            left -= taken[-1][1]
    return {report.id: (units, units * taken[-1][0].bid) for report, units in taken}


def test_a_crumb_that_moves_a_price_gets_a_note():
    offers = [{"cost": cost, "capacity": capacity} for cost, capacity in [(1, 0.7), (2, 0.1), (9, 5)]]
    market = {"market": {"units": 0.8, "max_bid": 10}, "agents": offers}

    def has_note(function, **options):
        return any("next to no units" in note for note in scan(function, instance=market, **options)[1].notes)

    assert has_note(last_accepted_offer)
    assert "agent 3 is awarded 8e-17 units" in " ".join(str(auditor.run(last_accepted_offer, market)).split())
    assert not has_note(last_accepted_offer, param={"least": 1e-9})
    assert not has_note("first-price")  # which leaves the same crumb, and pays nobody more for it


@pytest.mark.parametrize(("setting", "fractions"), [({}, False), ({"units": 2.5}, True), ({"divisible": True}, True)])
def test_capacities_are_fractions_only_where_the_setting_allows(setting, fractions):
    def rounds_capacities_up(market, reports):
        first = reports[0]
        return {first.id: (min(market.units, round(first.capacity + 0.49)), 0)}

    result = scan(rounds_capacities_up, timing="offline", check="feasibility", instances=4, **setting)[1]
    assert (result.checks["feasibility"].verdict == "violated") == fractions
