"""Markets, agents, and the reports that a mechanism is handed."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

Side = Literal["sell", "buy"]
Timing = Literal["offline", "instant", "interval"]
# Whole quantities stay `int`, so that mechanisms can slice and count with them.
Quantity = int | float
Award = tuple[float, float]  # units, total payment
Awards = dict[str, Award]
Declared = tuple[int, int, float]  # arrival, departure, bid

NOTHING: Award = (0, 0.0)


class AwardWithGoods(tuple[float, float]):
    """An award that also says what was awarded. It unpacks as any other does."""

    goods: Any

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and self.goods == getattr(other, "goods", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return tuple.__hash__(self)


def award_of(units: float, payment: float, goods: Any) -> Award:
    if goods is None:
        return units, payment
    award = AwardWithGoods((units, payment))
    award.goods = goods
    return award


def goods_in(award: Award) -> Any:
    return award.goods if type(award) is AwardWithGoods else None


class Decline(Exception):
    """Raised by a mechanism to say that a market is outside its model. It is counted, and is no fault."""


@dataclass(frozen=True, slots=True)
class Market:
    """What everybody knows about an auction."""

    units: Quantity
    deadline: int
    max_bid: float
    budget: float | None = None
    extra: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Agent:
    """An agent's true type. For a buyer, `cost` is what a unit is worth to it."""

    id: str
    arrival: int
    departure: int
    capacity: Quantity
    cost: float
    side: Side = "sell"
    extra: dict[str, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        # Several times faster than the default, and whole markets travel with every job.
        return Agent, (self.id, self.arrival, self.departure, self.capacity, self.cost, self.side, self.extra)

    @property
    def truth(self) -> Declared:
        return self.arrival, self.departure, self.cost

    def utility(self, units: float, payment: float) -> float:
        return payment - units * self.cost if self.side == "sell" else units * self.cost - payment

    def may_declare(self, declared: Declared) -> bool:
        arrival, departure, bid = declared
        return self.arrival <= arrival <= departure <= self.departure and bid >= 0


@dataclass(frozen=True, slots=True)
class Instance:
    """A market and the true types of its agents."""

    market: Market
    agents: tuple[Agent, ...]
    name: str | None = None

    def position(self, agent_id: str | None) -> int:
        return [agent.id for agent in self.agents].index(str(agent_id))

    def agent(self, agent_id: str | None) -> Agent:
        return self.agents[self.position(agent_id)]

    def with_agent(self, position: int, **changes: Any) -> "Instance":
        agents = list(self.agents)
        agents[position] = replace(agents[position], **changes)
        return Instance(self.market, tuple(agents), self.name)

    def with_market(self, **changes: Any) -> "Instance":
        return Instance(replace(self.market, **changes), self.agents, self.name)


@dataclass(slots=True)
class Report:
    """What one agent declared. Each replay has its own, so a mechanism may write on it."""

    id: str
    arrival: int
    departure: int
    capacity: Quantity
    bid: float
    side: Side
    extra: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.id)


@dataclass(slots=True)
class MarketView:
    """A replay's own copy of the `Market`."""

    units: Quantity
    deadline: int
    max_bid: float
    budget: float | None
    extra: dict[str, Any]

    def __hash__(self) -> int:
        return hash((self.units, self.deadline))


def quantity(amount: float) -> Quantity:
    return int(amount) if amount == int(amount) else amount
