"""Markets, agents, and the reports that a mechanism is handed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

from auditor.common.numbers import Money
from auditor.model.private_types import Amount, BuyersValue, PrivateType, SellersCost

Side = Literal["sell", "buy"]
Timing = Literal["offline", "instant", "interval"]
# Whole quantities stay `int`, so that mechanisms can slice and count with them.
Quantity = int | float
Award = tuple[float, float]  # units, total payment
Awards = dict[str, Award]
Declared = tuple[int, int, float]  # arrival, departure, bid

# Where agents have preferences, this is every cost, bid and highest bid: there is none.
NO_AMOUNT: Any = None
NOTHING: Award = (0, 0)  # in integers, which turn no exact amount into a float
_PRIVATE_TYPES: dict[Side, PrivateType] = {"sell": SellersCost(), "buy": BuyersValue()}


class AwardWithGoods(tuple[float, float]):
    """An award that also says what was awarded. It unpacks as any other does."""

    goods: Any

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and self.goods == getattr(other, "goods", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return tuple.__hash__(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Several times faster than the default, and known answers travel with a job.
        return award_of, (*self, self.goods)


def award_of(units: Amount, payment: Amount, goods: Any) -> tuple[Amount, Amount]:
    """Return an award, which is a plain pair unless it has goods."""
    if goods is None:
        return units, payment
    award = AwardWithGoods((units, payment))
    award.goods = goods
    return cast(tuple[Amount, Amount], award)


def goods_in(award: tuple[Any, Any]) -> Any:
    """Return what was awarded, or `None` if the mechanism did not say."""
    return award.goods if type(award) is AwardWithGoods else None


class Decline(Exception):
    """Raised by a mechanism to say that a market is outside its model. It is counted, and is no fault."""


@dataclass(frozen=True, slots=True)
class Market:
    """What everybody knows about an auction."""

    units: Quantity
    deadline: int
    max_bid: Money = NO_AMOUNT
    budget: Money | None = None
    extra: dict[str, Any] = field(default_factory=dict)
    min_bid: Money = 0.0


@dataclass(frozen=True, slots=True)
class Agent:
    """An agent's true type. For a buyer, `cost` is what a unit is worth to it.

    An agent with a `preference` has no cost, and its capacity and side mean nothing.
    """

    id: str
    arrival: int
    departure: int
    capacity: Quantity = 1
    cost: Money = NO_AMOUNT
    side: Side = "sell"
    extra: dict[str, Any] = field(default_factory=dict)
    preference: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Several times faster than the default, and whole markets travel with every job.
        row = self.id, self.arrival, self.departure, self.capacity, self.cost, self.side, self.extra, self.preference
        return Agent, row

    @property
    def unstored(self) -> tuple[str, ...]:
        """The fields that files leave out."""
        return () if self.preference is None else ("capacity", "side")

    @property
    def truth(self) -> Declared:
        """The window and the bid of a truthful report."""
        return self.arrival, self.departure, self.cost

    @property
    def private_type(self) -> PrivateType:
        """What `cost` means for this agent: how it may lie about it, and how it values an award."""
        return _PRIVATE_TYPES[self.side]

    def utility(self, units: Amount, payment: Amount) -> Amount:
        """Return what an award is worth to this agent."""
        return _PRIVATE_TYPES[self.side].utility(self.cost, units, payment)

    def is_paid(self, payment: float) -> bool:
        """Return whether this payment goes to the agent, and not to the auctioneer."""
        return payment >= 0 if self.side == "sell" else payment < 0

    def may_declare(self, declared: Declared, min_bid: float = 0.0) -> bool:
        """Return whether the window lies inside the true one, and the bid is legal."""
        arrival, departure, bid = declared
        is_inside = self.arrival <= arrival <= departure <= self.departure
        if self.preference is not None:
            return is_inside and bid is NO_AMOUNT
        return is_inside and bid is not NO_AMOUNT and _PRIVATE_TYPES[self.side].may_report(bid, min_bid)


class _UnfrozenAgent:
    """An object with the layout of an `Agent`, whose fields can be set in the ordinary way."""

    __slots__ = Agent.__slots__


def agents_from(rows: Iterable[tuple[Any, ...]]) -> tuple[Agent, ...]:
    """Return `Agent(*row)` for each row of all the fields, in a quarter of the time that a frozen class takes."""
    agents = []
    for row in rows:
        one: Any = _UnfrozenAgent()
        one.id, one.arrival, one.departure, one.capacity, one.cost, one.side, one.extra, one.preference = row
        one.__class__ = Agent
        agents.append(one)
    return tuple(agents)


@dataclass(frozen=True, slots=True)
class Instance:
    """A market and the true types of its agents."""

    market: Market
    agents: tuple[Agent, ...]
    name: str | None = None

    def position(self, agent_id: str | None) -> int:
        """Return the index of this agent in `agents`."""
        return [agent.id for agent in self.agents].index(str(agent_id))

    def agent(self, agent_id: str | None) -> Agent:
        """Return the agent with this id."""
        return self.agents[self.position(agent_id)]

    def with_agent(self, position: int, **changes: Any) -> "Instance":
        """Return a copy in which these fields of one agent are changed."""
        agents = list(self.agents)
        agents[position] = replace(agents[position], **changes)
        return Instance(self.market, tuple(agents), self.name)

    def reordered(self, order: Sequence[Agent]) -> "Instance":
        """Return a copy with its agents in this order. The arrival times stay, and each agent keeps its wait."""
        deadline = self.market.deadline
        if deadline > 1:
            arrivals = sorted(agent.arrival for agent in order)
            order = [
                replace(agent, arrival=arrival, departure=min(deadline, arrival + agent.departure - agent.arrival))
                for agent, arrival in zip(order, arrivals, strict=True)
            ]
        return Instance(self.market, tuple(order), self.name)

    def with_market(self, **changes: Any) -> "Instance":
        """Return a copy in which these fields of the market are changed."""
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
    min_bid: float = 0.0

    def __hash__(self) -> int:
        return hash((self.units, self.deadline))


@dataclass(slots=True)
class PreferenceReport:
    """What one agent declared, where agents have preferences. Each replay has its own."""

    id: str
    arrival: int
    departure: int
    preference: Any
    extra: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.id)


@dataclass(slots=True)
class PreferenceMarketView:
    """A replay's own copy of the `Market`, where agents have preferences."""

    items: int | None  # how many there are, or `None` for locations
    supply: list[int] | None  # the copies of each, where they are counted
    units: Quantity
    deadline: int
    budget: float | None
    extra: dict[str, Any]

    def __hash__(self) -> int:
        return hash((self.units, self.deadline))


def quantity(amount: float) -> Quantity:
    """Return the amount, as an `int` if it is whole."""
    return int(amount) if amount == int(amount) else amount
