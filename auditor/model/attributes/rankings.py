"""Attributes that are rankings, such as a student's order of schools."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import RANDOM_LIES, Kind, parse_list
from auditor.model.attributes.subsets import distinct_numbers, renamed, without

_UNCOUNTABLE_SIZE = 100  # far too many orders to go through, and the factorial soon overflows a float
_CHANCE_OF_A_WHOLE_LIST = 0.4  # since agents compete only for the items that they list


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


@dataclass(frozen=True)
class Shortlist(Ranking):
    """Some of the numbers from 0 to `size - 1` in some order, best first, or none of them."""

    may_be_blank = True

    @property
    def text(self) -> str:
        return f"shortlist:{self.size}"

    @property
    def count(self) -> float:
        if self.size >= _UNCOUNTABLE_SIZE:
            return math.inf
        return sum(math.perm(self.size, length) for length in range(self.size + 1))

    def values(self) -> Iterable[Any]:
        return (list(each) for length in range(self.size + 1) for each in permutations(range(self.size), length))

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        order = super().draw(dice, [[*one, *dice.shuffled(self._left_out(one))] for one in earlier])
        return order if dice.chance(_CHANCE_OF_A_WHOLE_LIST) else order[: dice.between(0, self.size)]

    def _left_out(self, value: Any) -> list[int]:
        return [element for element in range(self.size) if element not in value]

    def read(self, cell: Any) -> Any:
        return distinct_numbers(cell) if parse_list(cell) else []

    def holds(self, value: Any) -> bool:
        return all(element < self.size for element in value)

    def show(self, value: Any) -> str:
        if len(value) == 1:
            return f"{value[0]} alone"
        return super().show(value) or "nothing"

    def simpler(self, value: Any) -> Iterable[Any]:
        return [*(without(value, element) for element in reversed(value)), *super().simpler(value)]

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        return super().renamings([[*value, *self._left_out(value)] for value in values])

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        return self.holds(told)

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        return Kind.every_lie(self, true, rule, most)

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        yield from (true[:length] for length in reversed(range(len(true))))
        yield from (without(true, element) for element in true)
        for added in self._left_out(true):
            yield [*true, added]
            yield [added, *true]
        yield from super().likely_lies(true, dice)
        for _ in range(RANDOM_LIES):
            yield dice.sample(range(self.size), dice.between(1, self.size))


def _neighbour_swaps(order: Sequence[int]) -> Iterator[list[int]]:
    return (_swapped(order, place) for place in range(len(order) - 1))


def _swapped(order: Sequence[int], place: int) -> list[int]:
    """Return the order with the element at this place and the next one exchanged."""
    return [*order[:place], *reversed(order[place : place + 2]), *order[place + 2 :]]
