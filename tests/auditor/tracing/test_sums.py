"""From Python 3.12, sum() compensates for rounding. These tests make the tracer assume that on any version."""

import builtins
import sys

import pytest
from quicktions import Fraction

import auditor
from auditor.tracing import summing
from auditor.tracing.number import variable
from auditor.tracing.regions import RegionPath
from auditor.tracing.runs import Runs
from tests.support import sealed, verdicts

EARLY_ALIAS = sum


@pytest.fixture(autouse=True)
def compensating(monkeypatch):
    monkeypatch.setattr(summing, "SUM_COMPENSATES", True)


def known_equal(pair):
    """Return whether the tracer finds the two numbers equal without giving up."""
    path = RegionPath([Fraction(63, 10), Fraction(89, 10), Fraction(86, 10)])

    def run(_):
        left, right = pair(*(variable(path, index) for index in range(3)))
        return left == right

    return Runs().outcome(path, run, run) and path.escape is None


EQUAL = {
    "the same call": lambda a, b, c: (sum([a, b, c]), sum(one for one in (a, b, c))),
    "after plain terms": lambda a, b, c: (sum([0.1, 0.2, c]), sum([0.1, 0.2, c])),
    "through map": lambda a, b, c: tuple(map(sum, [(a, b, c), (a, b, c)])),
    "one term": lambda a, b, c: (sum([a]), a),
    "one term, by an alias": lambda a, b, c: (EARLY_ALIAS([a]), a),
    "only a start": lambda a, b, c: (sum([], a), a),
    "two terms": lambda a, b, c: (sum([a, b]), b + a),
    "a sum of one sum": lambda a, b, c: (sum([sum([a, b, c])]), sum([a, b, c])),
    "operators": lambda a, b, c: (a + b + c, 0 + a + b + c),
}
MAY_DIFFER = {
    "operators": lambda a, b, c: (sum([a, b, c]), a + b + c),
    "partial sums": lambda a, b, c: (sum([sum([a, b]), c]), sum([a, b, c])),
    "a partial sum as the start": lambda a, b, c: (sum([c], sum([a, b])), sum([a, b, c])),
    "plain terms first": lambda a, b, c: (sum([0.1, 0.2, c]), sum([0.1 + 0.2, c])),
    "an int for a float": lambda a, b, c: (sum([a, b, 1]), sum([a, b, 1.0])),
    "through map": lambda a, b, c: (*map(sum, [(a, b, c)]), a + b + c),
    "an alias": lambda a, b, c: (EARLY_ALIAS([a, b, c]), a + b + c),
    "an alias through map": lambda a, b, c: (*map(EARLY_ALIAS, [(a, b, c)]), a + b + c),
    "partial sums by an alias": lambda a, b, c: (EARLY_ALIAS([c], EARLY_ALIAS([a, b])), EARLY_ALIAS([a, b, c])),
}


@pytest.mark.parametrize("case", EQUAL)
def test_totals_that_are_equal_in_floats_are_known_to_be(case):
    assert known_equal(EQUAL[case])
    assert builtins.sum is EARLY_ALIAS


@pytest.mark.parametrize("case", MAY_DIFFER)
def test_totals_that_may_differ_in_floats_are_an_escape(case):
    assert not known_equal(MAY_DIFFER[case])


def test_without_compensation_a_sum_is_its_additions(monkeypatch):
    monkeypatch.setattr(summing, "SUM_COMPENSATES", False)
    assert known_equal(MAY_DIFFER["operators"]) and known_equal(MAY_DIFFER["partial sums"])


def pays_the_bid_if_totals_differ(bids):
    total = 0
    for bid in bids:
        total += bid
    lowest, second = sorted([*bids, 10.0])[:2]
    price = lowest if total < sum(bids) else second
    won = [at == bids.index(min(bids)) and bid <= 10 for at, bid in enumerate(bids)]
    return won, [price * one for one in won]


@pytest.mark.parametrize("where", [{"instance": sealed(2, 4, 7)}, {"prove": True, "agents": 3}])
def test_a_mechanism_that_compares_the_two_is_not_proved(monkeypatch, where):
    def verdict():
        return verdicts(auditor.scan(pays_the_bid_if_totals_differ, check="cost", jobs=1, **where))["cost"]

    assert verdict() != "proved"
    if sys.version_info < (3, 12):
        monkeypatch.setattr(summing, "SUM_COMPENSATES", False)
        assert verdict() == "proved"
