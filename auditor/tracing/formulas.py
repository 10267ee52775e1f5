"""Formulas as SMT-LIB text, which is quick to build, compare and send to a worker."""

from collections.abc import Iterable, Mapping, Sequence

from quicktions import Fraction

from auditor.tracing.polynomial import ONE, Polynomial

TRUE = "true"
FALSE = "false"


def name_of(variable: int) -> str:
    """Return the name of the variable with this index."""
    return f"x{variable}"


def number(value: Fraction | float) -> str:
    """Return the exact value of a float or a fraction."""
    top, bottom = value.as_integer_ratio()
    size = f"{abs(top)}.0" if bottom == 1 else f"(/ {abs(top)}.0 {bottom}.0)"
    return f"(- {size})" if top < 0 else size


def total(terms: Iterable[str]) -> str:
    """Return the sum of the terms."""
    return _joined("+", terms, number(0))


def all_of(conditions: Iterable[str]) -> str:
    """Return the condition that all of these hold."""
    return _joined("and", conditions, TRUE)


def any_of(conditions: Iterable[str]) -> str:
    """Return the condition that at least one of these holds."""
    return _joined("or", conditions, FALSE)


def either(condition: str, then: str, otherwise: str) -> str:
    """Return the term that is `then` where the condition holds, and `otherwise` elsewhere."""
    return then if then == otherwise else f"(ite {condition} {then} {otherwise})"


def between(term: str, low: float, high: float | None) -> str:
    """Return the condition that the term is from `low` to `high`, or from `low` up if that is `None`."""
    return f"(<= {number(low)} {term})" if high is None else f"(<= {number(low)} {term} {number(high)})"


def floor(term: str) -> str:
    """Return the largest whole number that is not above the term."""
    return f"(to_real (to_int {term}))"


def is_multiple(term: str, step: float) -> str:
    """Return the condition that the term is a whole multiple of the step."""
    return f"(is_int (/ {term} {number(step)}))"


def let(values: Mapping[str, str], formula: str) -> str:
    """Return the formula with these terms for these names, all put in at once."""
    bindings = " ".join(f"({name} {term})" for name, term in values.items() if name != term)
    return f"(let ({bindings}) {formula})" if bindings else formula


def ratio(top: Polynomial, bottom: Polynomial, names: Sequence[str]) -> str:
    """Return one polynomial divided by another, whose variables have these names."""
    terms = (
        _joined("*", [number(coefficient), *(names[variable] for variable in monomial)], number(1))
        for monomial, coefficient in sorted(top.items())
    )
    return total(terms) if bottom is ONE else f"(/ {total(terms)} {ratio(bottom, ONE, names)})"


def _joined(operator: str, parts: Iterable[str], neutral: str) -> str:
    kept = [part for part in parts if part != neutral] or [neutral]
    return kept[0] if len(kept) == 1 else f"({operator} {' '.join(kept)})"
