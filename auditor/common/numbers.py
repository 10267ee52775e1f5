"""Small facts about numbers: which are round, which are close, and how to write them."""

import math
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache


def roundest(low: float, high: float) -> float:
    """The number in [low, high] with the fewest digits; of those, the one nearest the middle."""
    middle = low + (high - low) / 2
    if high > 0:
        first = -math.floor(math.log10(high))
        for places in range(first, first + 17):
            if low <= (candidate := round(middle, places)) <= high:
                return candidate
    return middle


def roundings(number: float) -> list[float]:
    """Numbers near this one that are easier to read, the easiest first."""
    if number <= 0:
        return []
    first = -math.floor(math.log10(number))
    found = []
    for places in range(first, first + 10):
        near, step = round(number, places), 10.0**-places
        found += [near, round(near + (step if near < number else -step), places)]
    return [near for near in dict.fromkeys(found) if digits(near) < digits(number)]


@lru_cache(maxsize=4096)
def digits(number: float) -> int:
    """How hard a number is to read: its significant digits, and its decimal places again."""
    _, figures, exponent = Decimal(repr(float(number))).normalize().as_tuple()
    return len(figures) + max(0, -int(exponent))


def show(number: float, significant: int = 10) -> str:
    """Ten digits hide float noise, and still tell a threshold from the bid beside it."""
    rounded = float(f"{number:.{significant}g}") + 0.0
    return str(int(rounded)) if 1 <= abs(rounded) < 1e15 and rounded.is_integer() else f"{rounded:.15g}"


def show_amount(number: float, significant: int = 10) -> str:
    """A tiny gain is a difference of larger numbers, so its later digits are their noise."""
    tiny = 1e-12 <= abs(number) < 1e-4
    return f"{Decimal(f'{number:.{min(significant, 5)}g}'):f}" if tiny else show(number, significant)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: Iterable[str]) -> str:
    *most, last = [*filter(None, parts)] or [""]
    return f"{', '.join(most)} and {last}" if most else last
