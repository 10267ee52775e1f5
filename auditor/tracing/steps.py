"""Rounds traced numbers, and compares those that move in steps.

A rounding with few steps is a decision, so each step is a path. One with many becomes a whole variable of the path.
"""

import math
import operator
from typing import Any

from quicktions import Fraction

from auditor.tracing.algebra import OFTEN, Algebraic, with_history
from auditor.tracing.escapes import Escape
from auditor.tracing.path import Comparison
from auditor.tracing.polynomial import ONE, Polynomial, constant, scaled

_HALF = Fraction(1, 2)
_FINEST_LATTICE = 2**20  # parts of 1. Floats still tell two neighbours on such a lattice apart


def floor(number: Algebraic, as_plain: bool = False) -> Any:
    """Return the floor, as an `int` or as a traced one. With `as_plain`, it is an `int`."""
    if number._is_on_a_lattice and not _rounds_as_its_value(number):
        return math.floor(number._leak(Escape.INEXACT))
    if not as_plain and has_many_steps(number):
        return _as_variable(number)
    _count_steps(number)
    whole: int = math.floor(number._value())
    # The answers are known, unless rounding decides. Asking keeps the path to the points that round alike.
    if not number._minus(whole)._against_zero(operator.ge):
        return whole - 1
    return whole if number._minus(whole + 1)._against_zero(operator.lt) else whole + 1


def truncated(number: Algebraic, as_plain: bool = False) -> Any:
    """Return the number rounded towards zero."""
    if number._against_zero(operator.lt):
        return -floor(number._negative(), as_plain)
    return floor(number, as_plain)


def quotient(left: Algebraic, right: Algebraic) -> Any:
    """Return the floor of one number over another. Python works that out from the exact ratio of the two."""
    ratio = with_history(left._divide(right), operator.truediv, left, right, float)
    ratio._roundings = OFTEN if left._roundings or right._roundings else 0
    return floor(ratio)


def rounded(number: Algebraic, places: int | None) -> Any:
    """Return what `round` gives. It takes a half to the even side."""
    if number._type is int and (places or 0) >= 0:
        return number
    if number._is_on_a_lattice and (number._roundings or number._type not in (int, float)):
        return round(number._leak(Escape.INEXACT), places)
    scale = Fraction(10) ** (places or 0)
    shifted = type(number)(number._path, scaled(number._top, scale), number._bottom)
    whole = _nearest_whole(shifted._derived_from(number, str(places), float(scale)))
    if places is None:
        return whole
    if type(whole) is int:
        return number._type(whole / scale)
    if places <= 0:
        result = whole * int(1 / scale)
        return result if number._type is int else result._as_type(number._type)
    result = (whole / int(scale))._as_type(number._type)
    result._may_be_minus_zero = True  # as for -0.001
    return result


def _nearest_whole(number: Algebraic) -> Any:
    raised = number._minus(-_HALF)
    whole = floor(raised)
    lifted = number._lift(whole)
    assert lifted is not None
    excess = with_history(raised._subtract(lifted), operator.sub, raised, lifted, float)
    excess._roundings = number._roundings
    if type(whole) is int:  # so that the half which rounds up to an even number needs no path of its own
        return whole - 1 if whole % 2 and excess._against_zero(operator.eq) else whole
    return whole - 1 if excess._against_zero(operator.eq) and whole % 2 else whole


def has_many_steps(number: Algebraic) -> bool:
    """Return whether its floor would be a variable."""
    return number._bottom is ONE and number._path.has_many_steps(number._top)


def _as_variable(number: Algebraic) -> Algebraic:
    path = number._path
    is_whole = number._is_on_a_lattice and _denominator(number) == 1
    top: Polynomial = number._top if is_whole else {(path.floor_of(number._top),): Fraction(1)}
    whole = type(number)(path, top)._derived_from(number, "floor")
    whole._type, whole._roundings, whole._may_be_minus_zero = int, 0, False
    return whole


def _count_steps(number: Algebraic) -> None:
    """Note an escape if a rounding has endless steps, before anyone sets out to walk them."""
    path = number._path
    if path.most_steps < math.inf and not number._is_within(int(path.most_steps)):
        path.leak(Escape.ENDLESS)


def _denominator(number: Algebraic) -> float:
    """Return into how many parts the steps of a number on a lattice may cut 1."""
    return math.lcm(*(one.denominator for one in number._top.values())) if number._bottom is ONE else math.inf


def _rounds_as_its_value(number: Algebraic) -> bool:
    return not number._roundings or (number._roundings < OFTEN and _denominator(number) <= _FINEST_LATTICE)


def compared_in_steps(compare: Comparison, left: Algebraic, right: Algebraic, difference: Algebraic) -> bool:
    """Return how two numbers compare as floats, where their difference is on a lattice.

    Rounding then decides whole steps. It is followed as far as each side is the float nearest to its exact value.
    """
    path, roundings = left._path, max(left._roundings, right._roundings)
    if roundings < OFTEN:
        if not roundings or _denominator(difference) <= _FINEST_LATTICE:
            return path.against_zero(compare, difference._top)
        if right._is_plain and float(right._value()) == right._value():
            return bool(compare(_side_of(left, float(right._value())), 0))
    path.leak(Escape.INEXACT)
    return bool(compare(difference._value(), 0))


def _side_of(number: Algebraic, mark: float) -> int:
    """Return -1, 0 or 1 as the float nearest to the number is below, at or above the mark."""
    for side, beyond in ((-1, operator.lt), (1, operator.gt)):
        halfway = (Fraction(mark) + Fraction(math.nextafter(mark, side * math.inf))) / 2
        if number._path.against_zero(beyond, number._subtract(type(number)(number._path, constant(halfway)))._top):
            return side
    return 0
