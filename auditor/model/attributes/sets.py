"""A sorted, non-empty list of distinct numbers: tasks, a bundle, neighbours."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import Kind, parts_of
from auditor.model.attributes.numbers import Whole

_DRAWN_LIES = 24


def distinct_numbers(cell: Any) -> list[int]:
    elements = [Whole(0, 0).read(part) for part in parts_of(cell)]
    if not elements or min(elements) < 0 or len(set(elements)) < len(elements):
        raise ValueError(f"{cell!r:.40} is not a list of distinct whole numbers from 0, such as 0;2;5")
    return elements


def renamed(names: dict[int, int], value: Iterable[int]) -> list[int]:
    return [names[element] for element in value if element in names]


@dataclass(frozen=True)
class Subset(Kind):
    size: int
    rules = ("any", "subset", "superset")

    @property
    def text(self) -> str:
        return f"subset:{self.size}"

    @property
    def count(self) -> float:
        return 2.0**self.size - 1

    def values(self) -> Iterable[Any]:
        return _subsets(range(self.size), least=1)

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        everything = range(self.size)

        def some(among: Sequence[int]) -> list[int]:
            many = dice.pick([1, 1, 2, 2, 3, dice.between(1, max(1, len(among))), len(among)])
            return dice.shuffled(among)[:many]

        if not earlier:
            return sorted(some(everything))
        other, last = dice.pick(earlier), earlier[-1]
        rest = [element for element in everything if element not in other]
        relatives = {
            "equal": other,
            "inside": some(other),
            "around": [*other, *some(rest)],
            "disjoint": some(rest),
            "overlapping": [*some(other), *some(rest)],
            "next in a chain": [last[-1], (last[-1] + 1) % self.size],
            "the union of two": [*other, *dice.pick(earlier)],
        }
        return sorted(set(dice.pick(list(relatives.values())) or other))

    def read(self, cell: Any) -> Any:
        return sorted(distinct_numbers(cell))

    def holds(self, value: Any) -> bool:
        return bool(value) and value[-1] < self.size

    def show(self, value: Any) -> str:
        return f"{{{', '.join(map(str, value))}}}"

    def simpler(self, value: Any) -> Iterable[Any]:
        singles = [[0], *([element] for element in value)]
        return filter(None, [*singles, *([one for one in value if one != element] for element in value)])

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        used = sorted({element for value in values for element in value})
        for dropped in (*used, None):
            kept = (element for element in used if element != dropped)
            yield partial(renamed, {element: rank for rank, element in enumerate(kept)})

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        least, most = self._bounds(true, rule)
        return bool(told) and least <= set(told) <= most

    def _bounds(self, true: Any, rule: str) -> tuple[set[int], set[int]]:
        return set(true if rule == "superset" else ()), set(true).union(() if rule == "subset" else range(self.size))

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        least, free = self._bounds(true, rule)
        if 2.0 ** len(free - least) - 1 > most:
            return None
        return self.legal(true, (sorted(least.union(more)) for more in _subsets(sorted(free - least), 0)), rule)

    def likely_lies(self, true: Any, dice: random.Random) -> Iterable[Any]:
        everything, own = sorted({*true, *range(self.size)}), set(true)
        yield everything
        yield from (sorted(own ^ {element}) for element in dice.sample(everything, len(everything)))
        yield from ([element] for element in true)
        for _ in range(_DRAWN_LIES):
            drawn = set(dice.sample(everything, dice.randint(1, len(everything))))
            yield from (sorted(own & drawn), sorted(own | drawn), sorted(drawn))

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        parts = _subsets(true, 1) if len(true) <= 4 else [*([one] for one in true), true[: len(true) // 2]]
        return ((part, rest) for part in parts if (rest := [one for one in true if one not in part]))


def _subsets(elements: Sequence[int], least: int) -> Iterator[list[int]]:
    return (list(each) for size in range(least, len(elements) + 1) for each in combinations(elements, size))
