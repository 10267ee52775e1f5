"""Reads what a mechanism returned, and judges whether it is feasible."""

import math
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence, Set
from decimal import Decimal
from operator import le
from typing import Any, NamedTuple

import numpy as np

from auditor.model import Awards, Instance
from auditor.numbers import show

_PLAIN = {int, float}
_SHAPES = "{id: (units, payment)} or a pair (units, payments)"


class Malformed(Exception):
    """The result breaks the contract. The message continues "the mechanism ..."."""


class Columns(NamedTuple):
    ids: Sequence[str]
    units: Sequence[Any]
    payments: Sequence[Any]

    def awards(self) -> Awards:
        return dict(zip(self.ids, zip(self.units, self.payments, strict=True), strict=True))


class Breach(NamedTuple):
    agent: str | None
    excess: float
    detail: str


def read_columns(result: Any, known: Set[str], order: Callable[[], Sequence[str]]) -> Columns:
    """Either shape of result as three columns. `order` gives the ids as the mechanism received them."""
    if type(result) is dict or isinstance(result, Mapping):
        if not result.keys() <= known:
            stranger = next(key for key in result if key not in known)
            hint = "" if isinstance(stranger, str) else "; ids are strings"
            raise Malformed(f"returned an award for the unknown id {stranger!r:.60}{hint}")
        try:
            units, payments = zip(*result.values(), strict=True) if result else ((), ())
        except (TypeError, ValueError):
            raise Malformed("returned an award that is not a pair (units, payment)") from None
        return Columns(tuple(result), units, payments)
    if not _is_sequence(result) or len(result) != 2 or not all(map(_is_sequence, result)):
        raise Malformed(f"returned {reprlib.repr(result)}, not {_SHAPES}")
    units, payments = (column.tolist() if hasattr(column, "tolist") else column for column in result)
    if not len(units) == len(payments) == len(known):
        raise Malformed(f"returned {len(units)} units and {len(payments)} payments for {len(known)} reports")
    return Columns(order(), tuple(units), tuple(payments))


def _is_sequence(value: Any) -> bool:
    if type(value) in (list, tuple):
        return True
    indexed = hasattr(value, "__len__") and hasattr(value, "__getitem__") and getattr(value, "ndim", 1) > 0
    return indexed and not isinstance(value, str | bytes | Mapping)


def as_numbers(columns: Columns) -> Columns:
    """The same columns in plain, finite numbers."""
    ids, units, payments = columns
    try:
        if {*map(type, units), *map(type, payments)} <= _PLAIN and math.isfinite(sum(units) + sum(payments)):
            return columns
    except OverflowError:
        pass
    return Columns(
        ids,
        [as_number(value, "units", agent) for agent, value in zip(ids, units, strict=True)],
        [as_number(value, "payment", agent) for agent, value in zip(ids, payments, strict=True)],
    )


def as_number(value: Any, name: str, agent: str) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        if isinstance(value, numbers.Real | Decimal | np.bool_) and math.isfinite(value):
            return float(value)
    except OverflowError:
        value = math.inf
    raise Malformed(f"returned {value!r:.60} as the {name} of agent {agent}")


class Referee:
    """Knows the limits of one market."""

    def __init__(self, instance: Instance, tolerance: float, checks_units: bool) -> None:
        self.capacities = {agent.id: agent.capacity for agent in instance.agents}
        self._buyers = {agent.id for agent in instance.agents if agent.side == "buy"}
        self._units = instance.market.units if checks_units else math.inf
        self._budget = math.inf if instance.market.budget is None else instance.market.budget
        self._tolerance = tolerance
        self._money = instance.market.max_bid

    def breach(self, columns: Columns) -> Breach | None:
        ids, units, payments = columns
        plainly_fine = not ids or (
            min(units) >= 0 <= min(payments)
            and sum(units) <= self._units
            and sum(payments) <= self._budget
            and all(map(le, units, map(self.capacities.__getitem__, ids)))
        )
        return None if plainly_fine else self._judge(columns.awards())

    def _judge(self, awards: Awards) -> Breach | None:
        money_noise = self._tolerance * max(self._money, *(abs(payment) for _, payment in awards.values()))
        for agent, (units, payment) in awards.items():
            capacity = self.capacities[agent]
            if (excess := max(-units, units - capacity)) > self._tolerance * capacity:
                limit = "a negative amount" if units < 0 else f"above its capacity of {show(capacity)}"
                return Breach(agent, excess, f"agent {agent} gets {show(units)} units, {limit}")
            # A buyer's negative payment is a rebate, which redistribution mechanisms pay on purpose.
            if -payment > money_noise and agent not in self._buyers:
                return Breach(agent, -payment, f"agent {agent} is paid {show(payment)}, a negative amount")
        for buying in (False, True):
            side = [award for agent, award in awards.items() if (agent in self._buyers) == buying]
            total, paid = math.fsum(units for units, _ in side), math.fsum(payment for _, payment in side)
            if total - self._units > self._tolerance * self._units:
                detail = f"{show(total)} units are awarded, above the market's {show(self._units)}"
                return Breach(None, total - self._units, detail)
            if -paid > money_noise:
                return Breach(None, -paid, f"the payments add up to {show(paid)}, a negative amount")
            # Where both sides trade, the budget limits what sellers are paid.
            budgeted = not buying or len(self._buyers) == len(self.capacities)
            if budgeted and paid - self._budget > self._tolerance * paid:
                detail = f"the payments add up to {show(paid)}, above the budget of {show(self._budget)}"
                return Breach(None, paid - self._budget, detail)
        return None
