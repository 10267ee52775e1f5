"""What a kind of attribute provides."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from auditor.common.dice import Dice

RANDOM_LIES = 24  # tried after a kind's systematic lies: a few dozen add variety at little cost
_LIST_SEPARATORS = ";|>,"  # the comma is last, since it may be a decimal mark


class Axis(NamedTuple):
    """One number inside a value, with the range over which it may be misreported."""

    low: float
    high: float
    current: float
    whole: bool  # only whole numbers fit
    put: Callable[[float], Any]  # returns the value with another number there


class Kind(ABC):
    """A type of attribute, with its range: how to generate, read, shrink and misreport its values.

    In every method, `true` is an agent's true value, `told` is the value that it reports, and `rule` is one of `rules`.
    """

    rules: tuple[str, ...] = ("any",)  # the limits on lies that `--private` may set for this kind
    typed_in_tables = True  # its cells are read as this kind, not as whatever they look like
    may_be_blank = False  # a blank cell of a table holds one of its values, and is not a missing one
    never_empty = False  # it is made of sets, and leaves out the empty one, which a scope must say
    names_agents = False  # its values hold the ids of a market's agents, so see `among` and `with_agents`

    @property
    @abstractmethod
    def text(self) -> str:
        """The kind as the user types it."""

    def among(self, ids: Sequence[str]) -> "Kind":
        """Return the kind as it is in a market of these agents."""
        return self

    def with_agents(self, value: Any, ids: Mapping[str, str]) -> Any:
        """Return a value for a market that has other agents. `ids` has all of them, each by its former id."""
        return value

    @property
    def count(self) -> float:
        """The number of its values, which may be infinite."""
        return float("inf")

    def values(self) -> Iterable[Any]:
        """Return all its values, if `count` is finite."""
        return ()

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The lowest and the highest of each real number in a value. A kind that is made of no such has none."""
        return []

    def made_of(self, numbers: Iterator[Any]) -> Any:
        """Return the value that has the next of these numbers, one for each of its `ranges`."""
        raise NotImplementedError

    @abstractmethod
    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        """Return a random value. If there are `earlier` ones, it tends to equal, overlap or nearly equal one."""

    def draw_population(self, dice: Dice, count: int) -> list[Any]:
        """Return independent values for one market's agents, from a distribution that is itself drawn at random."""
        return [self.draw(dice, []) for _ in range(count)]

    @abstractmethod
    def read(self, cell: Any) -> Any:
        """Return the value in a file's cell, or raise `ValueError`. It may lie outside the kind's range."""

    @abstractmethod
    def holds(self, value: Any) -> bool:
        """Return whether a value, as `read` returns it, lies inside the kind's range."""

    def show(self, value: Any) -> str:
        """Return a value as people write it."""
        return str(value)

    @abstractmethod
    def simpler(self, value: Any) -> Iterable[Any]:
        """Return values for the shrinker to try in its place, the easiest to read first."""

    def renamings(self, values: Sequence[Any]) -> Iterable[Callable[[Any], Any]]:
        """Return functions that simplify all these values at once, and so keep how they relate."""
        return ()

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        """Return whether the rule lets an agent report `told`."""
        return self.holds(told)

    def every_lie(self, true: Any, rule: str, most: float) -> list[Any] | None:
        """Return all the lies that the rule allows, or `None` if there are more than `most` values to go through."""
        return self.legal(true, self.values(), rule) if self.count <= most else None

    @abstractmethod
    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        """Return lies to try, the likeliest to pay first. Pass them through `legal`, since they ignore the rule."""

    def axes(self, true: Any, told: Any, rule: str) -> list[Axis]:
        """Return the numbers inside `told` that a search can vary one at a time."""
        return []

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        """Yield ways to share a value between two false names."""
        return iter(())

    def legal(self, true: Any, lies: Iterable[Any], rule: str) -> list[Any]:
        """Return the lies that the rule allows, without repeats and without the truth."""
        distinct = {repr(lie): lie for lie in lies if lie != true}
        return [lie for lie in distinct.values() if self.allows(true, lie, rule)]


def parse_list(cell: Any) -> list[Any]:
    """Return the entries of a list as people write one: `0;2;5`, `[0, 2, 5]`, `{0, 2}` or `2 > 0 > 1`."""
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
    separator = next((separator for separator in _LIST_SEPARATORS if separator in inner), None)  # or else spaces
    return [part.strip().strip("'\"") for part in inner.split(separator) if part.strip()]
