"""Fits a power to the times of the larger sizes, or says why none fits."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, linear_regression
from typing import NamedTuple

from auditor.evaluation.figures import student_t
from auditor.evaluation.growth.figures import Fit, Shape

Times = Mapping[int, float]  # the seconds of one call, by the number of agents

FEWEST_SIZES = 4  # with three, the interval would be thirteen standard errors on either side
STEEP = 3.5  # an exponent above that of any usual polynomial algorithm, with room for noise
_TIMES_FIXED_COST = 10  # from here, fixed costs take at most a tenth off the slope
_TINY_MARKET = 4  # agents, whose time is taken to be all fixed cost
_WIDEST_SPAN = 16  # from the smallest fitted size to the largest, since lower-order terms fade as markets grow
_LEAST_RISE = 3  # of the time over the fitted sizes. A busy machine alone can double it
_MOST_BEND = 0.6  # between the exponents of the smaller and the larger half. Caches alone cause about half of that
_MOST_SCATTER = 0.3  # around the line, in natural logarithms: about a third of the time
_BETTER_FIT = 2  # an exponential must scatter this many times less than a power


class _Line(NamedTuple):
    """A least-squares line."""

    slope: float
    margin: float  # half of the slope's 95% interval
    scatter: float  # the standard deviation of the residuals


def fit_growth(times: Times) -> Fit:
    """Return the curve that the times of the larger sizes follow."""
    if len(times) < FEWEST_SIZES:
        return Fit(Shape.TOO_FEW)
    sizes = sizes_to_fit(times)
    if not sizes:
        return Fit(Shape.FLAT)
    if len(sizes) < FEWEST_SIZES or times[sizes[-1]] < _LEAST_RISE * times[sizes[0]]:
        return Fit(Shape.TOO_FEW)
    log_times = [math.log(times[size]) for size in sizes]
    power = _line([math.log(size) for size in sizes], log_times)
    exponential = _line(sizes, log_times)
    middle = sizes[len(sizes) // 2]
    late = exponent_between(times, middle, sizes[-1])
    bend = late - exponent_between(times, sizes[0], middle)
    if late > STEEP and bend > _MOST_BEND and _BETTER_FIT * exponential.scatter < power.scatter:
        return Fit(Shape.EXPONENTIAL, sizes, doubles_every=math.log(2) / exponential.slope)
    shape = Shape.UNEVEN if abs(bend) > _MOST_BEND or power.scatter > _MOST_SCATTER else Shape.POWER
    return Fit(shape, sizes, power.slope, power.slope - power.margin, power.slope + power.margin)


def sizes_to_fit(times: Times) -> tuple[int, ...]:
    """Return the largest sizes, in order, as far down as their times stay well above the fixed costs."""
    least_seconds = _TIMES_FIXED_COST * _fixed_cost(times)
    largest = max(times)
    chosen: list[int] = []
    for size in sorted(times, reverse=True):
        is_far_down = size * _WIDEST_SPAN < largest and len(chosen) >= FEWEST_SIZES
        if times[size] < least_seconds or is_far_down:
            break
        chosen.append(size)
    return tuple(reversed(chosen))


def exponent_between(times: Times, smaller: int, larger: int) -> float:
    """Return the exponent of the power that passes through the times of two sizes."""
    return math.log(times[larger] / times[smaller]) / math.log(larger / smaller)


def _fixed_cost(times: Times) -> float:
    """Return the seconds that a call would take with no agents."""
    quickest = min(times.values())
    if len(times) == 1 or min(times) <= _TINY_MARKET:
        return quickest
    first, second = sorted(times)[:2]
    per_agent = (times[second] - times[first]) / (second - first)
    return min(quickest, max(0.0, times[first] - first * per_agent))


def _line(xs: Sequence[float], ys: Sequence[float]) -> _Line:
    slope, intercept = linear_regression(xs, ys)
    freedom = len(xs) - 2
    residuals = [y - intercept - slope * x for x, y in zip(xs, ys, strict=True)]
    scatter = math.hypot(*residuals) / math.sqrt(freedom)
    centre = fmean(xs)
    spread = math.hypot(*(x - centre for x in xs))
    return _Line(slope, student_t(freedom) * scatter / spread, scatter)
