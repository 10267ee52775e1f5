import subprocess
import sys
from pathlib import Path

import pytest

import auditor
from auditor.common.numbers import show_amount
from tests.support import FIRST_PRICE, SECOND_PRICE, sealed


def diagnosed(mechanism, instance, **options):
    return auditor.scan(mechanism, instance=instance, check="cost", jobs=1, **options).results[0].checks["cost"].witness


def test_a_keener_bid_that_loses_is_blamed_on_the_allocation():
    def no_dumping(bids):
        won = 2.5 <= bids[0] <= 5
        return [won], [5 * won]

    cause = diagnosed(no_dumping, sealed(2)).diagnosis
    assert cause.kind == "allocation" and cause.bids[0] < 2.5 <= cause.bids[1] <= 5
    assert "wins 1 unit, but the better bid" in cause.text and "loses. No payment rule can mend" in cause.text
    assert cause.truthful_payment is None


@pytest.mark.parametrize(
    ("units_at", "side", "cost", "payment"),
    [
        (lambda bid: (bid <= 3) + (bid <= 5) + (bid <= 7), "sell", 2, 3 + 5 + 7),
        (lambda bid: (bid >= 3) + (bid >= 5) + (bid >= 7), "buy", 6, 3 + 5),
        (lambda bid: max(0, 1 - bid / 10), "sell", 2, 4.8),
        (lambda bid: min(1, bid / 10) ** 2, "buy", 6, 1.44),
        (lambda bid: 1, "sell", 2, 10),
    ],
)
def test_myersons_payment_matches_its_closed_form(units_at, side, cost, payment):
    def pay_as_bid(market, reports):
        (one,) = reports
        return {one.id: (units_at(one.bid), units_at(one.bid) * one.bid)}

    cause = diagnosed(pay_as_bid, sealed(cost, units=3).with_agent(0, capacity=3, side=side)).diagnosis
    assert cause.kind == "payment" and cause.truthful_payment == pytest.approx(payment, rel=1e-3)


def test_on_a_tick_the_threshold_is_the_last_bid_that_wins():
    def first_price(bids):
        return [bids[0] < 6], [bids[0] * (bids[0] < 6)]

    assert diagnosed(first_price, sealed(2), tick=0.5).diagnosis.truthful_payment == 5.5


def test_it_names_the_line_where_the_runs_part_and_everyones_awards():
    def auction(market, reports):
        first, _ = reports
        if first.bid > 4:
            return {"1": (1, 6)} if first.bid <= 6 else {}
        return {"1": (1, 4), "2": (1, 10)}

    found = diagnosed(auction, sealed(2, 10, units=2))
    assert found.diagnosis.parting.endswith(": if first.bid > 4:")
    assert vars(found.awards["2"]) == {"truthful": (1, 10), "deviating": (0, 0)}


@pytest.mark.parametrize(
    ("code", "flags"),
    [
        (FIRST_PRICE, ""),
        (FIRST_PRICE.replace("bid * one", "(bid - 1) * one"), "--check rationality"),
        (SECOND_PRICE, "--check coalition --agents 3"),
    ],
)
@pytest.mark.parametrize("file", ["m.py", "it's-mine.py"])
def test_the_pasted_test_fails_without_the_auditor_and_passes_once_mended(cli, write, code, flags, file):
    def holds():
        script = "import sys; sys.modules['auditor'] = None; from test_it import *; " + name + "()"
        ran = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
        assert not ran.returncode or ran.stderr.endswith("AssertionError\n"), ran.stderr
        return not ran.returncode

    write(file, code)
    assert cli(f"scan --instances 8 --jobs 1 --pytest test_it.py {flags}", f"{file}:auction").code == 1
    name = Path("test_it.py").read_text().rpartition("\ndef ")[2].partition("(")[0]
    assert not holds()
    write(file, "def auction(bids): return [0] * len(bids), [0] * len(bids)")
    assert holds()


@pytest.mark.parametrize(
    ("number", "shown"), [(9.999999939e-08, "0.0000001"), (-2.50000001e-5, "-0.000025"), (0.9999999, "0.9999999")]
)
def test_tiny_amounts_are_rounded_for_people(number, shown):
    assert show_amount(number) == shown
