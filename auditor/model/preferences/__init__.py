"""The kinds of preference, which are the private types of agents who have no cost and make no bid."""

from functools import cache
from typing import Any

from auditor.model import converters as to
from auditor.model.attributes import MOST_ELEMENTS
from auditor.model.attributes.lists import ListOf
from auditor.model.attributes.numbers import Real
from auditor.model.attributes.rankings import Ranking, Shortlist
from auditor.model.attributes.subsets import SetOrEmpty
from auditor.model.preferences.additive import AdditiveValues
from auditor.model.preferences.approval import Approval
from auditor.model.preferences.kind import PreferenceKind as PreferenceKind
from auditor.model.preferences.location import Location
from auditor.model.preferences.orders import Order

_EXAMPLES = {
    "ranking": "ranking:4",
    "shortlist": "shortlist:4",
    "approval": "approval:4",
    "location": "location:0..1",
    "additive": "additive:3:0..1",
}


def preference_spec(given: Any) -> str:
    """Return a kind as the user gave it in its one stored spelling, or raise `ValueError`."""
    return preference_kind(str(given).strip()).text


@cache
def preference_kind(spec: str) -> PreferenceKind:
    """Return the kind that a spec describes, or raise `ValueError`."""
    name, _, rest = spec.partition(":")
    if name not in _EXAMPLES:
        raise ValueError(f"has an unknown kind, {spec!r:.60}; write one like {', '.join(_EXAMPLES.values())}")
    try:
        return _parse(name, rest)
    except ValueError as error:
        raise ValueError(f"has a bad kind, {spec!r:.60}: {error}; write it like {_EXAMPLES[name]}") from None


def _parse(name: str, rest: str) -> PreferenceKind:
    if name == "location":
        return Location(_range(rest))
    if name == "additive":
        items, _, span = rest.partition(":")
        return AdditiveValues(ListOf(_items(items), _range(span)))
    if name == "approval":
        return Approval(SetOrEmpty(_items(rest)))
    return Order(Ranking(_items(rest)) if name == "ranking" else Shortlist(_items(rest)))


def _items(text: str) -> int:
    try:
        return to.whole(1, MOST_ELEMENTS)(text)
    except ValueError as error:
        raise ValueError(f"the number of items {error}") from None


def _range(text: str) -> Real:
    try:
        low, high = map(float, to.span(to.signed_money)(text))
        if low < high:
            return Real(low, high)
    except ValueError:
        pass
    raise ValueError("it needs a range LOW..HIGH, with LOW below HIGH")
