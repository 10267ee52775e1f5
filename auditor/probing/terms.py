"""SMT-LIB text with Python's operators, so that code written for numbers can also build a solver's formulas."""

from collections.abc import Callable, Iterable
from typing import Any

from auditor.model import award_of, goods_in
from auditor.tracing import formulas


class Term:
    """An expression over the real variables of a proof, or a condition on them. Plain numbers mix with it."""

    __slots__ = ("text",)

    def __init__(self, text: str) -> None:
        self.text = text

    def __eq__(self, other: object) -> bool:
        """Return whether the two are spelt alike."""
        return isinstance(other, Term) and self.text == other.text

    def __repr__(self) -> str:
        return f"Term({self.text!r})"

    def __hash__(self) -> int:
        return hash(self.text)

    def __add__(self, other: "Term | float") -> "Term":
        return total([self, other])

    __radd__ = __add__

    def __sub__(self, other: "Term | float") -> "Term":
        return Term(f"(- {self.text} {text_of(other)})")

    def __rsub__(self, other: float) -> "Term":
        return Term(f"(- {text_of(other)} {self.text})")

    def __mul__(self, other: "Term | float") -> "Term":
        return Term(f"(* {self.text} {text_of(other)})")

    def __abs__(self) -> "Term":
        return Term(f"(abs {self.text})")

    def __gt__(self, other: "Term | float") -> "Term":
        return Term(f"(> {self.text} {text_of(other)})")

    def __bool__(self) -> bool:
        raise TypeError("only a solver can tell whether a term holds")


def text_of(amount: Term | float) -> str:
    """Return a term or a plain number as SMT-LIB text."""
    return amount.text if isinstance(amount, Term) else formulas.number(amount)


def total(amounts: Iterable[Term | float]) -> Term:
    """Return the sum of these, without the zeros."""
    return Term(formulas.total(map(text_of, amounts)))


def with_each_amount(award: Any, change: Callable[[Any], Any]) -> Any:
    """Return the award with its units, its payment and then each entry of its goods changed, in that order."""

    def changed(goods: Any) -> Any:
        if type(goods) is dict:
            return {key: changed(part) for key, part in goods.items()}
        return list(map(changed, goods)) if type(goods) is list else change(goods)

    goods = goods_in(award)
    return award_of(change(award[0]), change(award[1]), None if goods is None else changed(goods))
