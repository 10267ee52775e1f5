"""How awards use up a supply: which items their goods hold, and what must be served within which steps."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

Window = tuple[int, int]  # the first step and the last


class Demand(NamedTuple):
    """An amount that one agent must get within its window."""

    window: Window
    amount: Any  # a number, or a solver's term


def items_in(goods: Any) -> dict[str, float] | None:
    """Return the copies of each item in an award's goods, by the item's name.

    The goods are one item, a list of items, or a mapping from items to their copies or shares. For anything nested
    deeper it returns `None`, since nothing says which parts of that are items.
    """
    if isinstance(goods, dict):
        is_flat = all(isinstance(copies, int | float) for copies in goods.values())
        return {_name_of(item): max(0, copies) for item, copies in goods.items()} if is_flat else None
    listed = goods if isinstance(goods, list) else [goods]
    if any(isinstance(item, list | dict) for item in listed):
        return None
    return dict(Counter(_name_of(item) for item in listed if not _stands_for_nothing(item)))


def _stands_for_nothing(item: Any) -> bool:
    """Return whether this is one of the usual ways to write "no item" in a list or an array."""
    return item is None or item == "" or (isinstance(item, int | float) and item < 0)


def _name_of(item: Any) -> str:
    """Return one name for 2, 2.0 and "2", since the keys of a mapping have become strings."""
    return str(item).removesuffix(".0")


def copies_of(item: str, supply: Sequence[int]) -> int:
    """Return how many copies there are. A list has none of an item that is not one of its positions."""
    if len(supply) == 1:
        return supply[0]
    return next((copies for position, copies in enumerate(supply) if str(position) == item), 0)


def demands_within(demands: Iterable[Demand]) -> Iterator[tuple[Window, Any]]:
    """Yield each stretch from one arrival to one departure, with the total that cannot be served outside it.

    A schedule exists exactly if every stretch has enough for its total. That is Hall's condition.
    """
    by_departure: dict[int, list[Demand]] = defaultdict(list)
    for demand in sorted(demands, key=lambda one: one.window[1]):
        by_departure[demand.window[1]].append(demand)
    for first in sorted({one.window[0] for leaving in by_departure.values() for one in leaving}):
        total = None
        for last, leaving in by_departure.items():
            amounts = [one.amount for one in leaving if one.window[0] >= first]
            for amount in amounts:
                total = amount if total is None else total + amount
            if amounts:
                yield (first, last), total


def fits_a_schedule(demands: Iterable[Demand], each_step: float) -> bool:
    """Return whether all is served in time if whoever leaves first goes first. It is quick, and allows no noise."""
    arriving = sorted(demands, reverse=True)
    waiting: list[tuple[int, float]] = []  # a heap of departures, each with the amount still to serve
    step = 0
    while arriving or waiting:
        step = step + 1 if waiting else arriving[-1].window[0]
        while arriving and arriving[-1].window[0] <= step:
            (_, departure), amount = arriving.pop()
            heapq.heappush(waiting, (departure, amount))
        left = each_step
        while waiting and waiting[0][1] <= left:
            left -= heapq.heappop(waiting)[1]
        if waiting:
            departure, amount = waiting[0]
            if departure <= step:
                return False
            heapq.heapreplace(waiting, (departure, amount - left))
    return True
