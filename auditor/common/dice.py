"""Seeded choices that stay the same across versions of Python and NumPy."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from math import floor  # which takes half the time of `int` and `round`
from typing import TypeVar

from auditor.common.numbers import EXACT_POWERS

Choice = TypeVar("Choice")
_BLOCK = 256  # floats drawn at once: the same numbers as single calls give, at a tenth of the cost
_BITS_A_DRAW = 48  # well within those of a float


class Dice:
    """A stream of random choices. Only uniform floats are drawn, because NumPy may change how it derives the rest."""

    def __init__(self, *seed: int) -> None:
        # Returns a float from 0 up to 1. It is no method, because that would double the cost of a draw.
        self.uniform: Callable[[], float] = chain.from_iterable(_blocks(seed)).__next__

    def chance(self, probability: float) -> bool:
        """Return `True` with this probability."""
        return self.uniform() < probability

    def between(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`, both included."""
        return low + floor(self.uniform() * (high - low + 1))

    def below(self, limit: int) -> int:
        """Return a whole number from 0 up to the limit, with every digit random however many there are."""
        number = 0
        for _ in range(limit.bit_length() // _BITS_A_DRAW + 2):  # the spare bits make the remainder even
            number = (number << _BITS_A_DRAW) + int(self.uniform() * 2**_BITS_A_DRAW)
        return number % limit

    def within(self, low: float, high: float) -> float:
        """Return a real number from `low` up to `high`."""
        return low + self.uniform() * (high - low)

    def on_log_scale(self, low: float, high: float) -> float:
        """Return a number between two positive ones, with each doubling as likely as any other."""
        return low * math.pow(high / low, self.uniform())

    def pick(self, choices: Sequence[Choice]) -> Choice:
        """Return one of the choices, each as likely as any other."""
        return choices[floor(self.uniform() * len(choices))]

    def shuffled(self, choices: Sequence[Choice]) -> list[Choice]:
        """Return all the choices in a random order."""
        return sorted(choices, key=lambda _: self.uniform())

    def sample(self, choices: Sequence[Choice], count: int) -> list[Choice]:
        """Return `count` of the choices, or all if there are fewer, in a random order and none twice."""
        # The start of a Fisher-Yates shuffle. Only the swaps are stored, so a long range costs nothing.
        swapped: dict[int, int] = {}
        chosen = []
        for place in range(min(count, len(choices))):
            other = self.between(place, len(choices) - 1)
            chosen.append(choices[swapped.get(other, other)])
            swapped[other] = swapped.get(place, place)
        return chosen

    def rounded(self, span: tuple[float, float], places: int) -> float:
        """Return a number in the span, with `places` digits beyond those that split it into about ten."""
        return self.many_rounded(span, span, places, 1)[0]

    def many_rounded(
        self, span: tuple[float, float], part: tuple[float, float], places: int, count: int
    ) -> list[float]:
        """Return numbers from a part of the span, with the digits that `rounded` gives to the whole of it."""
        low, high = span
        if low == high:
            return [low] * count
        places -= floor(math.log10((high - low) / 2))
        step = 10.0**-places
        start, width, uniform = part[0] - step / 2, part[1] - part[0] + step, self.uniform
        if 0 <= places <= EXACT_POWERS:  # the same as `round` with places gives, in a third of the time
            scale = 10.0**places
            numbers = [floor((start + uniform() * width) * scale + 0.5) / scale for _ in range(count)]
        else:
            numbers = [round(start + uniform() * width, places) for _ in range(count)]
        return [low if number < low else high if number > high else number for number in numbers]


def _blocks(seed: tuple[int, ...]) -> Iterator[list[float]]:
    """Yield blocks of uniform floats. Nothing is seeded until the first draw, so unused dice cost next to nothing."""
    import numpy as np  # not before it is needed: a file that only declares a mechanism gets here too

    draw = np.random.default_rng(seed).random
    while True:
        yield draw(_BLOCK).tolist()
