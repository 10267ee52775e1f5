"""Small facts about numbers: which are round, and how to write them."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal
from functools import lru_cache
from typing import Annotated, Any

EXACT_INTEGER_LIMIT = 2**53  # a float holds every whole number below this
EXACT_DIGITS = 15  # a float keeps any decimal of so many significant digits
PLAIN_INTEGER_LIMIT = 1e15  # a whole number from here up has more than EXACT_DIGITS, so it is written as a float
LARGEST_NUMBER = 1e300  # that is read from a file; leaves room to add and scale before floats overflow
EXACT_POWERS = 22  # of ten that a float holds

_LONG = 10**12  # from here up, a few float operations on a whole amount can be out by a good part of a unit
_POWERS_OF_TEN = [10.0**places for places in range(EXACT_POWERS + 1)]
_DISTINGUISHING_DIGITS = 17  # tell any two floats apart
_SHOWN_DIGITS = 10  # hide float noise, and still tell a threshold from the bid beside it
_TINY_AMOUNT = 1e-4  # below this, Python would write an exponent
_LEAST_WITHOUT_EXPONENT = 1e-12  # below this, the zeros are too many to count
_TINY_AMOUNT_DIGITS = 5  # a tiny gain is a difference of larger numbers, so its later digits are their noise
_CACHED_NUMBERS = 4096  # shrinking asks about the same few numbers again and again


class _ReadAsMoney:
    """Has pydantic read a stored amount as `money` does. A small one must stay a float, as the mechanism got it."""

    def __get_pydantic_core_schema__(self, source: Any, schema_of: Any) -> Any:
        from pydantic_core import core_schema

        def read(stored: Any, as_float: Any) -> Any:
            number = as_float(stored)
            return money(stored) if type(stored) is int else number

        return core_schema.no_info_wrap_validator_function(read, schema_of(source))


# An amount of money. It is an `int` where the tick is whole, or where a float would lose some of its digits.
Money = Annotated[float, _ReadAsMoney()]


def is_long(amount: float) -> bool:
    """Return whether this is a whole amount with too many digits to be worked on as a float."""
    return type(amount) is int and not -_LONG < amount < _LONG


def money(exact: Decimal | int) -> Money:
    """Return a finite amount as a float, unless it is a whole one too large for a float to hold its neighbours."""
    if not -EXACT_INTEGER_LIMIT < exact < EXACT_INTEGER_LIMIT and exact == int(exact):
        return int(exact)
    return float(exact) + 0.0  # turns -0.0 into 0.0


def to_digits(number: float, significant: int) -> float:
    """Return the float with that many significant digits that is nearest. A tie may go either way."""
    if 0.0 < number < math.inf:
        places = significant - 1 - math.floor(math.log10(number))
        if 0 <= places <= EXACT_POWERS:  # arithmetic takes a third of the time that going through text does
            scale = _POWERS_OF_TEN[places]
            return math.floor(number * scale + 0.5) / scale
    return float(f"{number:.{significant}g}")


def roundest(low: float, high: float) -> float:
    """Return the number in [low, high] with the fewest digits; of those, the one nearest the middle."""
    if low < 0:
        return -roundest(-high, -low) if high < 0 else 0.0
    middle = (round(low) + round(high)) // 2 if is_long(high) else low + (high - low) / 2
    if high > 0:
        fewest = _places_of_first_digit(high)
        for places in range(fewest, 0 if is_long(high) else fewest + _DISTINGUISHING_DIGITS):
            candidate = round(middle, places)
            if low <= candidate <= high:
                return candidate
    return middle


def roundings(number: float) -> list[float]:
    """Return numbers on both sides of this one that are easier to read, the easiest first."""
    if number <= 0:
        return [0 - near for near in roundings(-number)] if number else []
    fewest = _places_of_first_digit(number)
    found = []
    for places in range(fewest, 0 if is_long(number) else fewest + _SHOWN_DIGITS):
        nearest = round(number, places)
        step = 10**-places if is_long(number) else 10.0**-places
        other_side = nearest + step if nearest < number else nearest - step
        found += [nearest, round(other_side, places)]
    return [near for near in dict.fromkeys(found) if digits(near) < digits(number)]


def _places_of_first_digit(number: float) -> int:
    return -math.floor(math.log10(number))


@lru_cache(maxsize=_CACHED_NUMBERS)
def digits(number: float) -> int:
    """Return how hard a number is to read: its significant digits, plus its decimal places."""
    if is_long(number):
        return len(str(abs(number)).rstrip("0"))
    _, figures, exponent = Decimal(repr(float(number))).normalize().as_tuple()
    return len(figures) + max(0, -int(exponent))


def show(number: float, significant: int = _SHOWN_DIGITS) -> str:
    """Return a number as text, rounded to hide float noise, and without `.0` if it is whole. An `int` is exact."""
    if type(number) is int:
        return str(number)
    if significant == _SHOWN_DIGITS and abs(number) < PLAIN_INTEGER_LIMIT and number % 1 == 0:
        return str(int(number))
    rounded = float(f"{number:.{significant}g}") + 0.0  # adding 0.0 turns -0.0 into 0.0
    if 1 <= abs(rounded) < PLAIN_INTEGER_LIMIT and rounded.is_integer():
        return str(int(rounded))
    return f"{rounded:.{EXACT_DIGITS}g}"


def show_amount(number: float, significant: int = _SHOWN_DIGITS) -> str:
    """Return an amount of money as `show` does, but a tiny one with fewer digits and no exponent."""
    if _LEAST_WITHOUT_EXPONENT <= abs(number) < _TINY_AMOUNT:
        rounded = Decimal(f"{number:.{min(significant, _TINY_AMOUNT_DIGITS)}g}")
        return f"{rounded:f}"
    return show(number, significant)


def show_range(low: float, high: float, significant: int = _SHOWN_DIGITS) -> str:
    """Return "from 1 to 5", with the low end rounded inwards. The float next to a round number is "above" that."""
    if low <= 0 or type(low) is int:  # such an end is the setting's, and not where a search stopped
        return f"from {show(low)} to {show(high)}"
    before = math.nextafter(low, -math.inf)
    if float(show(before, significant)) == before:
        return f"above {show(before)} and up to {show(high)}"
    inwards = Context(prec=significant, rounding=ROUND_CEILING).create_decimal(repr(float(low)))
    return f"from {show(float(inwards))} to {show(high)}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun: "1 market" or "1,200 markets"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: Iterable[str]) -> str:
    """Return the parts that are not empty as a list in prose: "a, b and c"."""
    filled = [part for part in parts if part]
    if len(filled) <= 1:
        return "".join(filled)
    return f"{', '.join(filled[:-1])} and {filled[-1]}"
