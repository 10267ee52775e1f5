"""The numbers from 0 in some order, best first."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import Kind
from auditor.model.attributes.sets import distinct_numbers, renamed

_DRAWN_LIES = 24


@dataclass(frozen=True)
class Ranking(Kind):
    size: int

    @property
    def text(self) -> str:
        return f"ranking:{self.size}"

    @property
    def count(self) -> float:
        return math.factorial(self.size) if self.size < 100 else math.inf

    def values(self) -> Iterable[Any]:
        return map(list, permutations(range(self.size)))

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if not earlier:
            return dice.shuffled(range(self.size))
        other = dice.pick(earlier)
        nearly = _swapped(other, dice.between(0, max(0, len(other) - 2)))
        return list(dice.pick([other, other, nearly, nearly, [other[0], *dice.shuffled(other[1:])]]))

    def read(self, cell: Any) -> Any:
        return distinct_numbers(cell)

    def holds(self, value: Any) -> bool:
        return sorted(value) == list(range(self.size))

    def show(self, value: Any) -> str:
        return " > ".join(map(str, value))

    def simpler(self, value: Any) -> Iterable[Any]:
        return [sorted(value), *(_swapped(value, at) for at in range(len(value) - 1))]

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        return (partial(renamed, {element: rank for rank, element in enumerate(value)}) for value in values)

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        return bool(sorted(told) == sorted(true))

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        few = Ranking(len(true)).count <= most
        return self.legal(true, map(list, permutations(true)), rule) if few else None

    def likely_lies(self, true: Any, dice: random.Random) -> Iterable[Any]:
        yield from ([element, *(one for one in true if one != element)] for element in true)
        yield from (_swapped(true, at) for at in range(len(true) - 1))
        yield from ([*(one for one in true if one != element), element] for element in true)
        yield from (dice.sample(true, len(true)) for _ in range(_DRAWN_LIES))


def _swapped(order: Sequence[int], at: int) -> list[int]:
    return [*order[:at], *reversed(order[at : at + 2]), *order[at + 2 :]]
