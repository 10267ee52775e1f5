"""Finds the violations in a small world by comparing its awards in NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auditor.model import Agent
from auditor.plugins import strategies
from auditor.running.replayer import MARKET_NOISE
from auditor.running.subject import Rules
from auditor.scanning.world import Floats, World
from auditor.witness import Misreport, Witness


@dataclass
class Suspects:
    """For one check: the profiles in which it fails, and for each agent the worst of them."""

    profiles: NDArray[np.bool_]
    worst: dict[int, tuple[float, Witness]] = field(default_factory=dict)


class Comparisons:
    def __init__(self, world: World, awards: Floats, rules: Rules) -> None:
        self._world, self._rules, self._count = world, rules, len(world.sides)
        self._awards = awards.reshape(*world.axes, self._count, 2)
        turnover = max(world.market.max_bid, world.levels[-1]) * self._count * world.shapes[-1][2]
        self._least_amount = MARKET_NOISE * turnover
        self.applied = {"rationality", "sovereignty", "strict-sovereignty", "feasibility", "crash"}
        self.suspects: dict[str, Suspects] = {}
        for position in range(self._count):
            own = self._own_first(self._awards[..., position, :], position)
            self._compare_lies(position, own)
            self._compare_wins(position, own[..., 0])
            self._compare_latecomers(position)

    def _own_first(self, array: NDArray[Any], position: int) -> NDArray[Any]:
        """A view whose first two axes are this agent's shape and level."""
        return np.moveaxis(array, (position, self._count + position), (0, 1))

    def _utility(self, agent: Agent, awards: Floats) -> Floats:
        units, payments = awards[..., 0], awards[..., 1]
        custom = self._rules.utility
        if custom is None:
            return np.asarray(agent.utility(units, payments))  # type: ignore[arg-type]
        each = np.frompyfunc(lambda *award: custom(agent, *award) if award[0] == award[0] else np.nan, 2, 1)
        return np.asarray(each(units, payments), dtype=float)

    def _amounts(self, agent: Agent, awards: Floats) -> Floats:
        return np.asarray(
            np.maximum(np.maximum(abs(awards[..., 1]), abs(awards[..., 0]) * agent.cost), self._least_amount)
        )

    def _types(self, position: int) -> Iterator[tuple[int, int, Agent]]:
        for shape, window in enumerate(self._world.shapes):
            for level, cost in enumerate(self._world.levels):
                yield shape, level, Agent(str(position + 1), *window, cost, self._world.sides[position])

    def _compare_lies(self, position: int, own: Floats) -> None:
        world, tolerance = self._world, self._rules.tolerance
        for shape, level, agent in self._types(position):
            truthful, amounts = (
                self._utility(agent, own[shape, level]),
                self._amounts(agent, own[shape, level]),
            )
            loss = np.where(-truthful > tolerance * amounts, -truthful, 0.0)
            self._suspect("rationality", position, shape, level, loss)
            best: dict[str, Floats] = {}
            lies: dict[str, list[tuple[Misreport, Floats]]] = {}
            for other, (arrival, departure, capacity) in enumerate(world.shapes):
                if capacity != agent.capacity or not agent.may_declare((arrival, departure, 0.0)):
                    continue
                gains = self._utility(agent, own[other]) - truthful
                gains = np.where(gains > tolerance * np.maximum(amounts, self._amounts(agent, own[other])), gains, 0.0)
                for bid, gain in zip(world.levels, gains, strict=True):
                    if kind := strategies.kind_of(agent.truth, (arrival, departure, bid)):
                        self.applied.add(kind)
                        if gain.any():
                            best[kind] = np.maximum(best.get(kind, 0.0), gain)
                            lies.setdefault(kind, []).append((Misreport(arrival, departure, bid), gain))
            for kind, gain in best.items():
                for simpler in strategies.DEVIATIONS[kind].must_beat:
                    gain = np.where(gain > best.get(simpler, 0.0) + tolerance * amounts, gain, 0.0)
                self._suspect(kind, position, shape, level, gain, lies[kind])

    def _compare_wins(self, position: int, units: Floats) -> None:
        answered = ~np.isnan(units)
        never = np.asarray(~(units > 0).any(axis=1) & answered.any(axis=1))
        # With every other bid at the far end, rivals are priced out and the other side is keen.
        far = -1 if self._world.sides[position] == "sell" else 0
        eased = never[(..., *[slice(far, far + 1 or None)] * (self._count - 1))]
        excluded = never & eased
        for shape, level, _ in self._types(position):
            self._suspect("strict-sovereignty", position, shape, level, never[shape] * 1.0)
            self._suspect("sovereignty", position, shape, level, excluded[shape] * 1.0)

    def _compare_latecomers(self, position: int) -> None:
        world, count = self._world, self._count
        pairs = [
            (early, late)
            for early, (_, departure, _) in enumerate(world.shapes)
            for late, (arrival, _, _) in enumerate(world.shapes)
            if arrival > departure
        ]
        # If no one latecomer's bid matters in any profile, no combination of them does.
        for other in set(range(count)) - {position}:
            for early, late in pairs:
                self.applied.add("causality")
                where: list[Any] = [slice(None)] * (2 * count)
                where[position], where[other] = slice(early, early + 1), slice(late, late + 1)
                awards = self._awards[..., position, :][tuple(where)]
                spread = np.fmax.reduce(awards, count + other, keepdims=True) - awards
                moved = (spread > self._rules.tolerance * np.maximum(abs(awards), self._least_amount)).any(axis=-1)
                moved = np.asarray(moved)
                if moved.any():
                    suspects = self._suspects("causality")
                    suspects.profiles[tuple(where)] |= moved.any(axis=count + other, keepdims=True)
                    profile: list[Any] = list(map(int, np.unravel_index(moved.argmax(), moved.shape)))
                    along: list[Any] = [*profile[: count + other], slice(None), *profile[count + other + 1 :]]
                    line = awards[tuple(along)]
                    bid = world.levels[int(np.nanargmax(abs(line - awards[tuple(profile)]).sum(axis=-1)))]
                    profile[position], profile[other] = early, late
                    instance = world.instance(tuple(profile))
                    witness = Witness("causality", instance, str(position + 1), changed_bids={str(other + 1): bid})
                    suspects.worst.setdefault(position, (1.0, witness))

    def _suspects(self, check: str) -> Suspects:
        if check not in self.suspects:
            self.suspects[check] = Suspects(np.zeros(self._world.axes, dtype=bool))
        return self.suspects[check]

    def _suspect(
        self,
        check: str,
        position: int,
        shape: int,
        level: int,
        sizes: Floats,
        lies: list[tuple[Misreport, Floats]] | None = None,
    ) -> None:
        """Note the profiles of the other agents in which this type's `sizes` are positive."""
        if not sizes.any():
            return
        suspects = self._suspects(check)
        self._own_first(suspects.profiles, position)[shape, level] |= sizes > 0
        if (size := float(sizes.max())) > suspects.worst.get(position, (0.0,))[0]:
            others = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
            profile = list(others)
            profile.insert(position, shape)
            profile.insert(self._count + position, level)
            witness = Witness(check, self._world.instance(tuple(profile)), str(position + 1))
            if lies:
                witness = replace(witness, report=max(lies, key=lambda lie: lie[1][others])[0])
            suspects.worst[position] = size, witness
