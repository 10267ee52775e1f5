"""What a kind of attribute provides."""

import json
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from auditor.common.dice import Dice


class Axis(NamedTuple):
    """One number in a value, with the range over which it may be misreported."""

    low: float
    high: float
    current: float
    whole: bool
    put: Callable[[float], Any]  # the value with another number there


class Kind(ABC):
    rules: tuple[str, ...] = ("any",)  # of `--private`
    typed_in_tables = True  # its cells are read as this kind, not as whatever they look like

    @property
    @abstractmethod
    def text(self) -> str:
        """As it is typed."""

    @property
    def count(self) -> float:
        """Of its values."""
        return float("inf")

    def values(self) -> Iterable[Any]:
        """All of them, if `count` is finite."""
        return ()

    @abstractmethod
    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        """A value that stands in some awkward relation to one of the `earlier` ones, if there are any."""

    @abstractmethod
    def read(self, cell: Any) -> Any:
        """A value of this shape from a file, or `ValueError`. It may lie outside the kind's range."""

    @abstractmethod
    def holds(self, value: Any) -> bool:
        """Whether a value of this shape lies inside the range."""

    def show(self, value: Any) -> str:
        return str(value)

    @abstractmethod
    def simpler(self, value: Any) -> Iterable[Any]:
        """Values that are easier to read, the easiest first."""

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        """Ways to simplify all these values at once, which keep how they relate."""
        return ()

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        return self.holds(told)

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        """`None` if there are more than `most` values to go through."""
        return self.legal(true, self.values(), rule) if self.count <= most else None

    @abstractmethod
    def likely_lies(self, true: Any, dice: random.Random) -> Iterable[Any]:
        """Whatever the rule, the likeliest first."""

    def axes(self, true: Any, told: Any, rule: str) -> list[Axis]:
        return []

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        """Ways to share a value between two names."""
        return iter(())

    def legal(self, true: Any, lies: Iterable[Any], rule: str) -> list[Any]:
        distinct = {repr(lie): lie for lie in lies if lie != true}
        return [lie for lie in distinct.values() if self.allows(true, lie, rule)]


def parts_of(cell: Any) -> list[Any]:
    """A list as people write one: `0;2;5`, `[0, 2, 5]`, `{0, 2}` or `2 > 0 > 1`."""
    if hasattr(cell, "tolist"):
        cell = cell.tolist()
    if isinstance(cell, list | tuple | set | frozenset | range):
        return list(cell)
    if not isinstance(cell, str):
        return [cell]
    try:
        if isinstance(parsed := json.loads(cell), list):
            return parsed
    except (ValueError, RecursionError):
        pass
    inner = cell.strip().strip("[](){}")
    mark = next((mark for mark in ";|>," if mark in inner), None)
    return [part.strip().strip("'\"") for part in inner.split(mark) if part.strip()]
