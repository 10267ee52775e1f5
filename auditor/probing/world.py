"""A small world: every market of so many agents whose costs take a few levels."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import counted, show
from auditor.model import Agent, Instance, Market, Side
from auditor.model.setting import Setting
from auditor.model.ticks import on_tick

Floats = NDArray[np.float64]
Shape = tuple[int, int, int]  # arrival, departure, capacity
_MOST_COMPARISONS = 10**10


@dataclass(frozen=True)
class World:
    """A profile gives each agent a shape and a level. Profiles are numbered by shapes first, then levels."""

    market: Market
    sides: tuple[Side, ...]
    shapes: tuple[Shape, ...]
    levels: tuple[float, ...]

    @classmethod
    def of(cls, setting: Setting, agents: int, levels: int) -> "World":
        if setting.extra:
            raise AuditError("--exhaustive cannot enumerate --extra")
        deadline = 1 if setting.timing == "offline" else setting.deadline or 2
        units = setting.units or (agents if setting.units_for_everyone else 1)
        largest = 1 if setting.single_unit else math.ceil(setting.units or 1)
        windows = deadline * (deadline + 1) // 2 if setting.timing == "interval" else deadline
        _refuse_if_too_large(windows * largest * levels, agents)
        steps = range(1, deadline + 1)
        shapes = tuple(
            (arrival, departure, capacity)
            for arrival in steps
            for departure in (steps[arrival - 1 :] if setting.timing == "interval" else [arrival])
            for capacity in range(1, largest + 1)
        )
        if setting.costs[0] == setting.costs[1]:
            raise AuditError("--exhaustive spreads its levels over --costs, which must be a range")
        budget = (
            on_tick(setting.ceiling, setting.tick) if setting.budgeted and setting.budget is None else setting.budget
        )
        spread = np.linspace(*setting.cost_span, levels)
        both: tuple[Side, Side] = ("sell", "buy")
        return cls(
            Market(units, deadline, setting.ceiling, budget),
            tuple(both[at % 2] if setting.mixed else setting.side for at in range(agents)),
            shapes,
            tuple(dict.fromkeys(on_tick(float(f"{level:.15g}"), setting.tick) for level in spread)),
        )

    @property
    def axes(self) -> tuple[int, ...]:
        return (len(self.shapes),) * len(self.sides) + (len(self.levels),) * len(self.sides)

    @property
    def size(self) -> int:
        return math.prod(self.axes)

    def instance(self, profile: tuple[int, ...]) -> Instance:
        count = len(self.sides)
        agents = (
            Agent(str(at + 1), *self.shapes[profile[at]], self.levels[profile[count + at]], side)
            for at, side in enumerate(self.sides)
        )
        return Instance(self.market, tuple(agents))

    def describe(self, agents: str) -> str:
        market, largest = self.market, self.shapes[-1][2]
        parts = [
            f"{agents} agents",
            f"{len(self.levels)} levels from {show(self.levels[0])} to {show(self.levels[-1])}",
            counted(math.ceil(market.units), "unit"),
            *([f"capacities to {largest}"] if largest > 1 else []),
            *([f"deadline {market.deadline}"] if market.deadline > 1 else []),
            *([f"budget {show(market.budget)}"] if market.budget is not None else []),
        ]
        return ", ".join(parts)


def _refuse_if_too_large(types: int, agents: int) -> None:
    exponent = agents * math.log10(types)
    if exponent > 15 or types**agents > limits.PROFILES or types ** (agents + 1) > _MOST_COMPARISONS:
        size = f"about 10^{exponent:.0f}" if exponent > 15 else f"{types**agents:,}"
        raise AuditError(
            f"this world is too large: {size} profiles ({types:,} types for each of {agents} agents). The limits are "
            f"{limits.PROFILES:,} profiles and {_MOST_COMPARISONS:.0e} comparisons; "
            "lower --agents, --levels, --deadline or --units"
        )
