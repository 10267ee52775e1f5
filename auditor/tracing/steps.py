"""Rounds traced numbers, and compares those that move in steps.

A rounding with few steps is a decision, so each step is a path. One with many becomes a whole variable of the path.
"""

import math
import operator
from typing import Any

import numpy as np
from quicktions import Fraction

from auditor.tracing.algebra import LARGEST_IN_STEPS, OFTEN, ROUNDING, Algebraic, with_history
from auditor.tracing.escapes import Escape
from auditor.tracing.path import Comparison
from auditor.tracing.polynomial import ONE, Polynomial, degree, scaled

_HALF = Fraction(1, 2)
_MOST_STEPS_WHEN_ROUGH = 2**20  # of a variable in a float that was rounded several times, which bounds its error
_FINEST_LATTICE = 2**20  # parts of 1. Floats still tell two neighbours on such a lattice apart


def floor(number: Algebraic, as_plain: bool = False) -> Any:
    """Return the floor, as an `int` or as a traced one. With `as_plain`, it is an `int`."""
    whole: Any
    if not as_plain and has_many_steps(number):
        whole = _as_variable(number)
    else:
        _count_steps(number)
        whole = math.floor(number._value())
    if number._is_on_a_lattice and not _rounds_as_its_value(number):
        rest = number._subtract(_lifted(whole, number))._derived_from(number, "rest")
        if _clear_side(rest, number) != 1 or _clear_side(rest._minus(1), number) != -1:
            number._path.leak(Escape.INEXACT)
    if type(whole) is not int:
        return whole
    # The answers are known, unless rounding decides. Asking keeps the path to the points that round alike.
    if not number._minus(whole)._against_zero(operator.ge):
        return whole - 1
    return whole if number._minus(whole + 1)._against_zero(operator.lt) else whole + 1


def _lifted(whole: Any, beside: Algebraic) -> Algebraic:
    lifted = beside._lift(whole)
    assert lifted is not None
    return lifted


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


def remainder(left: Algebraic, right: Algebraic) -> Algebraic:
    """Return what is left of one number after whole multiples of another."""
    return left._subtract(right._multiply(_lifted(quotient(left, right), left)))


def rounded(number: Algebraic, places: int | None) -> Any:
    """Return what `round` gives. It takes a half to the even side."""
    if number._type is int and (places or 0) >= 0:
        return number
    scale = Fraction(10) ** (places or 0)
    shifted = type(number)(number._path, scaled(number._top, scale), number._bottom)
    shifted._derived_from(number, str(places), float(scale))
    if number._roundings or (places and number._type is np.float64):  # NumPy multiplies by the scale in floats
        shifted._roundings = OFTEN
    whole = _nearest_whole(shifted)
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
    lifted = _lifted(whole, number)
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
    return not number._roundings or (number._roundings < OFTEN and _has_room_for(_denominator(number), number))


def _has_room_for(parts: float, *numbers: Algebraic) -> bool:
    """Return whether floats as large as these numbers can tell apart steps of this fraction of 1."""
    return parts <= _FINEST_LATTICE and all(number._is_within(LARGEST_IN_STEPS) for number in numbers)


def compared_in_steps(compare: Comparison, left: Algebraic, right: Algebraic, difference: Algebraic) -> bool:
    """Return how two numbers compare as floats, where their difference is on a lattice.

    Rounding then decides whole steps. That is followed exactly where each side is the float nearest to its value.
    """
    path, roundings = left._path, max(left._roundings, right._roundings)
    if not roundings:
        return path.against_zero(compare, difference._top)
    if roundings < OFTEN and right._is_plain and float(right._value()) == right._value():
        return bool(compare(_side_of(left, float(right._value())), 0))
    if roundings < OFTEN and _has_room_for(_denominator(difference), left, right):
        return path.against_zero(compare, difference._top)
    if side := _clear_side(difference, left, right):
        return bool(compare(side, 0))
    return path.by_rounding(compare, difference._history, bool(compare(difference._value(), 0)))


def _clear_side(difference: Algebraic, *sources: Algebraic) -> int:
    """Return the sign of a number that was worked out from these, or 0 if it is so small that floats may change it."""
    path = difference._path
    for index in sorted({index for source in sources for index in source._variables}):
        if not type(difference)(path, {(index,): Fraction(1)})._is_within(_MOST_STEPS_WHEN_ROUGH):
            path.leak(Escape.INEXACT)
    if difference._bottom is not ONE or any(degree(source._top) > 1 for source in sources):
        path.leak(Escape.INEXACT)
    # Its terms are at most so many times as large anywhere on the path. A power of two is alike on many paths.
    margin = Fraction(2) ** math.frexp(ROUNDING * _MOST_STEPS_WHEN_ROUGH * difference._magnitude)[1]
    if path.against_zero(operator.gt, difference._minus(margin)._top):
        return 1
    return -path.against_zero(operator.lt, difference._minus(-margin)._top)


def _side_of(number: Algebraic, mark: float) -> int:
    """Return -1, 0 or 1 as the float nearest to the number is below, at or above the mark."""
    for side, beyond, at_or_beyond in ((-1, operator.lt, operator.le), (1, operator.gt, operator.ge)):
        # Next to zero, floats are too close together to write down, and no lattice has a step between them.
        halfway = (Fraction(mark) + Fraction(math.nextafter(mark, side * math.inf))) / 2 if mark else Fraction(0)
        rounds_to_the_mark = float(halfway) == mark
        if number._path.against_zero(beyond if rounds_to_the_mark else at_or_beyond, number._minus(halfway)._top):
            return side
    return 0
