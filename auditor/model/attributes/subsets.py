"""Attributes that are sets: tasks, a bundle, neighbours."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import RANDOM_LIES, Kind, parse_list
from auditor.model.attributes.numbers import Whole

_SMALL_SIZES = (1, 1, 2, 2, 3)  # most drawn sets are small, so that several agents can win at once
_MOST_SPLIT_EVERY_WAY = 4  # elements, which have 14 splits; the number doubles with each one more
_CHANCE_OF_EMPTY = 0.2  # so that a market of a few agents often has one empty set, and seldom only such
_WORDS_FOR_EMPTY = ("set()", "frozenset()", "∅")  # as pandas saves one, and as papers write it


def distinct_numbers(cell: Any) -> list[int]:
    """Return the distinct whole numbers from 0 that a cell lists, or raise `ValueError`."""
    whole = Whole(0, 0)  # reading ignores the range
    elements = [whole.read(part) for part in parse_list(cell)]
    if not elements or min(elements) < 0 or len(set(elements)) < len(elements):
        raise ValueError(f"{cell!r:.40} is not a list of distinct whole numbers from 0, such as 0;2;5")
    return elements


def renamed(names: dict[int, int], value: Iterable[int]) -> list[int]:
    """Return the elements under their new names. One that has no new name is dropped."""
    return [names[element] for element in value if element in names]


def without(elements: Iterable[int], dropped: int | None) -> list[int]:
    """Return the other elements, in the same order."""
    return [element for element in elements if element != dropped]


@dataclass(frozen=True)
class Subset(Kind):
    """Some of the numbers from 0 to `size - 1`, and at least one, as a sorted list."""

    size: int
    rules = ("any", "subset", "superset")
    never_empty = True

    @property
    def text(self) -> str:
        return f"subset:{self.size}"

    @property
    def count(self) -> float:
        return 2.0**self.size - 1

    def values(self) -> Iterable[Any]:
        return _subsets(range(self.size), least=1)

    def draw_population(self, dice: Dice, count: int) -> list[Any]:
        largest = dice.between(1, self.size)
        return [sorted(dice.sample(range(self.size), dice.between(1, largest))) for _ in range(count)]

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        everything = range(self.size)

        def some(among: Sequence[int]) -> list[int]:
            any_size = dice.between(1, max(1, len(among)))
            size = dice.pick([*_SMALL_SIZES, any_size, len(among)])
            return dice.shuffled(among)[:size]

        if not earlier:
            return sorted(some(everything))
        other = dice.pick(earlier)
        chain_end = earlier[-1][-1]
        rest = [element for element in everything if element not in other]
        relatives = {
            "equal": other,
            "inside": some(other),
            "around": [*other, *some(rest)],
            "disjoint": some(rest),
            "overlapping": [*some(other), *some(rest)],
            "next in a chain": [chain_end, (chain_end + 1) % self.size],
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
        one_fewer = [without(value, element) for element in value]
        return [subset for subset in singles + one_fewer if subset]

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        used = sorted({element for value in values for element in value})
        for dropped in (*used, None):
            kept = without(used, dropped)
            yield partial(renamed, {element: rank for rank, element in enumerate(kept)})

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        if self.never_empty and not told:
            return False
        required, permitted = self._bounds(true, rule)
        return required <= set(told) <= permitted

    def _bounds(self, true: Any, rule: str) -> tuple[set[int], set[int]]:
        """Return the elements that a report must have, and those that it may have."""
        required = set(true) if rule == "superset" else set()
        permitted = set(true) if rule == "subset" else {*true, *range(self.size)}
        return required, permitted

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        required, permitted = self._bounds(true, rule)
        optional = sorted(permitted - required)
        if 2.0 ** len(optional) - 1 > most:
            return None
        return self.legal(true, (sorted(required.union(added)) for added in _subsets(optional, least=0)), rule)

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        own = set(true)
        everything = sorted(own.union(range(self.size)))
        yield everything
        for toggled in dice.sample(everything, len(everything)):
            yield sorted(own ^ {toggled})
        for element in true:
            yield [element]
        for _ in range(RANDOM_LIES):
            drawn = set(dice.sample(everything, dice.between(1, len(everything))))
            yield sorted(own & drawn)
            yield sorted(own | drawn)
            yield sorted(drawn)

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        if len(true) <= _MOST_SPLIT_EVERY_WAY:
            parts = list(_subsets(true, least=1))
        else:
            first_half = true[: len(true) // 2]
            parts = [*([element] for element in true), first_half]
        for part in parts:
            if rest := [element for element in true if element not in part]:
                yield part, rest


@dataclass(frozen=True)
class SetOrEmpty(Subset):
    """Some of the numbers from 0 to `size - 1`, or none, as a sorted list."""

    never_empty = False
    may_be_blank = True

    @property
    def text(self) -> str:
        return f"set:{self.size}"

    @property
    def count(self) -> float:
        return 2.0**self.size

    def values(self) -> Iterable[Any]:
        return _subsets(range(self.size), least=0)

    def draw_population(self, dice: Dice, count: int) -> list[Any]:
        return [[] if dice.chance(_CHANCE_OF_EMPTY) else value for value in super().draw_population(dice, count)]

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if dice.chance(_CHANCE_OF_EMPTY):
            return []
        return super().draw(dice, [value for value in earlier if value])

    def read(self, cell: Any) -> Any:
        if isinstance(cell, str) and cell.strip() in _WORDS_FOR_EMPTY:
            return []
        return super().read(cell) if parse_list(cell) else []

    def holds(self, value: Any) -> bool:
        return not value or super().holds(value)

    def simpler(self, value: Any) -> Iterable[Any]:
        return [[], *super().simpler(value)] if value else []

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        yield []
        yield from super().likely_lies(true, dice)


def _subsets(elements: Sequence[int], least: int) -> Iterator[list[int]]:
    return (list(each) for size in range(least, len(elements) + 1) for each in combinations(elements, size))
