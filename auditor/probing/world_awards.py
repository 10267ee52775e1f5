"""Every award in a small world, arranged so that checks can compare them in NumPy."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auditor.model import Agent
from auditor.model.lies import Lie, Misreport
from auditor.model.witness import Witness
from auditor.probing.world import Floats, World
from auditor.running.market_runner import MARKET_NOISE
from auditor.running.subject import Rules


class Type(NamedTuple):
    """One agent with one true type. Its arrays run over the profiles of the others."""

    position: int
    shape: int
    level: int
    agent: Agent
    utility: Floats
    noise: Floats


class WorldAwards:
    def __init__(self, world: World, awards: Floats, rules: Rules) -> None:
        self.world, self.count, self.tolerance, self._custom = world, len(world.sides), rules.tolerance, rules.utility
        self.awards = awards.reshape(*world.axes, self.count, 2)
        turnover = max(world.market.max_bid, world.levels[-1]) * self.count * world.shapes[-1][2]
        self.least_amount = MARKET_NOISE * turnover
        self.applied: set[str] = set()
        self.worst: dict[tuple[object, ...], tuple[float, Witness]] = {}  # by check and agent, and perhaps shape
        self.failing: dict[str, NDArray[np.bool_]] = {}  # the profiles, where they can be counted

    def own(self, position: int) -> Floats:
        """This agent's awards, by its own shape and level first."""
        return self._own_first(self.awards[..., position, :], position)

    def _own_first(self, array: NDArray[Any], position: int) -> NDArray[Any]:
        return np.moveaxis(array, (position, self.count + position), (0, 1))

    def types(self) -> Iterator[Type]:
        world = self.world
        for position, side in enumerate(world.sides):
            own = self.own(position)
            for (shape, stay), (level, cost) in product(enumerate(world.shapes), enumerate(world.levels)):
                agent, awards = Agent(str(position + 1), *stay, cost, side), own[shape, level]
                yield Type(position, shape, level, agent, self.utility(agent, awards), self.noise(agent, awards))

    def reports_open_to(self, one: Type) -> Iterator[tuple[Misreport, Floats]]:
        """Each legal report, with the awards that it gets."""
        agent, own = one.agent, self.own(one.position)
        for shape, (arrival, departure, capacity) in enumerate(self.world.shapes):
            if capacity <= agent.capacity and agent.may_declare((arrival, departure, 0.0)):
                for level, bid in enumerate(self.world.levels):
                    yield Misreport(arrival, departure, bid).with_capacity(capacity, agent), own[shape, level]

    def utility(self, agent: Agent, awards: Floats) -> Floats:
        units, payments, custom = awards[..., 0], awards[..., 1], self._custom
        if custom is None:
            return np.asarray(agent.utility(units, payments))  # type: ignore[arg-type]
        each = np.frompyfunc(lambda *award: custom(agent, *award) if award[0] == award[0] else np.nan, 2, 1)
        return np.asarray(each(units, payments), dtype=float)

    def noise(self, agent: Agent, awards: Floats) -> Floats:
        amounts = np.maximum(abs(awards[..., 1]), abs(awards[..., 0]) * agent.cost)
        return np.asarray(self.tolerance * np.maximum(amounts, self.least_amount))

    def suspect(
        self,
        check: str,
        one: Type,
        sizes: Floats,
        lies: Mapping[Lie, Floats] | None = None,
        exact: bool = False,
        by_shape: bool = False,
    ) -> None:
        """Note where this type's `sizes` are positive. `exact`: what fails on the levels fails off them too."""
        if not sizes.any():
            return
        if exact:
            failing = self.failing.setdefault(check, np.zeros(self.world.axes, dtype=bool))
            self._own_first(failing, one.position)[one.shape, one.level] |= sizes > 0
        key = check, one.position, by_shape and one.shape
        if (size := float(sizes.max())) > self.worst.get(key, (0.0,))[0]:
            others = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
            profile = list(others)
            profile.insert(one.position, one.shape)
            profile.insert(self.count + one.position, one.level)
            witness = Witness(check, self.world.instance(tuple(profile)), one.agent.id)
            if lies:
                witness = witness.telling(max(lies, key=lambda lie: lies[lie][others]))
            self.worst[key] = size, witness
