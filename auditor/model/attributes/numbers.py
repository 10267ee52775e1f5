"""Attributes that are real or whole numbers in a range."""

import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

from auditor.common.dice import Dice
from auditor.common.numbers import EXACT_DIGITS, LARGEST_NUMBER, roundings, show
from auditor.model.attributes.kind import Axis, Kind

_CHANCE_OF_TIE = 0.6  # with an earlier value or an end of the range, which is where comparisons go wrong
_DECIMAL_PLACES = (0, 0, 2)  # of a drawn value: mostly whole, since those tie more often and are easier to read
_CHANCE_OF_ONE_VALUE = 0.04  # for all of a market's agents, where tie-breaking decides everything
_CHANCE_OF_A_PART = 0.5  # that a market's values keep to a part of the range, and so are all low, high or alike
_NARROWEST_PART = 0.03  # of the range
_POPULATION_PLACES = (0, 2, 2, 3)  # mostly unround, since ties hide which of two rivals set a price
_JUST_BELOW = 0.9999  # a number that is already round has no roundings, but the one just below it has
_HALFWAY_ROUNDINGS = 2  # the roundest number on each side
_LIE_SIZES = (0.5, 0.1)  # a large lie and a small one, as shares of the way to an end of the range
_LIE_DIGITS = 6  # enough to tell lies apart, and few enough to read


@dataclass(frozen=True)
class Real(Kind):
    """A real number from `low` to `high`."""

    low: float
    high: float
    rules = ("any", "lower", "higher")
    typed_in_tables = False

    @property
    def text(self) -> str:
        return f"{show(self.low, EXACT_DIGITS)}..{show(self.high, EXACT_DIGITS)}"

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return [] if self.count < math.inf else [(self.low, self.high)]

    def made_of(self, numbers: Iterator[Any]) -> Any:
        return next(numbers)

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        if earlier and dice.chance(_CHANCE_OF_TIE):
            return dice.pick([*earlier, self.low, self.high])
        return self._as_value(dice.rounded((self.low, self.high), dice.pick(_DECIMAL_PLACES)))

    def draw_population(self, dice: Dice, count: int) -> list[Any]:
        if dice.chance(_CHANCE_OF_ONE_VALUE):
            return [self.draw(dice, [])] * count
        low, high = self.low, self.high
        if dice.chance(_CHANCE_OF_A_PART):
            width = (high - low) * dice.on_log_scale(_NARROWEST_PART, 1)
            low = dice.pick([low, high - width, dice.within(low, high - width)])
            high = low + width
        places = dice.pick(_POPULATION_PLACES)
        return [
            self._as_value(number) for number in dice.many_rounded((self.low, self.high), (low, high), places, count)
        ]

    def _as_value(self, number: float) -> Any:
        return number + 0.0  # a float, and never -0.0

    def read(self, cell: Any) -> Any:
        try:
            number = float(cell.replace(",", ".")) if isinstance(cell, str) else cell
        except ValueError:
            number = None
        is_real = isinstance(number, numbers.Real) and not isinstance(number, bool)
        if not is_real or not -LARGEST_NUMBER < cast(float, number) < LARGEST_NUMBER:
            raise ValueError(f"{cell!r:.40} is not a number")
        return self._as_value(float(cast(float, number)))

    def holds(self, value: Any) -> bool:
        return bool(self.low <= value <= self.high)

    def show(self, value: Any) -> str:
        return show(value)

    def simpler(self, value: Any) -> Iterable[Any]:
        halfway = (self.low + value) / 2
        near_halfway = roundings(halfway * _JUST_BELOW)[:_HALFWAY_ROUNDINGS]
        candidates = (self.low, *roundings(value), *near_halfway, value - 1)
        return [self._as_value(number) for number in candidates if self.holds(number)]

    def allows(self, true: Any, told: Any, rule: str) -> bool:
        low, high = self._reportable_range(true, rule)
        return bool(low <= told <= high)

    def _reportable_range(self, true: float, rule: str) -> tuple[float, float]:
        """Return the lowest and highest report. A given market's true value may lie outside the kind's range."""
        low = true if rule == "higher" else min(self.low, true)
        high = true if rule == "lower" else max(self.high, true)
        return low, high

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        ends = [self.low, self.high]
        between = [true + share * (end - true) for share in (*_LIE_SIZES, dice.uniform()) for end in ends]
        return [self.near(number) for number in (*ends, *between)]

    def near(self, number: float) -> Any:
        """Return a readable value of this kind that is near the number."""
        rounded = float(f"{number:.{_LIE_DIGITS}g}")
        return float(min(self.high, max(self.low, rounded)))

    def axes(self, true: Any, told: Any, rule: str) -> list[Axis]:
        low, high = self._reportable_range(true, rule)
        return [Axis(low, high, current=told, whole=self.count < math.inf, put=self._as_value)]

    def splits(self, true: Any) -> Iterator[tuple[Any, Any]]:
        yield self.near(true / 2), self.near(true / 2)


@dataclass(frozen=True)
class Whole(Real):
    """A whole number from `low` to `high`."""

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
        number = Real(self.low, self.high).read(cell)
        if number % 1 != 0:
            raise ValueError(f"{cell!r:.40} is not a whole number")
        return int(number)

    def near(self, number: float) -> Any:
        return round(min(self.high, max(self.low, number)))
