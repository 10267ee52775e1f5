"""Formulas as SMT-LIB text, which is quick to build, compare and send to a worker."""

from collections.abc import Iterable

from quicktions import Fraction

from auditor.tracing.polynomial import ONE, Polynomial

TRUE, FALSE = "true", "false"


def name_of(variable: int) -> str:
    return f"x{variable}"


def number(value: Fraction | float) -> str:
    top, bottom = value.as_integer_ratio()
    size = f"{abs(top)}.0" if bottom == 1 else f"(/ {abs(top)}.0 {bottom}.0)"
    return f"(- {size})" if top < 0 else size


def total(terms: Iterable[str]) -> str:
    return _joined("+", terms, number(0))


def all_of(conditions: Iterable[str]) -> str:
    return _joined("and", conditions, TRUE)


def any_of(conditions: Iterable[str]) -> str:
    return _joined("or", conditions, FALSE)


def either(condition: str, then: str, otherwise: str) -> str:
    return then if then == otherwise else f"(ite {condition} {then} {otherwise})"


def between(term: str, low: float, high: float | None) -> str:
    return f"(<= {number(low)} {term})" if high is None else f"(<= {number(low)} {term} {number(high)})"


def ratio(top: Polynomial, bottom: Polynomial = ONE) -> str:
    terms = (
        _joined("*", [number(coefficient), *map(name_of, monomial)], number(1))
        for monomial, coefficient in sorted(top.items())
    )
    return total(terms) if bottom is ONE else f"(/ {total(terms)} {ratio(bottom)})"


def _joined(operator: str, parts: Iterable[str], neutral: str) -> str:
    kept = [part for part in parts if part != neutral] or [neutral]
    return kept[0] if len(kept) == 1 else f"({operator} {' '.join(kept)})"
