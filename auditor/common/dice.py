"""Seeded choices that stay the same across versions of Python and NumPy."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

Choice = TypeVar("Choice")


class Dice:
    """Only uniform floats are drawn, because NumPy may change how it derives anything else."""

    def __init__(self, *seed: int) -> None:
        import numpy as np  # not before it is needed: a file that only declares a mechanism gets here too

        self.uniform = np.random.default_rng(seed).random

    def chance(self, probability: float) -> bool:
        return bool(self.uniform() < probability)

    def between(self, low: int, high: int) -> int:
        return low + int(self.uniform() * (high - low + 1))

    def pick(self, choices: Sequence[Choice]) -> Choice:
        return choices[self.between(0, len(choices) - 1)]

    def weighted(self, weights: Mapping[Choice, float]) -> Choice:
        left = self.uniform() * sum(weights.values())
        for choice, weight in weights.items():
            if (left := left - weight) <= 0:
                return choice
        return choice

    def shuffled(self, choices: Sequence[Choice]) -> list[Choice]:
        return sorted(choices, key=lambda _: self.uniform())

    def rounded(self, span: tuple[float, float], places: int) -> float:
        """A number in the span, with `places` digits beyond those that split it into about ten."""
        low, high = span
        if low == high:
            return low
        places -= math.floor(math.log10((high - low) / 2))
        step = 10.0**-places
        return min(high, max(low, round(low - step / 2 + self.uniform() * (high - low + step), places)))
