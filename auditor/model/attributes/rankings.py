"""Attributes that are rankings, such as a student's order of schools."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import RANDOM_LIES, Kind
from auditor.model.attributes.subsets import distinct_numbers, renamed, without

_UNCOUNTABLE_SIZE = 100  # far too many orders to go through, and the factorial soon overflows a float


@dataclass(frozen=True)
class Ranking(Kind):
    """The numbers from 0 to `size - 1` in some order, best first."""

    size: int

    @property
    def text(self) -> str:
        return f"ranking:{self.size}"

    @property
    def count(self) -> float:
        return math.factorial(self.size) if self.size < _UNCOUNTABLE_SIZE else math.inf

    def values(self) -> Iterable[Any]:
        return map(list, permutations(range(self.size)))

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if not earlier:
            return dice.shuffled(range(self.size))
        other = dice.pick(earlier)
        last_pair = max(0, len(other) - 2)
        one_swap = _swapped(other, dice.between(0, last_pair))
        same_favourite = [other[0], *dice.shuffled(other[1:])]
        # Close rankings compete hardest, so they are twice as likely.
        return list(dice.pick([other, other, one_swap, one_swap, same_favourite]))

    def read(self, cell: Any) -> Any:
        return distinct_numbers(cell)

    def holds(self, value: Any) -> bool:
        return sorted(value) == list(range(self.size))

    def show(self, value: Any) -> str:
        return " > ".join(map(str, value))

    def simpler(self, value: Any) -> Iterable[Any]:
        return [sorted(value), *_neighbour_swaps(value)]

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        return (partial(renamed, {element: rank for rank, element in enumerate(value)}) for value in values)

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        return bool(sorted(told) == sorted(true))

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        if Ranking(len(true)).count > most:
            return None
        return self.legal(true, map(list, permutations(true)), rule)

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        for promoted in true:
            yield [promoted, *without(true, promoted)]
        yield from _neighbour_swaps(true)
        for demoted in true:
            yield [*without(true, demoted), demoted]
        for _ in range(RANDOM_LIES):
            yield dice.sample(true, len(true))


def _neighbour_swaps(order: Sequence[int]) -> Iterator[list[int]]:
    return (_swapped(order, place) for place in range(len(order) - 1))


def _swapped(order: Sequence[int], place: int) -> list[int]:
    """Return the order with the element at this place and the next one exchanged."""
    return [*order[:place], *reversed(order[place : place + 2]), *order[place + 2 :]]
