"""The auctioneer's lie as a value: the fake bids that it adds, and the real ones that it leaves out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from auditor.common.numbers import Money, digits
from auditor.model.attributes import kind_of
from auditor.model.lies import first_unused_number, intricacy
from auditor.model.market import Agent, Instance, Quantity
from auditor.model.setting import Setting


@dataclass(frozen=True)
class FakeBid:
    """A report that the auctioneer makes up. It is on the same side as the real ones."""

    arrival: int
    departure: int
    capacity: Quantity
    bid: Money
    extra: dict[str, Any] = field(default_factory=dict)
    first: bool = False  # it comes before the real reports of its step, and not after them, which may decide a tie


@dataclass(frozen=True)
class Takings:
    """The auctioneer's side of one run, or the mean over draws. What a fake bid pays, it pays to itself."""

    real_units: float
    payments: Money  # of the real agents
    fake_units: float
    burnt: Money


@dataclass(frozen=True)
class Tampering:
    """What the auctioneer does to the bids, with its takings once they are measured."""

    added: tuple[FakeBid, ...] = ()
    left_out: tuple[str, ...] = ()
    truthful: Takings | None = None
    deviating: Takings | None = None

    @property
    def changes(self) -> int:
        """The number of bids that are added or left out."""
        return len(self.added) + len(self.left_out)

    @property
    def payment(self) -> float:
        """The largest total that is paid or burnt, beside which a gain is large or small."""
        runs = [run for run in (self.truthful, self.deviating) if run]
        return max((max(abs(run.payments), run.burnt) for run in runs), default=0.0)

    def with_fake(self, place: int, **changes: Any) -> "Tampering":
        """Return the same lie with these fields of one fake bid changed."""
        changed = replace(self.added[place], **changes)
        return Tampering((*self.added[:place], changed, *self.added[place + 1 :]), self.left_out)

    def without_fake(self, place: int) -> "Tampering":
        """Return the same lie with one fake bid fewer."""
        return Tampering(self.added[:place] + self.added[place + 1 :], self.left_out)

    def moved_to(self, instance: Instance, edit: Callable[[Any], Any] = lambda same: same) -> "Tampering":
        """Return the same lie in a market that may have lost agents, with `edit` made to each fake bid."""
        left_out = set(self.left_out)
        present = tuple(agent.id for agent in instance.agents if agent.id in left_out)
        return Tampering(tuple(map(edit, self.added)), present)

    def fake_agents(self, instance: Instance) -> list[Agent]:
        """Return the agents that the fake bids pose as. Their ids follow the market's own."""
        if not self.added:
            return []
        side = instance.agents[0].side
        return [
            Agent(str(number), fake.arrival, fake.departure, fake.capacity, fake.bid, side, fake.extra)
            for fake, number in zip(self.added, count(first_unused_number(instance)))
        ]

    def applied_to(self, instance: Instance) -> Instance:
        """Return the market that the mechanism is shown."""
        left_out = set(self.left_out)
        fakes = list(zip(self.added, self.fake_agents(instance), strict=True))
        before = [agent for fake, agent in fakes if fake.first]
        after = [agent for fake, agent in fakes if not fake.first]
        kept = [agent for agent in instance.agents if agent.id not in left_out]
        return Instance(instance.market, (*before, *kept, *after), instance.name)

    def awkwardness(self, instance: Instance) -> tuple[float, ...]:
        """Return a key that sorts these lies from the simplest: fewest changes, then believable and round bids."""
        attributes = intricacy([fake.extra for fake in self.added]) if self.added else ()
        return (
            self.changes,
            sum(fake.bid > instance.market.max_bid for fake in self.added),
            sum(digits(fake.bid) + (fake.bid == 0) for fake in self.added),  # 0 is short, but an odd thing to bid
            sum(fake.capacity for fake in self.added),
            sum(fake.departure + (fake.departure - fake.arrival) for fake in self.added),
            sum(fake.first for fake in self.added),
            *attributes,
        )


def has_one_side(instance: Instance) -> bool:
    """Return whether the agents all buy or all sell. Otherwise nothing says what the auctioneer wants."""
    return len({agent.side for agent in instance.agents}) == 1


def fewest_bids(instance: Instance, setting: Setting) -> int:
    """Return how many bids, real or fake, the mechanism must still be shown. A given market may start with too few."""
    return min(setting.fewest_agents, len(instance.agents))


def may_wait(instance: Instance, setting: Setting) -> bool:
    """Return whether a fake bid may stay for more than one step."""
    return setting.timing == "interval" or any(agent.arrival < agent.departure for agent in instance.agents)


def is_legal_tampering(tampering: Tampering, instance: Instance, setting: Setting) -> bool:
    """Return whether the setting lets the auctioneer do this in this market."""
    left_out = set(tampering.left_out)
    shown = len(instance.agents) - len(left_out) + len(tampering.added)
    return (
        not setting.preferences
        and has_one_side(instance)
        and tampering.changes > 0
        and len(tampering.added) <= setting.names
        and len(left_out) == len(tampering.left_out)
        and left_out <= {agent.id for agent in instance.agents}
        and shown >= fewest_bids(instance, setting)
        and all(_is_legal_fake(fake, instance, setting) for fake in tampering.added)
    )


def _is_legal_fake(fake: FakeBid, instance: Instance, setting: Setting) -> bool:
    market = instance.market
    return (
        1 <= fake.arrival <= fake.departure <= market.deadline
        and (fake.arrival == fake.departure or may_wait(instance, setting))
        and market.min_bid <= fake.bid < math.inf
        and _is_legal_capacity(fake.capacity, instance, setting)
        and _are_legal_attributes(fake.extra, instance, setting)
    )


def _is_legal_capacity(capacity: Quantity, instance: Instance, setting: Setting) -> bool:
    if any(capacity == agent.capacity for agent in instance.agents):
        return True
    if setting.single_unit:
        return capacity == 1
    return 0 < capacity < math.inf and (capacity % 1 == 0 or setting.has_fractional_capacities)


def _are_legal_attributes(extra: dict[str, Any], instance: Instance, setting: Setting) -> bool:
    """Return whether it has the attributes of some real agent, each with a real agent's value or one of its kind."""

    def is_legal(name: str, value: Any) -> bool:
        if any(name in agent.extra and agent.extra[name] == value for agent in instance.agents):
            return True
        if name not in setting.extra:
            return False
        kind = kind_of(setting.extra[name])
        try:
            return bool(kind.read(value) == value and kind.holds(value))
        except ValueError:
            return False

    is_complete = any(agent.extra.keys() == extra.keys() for agent in instance.agents)
    return is_complete and all(is_legal(name, value) for name, value in extra.items())
