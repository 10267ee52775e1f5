"""Polynomials in exact fractions, over numbered variables. None is changed once it is made."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from quicktions import Fraction

Monomial: TypeAlias = tuple[int, ...]  # its variables, sorted, each as often as its power
Polynomial: TypeAlias = dict[Monomial, Fraction]  # without zero coefficients

ONE: Polynomial = {(): Fraction(1)}
_ZERO = Fraction(0)


def constant(number: Fraction) -> Polynomial:
    """Return the polynomial that is this number everywhere."""
    return {(): number} if number else {}


def degree(polynomial: Polynomial) -> int:
    """Return the highest degree of any term, which is 0 for a constant."""
    return max(map(len, polynomial), default=0)


def plus(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return the sum."""
    total = left.copy()
    for monomial, coefficient in right.items():
        if monomial not in total:
            total[monomial] = coefficient
        elif both := total[monomial] + coefficient:
            total[monomial] = both
        else:
            del total[monomial]
    return total


def negated(polynomial: Polynomial) -> Polynomial:
    """Return the polynomial with every sign changed."""
    return {monomial: -coefficient for monomial, coefficient in polynomial.items()}


def scaled(polynomial: Polynomial, factor: Fraction) -> Polynomial:
    """Return the polynomial times a number."""
    return {monomial: coefficient * factor for monomial, coefficient in polynomial.items()} if factor else {}


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return the product."""
    if left is ONE or right is ONE:
        return right if left is ONE else left
    total: Polynomial = {}
    for other, factor in right.items():
        total = plus(total, {tuple(sorted(monomial + other)): one * factor for monomial, one in left.items()})
    return total


def leading(polynomial: Polynomial) -> Fraction:
    """Return the coefficient of the term that sorts last. Dividing by it gives all multiples one spelling."""
    return polynomial[max(polynomial)]


def cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return the same ratio, as a constant if one is a multiple of the other."""
    if bottom is not ONE and top.keys() == bottom.keys():
        factor = leading(top) / leading(bottom)
        if scaled(bottom, factor) == top:
            return constant(factor), ONE
    return top, bottom


def value_at(polynomial: Polynomial, point: Sequence[Fraction]) -> Fraction:
    """Return the exact value at a point."""
    total = _ZERO
    for monomial, term in polynomial.items():
        for at in monomial:
            term *= point[at]
        total += term
    return total


def size_at(polynomial: Polynomial, sizes: Sequence[float]) -> float:
    """Return what the value would come to if no term cancelled another."""
    total = 0.0
    for monomial, coefficient in polynomial.items():
        try:
            term = abs(float(coefficient))
        except OverflowError:
            return math.inf
        for at in monomial:
            term *= sizes[at]
        total += term
    return total
