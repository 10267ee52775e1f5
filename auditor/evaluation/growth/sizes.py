"""Chooses the next number of agents to time."""

import math
from itertools import pairwise

from auditor.evaluation.growth.fitting import FEWEST_SIZES, STEEP, Times, exponent_between, sizes_to_fit

_STEEP_STEPS = (2, 1.5, 1.25, 1.1)  # a steep mechanism that has no time for a doubling may have it for less
_WANTED_SIZES = FEWEST_SIZES + 1  # in the fit. The fifth narrows the interval by more than a quarter
_MOST_DOUBLINGS = 64  # of a predicted time: far beyond any allowance, and far from overflowing


def larger_sizes(times: Times, latest: int, most: int) -> list[int]:
    """Return the sizes that could follow the latest one, from the best."""
    steps = _STEEP_STEPS if _latest_exponent(times) > STEEP else _STEEP_STEPS[:1]
    return [min(most, math.ceil(step * latest)) for step in steps]


def slowdown(times: Times, size: int) -> float:
    """Return how many times longer a call should take at this size than at the largest so far."""
    exponent = _latest_exponent(times)
    if exponent <= STEEP:
        return math.pow(size / max(times), exponent)
    # It may be exponential, and a guess that is too low would waste all the time that is left.
    smaller, larger = sorted(times)[-2:]
    doublings = math.log2(times[larger] / times[smaller]) * (size - larger) / (larger - smaller)
    return math.pow(2, min(doublings, _MOST_DOUBLINGS))


def size_between(times: Times) -> int | None:
    """Return a size in the widest gap among the larger ones, if the fit needs more and there is room."""
    fitted = sizes_to_fit(times)
    if not fitted or len(fitted) >= _WANTED_SIZES:
        return None
    gaps = [(low, high) for low, high in pairwise(sorted(times)) if high in fitted and high - low > 1]
    if not gaps:
        return None
    low, high = max(gaps, key=lambda gap: gap[1] / gap[0])
    return (low + high) // 2


def _latest_exponent(times: Times) -> float:
    """Return the exponent between the two largest sizes, but at least that of reading every report."""
    if len(times) < 2:
        return 1.0
    return max(1.0, exponent_between(times, *sorted(times)[-2:]))
