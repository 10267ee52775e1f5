"""Every award in a grid of markets, arranged so that checks can compare them in NumPy."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auditor.common.numbers import is_long
from auditor.model import Agent, Award, Instance, award_of
from auditor.model.lies import Lie, Misreport, alone, is_legal
from auditor.model.setting import Setting
from auditor.model.ticks import is_whole
from auditor.model.witness import Witness
from auditor.probing.grid import Floats, MarketGrid
from auditor.running.awards import whole_if_exact
from auditor.running.hooks import CustomUtility
from auditor.running.tolerance import Tolerance, elementwise_max, market_floor

# The last axis of an array of awards. An award's details are given by their index in a list.
UNITS, PAYMENT, DETAILS = _PARTS = range(3)


class Details(NamedTuple):
    """The parts of an award that an array of floats cannot hold."""

    goods: Any
    long_payment: int | None


class GridAgent(NamedTuple):
    """One agent with one true type. Its arrays run over the profiles of the others."""

    position: int
    shape: int
    level: int
    agent: Agent
    awards: Floats
    utility: Floats
    noise: Floats


class GridAwards:
    """The awards in every market of a grid, and the worst suspects that the checks have seen among them."""

    def __init__(
        self,
        grid: MarketGrid,
        awards: Floats,
        details: list[Details],
        tolerance: float,
        setting: Setting,
        custom: CustomUtility | None,
    ) -> None:
        self.grid = grid
        self.count = len(grid.sides)
        self.awards = awards.reshape(*grid.axes, self.count, len(_PARTS))
        self._details = details
        self._setting = setting
        self._custom = custom
        self._tolerance = Tolerance(tolerance, elementwise_max, setting.tick)
        kind = setting.preference_kind
        highest = kind.scale if kind else max(grid.market.max_bid, grid.levels[-1], -grid.levels[0])
        turnover = highest * self.count * grid.shapes[-1].capacity
        self._floor = market_floor(turnover)
        # Then utilities are worked out one by one, and kept as Python's own numbers.
        self._is_long = is_whole(setting.tick) and (is_long(int(turnover)) or any(one.long_payment for one in details))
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
                utility, noise = self.utility(agent, awards), self.noise(agent, awards)
                yield GridAgent(position, shape, level, agent, awards, utility, noise)

    def reports_open_to(self, one: GridAgent) -> Iterator[tuple[Misreport, Floats]]:
        """Yield each legal report, with the awards that it gets."""
        agent, own = one.agent, self.own(one.position)
        lone = Instance(self.grid.market, (agent,))
        for shape, (arrival, departure, capacity, extra, preference) in enumerate(self.grid.shapes):
            form = Misreport(arrival, departure, agent.cost).with_capacity(capacity, agent).with_extra(extra, agent)
            form = form.with_preference(preference, agent)
            if capacity <= agent.capacity and is_legal(alone(agent.id, form), lone, self._setting):
                for level, bid in enumerate(self.grid.levels):
                    yield form.declaring((arrival, departure, bid)), own[shape, level]

    def utility(self, agent: Agent, awards: Floats) -> Floats:
        """Return the utility of each of these awards, and NaN where the mechanism gave none."""
        if self._custom or self._is_long:
            return self._of_each(awards, partial(self._utility_of, agent))
        return np.asarray(agent.utility(awards[..., UNITS], awards[..., PAYMENT]))

    def gain(self, one: GridAgent, awards: Floats) -> Floats:
        """Return by how much the agent prefers each of these awards to the truthful one beside it."""
        return self.utility(one.agent, awards) - one.utility

    def _utility_of(self, agent: Agent, award: Award) -> float:
        return self._custom(agent, award) if self._custom else agent.utility(*award)

    def _of_each(self, awards: Floats, measure: Callable[[Award], float]) -> Floats:
        """Return the measure of each award, which is worked out once for all that are alike."""
        answered = ~np.isnan(awards[..., UNITS])
        distinct, places = np.unique(awards[answered], axis=0, return_inverse=True)
        number_type = object if self._is_long else float
        each = np.array([measure(self._award(*parts)) for parts in distinct.tolist()], dtype=number_type)
        measures = np.full(answered.shape, np.nan, dtype=number_type)
        measures[answered] = each[places.reshape(-1)]
        return measures

    def _award(self, units: float, payment: float, place: float) -> Award:
        goods, long_payment = self._details[int(place)]
        if is_whole(self._setting.tick):
            units, payment = whole_if_exact(units), long_payment or whole_if_exact(payment)
        return award_of(units, payment, goods)

    def noise(self, agent: Agent, awards: Floats) -> Floats:
        """Return the rounding noise in the utility of each of these awards."""
        parts = awards[..., UNITS], awards[..., PAYMENT]
        noise = np.asarray(self._tolerance.in_utility(float(agent.cost), [parts], self._floor))
        if not self._tolerance.integers_are_exact:
            return noise
        if self._custom or self._is_long:
            is_exact = self._of_each(awards, lambda award: type(self._utility_of(agent, award)) is int) == 1
        else:
            is_exact = (awards % 1 == 0).all(axis=-1)
        return np.where(is_exact, 0.0, noise)

    def falls_short(self, awards: Floats, others: Floats) -> NDArray[np.bool_]:
        """Return where any part of an award is below that of the other, by more than noise."""
        noise = self._tolerance.in_amount(awards, self._floor)
        noise[..., UNITS] = self._tolerance.in_amount(awards[..., UNITS], 1.0)
        noise[..., DETAILS] = 0.0
        if self._tolerance.integers_are_exact and not self._is_long:
            noise[(awards % 1 == 0) & (others % 1 == 0)] = 0.0
        return np.asarray((others - awards > noise).any(axis=-1))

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
