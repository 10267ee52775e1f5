"""What the manual promises about a verdict. Each test fails when the safeguard behind its promise is taken out."""

import itertools
import math
import statistics

import pytest

import auditor
from auditor.probing.statistics import estimate_mean
from tests.support import gain, sealed, verdicts


def second_price(bids, own_share=0):
    """The lowest bid wins. With an `own_share` it also moves the price, so that overbidding pays."""
    lowest, price = sorted([*bids, 10])[:2]
    won = [bid <= 10 and at == bids.index(min(bids)) for at, bid in enumerate(bids)]
    return won, [(price - own_share * (price - lowest)) * one for one in won]


# A violation is reported only after a fresh process has replayed it.


def raising(bids):
    raise RuntimeError("worn out")


def overselling(bids):
    return [2] * len(bids), [20] * len(bids)


def wearing_out(misbehave, after):
    """Returns an auction that misbehaves with three bidders, once its process has called it `after` times."""
    calls = itertools.count()

    def auction(bids):
        return misbehave(bids) if next(calls) >= after and len(bids) == 3 else second_price(bids)

    return auction


@pytest.mark.parametrize("fail_fast", [False, True])
@pytest.mark.parametrize(
    ("check", "misbehave", "quoted"), [("crash", raising, "worn out"), ("feasibility", overselling, "2 units")]
)
def test_a_fault_that_only_a_used_process_shows_is_a_doubt_and_no_violation(check, misbehave, quoted, fail_fast):
    options = {"check": check, "agents": "2..3", "instances": 30, "jobs": 1, "fail_fast": fail_fast}
    assert verdicts(auditor.scan(wearing_out(misbehave, after=0), **options)) == {check: "violated"}

    report = auditor.scan(wearing_out(misbehave, after=100), **options)
    (result,) = report.results
    assert not result.violations and result.stopped is None and report.exit_code == 2
    assert any(quoted in doubt for doubt in (result.problem, *(result.doubts or ())))


# An expected gain counts when a 99.9% interval, divided among all the lies tried, lies above zero.


def bernstein_margin(variance, reach, draws, risk):
    """Half of the two-sided interval from Theorem 4 of Maurer and Pontil (2009), for values within `reach`."""
    log_term = math.log(2 / (risk / 2))
    return math.sqrt(2 * variance * log_term / draws) + 7 * reach * log_term / (3 * (draws - 1))


@pytest.mark.parametrize("lies", [1, 5000])
def test_the_margin_of_a_mean_is_the_bernstein_bound_at_one_in_a_thousand(lies):
    def gain_on(draw):
        return (3, -1, 0.5)[draw % 3]

    mean = estimate_mean(gain_on, spread=10, candidates=lies)
    gains = [gain_on(draw) for draw in range(mean.draws)]
    looks = 11  # at 256 draws, and at each doubling up to 262,144
    needed = bernstein_margin(statistics.variance(gains), 10, mean.draws, 0.001 / lies / looks)
    assert mean.value == pytest.approx(statistics.mean(gains))
    assert needed <= mean.margin <= 1.1 * needed


def test_a_reported_interval_is_wide_enough_for_all_the_lies_tried():
    def gamble(market, reports, rng):
        (report,) = reports
        bonus = 3 if rng.random() < 0.5 else -1
        return {report.id: (1, 5 + bonus * (report.bid > 3))} if report.bid <= 5 else {}

    witness = auditor.scan(gamble, instance=sealed(2), check="cost", jobs=1).results[0].checks["cost"].witness
    interval = witness.estimate
    variance = (3 - witness.gain) * (witness.gain + 1)  # of draws that are all 3 or -1, and have this mean
    needed = bernstein_margin(variance, 10, interval.draws, 0.001 / interval.candidates)
    assert interval.candidates > 1 and 0 < interval.low < 1 < interval.high
    assert (interval.high - interval.low) / 2 >= needed


# The gate accepts each kind of crash or excess by itself.

FAULTY = """
def auction(market, reports):
    if len(reports) == 2:
        {two}
    if len(reports) == 3:
        {three}
    return {{}}
"""
KEY_ERROR = "return {}['price']"
OVER_CAPACITY = "return {reports[0].id: (2, 20)}"
NEGATIVE_PAYMENT = "return {reports[0].id: (1, -1)}"


@pytest.mark.parametrize(
    ("check", "known", "two", "three", "named"),
    [
        pytest.param("crash", KEY_ERROR, KEY_ERROR, "return 1 / 0", "ZeroDivisionError", id="beside-it"),
        pytest.param("crash", KEY_ERROR, "return 1 / 0", "pass", "ZeroDivisionError", id="in-its-place"),
        pytest.param("crash", KEY_ERROR, KEY_ERROR, "return {}['fee']", "'fee'", id="on-another-line"),
        pytest.param("crash", "return None", "return None", "return {'x': (1, 1)}", "unknown id", id="malformed"),
        pytest.param("feasibility", OVER_CAPACITY, OVER_CAPACITY, NEGATIVE_PAYMENT, "negative", id="excess"),
    ],
)
def test_a_known_fault_does_not_excuse_another_kind(cli, write, check, known, two, three, named):
    for agents in (1, 2, 3):
        write(f"{agents}.csv", "cost\n" + "4\n" * agents)
    gate = f"gate m.py:auction --instance 1.csv --instance 2.csv --instance 3.csv --units 5 --check {check} --jobs 1"
    write("m.py", FAULTY.format(two=known, three="pass"))
    assert cli(gate, "--update").code == 0

    write("m.py", "# Every line has moved.\n" + FAULTY.format(two=known, three="pass"))
    ran = cli(gate, "--json", "-")
    assert ran.code == 0 and ran.result["checks"][check]["standing"]["status"] == "known"

    write("m.py", FAULTY.format(two=two, three=three))
    ran = cli(gate, "--json", "-")
    found = ran.result["checks"][check]
    assert ran.code == 1 and found["standing"]["status"] == "new" and named in found["witness"]["detail"]


# A joint lie counts only when it gains more than any one change does.

BONUSES = """
def auction(market, reports, low=0, late=0, early=0, together=0):
    (report,) = reports
    changes = [report.bid < 1, report.arrival > 1, report.departure < 3]
    alone = max(bonus * changed for bonus, changed in zip((low, late, early), changes))
    return {report.id: (1, 5 + (together if sum(changes) > 1 else alone))} if report.bid <= 5 else {}
"""
SINGLE_CHANGES = {"cost": "low", "arrival": "late", "departure": "early"}


@pytest.fixture
def scan_bonuses(cli, write):
    """Audits one seller, who gets a bonus for each single change and another for several together."""
    write("m.py", BONUSES)
    write("market.csv", "arrival,departure,cost\n1,3,2\n")
    return lambda flags: cli(f"scan m.py:auction --instance market.csv --max-bid 10 --jobs 1 {flags}")


@pytest.mark.parametrize(("check", "bonus"), SINGLE_CHANGES.items())
def test_a_joint_lie_must_beat_each_single_change(scan_bonuses, check, bonus):
    matched = scan_bonuses(f"--param {bonus}=1 --param together=1 --json -").result["checks"]
    assert (matched[check]["verdict"], matched["joint"]["verdict"]) == ("violated", "proved")

    beaten = scan_bonuses(f"--param {bonus}=1 --param together=1.5 --check joint --json -").result["checks"]
    witness = beaten["joint"]["witness"]
    assert (witness["gain"], witness["best_single_gain"]) == pytest.approx((1.5, 1))


@pytest.mark.parametrize("bonus", SINGLE_CHANGES.values())
def test_a_stored_joint_lie_stops_holding_once_a_single_change_gains_as_much(cli, scan_bonuses, bonus):
    assert scan_bonuses("--param together=1 --check joint --json report.json").code == 1
    for size, holds in ((0.5, True), (1, False)):
        ran = cli(f"replay report.json --param {bonus}={size} --json -")
        (replayed,) = ran.json["replayed"]
        assert replayed["witness"]["gain"] == pytest.approx(1)
        assert (replayed["holds"], ran.code) == (holds, int(holds))


# Screening sends the full search to markets that it would not meet by itself.


@auditor.mechanism(timing="offline", agents="1..3")
def first_price_in_bulk(market, reports):
    """Only screening tries markets of this size."""
    won, paid = second_price([report.bid for report in reports], own_share=int(market.units >= 2000))
    return {report.id: award for report, *award in zip(reports, won, paid, strict=True)}


@auditor.mechanism(timing="offline", single_unit=True, agents="1..3")
def fee_for_bidding_the_price(market, reports):
    """Lying pays only at a cost that is never drawn. The bid at the price shows that it would pay there."""
    price = math.exp(math.sqrt(2))  # no number in the code names it, and `float` hides it from tracing
    winners = [report for report in reports if float(report.bid) <= price][: market.units]
    return {report.id: (1, price - math.isclose(report.bid, price, rel_tol=1e-5)) for report in winners}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mechanism", [first_price_in_bulk, fee_for_bidding_the_price])
def test_screening_leads_to_a_fault_that_no_ordinary_market_has(mechanism, seed):
    report = auditor.scan(mechanism, check="cost", seed=seed, fail_fast=True, jobs=1)
    assert verdicts(report) == {"cost": "violated"}
    witness = report.results[0].checks["cost"].witness
    assert gain(mechanism, witness.instance, witness.subject, witness.report.declared) == pytest.approx(witness.gain)


# Every path of a proof is held against an ordinary replay with plain floats.

class_of = type  # under this name, tracing cannot see the question


def first_price(bids):
    return second_price(bids, own_share=1)


@pytest.mark.parametrize(("check", "with_floats"), [("cost", first_price), ("crash", raising)])
def test_what_holds_only_for_traced_numbers_is_not_proved(check, with_floats):
    def two_faced(bids):
        return with_floats(bids) if len(bids) == 2 and class_of(bids[0]) is float else second_price(bids)

    options = {"prove": True, "check": check, "agents": "1..2", "instances": 8, "jobs": 1}
    assert verdicts(auditor.scan(second_price, **options)) == {check: "proved"}
    assert verdicts(auditor.scan(two_faced, **options)) == {check: "violated"}
