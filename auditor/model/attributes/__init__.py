"""The kinds of attribute. Each knows its own values and lies, and nothing else switches on the kind."""

import contextlib
from collections.abc import Mapping
from functools import cache
from typing import Any

from auditor.common.dice import Dice
from auditor.model import converters as to
from auditor.model.attributes.kind import Kind
from auditor.model.attributes.lists import ListOf
from auditor.model.attributes.numbers import Real, Whole
from auditor.model.attributes.options import Choice
from auditor.model.attributes.orders import Ranking
from auditor.model.attributes.sets import Subset

# A kind as it is stored: the ends of a real range, or else as it is typed.
Spec = tuple[float, float] | str
RULES = ("any", "lower", "higher", "subset", "superset")
_FORMS = "LOW..HIGH, int:LOW..HIGH, choice:A,B, subset:N, ranking:N or list:N:KIND"
_MOST_ELEMENTS = 1000


def spec_of(given: Any) -> Spec:
    """Checks a kind as the user gave it, and spells it in one way."""
    if isinstance(given, str):
        given = given.strip()
        name = given.partition(":")[0]
        if ":" not in given and ".." not in given and not name.replace(".", "").isdecimal():
            raise ValueError(f"must be a kind ({_FORMS}), not {given!r:.60}")
        if ":" in given:
            return kind_of(given).text
    ends: tuple[float, float] = to.span(to.amount)(given)
    return ends


@cache
def kind_of(spec: Spec) -> Kind:
    if not isinstance(spec, str):
        return Real(*spec)
    name, colon, rest = spec.partition(":")
    count = to.whole(1, _MOST_ELEMENTS)
    try:
        if not colon:
            return Real(*to.span(to.amount)(spec))
        if name == "int":
            return Whole(*to.span(to.whole(-(2**53)))(rest))
        if name == "choice":
            return Choice(tuple(word.strip() for word in rest.split(",")))
        if name in ("subset", "ranking"):
            return (Subset if name == "subset" else Ranking)(count(rest))
        if name == "list":
            length, _, each = rest.partition(":")
            return ListOf(count(length), kind_of(each))
    except ValueError as error:
        raise ValueError(f"has a bad kind, {spec!r:.60}: it {error}") from None
    raise ValueError(f"has an unknown kind, {spec!r:.60} (known: {_FORMS})")


def draw_attributes(specs: Mapping[str, Spec], count: int, dice: Dice) -> list[dict[str, Any]]:
    """For so many agents. Each value is drawn with an eye on the earlier ones."""
    drawn: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, spec in specs.items():
        values: list[Any] = []
        kinship = dice.pick([0.0, 0.5, 0.5, 0.9])
        for extra in drawn:
            extra[name] = kind_of(spec).draw(dice, values if dice.chance(kinship) else [])
            values.append(extra[name])
    return drawn


def shown(value: Any, name: str, specs: Mapping[str, Spec] | None) -> str:
    """An attribute as people write it."""
    if specs and name in specs:
        with contextlib.suppress(ValueError):
            kind = kind_of(specs[name])
            return kind.show(kind.read(value))
    return str(value)
