import contextlib
import functools
import json
import math
import pickle
import random
import struct
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import auditor
from tests.support import sealed, verdicts


def swallow(function, bid):
    with contextlib.suppress(Exception):
        function(bid)


ESCAPES = {
    "converted": lambda bid: math.sqrt(bid),
    "np.array": lambda bid: np.array([bid], dtype=np.float32),
    "combined with complex": lambda bid: 1j * bid,
    "was hashed": functools.cache(lambda bid: 0),
    "text was read": lambda bid: f"{bid:.2f}".split(),
    "had its type tested": lambda bid: swallow(json.dumps, bid),
    "may have had its type tested": lambda bid: list(map(type, [bid])),
    "non-linear": lambda bid: bid * bid,
    "a non-linear": lambda bid: 2 ** min(bid, 20),
    "pickled": lambda bid: pickle.dumps(bid),
    ".hex": lambda bid: bid.hex(),
    "caused TypeError": lambda bid: swallow(Decimal, bid),
    "to a float": lambda bid: struct.pack("d", bid),
}


@pytest.mark.parametrize("how", ESCAPES)
def test_an_escape_rules_out_a_proof_and_names_its_line(how):
    def posted(bids):
        ESCAPES[how](bids[0])
        return [bids[0] <= 5], [5 * (bids[0] <= 5)]

    result = auditor.scan(posted, instance=sealed(3)).results[0]
    assert result.checks["cost"].verdict == "not-found" and not result.violations
    assert any(how in note and "test_proofs.py:" in note for note in result.notes), result.notes


def test_an_error_that_a_plain_bid_causes_too_is_no_escape():
    def second_price(bids):
        try:
            price = sorted(bids)[1]
        except IndexError:
            price = 10
        return [bids[0] <= price], [price * (bids[0] <= price)]

    assert verdicts(auditor.scan(second_price, instance=sealed(3)))["cost"] == "proved"


def test_a_crash_that_only_the_traced_bid_causes_is_no_finding():
    def posted(bids):
        return [Decimal(bids[0]) <= 5], [5 * (bids[0] <= 5)]

    report = auditor.scan(posted, instance=sealed(3))
    assert report.exit_code == 0 and verdicts(report)["cost"] == "not-found"


def test_a_trace_that_disagrees_with_a_plain_replay_proves_nothing():
    is_float = float.__subclasscheck__
    kind_of = functools.partial(type)

    def two_faced(bids):
        price = 5 if is_float(kind_of(bids[0])) else 4
        return [bids[0] <= price], [price * (bids[0] <= price)]

    result = auditor.scan(two_faced, instance=sealed(3)).results[0]
    assert result.checks["cost"].verdict == "not-found" and "another award" in " ".join(result.notes)


def test_endless_pieces_near_zero_leave_a_stated_range():
    def share(bids):
        won = math.floor(12 / max(bids[0], 1e-300)) >= 2
        return [won], [6 * won]

    check = auditor.scan(share, instance=sealed(3)).results[0].checks["cost"]
    assert check.verdict == "proved" and 0 < check.bid_range[0] < 0.5 and check.bid_range[1] == 20
    assert "every bid from 0.308 to 20" in check.scope


def test_a_fault_at_a_single_bid_is_found():
    def one_point(bids):
        return [bids[0] <= 5], [5 * (bids[0] <= 5) + (bids[0] == 1.2345678)]

    assert auditor.scan(one_point, instance=sealed(3)).results[0].checks["cost"].witness.report.bid == 1.2345678


@pytest.mark.parametrize("name", ["vcg", "posted-price"])
def test_yardsticks_are_proved_on_a_given_market_and_only_counted_on_generated_ones(name):
    assert verdicts(auditor.scan(name, instance=sealed(2, 4, 4, 7.5, units=2)))["cost"] == "proved"
    check = auditor.scan(name, instances=12).results[0].checks["cost"]
    assert check.verdict == "not-found" and check.markets_proved >= 4


LEAKS = [
    lambda bid: math.ldexp(bid, 0),
    lambda bid: np.array([bid], dtype=np.longdouble).astype(float)[0],
    lambda bid: float(f"{float(bid)!r}"),
]


def piecewise(dice):
    """A posted price with random bands, some only a hair wide, that change the payment for better or worse."""
    bands = []
    for _ in range(dice.randint(0, 3)):
        start, width = Fraction(dice.randint(0, 400), 32), dice.choice([0, Fraction(1, 2**14), Fraction(1, 2)])
        closed, bonus = dice.random() < 0.5, dice.choice([-1, -1, -0.5, 0.25])
        bands.append(
            (float(start), float(start + width), closed, bonus, dice.choice([0, 0, 0.125]), dice.random() < 0.3)
        )
    leak = dice.choice([None, None, None, *LEAKS])

    def mechanism(bids):
        bid, rival = leak(bids[0]) if leak else bids[0], bids[1]
        payment = 6
        for low, high, closed, bonus, slope, relative in bands:
            level = bid - rival + 4 if relative else bid
            if low <= level <= high if closed else low < level < high:
                payment = payment + bonus + slope * (level - low)
        return [bid <= 6, 0], [payment if bid <= 6 else 0, 0]

    edges = [Fraction(edge) + 3 * relative for low, high, *_, relative in bands for edge in (low, high)]
    return mechanism, edges, leak


@pytest.mark.slow
def test_proved_is_never_said_where_a_dense_exact_search_finds_a_gain():
    outcomes = set()
    for seed in range(60):
        dice = random.Random(seed)
        mechanism, edges, leak = piecewise(dice)
        cost = Fraction(dice.randint(1, 36), 4)

        def utility(bid, mechanism=mechanism, cost=cost):
            (won, _), (payment, _) = mechanism([bid, 7])
            return payment - won * cost

        near = [edge + nudge for edge in edges for nudge in (0, Fraction(1, 2**20), -Fraction(1, 2**20))]
        bids = [bid for bid in (*near, *(Fraction(step, 16) for step in range(321))) if 0 <= bid <= 20]
        gains = max(map(utility, bids)) > utility(cost) + 1e-6
        verdict = verdicts(auditor.scan(mechanism, instance=sealed(cost, 7), check="cost", jobs=1))["cost"]
        assert verdict != "proved" or not (gains or leak), seed
        assert leak or verdict == ("violated" if gains else "proved"), seed
        outcomes.add((verdict, bool(leak)))
    assert {("proved", False), ("violated", False), ("not-found", True), ("violated", True)} == outcomes
