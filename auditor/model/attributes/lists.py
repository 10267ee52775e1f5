"""Attributes that are several values of one kind: a value for each item, say."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice, product, zip_longest
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import Axis, Kind, parse_list
from auditor.model.attributes.numbers import Real

_MOST_PAIRS = 45  # of entries that are changed together: every pair, in a list of up to ten
_MOST_COUNT_DIGITS = 300  # a larger count would soon overflow a float
_CHANCE_OF_COPY = 0.5  # of another agent's list; the other lists share only single entries
_CHANCE_OF_OWN_TIES = 0.5  # so that half the lists tend to repeat their own entries
_SIMPLER_PER_ENTRY = 4  # the simplest few, since the shrinker runs the mechanism for each
_SCALINGS = (0.5, 2, 0.9, 1.1, 0.75, 1.5, 0.25)  # of the whole list: large and small, down and up
_LIES_PER_ENTRY = 6  # for a number: both ends, and a large and a small step towards each
_LIES_PER_PAIRED_ENTRY = 2  # for a number: both ends. Pairs multiply, so they get fewer


@dataclass(frozen=True)
class ListOf(Kind):
    """A list of `length` entries, which are all of the kind `each`."""

    length: int
    each: Kind

    @property
    def rules(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.each.rules

    @property
    def never_empty(self) -> bool:  # type: ignore[override]
        return self.each.never_empty

    @property
    def names_agents(self) -> bool:  # type: ignore[override]
        return self.each.names_agents

    def among(self, ids: Sequence[str]) -> Kind:
        return ListOf(self.length, self.each.among(ids))

    def with_agents(self, value: Any, ids: Mapping[str, str]) -> Any:
        return [self.each.with_agents(entry, ids) for entry in value]

    @property
    def text(self) -> str:
        return f"list:{self.length}:{self.each.text}"

    @property
    def count(self) -> float:
        digits = self.length * math.log10(self.each.count)
        return self.each.count**self.length if digits < _MOST_COUNT_DIGITS else math.inf

    def values(self) -> Iterable[Any]:
        return map(list, product(self.each.values(), repeat=self.length))

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return self.each.ranges * self.length

    def made_of(self, numbers: Iterator[Any]) -> Any:
        return [self.each.made_of(numbers) for _ in range(self.length)]

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if earlier and dice.chance(_CHANCE_OF_COPY):
            copy = list(dice.pick(earlier))
            changed = dice.between(0, self.length)  # one past the end leaves the copy exact
            return _with_entry(copy, changed, self.each.draw(dice, [])) if changed < len(copy) else copy
        ties_with_itself = dice.chance(_CHANCE_OF_OWN_TIES)
        others_entries = [entry for other in earlier for entry in other]
        value: list[Any] = []
        for _ in range(self.length):
            related_to = value + others_entries if ties_with_itself else others_entries
            value.append(self.each.draw(dice, related_to))
        return value

    def read(self, cell: Any) -> Any:
        parts = parse_list(cell)
        if not parts:
            raise ValueError("the list is empty")
        return [self.each.read(part) for part in parts]

    def holds(self, value: Any) -> bool:
        return len(value) == self.length and all(map(self.each.holds, value))

    def show(self, value: Any) -> str:
        return f"[{', '.join(map(self.each.show, value))}]"

    def simpler(self, value: Any) -> Iterable[Any]:
        for place, entry in enumerate(value):
            for simpler_entry in self.each.simpler(entry):
                yield _with_entry(value, place, simpler_entry)

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        entries = [entry for value in values for entry in value]
        for rename in self.each.renamings(entries):
            yield partial(_map_entries, rename)
        # Equal entries move together, which keeps ties.
        distinct = {repr(entry): entry for entry in entries}
        for old in distinct.values():
            for new in islice(self.each.simpler(old), _SIMPLER_PER_ENTRY):
                yield partial(_replace_entries, old, new)

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        pairs = zip(true, told, strict=False)
        return len(true) == len(told) and all(old == new or self.each.allows(old, new, rule) for old, new in pairs)

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        choices = []
        for entry in true:
            lies = self.each.every_lie(entry, rule, most)
            if lies is None:
                return None
            choices.append([entry, *lies])
        if math.prod(map(len, choices)) > most:
            return None
        return self.legal(true, map(list, product(*choices)), rule)

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        """Yield lies about all entries, then pairs, then single ones: a discount on a bundle hides from single ones."""
        if isinstance(self.each, Real):
            for factor in _SCALINGS:
                yield [self.each.near(factor * entry) for entry in true]
        lies = [list(islice(self.each.likely_lies(entry, dice), _LIES_PER_ENTRY)) or [entry] for entry in true]
        for all_changed in zip(*lies, strict=False):
            yield list(all_changed)
        pairs = list(combinations(range(len(true)), 2))
        for first, second in dice.sample(pairs, min(len(pairs), _MOST_PAIRS)):
            swap = true[second], true[first]
            joint_lies = product(lies[first][:_LIES_PER_PAIRED_ENTRY], lies[second][:_LIES_PER_PAIRED_ENTRY])
            for at_first, at_second in (swap, *joint_lies):
                yield _with_entry(_with_entry(true, first, at_first), second, at_second)
        for equally_likely in zip_longest(*lies):
            for place, lie in enumerate(equally_likely):
                if lie is not None:
                    yield _with_entry(true, place, lie)

    def axes(self, true: Any, told: Any, rule: str) -> list[Axis]:
        axes = []
        for place, (true_entry, told_entry) in enumerate(zip(true, told, strict=True)):
            for axis in self.each.axes(true_entry, told_entry, rule):
                axes.append(axis._replace(put=partial(_with_number, told, place, axis)))
        return axes

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        """Yield pairs in which each name wants only one entry: at its true value, or at the highest of any."""
        if not isinstance(self.each, Real):
            return
        nothing = [self.each.near(self.each.low)] * len(true)
        for first, second in islice(combinations(range(len(true)), 2), _MOST_PAIRS):
            yield _with_entry(nothing, first, true[first]), _with_entry(nothing, second, true[second])
            yield _with_entry(nothing, first, max(true)), _with_entry(nothing, second, max(true))


def _with_entry(value: Sequence[Any], place: int, entry: Any) -> list[Any]:
    return [*value[:place], entry, *value[place + 1 :]]


def _with_number(value: Sequence[Any], place: int, entry_axis: Axis, number: float) -> list[Any]:
    return _with_entry(value, place, entry_axis.put(number))


def _map_entries(change: Callable[[Any], Any], value: Iterable[Any]) -> list[Any]:
    return list(map(change, value))


def _replace_entries(old: Any, new: Any, value: Iterable[Any]) -> list[Any]:
    return [new if entry == old else entry for entry in value]
