"""Deciding from random draws whether a mean is above zero."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

FALSE_ALARM_RATE = 0.001
_LOOKS = [2**power for power in range(8, 19)]
_SCREENING_LOOKS = [32, 128, 512, 1024]
_AMPLE, _USUAL, _HASTY_LOOKS = 2048, 2**16, 4
_NOISE, _TELLING = 1e-9, 5  # a share of the spread, and a count of gains


class Mean(NamedTuple):
    value: float
    margin: float
    draws: int


def estimate_mean(
    sample: Callable[[int], float], spread: float, candidates: int | None, hasty: bool = False, patient: bool = False
) -> Mean:
    """Draw until the mean is clearly above zero, or has no prospect of it.

    The margin is the empirical Bernstein bound (Maurer and Pontil, 2009), shared among the candidates and
    the looks. Unlike a t-interval, it allows for a rare loss as large as `spread` that no draw has shown.
    Without `candidates` this only screens, at three standard errors. A `patient` one has reason to think
    that some draw gains, and does not stop merely because none has.
    """
    values: list[float] = []
    looks = _SCREENING_LOOKS if candidates is None else _LOOKS[: _HASTY_LOOKS if hasty else None]
    for draws in looks:
        values += map(sample, range(len(values), draws))
        if not math.isfinite(sum(values)):  # a lie that is void on any draw
            return Mean(-math.inf, 0.0, len(values))
        mean, variance, best = float(np.mean(values)), float(np.var(values, ddof=1)), max(values)
        error, lossless = math.sqrt(variance / draws), min(values) >= -_NOISE * spread
        gains = sum(value > _NOISE * spread for value in values)
        if candidates is None:
            # A lie that has not lost yet may gain on one draw in a hundred, and is given the draws to show it.
            margin = min(3 * error, mean / 2) if lossless and gains > 1 else 3 * error
            hopeless = mean <= error and not (lossless and patient)
        else:
            reach = max(spread, best - min(values))
            bound = partial(_margin, variance, reach, best if lossless else None, candidates)
            margin, last = bound(draws), looks[-1] if lossless else min(_USUAL, looks[-1])
            hopeless = mean + 2 * error <= bound(last) or draws >= last
            hopeless &= not (lossless and patient and gains < _TELLING and draws < _AMPLE)
        # A few more draws than the bare minimum make the interval worth quoting.
        clear = mean > margin * (4 if candidates and draws < _AMPLE and not hasty else 1)
        if clear or hopeless:
            break
    return Mean(mean, margin, len(values))


def _margin(variance: float, reach: float, largest_gain: float | None, candidates: int, draws: int) -> float:
    """Where no draw has lost, losses are rarer than `surprise / draws`, and the gains are bounded on their own."""
    surprise = math.log(8 * max(1, candidates) * len(_LOOKS) / FALSE_ALARM_RATE)
    tail = 7 * reach / 3 if largest_gain is None else min(7 * reach / 3, reach + 7 * largest_gain / 3)
    return math.sqrt(2 * variance * surprise / draws) + tail * surprise / (draws - 1)


def share_interval(hits: int, sample: int, population: int) -> tuple[float, float]:
    """The exact 95% interval for a share of a finite population, from a sample without replacement."""
    log_factorials = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, population + 1)))])

    def ways(total: int, chosen: np.ndarray | int) -> np.ndarray:
        return np.asarray(log_factorials[total] - log_factorials[chosen] - log_factorials[total - chosen])

    def chance_of_at_least(count: int, marked: int) -> float:
        drawn = np.arange(max(count, sample - (population - marked)), min(sample, marked) + 1)
        logs = ways(marked, drawn) + ways(population - marked, sample - drawn) - ways(population, sample)
        return float(np.exp(logs).sum())

    def least_marked(count: int) -> int:
        possible = range(count, population - (sample - count) + 1)
        return possible[bisect_left(possible, True, key=lambda marked: chance_of_at_least(count, marked) > 0.025)]

    return least_marked(hits) / population, 1 - least_marked(sample - hits) / population
