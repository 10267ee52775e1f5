"""The kinds of attribute. Each knows its own values and lies, and nothing else switches on the kind."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from auditor.common.dice import Dice
from auditor.common.numbers import EXACT_INTEGER_LIMIT
from auditor.model import converters as to
from auditor.model.attributes.choices import Choice
from auditor.model.attributes.kind import Kind
from auditor.model.attributes.lists import ListOf
from auditor.model.attributes.numbers import Real, Whole
from auditor.model.attributes.priorities import AgentRanking
from auditor.model.attributes.rankings import Ranking, Shortlist
from auditor.model.attributes.subsets import SetOrEmpty, Subset

# A kind as it is stored: the ends of a real range, or else the text that the user types, such as "subset:4".
Spec = tuple[float, float] | str
RULES = ("any", "lower", "higher", "subset", "superset")  # how `--private` may limit the lies about an attribute
_FORMS = "LOW..HIGH, int:LOW..HIGH, choice:A,B, subset:N, set:N, ranking:N, shortlist:N, ranking:agents or list:N:KIND"
MOST_ELEMENTS = 1000  # keeps the number of subsets, 2**N, within a float
# Some markets have independent values, and others are full of ties and overlaps with earlier agents' values.
_CHANCE_OF_RELATED_VALUES = 0.3  # in a market
_CHANCE_OF_A_RELATIVE = 0.7  # for each of its agents then


def spec_of(given: Any) -> Spec:
    """Return a kind as the user gave it in its one stored spelling, or raise `ValueError`."""
    if isinstance(given, str):
        given = given.strip()
        if ":" in given:
            return kind_of(given).text
        if ".." not in given and not given.replace(".", "").isdecimal():
            raise ValueError(f"must be a kind ({_FORMS}), not {given!r:.60}")
    ends: tuple[float, float] = to.span(to.amount)(given)
    return ends


def agents_spec_of(given: Any) -> Spec:
    """Return what `spec_of` does, for an attribute of the agents."""
    spec = spec_of(given)
    if kind_of(spec).names_agents:
        raise ValueError(f"cannot be {spec}: a ranking of the agents belongs to the market, so use --market-extra")
    return spec


@cache
def kind_of(spec: Spec) -> Kind:
    """Return the kind that a spec describes, or raise `ValueError`."""
    if not isinstance(spec, str):
        return Real(*spec)
    name, colon, rest = spec.partition(":")
    read_size = to.whole(1, MOST_ELEMENTS)
    try:
        if not colon:
            return Real(*to.span(to.amount)(spec))
        if name == "int":
            return Whole(*to.span(to.whole(-EXACT_INTEGER_LIMIT))(rest))
        if name == "choice":
            return Choice(tuple(word.strip() for word in rest.split(",")))
        if name == "subset":
            return Subset(read_size(rest))
        if name == "set":
            return SetOrEmpty(read_size(rest))
        if name == "ranking":
            return AgentRanking() if rest == "agents" else Ranking(read_size(rest))
        if name == "shortlist":
            return Shortlist(read_size(rest))
        if name == "list":
            length, _, each = rest.partition(":")
            return ListOf(read_size(length), kind_of(each))
    except ValueError as error:
        raise ValueError(f"has a bad kind, {spec!r:.60}: it {error}") from None
    raise ValueError(f"has an unknown kind, {spec!r:.60} (known: {_FORMS})")


def draw_attributes(specs: Mapping[str, Spec], count: int, dice: Dice) -> list[dict[str, Any]]:
    """Return random attributes for `count` agents."""
    extras: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, spec in specs.items():
        for extra, value in zip(extras, draw_values(kind_of(spec), count, dice), strict=True):
            extra[name] = value
    return extras


def draw_market_attributes(specs: Mapping[str, Spec], ids: Sequence[str], dice: Dice) -> dict[str, Any]:
    """Return random attributes for a market of these agents."""
    return {name: draw_values(kind_of(spec).among(ids), 1, dice)[0] for name, spec in specs.items()}


def draw_values(kind: Kind, count: int, dice: Dice) -> list[Any]:
    """Return a value for each of `count` agents. Some markets have related ones, as faults hide in overlaps."""
    if not dice.chance(_CHANCE_OF_RELATED_VALUES):
        return kind.draw_population(dice, count)
    values: list[Any] = []
    for _ in range(count):
        values.append(kind.draw(dice, values if dice.chance(_CHANCE_OF_A_RELATIVE) else []))
    return values


def with_agents(extra: Mapping[str, Any], specs: Mapping[str, Spec], ids: Mapping[str, str]) -> dict[str, Any]:
    """Return a market's attributes once its agents have changed. `ids` has all of them, each by its former id."""
    return {name: kind_of(specs[name]).with_agents(one, ids) if name in specs else one for name, one in extra.items()}


def never_empty(specs: Mapping[str, Spec]) -> list[str]:
    """Return the attributes whose kinds leave out the empty set."""
    return [name for name, spec in specs.items() if kind_of(spec).never_empty]


def shown(value: Any, name: str, specs: Mapping[str, Spec] | None) -> str:
    """Return an attribute's value as people write its kind, or as plain text if it has no kind or does not fit it."""
    if specs and name in specs:
        with contextlib.suppress(ValueError):
            kind = kind_of(specs[name])
            return kind.show(kind.read(value))
    return str(value)
