"""The one list of what a market's awards must keep within, over plain numbers and a solver's terms alike."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from auditor.model import Instance, Quantity, goods_in
from auditor.model.faults import Cause
from auditor.model.setting import Setting
from auditor.running.incidents import Mishap
from auditor.running.supply import Demand, Window, copies_of, demands_within, fits_a_schedule, items_in

AnyAwards = Mapping[str, tuple[Any, Any]]  # units and payment by agent, as numbers or as terms


class Constraint(NamedTuple):
    """`amount` must be at most `bound`, give or take the rounding noise in `scale`."""

    cause: Cause
    amount: Any
    bound: Any
    scale: Any
    agent: str | None = None  # `None` for a total
    item: str | None = None  # whose copies it counts
    steps: Window | None = None  # within which the amount must be served, where the supply is reusable

    @property
    def mishap(self) -> Mishap:
        """The family of faults that breaking it belongs to."""
        return Mishap.DEFICIT if self.cause is Cause.DEFICIT else Mishap.EXCESS

    @property
    def excess(self) -> Any:
        """By how much the amount is above its bound."""
        return self.amount - self.bound

    def is_broken(self, tolerance: Any, least: Any = 0) -> Any:
        """Return whether the excess is more than noise and `least` together. For terms, that is a condition."""
        return self.excess > tolerance * self.scale + least


def _exact_total(amounts: Iterable[float]) -> float:
    """Return the sum of plain numbers, which is an `int` if they all are."""
    each = list(amounts)
    return sum(each) if all(type(one) is int for one in each) else math.fsum(each)


@dataclass
class MarketConstraints:
    """The limits of one market, and the arithmetic in which awards are set against them."""

    capacities: dict[str, Quantity]
    buyers: set[str]
    units: Quantity | None  # `None` for no limit
    budget: Any  # the same
    max_bid: float
    two_sided: bool
    has_negative_bids: bool = False
    supply: tuple[int, ...] | None = None  # the copies of the items, if they are counted
    windows: dict[str, Window] | None = None  # as declared, if the units and the items are on offer at every step
    items_in: Callable[[Any], dict[str, float] | None] = items_in  # reads an award's goods
    total: Callable[[Iterable[Any]], Any] = _exact_total
    # Used only for scales. The first argument is always a positive constant, which a proof takes for the scale.
    largest: Callable[..., Any] = max

    @classmethod
    def of(cls, instance: Instance, checks_units: bool, setting: Setting) -> "MarketConstraints":
        """Return the constraints of this market, over plain numbers."""
        market, agents = instance.market, instance.agents
        preferences = setting.preference_kind  # whose agents pay, if they pay at all
        buyers = {agent.id for agent in agents if preferences or agent.side == "buy"}
        return cls(
            capacities={agent.id: agent.capacity for agent in agents},
            buyers=buyers,
            units=market.units if checks_units else None,
            budget=market.budget,
            max_bid=preferences.scale if preferences else market.max_bid,
            two_sided=setting.mixed or 0 < len(buyers) < len(agents),
            has_negative_bids=any(low < 0 for low, _ in preferences.ranges) if preferences else market.min_bid < 0,
            supply=setting.supply,
            windows={agent.id: (agent.arrival, agent.departure) for agent in agents} if setting.reusable else None,
        )

    def on(self, awards: AnyAwards) -> Iterator[Constraint]:
        """Yield every constraint on these awards, in the order in which faults are reported."""
        yield from self._on_each_agent(awards)
        yield from self.on_totals(awards)

    def _on_each_agent(self, awards: AnyAwards) -> Iterator[Constraint]:
        money = self._money_scale(awards)
        for agent, (units, payment) in awards.items():
            capacity = self.capacities[agent]
            yield Constraint(Cause.NEGATIVE_UNITS, 0, units, capacity, agent)
            yield Constraint(Cause.OVER_CAPACITY, units, capacity, capacity, agent)
            # A buyer's negative payment is a rebate, which redistribution mechanisms pay on purpose.
            if agent not in self.buyers and not self.has_negative_bids:
                yield Constraint(Cause.NEGATIVE_PAYMENT, 0, payment, money, agent)

    def on_totals(self, awards: AnyAwards) -> Iterator[Constraint]:
        """Yield the constraints that concern no one agent."""
        money = self._money_scale(awards)
        sides = [False, True] if self.two_sided else [bool(self.buyers)]
        for buying in sides:
            side = self._side(awards, buying)
            _, paid = self._totals(side)
            yield from self._on_units(side)
            yield from self._on_items(side)
            if not self.has_negative_bids:
                yield Constraint(Cause.NEGATIVE_PAYMENT, 0, paid, money)
            # Where both sides trade, the budget limits what sellers are paid.
            if self.budget is not None and not (buying and self.two_sided):
                yield Constraint(Cause.OVER_BUDGET, paid, self.budget, paid)
        if self.two_sided:
            yield from self.between_sides(awards)

    def _on_units(self, side: AnyAwards) -> Iterator[Constraint]:
        if self.units is not None:
            cause = Cause.OVER_SUPPLY if self.windows is None else Cause.UNSCHEDULABLE
            yield from self._sharing(cause, {agent: units for agent, (units, _) in side.items()}, self.units)

    def _on_items(self, side: AnyAwards) -> Iterator[Constraint]:
        if self.supply is None:
            return
        holders: dict[str, dict[str, float]] = defaultdict(dict)  # the copies by agent, for each item
        for agent, award in side.items():
            for item, copies in (self.items_in(goods_in(award)) or {}).items():
                holders[item][agent] = copies
        for item in sorted(holders):
            yield from self._sharing(Cause.OVER_ITEM_SUPPLY, holders[item], copies_of(item, self.supply), item)

    def _sharing(
        self, cause: Cause, amounts: dict[str, Any], on_offer: Quantity, item: str | None = None
    ) -> Iterator[Constraint]:
        """Yield the constraints on agents who share what is on offer: once in all, or again at every step."""
        is_plain = all(isinstance(amount, int | float) for amount in amounts.values())
        if self.windows is None:
            total = (_exact_total if is_plain else self.total)(amounts.values())
            yield Constraint(cause, total, on_offer, on_offer, item=item)
            return
        demands = [Demand(self.windows[agent], amount) for agent, amount in amounts.items() if amount != 0]
        if is_plain and fits_a_schedule(demands, on_offer):
            return
        for (first, last), total in demands_within(demands):
            bound = on_offer * (last - first + 1)
            yield Constraint(cause, total, bound, bound, item=item, steps=(first, last))

    def between_sides(self, awards: AnyAwards) -> Iterator[Constraint]:
        """Yield the constraints that set the buyers' totals against the sellers'."""
        sold, earned = self._totals(self._side(awards, buying=False))
        bought, spent = self._totals(self._side(awards, buying=True))
        yield Constraint(Cause.MORE_BOUGHT_THAN_SOLD, bought, sold, self.largest(1, bought))
        every_payment = self.largest(self.max_bid, self._money_scale(awards) * len(awards))
        yield Constraint(Cause.DEFICIT, earned, spent, every_payment)

    def _side(self, awards: AnyAwards, buying: bool) -> AnyAwards:
        return {agent: award for agent, award in awards.items() if (agent in self.buyers) == buying}

    def _totals(self, side: AnyAwards) -> tuple[Any, Any]:
        return self.total([units for units, _ in side.values()]), self.total([paid for _, paid in side.values()])

    def _money_scale(self, awards: AnyAwards) -> Any:
        payments = [abs(payment) for _, payment in awards.values()]
        return self.largest(self.max_bid, *payments) if payments else self.max_bid
