"""The one list of what a market's awards must keep within, over plain numbers and a solver's terms alike."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from auditor.model import Instance, Quantity
from auditor.model.faults import Cause
from auditor.running.incidents import Mishap

AnyAwards = Mapping[str, tuple[Any, Any]]  # units and payment by agent, as numbers or as terms


class Constraint(NamedTuple):
    """`amount` must be at most `bound`, give or take the rounding noise in `scale`."""

    cause: Cause
    amount: Any
    bound: Any
    scale: Any
    agent: str | None = None  # `None` for a total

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


@dataclass
class MarketConstraints:
    """The limits of one market, and the arithmetic in which awards are set against them."""

    capacities: dict[str, Quantity]
    buyers: set[str]
    supply: Quantity | None  # `None` for no limit
    budget: Any  # the same
    max_bid: float
    two_sided: bool
    total: Callable[[Iterable[Any]], Any] = math.fsum
    # Used only for scales. The first argument is always a positive constant, which a proof takes for the scale.
    largest: Callable[..., Any] = max

    @classmethod
    def of(cls, instance: Instance, checks_units: bool, mixed: bool) -> "MarketConstraints":
        """Return the constraints of this market, over plain numbers."""
        market = instance.market
        buyers = {agent.id for agent in instance.agents if agent.side == "buy"}
        return cls(
            capacities={agent.id: agent.capacity for agent in instance.agents},
            buyers=buyers,
            supply=market.units if checks_units else None,
            budget=market.budget,
            max_bid=market.max_bid,
            two_sided=mixed or 0 < len(buyers) < len(instance.agents),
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
            if agent not in self.buyers:
                yield Constraint(Cause.NEGATIVE_PAYMENT, 0, payment, money, agent)

    def on_totals(self, awards: AnyAwards) -> Iterator[Constraint]:
        """Yield the constraints that concern no one agent."""
        money = self._money_scale(awards)
        sides = [False, True] if self.two_sided else [bool(self.buyers)]
        for buying in sides:
            units, paid = self._totals(awards, buying)
            if self.supply is not None:
                yield Constraint(Cause.OVER_SUPPLY, units, self.supply, self.supply)
            yield Constraint(Cause.NEGATIVE_PAYMENT, 0, paid, money)
            # Where both sides trade, the budget limits what sellers are paid.
            if self.budget is not None and not (buying and self.two_sided):
                yield Constraint(Cause.OVER_BUDGET, paid, self.budget, paid)
        if self.two_sided:
            yield from self.between_sides(awards)

    def between_sides(self, awards: AnyAwards) -> Iterator[Constraint]:
        """Yield the constraints that set the buyers' totals against the sellers'."""
        sold, earned = self._totals(awards, buying=False)
        bought, spent = self._totals(awards, buying=True)
        yield Constraint(Cause.MORE_BOUGHT_THAN_SOLD, bought, sold, self.largest(1, bought))
        every_payment = self.largest(self.max_bid, self._money_scale(awards) * len(awards))
        yield Constraint(Cause.DEFICIT, earned, spent, every_payment)

    def _totals(self, awards: AnyAwards, buying: bool) -> tuple[Any, Any]:
        side = [award for agent, award in awards.items() if (agent in self.buyers) == buying]
        return self.total([units for units, _ in side]), self.total([payment for _, payment in side])

    def _money_scale(self, awards: AnyAwards) -> Any:
        payments = [abs(payment) for _, payment in awards.values()]
        return self.largest(self.max_bid, *payments) if payments else self.max_bid
