"""The functions that are pasted into generated tests where agents have preferences.

They run without the auditor, so they import only from the standard library. A test gets the reader and the comparison
of its own kind of preference, which repeat what `auditor/running/outcome_forms.py` and `outcome_judge.py` do.
"""

import inspect
import math
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Set
from copy import deepcopy
from itertools import accumulate, product
from typing import Any

# Reading a result. One that is unclear fails.


def plain(given: Any) -> Any:
    """Return an array or a tensor as Python's own lists and numbers, and a Series as a dict."""
    if hasattr(given, "to_dict"):
        return given.to_dict()
    return given.tolist() if hasattr(given, "tolist") else given


def number(given: Any) -> float:
    assert math.isfinite(plain(given))
    return float(plain(given))


def by_agent(given: Any, ids: list[str], saw_ids: bool) -> dict[str, Any]:
    """Return a list by position, or a mapping, as a dict by id."""
    if isinstance(plain(given), list | tuple | range):
        return dict(zip(ids, plain(given), strict=True))
    positions = {} if saw_ids and isinstance(given, Mapping) else dict(enumerate(ids))
    keyed = {positions.get(key, key): one for key, one in given.items()}
    assert keyed.keys() <= set(ids) and len(keyed) == len(given) and not hasattr(given, "columns")
    return keyed


def without_payments(result: Any, shared: bool) -> tuple[Any, Any]:
    """Return the outcomes and the payments of a result, which need not have any payments."""

    def is_outcome(given: Any) -> bool:
        return given is None or isinstance(plain(given), list | tuple | Set | Mapping)

    def is_pair(given: Any) -> bool:
        return isinstance(given, list | tuple) and len(given) == 2 and is_outcome(given[0])

    if is_pair(result):
        first, second = map(plain, result)
        both_keyed = isinstance(first, Mapping) and isinstance(second, Mapping)
        each = first.values() if both_keyed else first
        if shared or ((both_keyed or isinstance(first, list | tuple)) and all(map(is_outcome, each))):
            return result[0], {} if second is None else result[1]
    if isinstance(result, Mapping) and not shared and all(map(is_pair, result.values())):
        return {agent: one[0] for agent, one in result.items()}, {agent: one[1] for agent, one in result.items()}
    return result, {}


def item_in(given: Any, items: int) -> int:
    assert plain(given) in range(items)
    return int(given)


def parts_in(given: Mapping[Any, Any], items: int, slack: float) -> dict[int, float]:
    """Return the chance or the share of each item. Rounding may leave one a little below 0."""
    parts = {item_in(int(key) if isinstance(key, str) else key, items): number(one) for key, one in given.items()}
    assert all(part >= -slack for part in parts.values())
    return {item: parts[item] for item in sorted(parts) if parts[item]}


def item_or_lottery(given: Any, items: int, slack: float) -> Any:
    """Return an item, None, or a lottery {item: chance}."""
    given = plain(given)
    if isinstance(given, Mapping):
        lottery = parts_in({item: chance for item, chance in given.items() if item is not None}, items, slack)
        assert sum(lottery.values()) <= 1 + slack
        return lottery
    assert not isinstance(given, bool)
    return None if given in (None, -1) else item_in(given, items)


def items_or_lottery(given: Any, items: int, slack: float) -> Any:
    """Return a list of items, or else an item, None or a lottery."""
    if isinstance(plain(given), list | tuple | Set):
        return sorted(item_in(one, items) for one in plain(given))
    return item_or_lottery(given, items, slack)


def item_or_chances(given: Any, items: int, slack: float) -> Any:
    """Return an item or None, or the lottery of a row that has a chance for each item."""
    assert not isinstance(given, list) or len(given) == items
    return item_or_lottery(dict(enumerate(given)) if isinstance(given, list) else given, items, slack)


def distinct_items(given: Any, items: int) -> list[int]:
    """Return a sorted list of items."""
    given = [] if given is None else plain(given)
    listed = given if isinstance(given, list | tuple | range | Set) else [given]
    assert len(set(listed)) == len(listed) and not any(isinstance(one, bool) for one in listed)
    return sorted(item_in(one, items) for one in listed)


def site_or_sites(given: Any) -> Any:
    """Return a number, or a sorted list of them."""
    given = plain(given)
    return sorted(map(number, given)) if isinstance(given, list | tuple | Set) and given else number(given)


def shares_in(given: Any, items: int, slack: float) -> list[float]:
    """Return a share of each item, from a list of shares, a set of items or a mapping."""
    given = plain(given)
    if isinstance(given, list | tuple):
        assert len(given) == items
        given = dict(enumerate(given))
    elif given is None or isinstance(given, Set):
        given = dict.fromkeys(given or (), 1)
    parts = parts_in(given, items, slack)
    return [parts.get(item, 0.0) for item in range(items)]


# What an outcome is worth


def copies_in(outcome: Any) -> dict[int, Any]:
    """Return how much of each item an outcome takes."""
    if isinstance(outcome, dict):
        return outcome
    return Counter(outcome if isinstance(outcome, list) else [] if outcome is None else [outcome])


def places(ranking: list[int], outcome: Any) -> Any:
    """Return how many places an outcome is above getting nothing. An item that is not listed is one below."""
    place = {item: len(ranking) - position for position, item in enumerate(ranking)}
    return sum(chance * place.get(item, -1) for item, chance in copies_in(outcome).items())


def rise(ranking: list[int], before: Any, after: Any, noise: float) -> Any:
    """Return how many places better the second outcome is.

    Between lotteries, it is the largest rise in the chance of the best k outcomes, or else the largest fall.
    """
    if not (isinstance(before, dict) or isinstance(after, dict)):
        return places(ranking, after) - places(ranking, before)
    old, new = Counter(copies_in(before)), Counter(copies_in(after))
    changes = list(accumulate(new[item] - old[item] for item in ranking))
    changes.append(sum(old[item] - new[item] for item in {*old, *new} if item not in ranking))
    return max(changes) if max(changes) > noise else min(changes)


def approved(approval: list[int], outcome: list[int]) -> int:
    """Return how many of these items the agent approves."""
    return len(set(approval) & set(outcome))


def nearness(location: float, outcome: Any) -> Any:
    """Return the distance to the nearest site, as a negative number."""
    return -min(abs(site - location) for site in (outcome if isinstance(outcome, list) else [outcome]))


def value_of(values: list[float], shares: list[float]) -> float:
    return sum(value * share for value, share in zip(values, shares, strict=True))


def own_utility(utility: Any, agent: Any, outcome: Any, payment: float, units: int) -> float:
    """Return what an outcome is worth by a utility of your own, which gets what its parameters ask for."""
    # From Python 3.14 an annotation may name a type that was never imported, so ask for them as text.
    as_text: dict[str, Any] = {"annotation_format": 4} if sys.version_info >= (3, 14) else {}
    parameters = inspect.signature(utility, **as_text).parameters.values()
    named = [one for one in parameters if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)][1:]

    def takes(place: int, name: str) -> bool:
        return any(one.default is one.empty or one.name == name for one in named[place : place + 1])

    arguments: tuple[Any, ...] = (outcome, payment) if takes(1, "payment") else (outcome,)
    if takes(2, "goods"):
        arguments = units, payment, outcome
    elif named and named[0].name == "units":
        arguments = units, payment
    return number(utility(deepcopy(agent), *deepcopy(arguments)))


# What an agent has under several names


def best_of(outcomes: list[Any], worth: Callable[[Any], Any]) -> Any:
    """Return the best of the outcomes that an agent's names get."""
    return max((one for one in outcomes if copies_in(one)), key=worth, default=None)


def best_prize(ranking: list[int], outcomes: list[Any], supply: list[int]) -> Any:
    """Return the best item that an agent's names get. Of lotteries, return one that their best prize is sure to match.

    Chances add up only for an item with one copy, which two names can never both win.
    """
    lotteries = [Counter(copies_in(one)) for one in outcomes]
    if not any(isinstance(one, dict) for one in outcomes) or set().union(*lotteries) - set(ranking):
        return best_of(outcomes, lambda one: places(ranking, one))
    prize: dict[int, float] = {}
    for top, item in enumerate(ranking, 1):
        alone = max(sum(one[better] for better in ranking[:top]) for one in lotteries)
        together = sum(one[item] for one in lotteries) if supply[item] == 1 else 0
        prize[item] = max(0, max(alone, together) - sum(prize.values()))
    return prize


# Limits


def overbooked_in_time(amounts: dict[str, Any], on_offer: Any, windows: dict[str, tuple[int, int]]) -> Any:
    """Return the most by which the amounts exceed what is on offer at every step, over any span of steps."""
    excesses = []
    for (first, _), (_, last) in product(windows.values(), repeat=2):
        inside = [agent for agent, (arrival, departure) in windows.items() if first <= arrival and departure <= last]
        excesses.append(sum(amounts[agent] for agent in inside) - on_offer * max(0, last - first + 1))
    return max(excesses)
