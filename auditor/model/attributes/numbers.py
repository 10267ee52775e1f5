"""Real and whole numbers in a range."""

import math
import numbers
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

from auditor.common.dice import Dice
from auditor.common.numbers import roundings, show
from auditor.model.attributes.kind import Axis, Kind


@dataclass(frozen=True)
class Real(Kind):
    low: float
    high: float
    rules = ("any", "lower", "higher")
    typed_in_tables = False

    @property
    def text(self) -> str:
        return f"{show(self.low, 15)}..{show(self.high, 15)}"

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if earlier and dice.chance(0.6):
            return dice.pick([*earlier, self.low, self.high])
        return self._as_value(dice.rounded((self.low, self.high), dice.pick([0, 0, 2])))

    def _as_value(self, number: float) -> Any:
        return number + 0.0

    def read(self, cell: Any) -> Any:
        try:
            number = float(cell.replace(",", ".")) if isinstance(cell, str) else cell
        except ValueError:
            number = None
        if isinstance(number, bool) or not isinstance(number, numbers.Real) or not -1e300 < cast(float, number) < 1e300:
            raise ValueError(f"{cell!r:.40} is not a number")
        return self._as_value(float(number))

    def holds(self, value: Any) -> bool:
        return bool(self.low <= value <= self.high)

    def show(self, value: Any) -> str:
        return show(value)

    def simpler(self, value: Any) -> Iterable[Any]:
        halves = roundings((self.low + value) / 2 * 0.9999)[:2]
        return [self._as_value(one) for one in (self.low, *roundings(value), *halves, value - 1) if self.holds(one)]

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        low, high = self._reach(true, rule)
        return bool(low <= told <= high)

    def _reach(self, true: float, rule: str) -> tuple[float, float]:
        """A given market's true value may lie outside the range."""
        return true if rule == "higher" else min(self.low, true), true if rule == "lower" else max(self.high, true)

    def likely_lies(self, true: Any, dice: random.Random) -> Iterable[Any]:
        ends = [self.low, self.high]
        between = [true + share * (end - true) for share in (0.5, 0.1, dice.random()) for end in ends]
        return [self.near(one) for one in (*ends, *between)]

    def near(self, number: float) -> Any:
        return float(min(self.high, max(self.low, float(f"{number:.6g}"))))

    def axes(self, true: Any, told: Any, rule: str) -> list[Axis]:
        return [Axis(*self._reach(true, rule), told, self.count < math.inf, self._as_value)]

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        yield self.near(true / 2), self.near(true / 2)


@dataclass(frozen=True)
class Whole(Real):
    typed_in_tables = True

    @property
    def text(self) -> str:
        return f"int:{self.low}..{self.high}"

    @property
    def count(self) -> float:
        return self.high - self.low + 1

    def values(self) -> Iterable[Any]:
        return range(int(self.low), int(self.high) + 1)

    def _as_value(self, number: float) -> Any:
        return round(number)

    def read(self, cell: Any) -> Any:
        if (number := Real(self.low, self.high).read(cell)) % 1:
            raise ValueError(f"{cell!r:.40} is not a whole number")
        return int(number)

    def near(self, number: float) -> Any:
        return round(min(self.high, max(self.low, number)))
