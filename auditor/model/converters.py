"""Turn an option, as typed on the command line, in TOML or in Python, into its value, or raise ValueError."""

import ast
import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any

from auditor.common.errors import unknown
from auditor.common.numbers import EXACT_INTEGER_LIMIT, Money, money
from auditor.model.market import Quantity, quantity

Converter = Callable[[Any], Any]
# Sums and multiples of amounts must stay finite.
LARGEST_AMOUNT = 1e100


def _number(given: Any) -> float:
    """Return a float, or NaN for what is no number, so that every range check refuses it."""
    try:
        return math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def amount(given: Any) -> float:
    """Return a finite number, 0 or more."""
    number = _number(given)
    if not 0 <= number < math.inf:
        raise ValueError(f"must be a finite number, 0 or more, not {given!r:.60}")
    if number > LARGEST_AMOUNT:
        raise ValueError(f"must be at most {LARGEST_AMOUNT:g}, not {given!r:.60}")
    return number + 0.0  # turns -0.0 into 0.0


def positive(given: Any) -> float:
    """Return a finite number above 0."""
    try:
        if number := amount(given):
            return number
    except ValueError:
        pass
    raise ValueError(f"must be a number above 0 and at most {LARGEST_AMOUNT:g}, not {given!r:.60}")


def signed_money(given: Any) -> Money:
    """Return a finite amount of either sign. A whole one keeps every digit."""
    number = _number(given)
    if not abs(number) <= LARGEST_AMOUNT:
        raise ValueError(f"must be a number between -{LARGEST_AMOUNT:g} and {LARGEST_AMOUNT:g}, not {given!r:.60}")
    return money(Decimal(given if isinstance(given, str | int | Decimal) else repr(number)))


def exactly(checked: Converter) -> Callable[[Any], Money]:
    """Return a converter to money that refuses what `checked` refuses."""

    def convert(given: Any) -> Money:
        checked(given)
        return signed_money(given)

    return convert


def positive_quantity(given: Any) -> Quantity:
    """Return a number above 0, as an `int` if it is whole."""
    return quantity(positive(given))


def whole(least: int, most: int = EXACT_INTEGER_LIMIT) -> Callable[[Any], int]:
    """Return a converter to a whole number between these two."""

    def convert(given: Any) -> int:
        number = _number(given)
        if not (number >= least and number.is_integer()):
            raise ValueError(f"must be a whole number, {least} or more, not {given!r:.60}")
        if number > most:
            raise ValueError(f"must be at most {most:,}, not {given!r:.60}")
        return int(number)

    return convert


def switch(given: Any) -> bool:
    """Return `True` or `False`, and take nothing else for them."""
    if not isinstance(given, bool):
        raise ValueError(f"must be true or false, not {given!r}")
    return given


def text(given: Any) -> str:
    """Return a string that is not empty."""
    if not isinstance(given, str) or not given:
        raise ValueError(f"must be text, not {given!r}")
    return given


def one_of(*choices: str) -> Converter:
    """Return a converter that takes only these words."""

    def convert(given: Any) -> str:
        if given not in choices:
            raise ValueError(f"has an {unknown('value', str(given), choices)}")
        return str(given)

    return convert


def span(end: Converter) -> Converter:
    """Return a converter to two ends, from `2..12`, a pair, a range, or one value for both."""

    def convert(given: Any) -> tuple[Any, Any]:
        if isinstance(given, range) and given:
            given = given[0], given[-1]
        ends = given.split("..") if isinstance(given, str) else given
        ends = list(ends) if isinstance(ends, list | tuple) else [ends]
        if len(ends) not in (1, 2) or end(ends[0]) > end(ends[-1]):
            raise ValueError(f"must be LOW..HIGH with LOW at most HIGH, not {given!r}")
        return end(ends[0]), end(ends[-1])

    return convert


def several(each: Converter) -> Converter:
    """Return a converter to a tuple, from one value or from many."""

    def convert(given: Any) -> tuple[Any, ...]:
        many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        return tuple(each(one) for one in (given if many else [given]))

    return convert


def named(from_text: Converter, from_value: Converter | None = None) -> Converter:
    """Return a converter to a dictionary, from a mapping or from any number of `name=value` strings."""

    def convert(given: Any) -> dict[str, Any]:
        if isinstance(given, Mapping):
            return {str(name): (from_value or from_text)(value) for name, value in given.items()}
        pairs = [pair.partition("=") for pair in several(text)(given)]
        for name, equals, _ in pairs:
            if not equals or not name:
                raise ValueError(f"must be NAME=VALUE, not {name + equals!r}")
        return {name.strip(): from_text(value) for name, _, value in pairs}

    return convert


def literal(given: str) -> Any:
    """Return the value of a Python or JSON literal. Anything else stays a string."""
    words = {"true": True, "false": False, "null": None, "inf": math.inf}
    try:
        return words[given] if given in words else ast.literal_eval(given)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return given


def function(given: Any) -> Any:
    """Return a function in hand, or the name of one."""
    if not callable(given) and not (isinstance(given, str) and all(given.rpartition(":"))):
        raise ValueError(f"must be a function, named as FILE.py:FUNCTION, not {given!r:.60}")
    return given


def unchanged(given: Any) -> Any:
    """Return the value as it was given."""
    return given
