import itertools
import math
import random

import numpy as np
import pytest

import auditor
from auditor.probing.statistics import estimate_mean, share_interval
from tests.faulty import FAULTY
from tests.support import sealed, verdicts
from tests.truthful import TRUTHFUL


@pytest.mark.parametrize("source", ["rng", "random", "numpy"])
def test_truthful_and_deviating_runs_share_their_draws(source):
    def posted(market, reports, rng):
        price = 10 * {"rng": rng.random, "random": random.random, "numpy": np.random.random}[source]()
        return {one.id: (1, price) for one in reports if one.bid <= price}

    report = auditor.scan(posted, instance=sealed(3, 6, units=2), universal=True)
    assert report.exit_code == 0 and report.results[0].randomised and report.results[0].deterministic
    assert "proved" not in verdicts(report).values()


def test_an_expected_gain_has_an_interval_around_its_true_value():
    found = auditor.scan(FAULTY["sometimes_first_price"], instance=sealed(2, 8)).results[0].checks["cost"].witness
    assert 0 < found.estimate.low < (found.report.bid - 2) / 2 < found.estimate.high
    assert found.estimate.candidates > 10 and found.draw is None


def test_a_gain_on_single_draws_is_a_note_unless_universal():
    function, instance = TRUTHFUL["truthful_in_expectation"], sealed(3)
    check = auditor.scan(function, instance=instance).results[0].checks["cost"]
    assert check.verdict == "not-found" and check.single_draw.gain > 0
    check = auditor.scan(function, instance=instance, universal=True).results[0].checks["cost"]
    assert check.verdict == "violated" and check.witness.draw is not None


CALLS = itertools.count()


@pytest.mark.parametrize("noise", [random.SystemRandom().random, lambda: next(CALLS) / 1e6])
def test_a_mechanism_that_does_not_repeat_is_named_and_not_accused(noise):
    report = auditor.scan(lambda bids: ([1] * len(bids), [20 + noise()] * len(bids)), instances=8)
    result = report.results[0]
    assert not result.deterministic and "not deterministic" in result.problem
    assert not result.violations and report.exit_code == 2


def test_draws_that_fall_differently_are_no_breach_of_causality():
    def shuffled_prices(market, reports, rng):
        prices = {one.id: rng.uniform(0, 10) for one in sorted(reports, key=lambda report: report.bid)}
        return {one.id: (1, prices[one.id]) for one in reports if one.bid <= prices[one.id]}

    report = auditor.scan(shuffled_prices, timing="instant", single_unit=True, units=12, instances=8, check="causality")
    assert verdicts(report) == {"causality": "not-found"}


def test_an_unseen_rare_loss_keeps_a_small_sure_gain_from_counting():
    mean = estimate_mean(lambda draw: 0.0001, spread=10, candidates=100)
    assert mean.value < mean.margin
    clear = estimate_mean(lambda draw: 1.0, spread=10, candidates=100)
    assert clear.value > clear.margin
    among_many = estimate_mean(lambda draw: 1.0, spread=10, candidates=10**6)
    assert among_many.margin * among_many.draws > clear.margin * clear.draws


@pytest.mark.parametrize(("hits", "sample", "population"), [(0, 10, 50), (3, 10, 50), (10, 10, 50), (4, 20, 20)])
def test_the_share_interval_matches_plain_counting(hits, sample, population):
    def chance(marked, counts):
        ways = sum(math.comb(marked, k) * math.comb(population - marked, sample - k) for k in counts)
        return ways / math.comb(population, sample)

    plausible = [
        marked / population
        for marked in range(population + 1)
        if min(chance(marked, range(hits + 1)), chance(marked, range(hits, sample + 1))) > 0.025
    ]
    assert share_interval(hits, sample, population) == pytest.approx((plausible[0], plausible[-1]))
