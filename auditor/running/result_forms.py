"""The forms in which a mechanism may write its result. Each is read into `Columns`, or refused.

A result that could mean two things is refused with both, since a wrong guess would be reported as a violation.
A traced amount notices `isinstance` and `hasattr`, so every test here looks at `type(value)` instead.
"""

import numbers
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from auditor.model import Report
from auditor.model.faults import Cause
from auditor.running.awards import Columns, Malformed, goods_as_json

_NAMES_AN_AGENT = ("agent", "bidder", "buyer", "name", "seller", "supplier", "user", "winner", "worker")


class Handed(NamedTuple):
    """The agents of one call, as far as its result can refer to them."""

    ids: Set[str]
    order: Callable[[], Sequence[str]]  # gives the ids by position, which most results do not need
    bids: Callable[[], Sequence[Any]]  # and the bids
    saw_ids: bool  # otherwise the mechanism got bare bids, and a number can only be a position


def read_columns(result: Any, handed: Handed) -> Columns:
    """Return a result of any form as columns, or raise `Malformed`."""
    if _is_table(result):
        return _from_table(result, handed)
    if _is_keyed(result):
        return _from_awards(by_id(result, handed), handed)
    if _is_sequence(result) and len(result) in (2, 3):
        first, second, *goods = result
        is_pair = isinstance(result, tuple) and not goods
        if is_pair and not _has_length(second):
            return _from_winner_and_price(first, second, handed)
        # Beside a list of payments, another list is always the units.
        may_name_winners = _is_keyed(second) or (_is_sequence(second) and not _has_several(first))
        if is_pair and may_name_winners and (winners := _winners_in(first)) is not None:
            return _from_winners_and_payments(winners, second, handed)
        if all(_is_sequence(part) or _is_keyed(part) for part in result):
            return _from_columns(list(result), handed)
    raise Malformed(Cause.BAD_SHAPE, f"returned {brief_repr(result)}, which cannot be read as winners and payments")


def brief_repr(value: Any) -> str:
    """Return a value as Python writes it, cut short and on one line."""
    return " ".join(reprlib.repr(value).split())


def _from_winner_and_price(winner: Any, price: Any, handed: Handed) -> Columns:
    if _has_several(winner):
        raise Malformed(
            Cause.BAD_SHAPE,
            f"returned {brief_repr((winner, price))}, whose one amount could be what each winner pays, or what all pay "
            "together; return {winner: price}, or (units, payments) with a payment for each agent",
        )
    winners = _winners_in(winner)
    if winners is None:
        raise Malformed(
            Cause.BAD_SHAPE, f"returned {brief_repr(winner)} as the winner, which is not a position, an id or None"
        )
    return Columns(_winners_ids(winners, handed), [1] * len(winners), [price] * len(winners))


def _from_winners_and_payments(winners: list[Any], payments: Any, handed: Handed) -> Columns:
    ids = _winners_ids(winners, handed)
    if _is_keyed(payments):
        return _from_columns([dict.fromkeys(ids, 1), payments], handed)
    return _from_columns([[int(agent in ids) for agent in handed.order()], payments], handed)


def _winners_in(value: Any) -> list[Any] | None:
    """Return the winners that this names, or `None` if it is something else. A list of numbers is units."""
    if value is None:
        return []
    if _is_whole(value) or issubclass(type(value), str | Report):
        return [value]
    names_agents = type(value) in (list, tuple) and all(issubclass(type(one), str | Report) for one in value)
    return list(value) if names_agents or issubclass(type(value), Set) else None


def _winners_ids(winners: list[Any], handed: Handed) -> tuple[str, ...]:
    labels = [winner.id if issubclass(type(winner), Report) else winner for winner in winners]
    try:
        return _ids_of(labels, handed, positions=len(labels) == 1 or not handed.saw_ids)
    except Malformed as error:  # baselines know any unreadable pair by this cause
        raise Malformed(Cause.BAD_SHAPE, str(error)) from None


def _from_awards(awards: Mapping[str, Any], handed: Handed) -> Columns:
    """Read `{id: (units, payment)}`, with or without goods, or `{id: price}`."""
    try:
        units, payments = zip(*awards.values(), strict=True) if awards else ((), ())
        return Columns(tuple(awards), units, payments)
    except (TypeError, ValueError):
        pass
    if not any(_has_length(award) or type(award) is bool for award in awards.values()):
        return _from_prices(awards, handed)
    if not all(_is_sequence(award) and len(award) in (2, 3) for award in awards.values()):
        raise Malformed(
            Cause.BAD_AWARD, "returned an award that is not a pair (units, payment) or a triple (units, payment, goods)"
        )
    triples = (award if len(award) == 3 else (*award, None) for award in awards.values())
    units, payments, goods = zip(*triples, strict=True)
    return Columns(tuple(awards), units, payments, list(map(goods_as_json, goods)))


def _from_prices(prices: Mapping[str, Any], handed: Handed) -> Columns:
    won = {agent: price for agent, price in prices.items() if price is not None}
    if len(won) == len(handed.ids) > 1:
        pay_nothing = [agent for agent, price in won.items() if price == 0]
        if pay_nothing and len(pay_nothing) < len(won):
            raise Malformed(
                Cause.BAD_AWARD,
                "returned one amount for every agent, where a 0 could mean that it wins for free, or that it loses; "
                "return {agent: (units, payment)}, which says which",
            )
    return Columns(tuple(won), (1,) * len(won), tuple(won.values()))


def _from_table(table: Any, handed: Handed) -> Columns:
    names = list(table.columns)
    if "units" not in names or "payment" not in names:
        raise Malformed(
            Cause.BAD_SHAPE, f"returned a table with the columns {brief_repr(names)}; it needs 'units' and 'payment'"
        )
    if "id" in names:
        ids = _ids_of(table["id"], handed, positions=not handed.saw_ids)
    elif hasattr(table, "index"):
        ids = _ids_of(table.index, handed, positions=True)
        if list(table.index) == list(range(len(ids))):
            _require_a_meant_index(table, ids, handed)
    else:
        raise Malformed(Cause.BAD_SHAPE, "returned a table with no 'id' column and no index to name its agents")
    goods = list(map(goods_as_json, table["goods"])) if "goods" in names else None
    return Columns(ids, tuple(table["units"]), tuple(table["payment"]), goods)


def _require_a_meant_index(table: Any, ids: Sequence[str], handed: Handed) -> None:
    """Raise `Malformed` if a column names other agents than an index from 0 does, which may only count the rows."""
    order = list(handed.order())
    for name in table.columns:
        key, cells = str(name).lower().removesuffix("_id"), list(table[name])
        if key in _NAMES_AN_AGENT:
            named = [order[cell] if _is_whole(cell) and 0 <= cell < len(order) else cell for cell in cells]
            disagrees = named != list(ids) and all(one in order for one in named)
        elif key in ("bid", "bids"):
            bids = list(handed.bids())
            disagrees = cells != bids[: len(cells)] and all(cell in bids for cell in cells)
        else:
            continue
        if disagrees:
            raise Malformed(
                Cause.BAD_SHAPE,
                f"returned a table whose index, 0, 1 and so on, names other agents than its column {name!r} does; "
                "name the agents in a column called 'id', or do not reset the index",
            )


def _from_columns(parts: list[Any], handed: Handed) -> Columns:
    """Read the units, the payments and perhaps the goods, each as a sequence by position or a mapping by agent."""
    if not any(map(_is_keyed, parts)):
        units, payments, *goods = _by_position(parts, len(handed.ids))
        return Columns(handed.order(), units, payments, list(map(goods_as_json, goods[0])) if goods else None)
    keyed = [by_id(part, handed) if _is_keyed(part) else _beside_keyed(part, parts, handed) for part in parts]
    won, paid, *awarded = keyed
    ids = tuple({**won, **paid})
    goods_by_agent = [goods_as_json(awarded[0].get(agent)) for agent in ids] if awarded else None
    return Columns(ids, [won.get(agent, 0) for agent in ids], [paid.get(agent, 0) for agent in ids], goods_by_agent)


def _by_position(parts: list[Any], count: int) -> list[tuple[Any, ...]]:
    columns = [tuple(part.tolist() if hasattr(part, "tolist") else part) for part in parts]
    units, payments, *goods = map(len, columns)
    if not units == payments == count:
        message = f"returned {units} units and {payments} payments for {count} reports"
        if units == payments < count and not goods:
            message += "; if these are the winners and their prices, return dict(zip(winners, prices))"
        raise Malformed(Cause.WRONG_LENGTH, message)
    if goods and goods[0] != count:
        raise Malformed(Cause.WRONG_LENGTH, f"returned {goods[0]} goods with its payments for {count} reports")
    return columns


def _beside_keyed(sequence: Any, parts: list[Any], handed: Handed) -> Mapping[str, Any]:
    """Return a sequence by agent, if the mappings beside it leave no doubt about its order."""
    order = list(handed.order())
    if len(sequence) == len(order) and all(list(by_id(part, handed)) == order for part in filter(_is_keyed, parts)):
        return dict(zip(order, sequence, strict=True))
    raise Malformed(
        Cause.BAD_SHAPE,
        f"returned {brief_repr(sequence)} beside a mapping, so it could be in the order of the bids, or in that of "
        "the mapping; return two mappings, or two lists in the order of the bids",
    )


def by_id(keyed: Any, handed: Handed) -> Mapping[str, Any]:
    """Return a mapping or a pandas Series by agent. A Series is numbered from 0 unless it was given an index."""
    is_mapping = isinstance(keyed, Mapping)
    if is_mapping and keyed.keys() <= handed.ids:
        return keyed  # type: ignore[no-any-return]
    pairs = list(keyed.items())
    try:
        ids = _ids_of([key for key, _ in pairs], handed, positions=not (is_mapping and handed.saw_ids))
    except Malformed as error:
        if is_mapping:
            raise
        advice = "a Series is read by its index, so return its .tolist() if it is in the order of the bids"
        raise Malformed(error.kind.cause, f"{error}; {advice}") from None
    return {agent: value for agent, (_, value) in zip(ids, pairs, strict=True)}


def _ids_of(labels: Iterable[Any], handed: Handed, positions: bool) -> tuple[str, ...]:
    """Return the id that each label stands for. With `positions`, a whole number is one."""
    order = handed.order()
    ids = []
    for label in labels:
        if issubclass(type(label), str) and label in handed.ids:
            ids.append(str(label))
        elif positions and _is_whole(label) and 0 <= label < len(order):
            ids.append(order[int(label)])
        else:
            raise Malformed(Cause.UNKNOWN_ID, _why_nobody(label, order, handed.saw_ids))
    if len(set(ids)) < len(ids):
        twice = next(agent for agent in ids if ids.count(agent) > 1)
        raise Malformed(Cause.BAD_AWARD, f"returned more than one award for agent {twice}")
    return tuple(ids)


def _why_nobody(label: Any, order: Sequence[str], saw_ids: bool) -> str:
    if not _is_whole(label):
        unknown = f"returned an award for the unknown id {brief_repr(label)}"
        if not saw_ids:
            return f"{unknown}; name an agent by its position among the bids, from 0"
        return unknown if issubclass(type(label), str) else f"{unknown}; ids are strings"
    number = int(label)
    if number < 0:
        return (
            f"returned {number} for an agent, which could mean nobody, or count from the end; for nobody, return None"
        )
    if not saw_ids:
        return f"returned the position {number} for {len(order)} bids, but positions start at 0"
    as_id = f"the id {str(number)!r}" if str(number) in order else "an unknown id"
    as_position = f"the position of agent {order[number]!r}" if number < len(order) else "a position past the end"
    return f"named an agent by the number {number}, which could be {as_id}, or {as_position}; ids are strings"


def _is_whole(value: Any) -> bool:
    return issubclass(type(value), numbers.Integral) and type(value) is not bool


def _is_table(value: Any) -> bool:
    return hasattr(type(value), "columns") and not issubclass(type(value), tuple)


def _is_keyed(value: Any) -> bool:
    """Return whether it is a mapping or a Series. A named tuple may have a field called `items`."""
    return hasattr(type(value), "items") and not issubclass(type(value), tuple)


def _has_length(value: Any) -> bool:
    """Return whether it holds several values. A NumPy array of no dimensions is one number."""
    return hasattr(type(value), "__len__") and getattr(value, "ndim", 1) > 0


def _has_several(value: Any) -> bool:
    return _has_length(value) and not issubclass(type(value), str | bytes)


def _is_sequence(value: Any) -> bool:
    if type(value) in (list, tuple):
        return True
    return _has_length(value) and hasattr(value, "__getitem__") and not isinstance(value, str | bytes | Mapping)
