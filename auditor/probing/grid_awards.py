"""Every award in a grid of markets, arranged so that checks can compare them in NumPy."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auditor.model import Agent, Instance, award_of
from auditor.model.lies import Lie, Misreport, alone, is_legal
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.grid import Floats, MarketGrid
from auditor.running.hooks import CustomUtility
from auditor.running.tolerance import Tolerance, elementwise_max, market_floor

# The last axis of an array of awards. Goods are given by their index in a list.
UNITS, PAYMENT, GOODS = _PARTS = range(3)


class GridAgent(NamedTuple):
    """One agent with one true type. Its arrays run over the profiles of the others."""

    position: int
    shape: int
    level: int
    agent: Agent
    utility: Floats
    noise: Floats


class GridAwards:
    """The awards in every market of a grid, and the worst suspects that the checks have seen among them."""

    def __init__(
        self,
        grid: MarketGrid,
        awards: Floats,
        goods: list[Any],
        tolerance: float,
        setting: Setting,
        custom: CustomUtility | None,
    ) -> None:
        self.grid = grid
        self.count = len(grid.sides)
        self.awards = awards.reshape(*grid.axes, self.count, len(_PARTS))
        self._goods = goods
        self._setting = setting
        self._custom = custom
        self._tolerance = Tolerance(tolerance, elementwise_max)
        highest = max(grid.market.max_bid, grid.levels[-1])
        self._floor = market_floor(highest * self.count * grid.shapes[-1].capacity)
        self.applied: set[str] = set()
        self.worst: dict[tuple[object, ...], tuple[float, Witness]] = {}  # by check and agent, and perhaps shape
        self.failing: dict[str, NDArray[np.bool_]] = {}  # the profiles, where they can be counted

    def own(self, position: int) -> Floats:
        """Return this agent's awards, indexed by its own shape and level first."""
        return self._own_first(self.awards[..., position, :], position)

    def _own_first(self, array: NDArray[Any], position: int) -> NDArray[Any]:
        return np.moveaxis(array, (position, self.count + position), (0, 1))

    def agents(self) -> Iterator[GridAgent]:
        """Yield each agent with each of its true types."""
        grid = self.grid
        for position in range(self.count):
            own = self.own(position)
            for shape, level in product(range(len(grid.shapes)), range(len(grid.levels))):
                agent, awards = grid.agent(position, shape, level), own[shape, level]
                yield GridAgent(position, shape, level, agent, self.utility(agent, awards), self.noise(agent, awards))

    def reports_open_to(self, one: GridAgent) -> Iterator[tuple[Misreport, Floats]]:
        """Yield each legal report, with the awards that it gets."""
        agent, own = one.agent, self.own(one.position)
        lone = Instance(self.grid.market, (agent,))
        for shape, (arrival, departure, capacity, extra) in enumerate(self.grid.shapes):
            form = Misreport(arrival, departure, 0.0).with_capacity(capacity, agent).with_extra(extra, agent)
            if capacity <= agent.capacity and is_legal(alone(agent.id, form), lone, self._setting):
                for level, bid in enumerate(self.grid.levels):
                    yield form.declaring((arrival, departure, bid)), own[shape, level]

    def utility(self, agent: Agent, awards: Floats) -> Floats:
        """Return the utility of each of these awards, and NaN where the mechanism gave none."""
        if self._custom is None:
            return np.asarray(agent.utility(awards[..., UNITS], awards[..., PAYMENT]))
        answered = ~np.isnan(awards[..., UNITS])
        distinct, places = np.unique(awards[answered], axis=0, return_inverse=True)
        each = [
            self._custom(agent, award_of(units, paid, self._goods[int(goods)]))
            for units, paid, goods in distinct.tolist()
        ]
        utilities = np.full(answered.shape, np.nan)
        utilities[answered] = np.array(each)[places.reshape(-1)]
        return utilities

    def noise(self, agent: Agent, awards: Floats) -> Floats:
        """Return the rounding noise in the utility of each of these awards."""
        parts = awards[..., UNITS], awards[..., PAYMENT]
        return np.asarray(self._tolerance.in_utility(agent.cost, [parts], self._floor))

    def falls_short(self, awards: Floats, others: Floats) -> NDArray[np.bool_]:
        """Return where any part of an award is below that of the other, by more than noise."""
        return np.asarray((others - awards > self._tolerance.in_amount(awards, self._floor)).any(axis=-1))

    def suspect(
        self,
        check: str,
        one: GridAgent,
        sizes: Floats,
        lies: Mapping[Lie, Floats] | None = None,
        exact: bool = False,
        by_shape: bool = False,
    ) -> None:
        """Note where this type's `sizes` are positive. `exact`: what fails on the levels fails off them too."""
        if not sizes.any():
            return
        if exact:
            failing = self.failing.setdefault(check, np.zeros(self.grid.axes, dtype=bool))
            self._own_first(failing, one.position)[one.shape, one.level] |= sizes > 0
        key = check, one.position, by_shape and one.shape
        size = float(sizes.max())
        worst_so_far = self.worst[key][0] if key in self.worst else 0.0
        if size > worst_so_far:
            others = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
            profile = list(others)
            profile.insert(one.position, one.shape)
            profile.insert(self.count + one.position, one.level)
            witness = Witness(check, self.grid.instance(tuple(profile)), one.agent.id)
            if lies:
                witness = witness.telling(max(lies, key=lambda lie: lies[lie][others]))
            self.worst[key] = size, witness
