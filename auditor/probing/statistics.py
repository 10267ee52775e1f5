"""Deciding from random draws whether a mean is above zero."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# The chance that a scan reports a gain in expectation that is not there.
FALSE_ALARM_RATE = 0.001
# The counts of draws at which a mean is tested. They double, since each test uses up some of that chance.
_LOOKS = [2**power for power in range(8, 19)]
# A hasty estimate makes only this many of those tests.
_HASTY_LOOKS = 4
# Screening has many suspects to get through, so it starts smaller and gives up sooner.
_SCREENING_LOOKS = [32, 128, 512, 1024]
# Standard errors by which a mean must be above zero to pass screening.
_SCREENING_ERRORS = 3
# A mean is given up when, with this many standard errors added, it would still fail the last test.
_HOPEFUL_ERRORS = 2
# The most draws for a lie that sometimes loses. Only one that never has is worth every look.
_MOST_DRAWS_WITH_LOSSES = 2**16
# Draws that are cheap enough to spend on a narrower interval, or on waiting for a rare gain.
_AMPLE_DRAWS = 2048
# Until then, a mean must be this many margins above zero, so that its interval is worth quoting.
_MARGINS_WORTH_QUOTING = 4
# With fewer gains than these, the variance says little about a rare one.
_TELLING_GAINS = 5
# A value within this share of the spread from zero is rounding, and neither a gain nor a loss.
_NOISE = 1e-9
# The chance left out at each end of a 95% interval.
_TAIL = 0.025


class Mean(NamedTuple):
    """An estimate, which is `value` give or take `margin`."""

    value: float
    margin: float
    draws: int


class _Sample:
    """What the tests need to know about the values drawn so far."""

    def __init__(self, values: list[float], spread: float) -> None:
        self.draws = len(values)
        self.mean = float(np.mean(values))
        self.variance = float(np.var(values, ddof=1))
        self.error = math.sqrt(self.variance / self.draws)
        self.best = max(values)
        self.reach = max(spread, self.best - min(values))
        self.lossless = min(values) >= -_NOISE * spread
        self.gains = sum(value > _NOISE * spread for value in values)

    def bernstein_margin(self, candidates: int, draws: int) -> float:
        """Return the margin that a sample like this one has after so many draws."""
        surprise = math.log(8 * max(1, candidates) * len(_LOOKS) / FALSE_ALARM_RATE)
        tail = 7 * self.reach / 3
        if self.lossless:  # losses are then rarer than `surprise / draws`, and the gains are bounded on their own
            tail = min(tail, self.reach + 7 * self.best / 3)
        return math.sqrt(2 * self.variance * surprise / draws) + tail * surprise / (draws - 1)


def estimate_mean(
    sample: Callable[[int], float], spread: float, candidates: int | None, hasty: bool = False, patient: bool = False
) -> Mean:
    """Return the mean of `sample`, drawing until it is clearly above zero or has no prospect of it.

    The margin is the empirical Bernstein bound (Maurer and Pontil, 2009), shared among the candidates and
    the looks. Unlike a t-interval, it allows for a rare loss as large as `spread` that no draw has shown.
    Without `candidates` this only screens, at three standard errors. A `patient` one has reason to think
    that some draw gains, and does not stop merely because none has.
    """
    looks = _LOOKS
    if candidates is None:
        looks = _SCREENING_LOOKS
    elif hasty:
        looks = _LOOKS[:_HASTY_LOOKS]
    values: list[float] = []
    for draws in looks:
        values += map(sample, range(len(values), draws))
        if not math.isfinite(sum(values)):  # a lie that is void on any draw
            return Mean(-math.inf, 0.0, len(values))
        drawn = _Sample(values, spread)
        if candidates is None:
            margin, hopeless = _screen(drawn, patient)
        else:
            margin, hopeless = _test(drawn, candidates, looks[-1], patient)
        margins_needed = _MARGINS_WORTH_QUOTING if candidates and draws < _AMPLE_DRAWS and not hasty else 1
        if hopeless or drawn.mean > margin * margins_needed:
            break
    return Mean(drawn.mean, margin, len(values))


def _screen(drawn: _Sample, patient: bool) -> tuple[float, bool]:
    """Return a rough margin, and whether more draws are hopeless."""
    margin = _SCREENING_ERRORS * drawn.error
    # A lie that has not lost yet may gain on one draw in a hundred, and is given the draws to show it.
    if drawn.lossless and drawn.gains > 1:
        margin = min(margin, drawn.mean / 2)
    return margin, drawn.mean <= drawn.error and not (drawn.lossless and patient)


def _test(drawn: _Sample, candidates: int, last_look: int, patient: bool) -> tuple[float, bool]:
    """Return a margin that keeps to `FALSE_ALARM_RATE`, and whether more draws are hopeless."""
    margin = drawn.bernstein_margin(candidates, drawn.draws)
    if drawn.lossless and patient and drawn.gains < _TELLING_GAINS and drawn.draws < _AMPLE_DRAWS:
        return margin, False
    last = last_look if drawn.lossless else min(_MOST_DRAWS_WITH_LOSSES, last_look)
    hoped_for = drawn.mean + _HOPEFUL_ERRORS * drawn.error
    return margin, drawn.draws >= last or hoped_for <= drawn.bernstein_margin(candidates, last)


def share_interval(hits: int, sample: int, population: int) -> tuple[float, float]:
    """Return the exact 95% interval for a share of a finite population, from a sample without replacement."""
    log_factorials = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, population + 1)))])

    def ways(total: int, chosen: np.ndarray | int) -> np.ndarray:
        return np.asarray(log_factorials[total] - log_factorials[chosen] - log_factorials[total - chosen])

    def chance_of_at_least(count: int, marked: int) -> float:
        drawn = np.arange(max(count, sample - (population - marked)), min(sample, marked) + 1)
        logs = ways(marked, drawn) + ways(population - marked, sample - drawn) - ways(population, sample)
        return float(np.exp(logs).sum())

    def least_marked(count: int) -> int:
        possible = range(count, population - (sample - count) + 1)
        return possible[bisect_left(possible, True, key=lambda marked: chance_of_at_least(count, marked) > _TAIL)]

    return least_marked(hits) / population, 1 - least_marked(sample - hits) / population
