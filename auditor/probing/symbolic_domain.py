"""The markets that a proof covers. Their costs, bids and budget are real numbers, and are its variables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, product
from typing import Any, NamedTuple

from auditor.model import NO_AMOUNT, Agent, Instance, Market, Side
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Kind
from auditor.model.lies import Lie, Misreport, Move, bidding
from auditor.model.setting import Setting
from auditor.model.ticks import span_on
from auditor.probing.grid import AgentTraits, MarketGrid
from auditor.tracing.formulas import all_of, any_of, between, is_multiple, name_of, number
from auditor.tracing.regions import RegionPath
from auditor.tracing.solver import Point

# The largest budget is this many times what everything could cost, so that it pays even bids of twice the ceiling.
_AMPLE = 3
# Where paths multiply without end near zero, a proof leaves out the bids below the ceiling divided by this.
_LOWEST_BID_DIVISOR = 10


class RealPart(NamedTuple):
    """An attribute or a preference that is made of real numbers."""

    name: str | None  # `None` for the preference
    kind: Kind
    places: range  # of its numbers, among those of its agent or its market


def _real_parts(kinds: Mapping[str | None, Kind]) -> list[RealPart]:
    parts, start = [], 0
    for name, kind in kinds.items():
        if count := len(kind.ranges):
            parts.append(RealPart(name, kind, range(start, start + count)))
            start += count
    return parts


def _values_of(parts: Sequence[RealPart], numbers: Sequence[Any]) -> dict[Any, Any]:
    return {part.name: part.kind.made_of(numbers[place] for place in part.places) for part in parts}


def within_ranges(parts: Sequence[RealPart], variables: Sequence[int]) -> list[str]:
    """Return the conditions that these variables, which are the parts' numbers in order, lie in their ranges."""
    ranges = (ends for part in parts for ends in part.kind.ranges)
    return [between(name_of(index), *ends) for index, ends in zip(variables, ranges, strict=True)]


@dataclass(frozen=True)
class SymbolicDomain:
    """Every market of one size in a setting, at all real costs and bids, or at all those on a whole tick.

    The variables are each agent's number in order, then a liar's bid, then the budget where none is fixed. Stored
    proofs rely on that order. Then come the real parts of each agent, of a liar's report, and of the market.
    A profile is a market with everything but those numbers filled in.
    """

    setting: Setting
    agents: int
    bids: tuple[float, float] | None = None  # where they had to be narrowed

    @cached_property
    def grids(self) -> list[MarketGrid]:
        """The windows, capacities and attributes of its markets, as grids of one cost level."""
        return MarketGrid.of(self.setting, self.agents, levels=1, pins_reals=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return SymbolicDomain, (self.setting, self.agents, self.bids)  # a job has no use for the grids

    @cached_property
    def parts(self) -> list[RealPart]:
        """The real parts of each agent."""
        preference = self.setting.preference_kind
        kinds: dict[str | None, Kind] = {None: preference.values} if preference else {}
        return _real_parts(kinds | {name: kind_of(spec) for name, spec in self.setting.extra.items()})

    @cached_property
    def _market_parts(self) -> list[RealPart]:
        return _real_parts({name: kind_of(spec) for name, spec in self.setting.market_extra.items()})

    @property
    def scale(self) -> float:
        """The size of the amounts that go into a utility."""
        kind = self.setting.preference_kind
        return kind.scale if kind else self.setting.ceiling

    @property
    def any_number(self) -> str:
        """Words for one of the variables."""
        nouns = ["a preference" if self.setting.preferences else "a bid"]
        if any(part.name for part in (*self.parts, *self._market_parts)):
            nouns.append("an attribute")
        return " or ".join([*nouns, "the budget"] if self.budget else nouns)

    @property
    def lie(self) -> int:
        """The index of the variable that is a liar's bid."""
        return self.agents

    @property
    def budget(self) -> int | None:
        """The index of the variable that is the budget, or `None` if there is none."""
        return self.agents + 1 if self.setting.budgeted and self.setting.budget is None else None

    @property
    def bid_variables(self) -> range:
        """The indices of the variables that are costs or bids. With preferences, those stand for nothing."""
        return range(0 if self.setting.preferences else self.lie + 1)

    def variables_of(self, position: int) -> range:
        """Return the indices of the real parts of the agent at this position, or at `lie` of a liar's report."""
        width = self.parts[-1].places.stop if self.parts else 0
        start = (self.budget or self.lie) + 1 + position * width
        return range(start, start + width)

    @cached_property
    def _market_variables(self) -> range:
        start = self.variables_of(self.lie).stop
        return range(start, start + sum(len(part.places) for part in self._market_parts))

    @cached_property
    def _whole_variables(self) -> range:
        return range((self.budget or self.lie) + 1 if self.setting.tick else 0)

    @property
    def variables(self) -> int:
        """How many variables there are."""
        return self._market_variables.stop

    @cached_property
    def costs(self) -> tuple[float, float]:
        """The lowest and the highest true cost."""
        low, high = self.setting.costs
        return span_on(self.setting.tick, max(low, self.bids[0] if self.bids else low), high)

    @property
    def largest_budget(self) -> float:
        """The top of the budget's range, where it is a variable."""
        return _AMPLE * self.scale * self.agents * self.grids[0].shapes[-1].capacity

    def narrowed(self, point: Point, endless: bool) -> "SymbolicDomain | None":
        """Return the domain without the extreme bids that may have stopped a proof at this point, or `None`."""
        ceiling, lowest = self.setting.ceiling, self.setting.costs[0]
        if self.setting.preferences:
            return None
        if self.bids is None and max(point[: self.agents]) > 2 * ceiling:
            return replace(self, bids=(self.setting.min_bid, 2 * ceiling))
        if endless and not self.setting.min_bid and not (self.bids and self.bids[0]):
            least = ceiling / _LOWEST_BID_DIVISOR
            if lowest:
                least = min(least, lowest / 2)  # so that every agent can still underbid
            return replace(self, bids=(least, 2 * ceiling))
        return None

    def all_truthful(self, but: int | None = None) -> str:
        """Return the condition that every agent's number could be a true cost, except at position `but`."""
        return all_of(between(name_of(at), *self.costs) for at in self.bid_variables[:-1] if at != but)

    def constraints(self) -> str:
        """Return the condition that a point lies in the domain.

        One agent may bid anything, so that the paths of a profile serve every liar and the truthful run alike.
        """
        low, high = self.bids or (self.setting.min_bid, None)
        conditions = [between(name_of(at), low, high) for at in self.bid_variables]
        if self.budget:
            budget = name_of(self.budget)
            conditions += [f"(< 0.0 {budget})", f"(<= {budget} {number(self.largest_budget)})"]
        for position in range(self.lie + 1):
            conditions += within_ranges(self.parts, self.variables_of(position))
        conditions += within_ranges(self._market_parts, self._market_variables)
        conditions += [is_multiple(name_of(at), self.setting.tick or 1) for at in self._whole_variables]
        return all_of([*conditions, any_of(self.all_truthful(but) for but in range(self.agents))])

    def _sides(self) -> list[tuple[Side, ...]]:
        both: tuple[Side, ...] = ("sell", "buy")
        mixed = [sides for sides in product(both, repeat=self.agents) if len(set(sides)) > 1]
        return mixed if self.setting.mixed else [(self.setting.side,) * self.agents]

    @property
    def size(self) -> int:
        """How many profiles there are."""
        return len(self._sides()) * sum(grid.size for grid in self.grids)

    def families(self) -> Iterator[list[Instance]]:
        """Yield the profiles in groups, so that every lie leads to another of its family. Stored proofs number them."""
        kinds = [kind_of(self.setting.extra[name]) for name in self.setting.private]
        if preference := self.setting.preference_kind:
            kinds.append(preference.values)
        for grid, sides in product(self.grids, self._sides()):
            if any(not kind.ranges for kind in kinds):  # a lie can then change more than a window
                yield list(chain.from_iterable(self._by_windows(grid, sides)))
            else:
                yield from self._by_windows(grid, sides)

    def _by_windows(self, grid: MarketGrid, sides: Sequence[Side]) -> Iterator[list[Instance]]:
        """Yield the groups of profiles that differ only in their windows. Equal agents are one object."""
        windows = list(dict.fromkeys(shape.window for shape in grid.shapes))
        shapes = [shape for shape in grid.shapes if shape.window == windows[0]]
        cost = NO_AMOUNT if self.setting.preferences else self.costs[0]

        def in_each_window(at: int, shape: AgentTraits) -> list[Agent]:
            capacity, extra, preference = shape.capacity, shape.extra, shape.preference
            return [Agent(str(at + 1), *window, capacity, cost, sides[at], extra, preference) for window in windows]

        for chosen in product(*([in_each_window(at, shape) for shape in shapes] for at in range(self.agents))):
            yield [Instance(grid.market, each) for each in product(*chosen)]

    def path_at(self, point: Point) -> RegionPath:
        """Return a new path through this point."""
        return RegionPath(point, self.scale, self._whole_variables)

    def plain(self, point: Point) -> list[float]:
        """Return the point's numbers as an ordinary replay has them."""
        return [int(value) if index in self._whole_variables else float(value) for index, value in enumerate(point)]

    def agent_with(self, agent: Agent, cost: Any, numbers: Sequence[Any]) -> Agent:
        """Return the agent with this cost, and with these numbers in its real parts."""
        values = _values_of(self.parts, numbers)
        preference, cost = values.pop(None, agent.preference), NO_AMOUNT if self.setting.preferences else cost
        extra = agent.extra | values if values else agent.extra
        return Agent(agent.id, agent.arrival, agent.departure, agent.capacity, cost, agent.side, extra, preference)

    def agent_at(self, agent: Agent, position: int, numbers: Sequence[Any]) -> Agent:
        """Return the agent with the numbers of this position, out of those of all the variables."""
        return self.agent_with(agent, numbers[position], [numbers[index] for index in self.variables_of(position)])

    def market_with(self, market: Market, numbers: Sequence[Any]) -> Market:
        """Return the market with its own among the numbers of all the variables."""
        if self.budget:
            market = replace(market, budget=numbers[self.budget])
        if values := _values_of(self._market_parts, [numbers[index] for index in self._market_variables]):
            market = replace(market, extra=market.extra | values)
        return market

    def filled(self, profile: Instance, numbers: Sequence[Any]) -> Instance:
        """Return the profile with a number for each variable. The costs may lie outside their range."""
        agents = (self.agent_at(agent, at, numbers) for at, agent in enumerate(profile.agents))
        return Instance(self.market_with(profile.market, numbers), tuple(agents))

    def reporting(self, agent: Agent, position: int, numbers: Sequence[Any]) -> Move:
        """Return the move in which a profile's agent reports its own among the numbers of all the variables."""
        told = self.agent_at(agent, position, numbers)
        return Move(agent.id, (Misreport(*told.truth, None, told.extra if self.parts else None, told.preference),))

    def market_at(self, profile: Instance, point: Point) -> tuple[Instance, Lie]:
        """Return the market and the lie that a point stands for. A number outside the range of costs is a lie."""
        low, high = self.costs
        numbers = self.plain(point)
        false_bids = {at: numbers[at] for at in self.bid_variables[:-1] if not low <= numbers[at] <= high}
        for at, bid in false_bids.items():
            numbers[at] = min(high, max(low, bid))
        instance = self.filled(profile, numbers)
        return instance, tuple(bidding(instance.agents[at], bid) for at, bid in false_bids.items())
