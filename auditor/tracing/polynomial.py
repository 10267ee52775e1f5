"""Polynomials in exact fractions, over numbered variables. None is changed once it is made."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from quicktions import Fraction

Monomial: TypeAlias = tuple[int, ...]  # its variables, sorted, each as often as its power
Polynomial: TypeAlias = dict[Monomial, Fraction]  # without zero coefficients

ONE: Polynomial = {(): Fraction(1)}


def constant(number: Fraction) -> Polynomial:
    return {(): number} if number else {}


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def plus(left: Polynomial, right: Polynomial) -> Polynomial:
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
    return {monomial: -coefficient for monomial, coefficient in polynomial.items()}


def scaled(polynomial: Polynomial, factor: Fraction) -> Polynomial:
    return {monomial: coefficient * factor for monomial, coefficient in polynomial.items()} if factor else {}


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if left is ONE or right is ONE:
        return right if left is ONE else left
    total: Polynomial = {}
    for other, factor in right.items():
        total = plus(total, {tuple(sorted(monomial + other)): one * factor for monomial, one in left.items()})
    return total


def leading(polynomial: Polynomial) -> Fraction:
    return polynomial[max(polynomial)]


def cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The same ratio, as a constant if one is a multiple of the other."""
    if bottom is not ONE and top.keys() == bottom.keys():
        factor = leading(top) / leading(bottom)
        if scaled(bottom, factor) == top:
            return constant(factor), ONE
    return top, bottom


def value_at(polynomial: Polynomial, point: Sequence[Fraction]) -> Fraction:
    terms = (math.prod((point[at] for at in monomial), start=one) for monomial, one in polynomial.items())
    return sum(terms, Fraction(0))


def size_at(polynomial: Polynomial, sizes: Sequence[float]) -> float:
    """What it would come to if no term cancelled another."""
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
