"""Several values of one kind: a value for each item, say."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice, product, zip_longest
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import Axis, Kind, parts_of
from auditor.model.attributes.numbers import Real

_MOST_PAIRS = 45


@dataclass(frozen=True)
class ListOf(Kind):
    length: int
    each: Kind

    @property
    def rules(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.each.rules

    @property
    def text(self) -> str:
        return f"list:{self.length}:{self.each.text}"

    @property
    def count(self) -> float:
        return self.each.count**self.length if self.length * math.log10(self.each.count) < 300 else math.inf

    def values(self) -> Iterable[Any]:
        return map(list, product(self.each.values(), repeat=self.length))

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if earlier and dice.chance(0.5):  # the same as another's, but perhaps in one place
            value, at = list(dice.pick(earlier)), dice.between(0, self.length)
            return _put(value, at, self.each.draw(dice, [])) if at < len(value) else value
        value, alike = [], dice.chance(0.5)
        for _ in range(self.length):
            value.append(self.each.draw(dice, [*value * alike, *(one for other in earlier for one in other)]))
        return value

    def read(self, cell: Any) -> Any:
        if not (parts := parts_of(cell)):
            raise ValueError("the list is empty")
        return [self.each.read(part) for part in parts]

    def holds(self, value: Any) -> bool:
        return len(value) == self.length and all(map(self.each.holds, value))

    def show(self, value: Any) -> str:
        return f"[{', '.join(map(self.each.show, value))}]"

    def simpler(self, value: Any) -> Iterable[Any]:
        return (_put(value, at, one) for at, old in enumerate(value) for one in self.each.simpler(old))

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        flat = [one for value in values for one in value]
        yield from (partial(_mapped, rename) for rename in self.each.renamings(flat))
        # Equal entries move together, which keeps ties.
        for old in {repr(one): one for one in flat}.values():
            yield from (partial(_mapped, partial(_instead, old, new)) for new in islice(self.each.simpler(old), 4))

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        pairs = zip(true, told, strict=False)
        return len(true) == len(told) and all(old == new or self.each.allows(old, new, rule) for old, new in pairs)

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        lies = [self.each.every_lie(one, rule, most) for one in true]
        if any(each is None for each in lies) or math.prod(len(each or ()) + 1 for each in lies) > most:
            return None
        choices = ([one, *(each or ())] for one, each in zip(true, lies, strict=True))
        return self.legal(true, map(list, product(*choices)), rule)

    def likely_lies(self, true: Any, dice: random.Random) -> Iterable[Any]:
        """Scalings and swaps come first: a discount on a bundle hides from single entries."""
        each, places = self.each, range(len(true))
        if isinstance(each, Real):
            yield from ([each.near(factor * one) for one in true] for factor in (0.5, 2, 0.9, 1.1, 0.75, 1.5, 0.25))
        lies = [list(islice(each.likely_lies(one, dice), 6)) or [one] for one in true]
        yield from (list(together) for together in zip(*lies, strict=False))
        pairs = list(combinations(places, 2))
        for first, second in dice.sample(pairs, min(len(pairs), _MOST_PAIRS)):
            yield _put(_put(true, first, true[second]), second, true[first])
            for one, other in product(lies[first][:2], lies[second][:2]):
                yield _put(_put(true, first, one), second, other)
        for alone in zip_longest(*lies):
            yield from (_put(true, at, one) for at, one in enumerate(alone) if one is not None)

    def axes(self, true: Any, told: Any, rule: str) -> list[Axis]:
        return [
            axis._replace(put=lambda number, at=at, put=axis.put: _put(told, at, put(number)))  # type: ignore[misc]
            for at, pair in enumerate(zip(true, told, strict=True))
            for axis in self.each.axes(*pair, rule)
        ]

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        """Each name wants one entry: as it is, or as much as any."""
        if isinstance(self.each, Real):
            nothing = [self.each.near(self.each.low)] * len(true)
            for first, second in islice(combinations(range(len(true)), 2), _MOST_PAIRS):
                for one, other in ((true[first], true[second]), (max(true), max(true))):
                    yield _put(nothing, first, one), _put(nothing, second, other)


def _put(value: Sequence[Any], at: int, entry: Any) -> list[Any]:
    return [*value[:at], entry, *value[at + 1 :]]


def _mapped(change: Callable[[Any], Any], value: Iterable[Any]) -> list[Any]:
    return list(map(change, value))


def _instead(old: Any, new: Any, entry: Any) -> Any:
    return new if entry == old else entry
