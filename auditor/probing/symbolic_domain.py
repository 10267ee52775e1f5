"""The markets that a proof covers. Their costs, bids and budget are real numbers, and are its variables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from auditor.model import Agent, Instance, Side
from auditor.model.lies import Lie, bidding
from auditor.model.setting import Setting
from auditor.probing.grid import MarketGrid
from auditor.tracing.formulas import all_of, any_of, between, name_of, number
from auditor.tracing.solver import Point

# The largest budget is this many times what everything could cost, so that it pays even bids of twice the ceiling.
_AMPLE = 3
# Where paths multiply without end near zero, a proof leaves out the bids below the ceiling divided by this.
_LOWEST_BID_DIVISOR = 10


@dataclass(frozen=True)
class SymbolicDomain:
    """Every market of one size in a setting, at all real costs and bids.

    The variables are each agent's number in order, then a liar's bid, then the budget where none is fixed.
    A profile is a market with everything but those numbers filled in.
    """

    setting: Setting
    agents: int
    bids: tuple[float, float] | None = None  # where they had to be narrowed

    @property
    def grids(self) -> list[MarketGrid]:
        """The windows, capacities and attributes of its markets, as grids of one cost level."""
        return MarketGrid.of(self.setting, self.agents, levels=1)

    @property
    def lie(self) -> int:
        """The index of the variable that is a liar's bid."""
        return self.agents

    @property
    def budget(self) -> int | None:
        """The index of the variable that is the budget, or `None` if there is none."""
        return self.agents + 1 if self.setting.budgeted and self.setting.budget is None else None

    @property
    def variables(self) -> int:
        """How many variables there are."""
        return (self.budget or self.lie) + 1

    @property
    def costs(self) -> tuple[float, float]:
        """The lowest and the highest true cost."""
        low, high = self.setting.costs
        return max(low, self.bids[0] if self.bids else low), high

    @property
    def largest_budget(self) -> float:
        """The top of the budget's range, where it is a variable."""
        return _AMPLE * self.setting.ceiling * self.agents * self.grids[0].shapes[-1].capacity

    def narrowed(self, point: Point, endless: bool) -> "SymbolicDomain | None":
        """Return the domain without the extreme bids that may have stopped a proof at this point, or `None`."""
        ceiling, lowest = self.setting.ceiling, self.setting.costs[0]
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
        return all_of(between(name_of(at), *self.costs) for at in range(self.agents) if at != but)

    def constraints(self) -> str:
        """Return the condition that a point lies in the domain.

        One agent may bid anything, so that the paths of a profile serve every liar and the truthful run alike.
        """
        low, high = self.bids or (self.setting.min_bid, None)
        bids = [between(name_of(at), low, high) for at in range(self.lie + 1)]
        budget = []
        if self.budget:
            budget = [f"(< 0.0 {name_of(self.budget)})", f"(<= {name_of(self.budget)} {number(self.largest_budget)})"]
        return all_of([*bids, *budget, any_of(self.all_truthful(but) for but in range(self.agents))])

    def _sides(self) -> list[tuple[Side, ...]]:
        both: tuple[Side, ...] = ("sell", "buy")
        mixed = [sides for sides in product(both, repeat=self.agents) if len(set(sides)) > 1]
        return mixed if self.setting.mixed else [(self.setting.side,) * self.agents]

    @property
    def size(self) -> int:
        """How many profiles there are."""
        return len(self._sides()) * sum(grid.size for grid in self.grids)

    def families(self) -> Iterator[list[Instance]]:
        """Yield the profiles that differ only in their windows, so that every lie leads to another of its family."""
        for grid, sides in product(self.grids, self._sides()):
            windows = list(dict.fromkeys(shape.window for shape in grid.shapes))
            kinds = [shape for shape in grid.shapes if shape.window == windows[0]]
            for chosen in product(kinds, repeat=self.agents):
                agents = [
                    [Agent(str(at + 1), *window, kind.capacity, self.costs[0], side, kind.extra) for window in windows]
                    for at, (kind, side) in enumerate(zip(chosen, sides, strict=True))
                ]
                yield [Instance(grid.market, each) for each in product(*agents)]

    def market_at(self, profile: Instance, point: Point) -> tuple[Instance, Lie]:
        """Return the market and the lie that a point stands for. A number outside the range of costs is a lie."""
        low, high = self.costs
        bids = [float(value) for value in point[: self.agents]]
        pairs = list(zip(profile.agents, bids, strict=True))
        agents = tuple(replace(agent, cost=min(high, max(low, bid))) for agent, bid in pairs)
        market = replace(profile.market, budget=float(point[self.budget])) if self.budget else profile.market
        return Instance(market, agents), tuple(bidding(agent, bid) for agent, bid in pairs if not low <= bid <= high)
