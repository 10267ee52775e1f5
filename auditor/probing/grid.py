"""A small world: every market of so many agents whose costs take a few levels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import counted, show
from auditor.model import Agent, Instance, Market, Side
from auditor.model.attributes import Spec, kind_of
from auditor.model.setting import Setting
from auditor.model.ticks import on_tick

Floats = NDArray[np.float64]
_MOST_COMPARISONS = 10**10


class Shape(NamedTuple):
    arrival: int
    departure: int
    capacity: int
    extra: dict[str, Any]


@dataclass(frozen=True)
class MarketGrid:
    """A profile gives each agent a shape and a level. Profiles are numbered by shapes first, then levels."""

    market: Market
    sides: tuple[Side, ...]
    shapes: tuple[Shape, ...]
    levels: tuple[float, ...]

    @classmethod
    def of(cls, setting: Setting, agents: int, levels: int) -> list["MarketGrid"]:
        """One for each value of the market's attributes."""
        if setting.costs[0] == setting.costs[1] and levels > 1:
            if not setting.extra:
                raise AuditError("--exhaustive spreads its levels over --costs, which must be a range")
            levels = 1
        deadline = 1 if setting.timing == "offline" else setting.deadline or 2
        units = setting.units or (agents if setting.units_for_everyone else 1)
        largest = 1 if setting.single_unit else math.ceil(setting.units or 1)
        windows = deadline * (deadline + 1) // 2 if setting.timing == "interval" else deadline
        _refuse_if_too_large(windows * largest * levels * _count(setting.extra), agents, _count(setting.market_extra))
        steps = range(1, deadline + 1)
        shapes = tuple(
            Shape(arrival, departure, capacity, extra)
            for arrival in steps
            for departure in (steps[arrival - 1 :] if setting.timing == "interval" else [arrival])
            for capacity in range(1, largest + 1)
            for extra in _every(setting.extra)
        )
        budget = (
            on_tick(setting.ceiling, setting.tick) if setting.budgeted and setting.budget is None else setting.budget
        )
        spread = np.linspace(*setting.cost_span, levels)
        both: tuple[Side, Side] = ("sell", "buy")
        grid = cls(
            Market(units, deadline, setting.ceiling, budget),
            tuple(both[at % 2] if setting.mixed else setting.side for at in range(agents)),
            shapes,
            tuple(dict.fromkeys(on_tick(float(f"{level:.15g}"), setting.tick) for level in spread)),
        )
        return [replace(grid, market=replace(grid.market, extra=extra)) for extra in _every(setting.market_extra)]

    def agent(self, position: int, shape: int, level: int) -> Agent:
        arrival, departure, capacity, extra = self.shapes[shape]
        return Agent(str(position + 1), arrival, departure, capacity, self.levels[level], self.sides[position], extra)

    @property
    def axes(self) -> tuple[int, ...]:
        return (len(self.shapes),) * len(self.sides) + (len(self.levels),) * len(self.sides)

    @property
    def size(self) -> int:
        return math.prod(self.axes)

    def instance(self, profile: tuple[int, ...]) -> Instance:
        count = len(self.sides)
        return Instance(self.market, tuple(self.agent(at, profile[at], profile[count + at]) for at in range(count)))

    def describe(self, agents: str) -> str:
        levels = f"{len(self.levels)} levels from {show(self.levels[0])} to {show(self.levels[-1])}"
        sides = " who sell and buy in turn" * (len(set(self.sides)) > 1)
        return ", ".join([f"{agents} agents{sides}", levels, *self.terms()])

    def terms(self) -> list[str]:
        market, largest = self.market, self.shapes[-1].capacity
        return [
            counted(math.ceil(market.units), "unit"),
            *([f"capacities to {largest}"] if largest > 1 else []),
            *([f"deadline {market.deadline}"] if market.deadline > 1 else []),
            *([f"budget {show(market.budget)}"] if market.budget is not None else []),
            *(f"every {name}" for name in (*self.shapes[0].extra, *market.extra)),
        ]


def _count(specs: Mapping[str, Spec]) -> int:
    for name, spec in specs.items():
        if (kind := kind_of(spec)).count > limits.PROFILES:
            raise AuditError(f"a small world cannot enumerate --extra {name}={kind.text}; use a kind with few values")
    return math.prod(int(kind_of(spec).count) for spec in specs.values())


def _every(specs: Mapping[str, Spec]) -> list[dict[str, Any]]:
    return [
        dict(zip(specs, each, strict=True)) for each in product(*(kind_of(spec).values() for spec in specs.values()))
    ]


def _refuse_if_too_large(types: int, agents: int, markets: int) -> None:
    exponent = agents * math.log10(types) + math.log10(markets)
    if exponent > 15 or (size := markets * types**agents) > limits.PROFILES or size * types > _MOST_COMPARISONS:
        words = f"about 10^{exponent:.0f}" if exponent > 15 else f"{size:,}"
        raise AuditError(
            f"this world is too large: {words} profiles ({types:,} types for each of {agents} agents). The limits are "
            f"{limits.PROFILES:,} profiles and {_MOST_COMPARISONS:.0e} comparisons; "
            "lower --agents, --levels, --deadline or --units"
        )
