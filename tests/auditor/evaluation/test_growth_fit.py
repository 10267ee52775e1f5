import math

import pytest

from auditor.evaluation.growth.figures import Shape
from auditor.evaluation.growth.fitting import fit_growth
from auditor.evaluation.growth.sizes import larger_sizes, size_between, slowdown

DOUBLINGS = [2**power for power in range(1, 15)]


def times_of(curve, sizes=DOUBLINGS):
    return {size: curve(size) for size in sizes}


@pytest.mark.parametrize("exponent", [1, 1.5, 2, 3, 5])
def test_a_power_is_found_under_a_fixed_cost(exponent):
    fit = fit_growth(times_of(lambda n: 50 + n**exponent))
    assert fit.shape is Shape.POWER and fit.exponent == pytest.approx(exponent, abs=0.02)
    assert fit.agents == (1024, 2048, 4096, 8192, 16384)


def test_n_log_n_is_a_little_above_linear():
    assert fit_growth(times_of(lambda n: n * math.log(n))).exponent == pytest.approx(1.12, abs=0.01)


def test_the_interval_is_students():
    # Residuals of 0.1 that leave the slope alone: its standard error is sqrt(0.04 / 2 / 5) / ln 2, and t is 4.303.
    residuals = {100: 0.1, 200: -0.1, 400: -0.1, 800: 0.1}
    fit = fit_growth({n: n**2 * math.exp(residual) for n, residual in residuals.items()})
    assert (fit.low, fit.exponent, fit.high) == pytest.approx((1.607, 2, 2.393), abs=0.001)


def test_an_exponential_gets_a_doubling_and_no_exponent():
    fit = fit_growth(times_of(lambda n: 2 ** (n / 2), [2, 4, 8, 16, 24, 32, 36, 40]))
    assert (fit.shape, fit.exponent) == (Shape.EXPONENTIAL, None) and fit.doubles_every == pytest.approx(2)


@pytest.mark.parametrize(
    ("times", "shape"),
    [
        (times_of(lambda n: n**2, [100, 200, 400]), Shape.TOO_FEW),
        (times_of(lambda n: 500 + n), Shape.TOO_FEW),
        (times_of(lambda n: n**2, [100, 101, 102, 103]), Shape.TOO_FEW),
        (times_of(lambda n: 10**6 + n), Shape.FLAT),
        (times_of(lambda n: n * max(1, n / 4096)), Shape.UNEVEN),
        (times_of(lambda n: n * (3 if n in (2048, 8192) else 1)), Shape.UNEVEN),
    ],
)
def test_it_says_when_no_power_fits(times, shape):
    assert fit_growth(times).shape is shape


def test_steep_growth_is_expected_to_be_exponential_and_offers_smaller_steps():
    steep, square = times_of(lambda n: 2.0**n, [8, 16]), times_of(lambda n: n**2, [8, 16])
    assert (slowdown(steep, 20), slowdown(square, 32)) == pytest.approx((16, 4))
    assert (larger_sizes(steep, 16, 30), larger_sizes(square, 16, 100)) == ([30, 24, 20, 18], [32])


def test_gaps_are_filled_only_while_the_fit_is_short_of_sizes():
    assert size_between(times_of(lambda n: n**2, [100, 150, 400])) == 275
    assert size_between(times_of(lambda n: n**2)) is None
