"""Seeded choices that stay the same across versions of Python and NumPy."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, count
from typing import TypeVar

Choice = TypeVar("Choice")


class Dice:
    """Only uniform floats are drawn, because NumPy may change how it derives anything else."""

    def __init__(self, *seed: int) -> None:
        import numpy as np  # not before it is needed: a file that only declares a mechanism gets here too

        draw = np.random.default_rng(seed).random
        # In blocks, which give the same numbers as single calls do, and cost a tenth as much.
        self.uniform: Callable[[], float] = chain.from_iterable(draw(64).tolist() for _ in count()).__next__

    def chance(self, probability: float) -> bool:
        return self.uniform() < probability

    def between(self, low: int, high: int) -> int:
        return low + int(self.uniform() * (high - low + 1))

    def pick(self, choices: Sequence[Choice]) -> Choice:
        return choices[int(self.uniform() * len(choices))]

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
