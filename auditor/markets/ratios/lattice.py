"""The values that a search gives to one number. They are far enough apart that rounding cannot pass for a gap."""

import math
from functools import lru_cache
from typing import NamedTuple

from auditor.model.ticks import is_whole

_PLACES = 3  # beyond the first digit of a range, so that a step to one side of a tie costs a ratio about 0.1%
_MOST_DIGITS = 6  # in any number, which keeps a step far above the tolerance
_CACHED_LATTICES = 256  # a setting has a few, and the budget and the units have one for each total capacity


class Lattice(NamedTuple):
    """The multiples of `step` from `low` to `high`, and those two. With an `int` step, they are all `int`."""

    low: float
    high: float
    step: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def nearest(self, number: float, coarseness: int = 1) -> float:
        """Return the nearest of its values, or of every so many."""
        if number <= self.low:
            return self.low
        if number >= self.high:
            return self.high
        multiple = round(number / (self.step * coarseness)) * coarseness * self.step
        if type(multiple) is float:
            multiple = float(f"{multiple:.14g}")  # drops the rounding of the product
        return min(self.high, max(self.low, multiple))

    def coarseness_for(self, levels: int) -> int:
        """Return a round number of steps that cuts the range into about so many parts."""
        steps = self.width / self.step / levels
        if steps <= 1:
            return 1
        power = 10 ** math.floor(math.log10(steps))
        return int(min((power * lead for lead in (1, 2, 5, 10)), key=lambda round_one: abs(round_one - steps)))


@lru_cache(maxsize=_CACHED_LATTICES, typed=True)
def lattice_over(low: float, high: float, tick: float | None = None) -> Lattice:
    """Return the lattice of a range of real numbers, or of multiples of a tick."""
    if is_whole(tick):
        assert tick
        return Lattice(int(low), int(high), int(tick))
    if tick or low == high:
        return Lattice(float(low), float(high), float(tick or 1))
    smallest = min(high - low, low) if low > 0 else high - low  # a ratio feels a step most at the low end
    exponent = math.floor(math.log10(smallest)) - _PLACES
    least_exponent = math.floor(math.log10(max(abs(low), abs(high)))) - _MOST_DIGITS
    return Lattice(float(low), float(high), 10.0 ** max(exponent, least_exponent))
