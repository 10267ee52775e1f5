"""A grid: every market of so many agents whose costs take a few levels."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.common.numbers import is_long
from auditor.model import NO_AMOUNT, Agent, Instance, Market, Side
from auditor.model.attributes import Spec, kind_of
from auditor.model.attributes.kind import Kind
from auditor.model.setting import Setting
from auditor.model.ticks import as_typed, on_tick, part_way

Floats = NDArray[np.float64]
# Each profile is compared with each lie. More than these would take NumPy many minutes.
_MOST_COMPARISONS = 10**10
# Where none is given: the fewest steps in which an agent can lie about its window.
_DEFAULT_DEADLINE = 2
# A count of more digits than these is given as a power of ten, and is never worked out.
_MOST_DIGITS = 15
# A level within this share of the range from 0 misses it only by rounding.
_NEAR_ZERO = 1e-14


class AgentTraits(NamedTuple):
    """All of an agent's true type but its cost and its side. A grid's `shapes` are these."""

    arrival: int
    departure: int
    capacity: int
    extra: dict[str, Any]
    preference: Any = None

    @property
    def window(self) -> tuple[int, int]:
        """The arrival and the departure."""
        return self.arrival, self.departure


@dataclass(frozen=True)
class MarketGrid:
    """Every market in which each agent has one of the `shapes`, and a cost that is one of the `levels`.

    Agents with preferences have no cost, and so one level, which is no amount.

    A profile is one such market, given as each agent's index into `shapes`, and then each one's into `levels`.
    """

    market: Market
    sides: tuple[Side, ...]
    shapes: tuple[AgentTraits, ...]
    levels: tuple[float, ...]

    @classmethod
    def of(cls, setting: Setting, agents: int, levels: int, pins_reals: bool = False) -> list["MarketGrid"]:
        """Return the setting's grids, one for each value of the market's attributes.

        With `pins_reals`, an attribute or a preference that is made of real numbers has just its lowest value.
        """
        kind = setting.preference_kind
        if kind:
            levels = 1
        if setting.costs[0] == setting.costs[1] and levels > 1:
            if not setting.extra:
                raise AuditError("--exhaustive spreads its levels over --costs, which must be a range")
            levels = 1
        deadline = 1 if setting.timing == "offline" else setting.deadline or _DEFAULT_DEADLINE
        units = setting.units or (agents if setting.units_for_everyone else 1)
        largest = 1 if setting.single_unit else math.ceil(setting.units or 1)
        windows = deadline * (deadline + 1) // 2 if setting.timing == "interval" else deadline
        market_kinds, kinds = _kinds(setting.market_extra, agents), _kinds(setting.extra, agents)
        types = windows * largest * levels * _count(kinds, pins_reals) * _count_of_preferences(setting, pins_reals)
        _refuse_if_too_large(types, agents, _count(market_kinds, pins_reals), bool(kind))
        shapes = tuple(
            AgentTraits(arrival, departure, capacity, extra, preference)
            for arrival, departure in _windows(setting, deadline)
            for capacity in range(1, largest + 1)
            for extra in _every(kinds)
            for preference in (_values(kind.values) if kind else [None])
        )
        budget = setting.budget
        if setting.budgeted and budget is None:
            budget = on_tick(setting.ceiling, setting.tick)
        spread = [part_way(*setting.cost_span, level / max(1, levels - 1)) for level in range(levels)]
        both: tuple[Side, Side] = ("sell", "buy")
        grid = cls(
            Market(units, deadline, NO_AMOUNT if kind else setting.ceiling, budget, min_bid=setting.min_bid),
            tuple(both[at % 2] if setting.mixed else setting.side for at in range(agents)),
            shapes,
            (NO_AMOUNT,) if kind else tuple(dict.fromkeys(_level(level, setting) for level in spread)),
        )
        return [replace(grid, market=replace(grid.market, extra=extra)) for extra in _every(market_kinds)]

    def agent(self, position: int, shape: int, level: int) -> Agent:
        """Return the agent at this position, with these indices into `shapes` and `levels`."""
        arrival, departure, capacity, extra, preference = self.shapes[shape]
        cost, side = self.levels[level], self.sides[position]
        return Agent(str(position + 1), arrival, departure, capacity, cost, side, extra, preference)

    @property
    def axes(self) -> tuple[int, ...]:
        """The dimensions of an array with an entry for each profile."""
        return (len(self.shapes),) * len(self.sides) + (len(self.levels),) * len(self.sides)

    @property
    def size(self) -> int:
        """How many profiles there are."""
        return math.prod(self.axes)

    def instance(self, profile: tuple[int, ...]) -> Instance:
        """Return the market of one profile."""
        count = len(self.sides)
        return Instance(self.market, tuple(self.agent(at, profile[at], profile[count + at]) for at in range(count)))

    def some_instances(self, count: int) -> list[Instance]:
        """Return up to `count` markets, spread over all the profiles."""
        numbers = range(self.size // 2 // count, self.size, math.ceil(self.size / count))
        return [self.instance(tuple(map(int, np.unravel_index(number, self.axes)))) for number in numbers]


def _level(cost: float, setting: Setting) -> float:
    """Return a cost without rounding noise, which near 0 comes from the ends of a range that has both signs."""
    if is_long(cost):
        return on_tick(cost, setting.tick)
    low, high = setting.costs
    return on_tick(0.0 if abs(cost) < _NEAR_ZERO * (high - low) else as_typed(cost), setting.tick)


def _windows(setting: Setting, deadline: int) -> Iterable[tuple[int, int]]:
    steps = range(1, deadline + 1)
    if setting.timing == "interval":
        return combinations_with_replacement(steps, 2)
    return [(step, step) for step in steps]


def _kinds(specs: Mapping[str, Spec], agents: int) -> dict[str, Kind]:
    ids = [str(position + 1) for position in range(agents)]
    return {name: kind_of(spec).among(ids) for name, spec in specs.items()}


def _count_of_preferences(setting: Setting, pins_reals: bool) -> int:
    kind = setting.preference_kind
    if not kind or (pins_reals and kind.ranges):
        return 1
    if kind.values.count > limits.PROFILES:
        remedy = "use --prove, or scan without it" if kind.ranges else "use fewer items"
        raise AuditError(f"{_flag(pins_reals)} cannot try every {kind.noun} of {kind.text}; {remedy}")
    return int(kind.values.count)


def _count(kinds: Mapping[str, Kind], pins_reals: bool) -> int:
    listed = {name: kind for name, kind in kinds.items() if not (pins_reals and kind.ranges)}
    for name, kind in listed.items():
        if kind.count > limits.PROFILES:
            remedy = "use --prove, or a kind with few values" if kind.ranges else "use a kind with few values"
            raise AuditError(f"{_flag(pins_reals)} cannot enumerate --extra {name}={kind.text}; {remedy}")
    return math.prod(int(kind.count) for kind in listed.values())


def _flag(pins_reals: bool) -> str:
    return "--prove" if pins_reals else "--exhaustive"


def _values(kind: Kind) -> Iterable[Any]:
    return [kind.made_of(float(low) for low, _ in kind.ranges)] if kind.ranges else kind.values()


def _every(kinds: Mapping[str, Kind]) -> list[dict[str, Any]]:
    return [dict(zip(kinds, each, strict=True)) for each in product(*map(_values, kinds.values()))]


def _refuse_if_too_large(types: int, agents: int, markets: int, has_preferences: bool) -> None:
    exponent = agents * math.log10(types) + math.log10(markets)
    if exponent > _MOST_DIGITS:
        words = f"about 10^{exponent:.0f}"
    else:
        size = markets * types**agents
        if size <= limits.PROFILES and size * types <= _MOST_COMPARISONS:
            return
        words = f"{size:,}"
    raise AuditError(
        f"the set of markets is too large: {words} profiles ({types:,} types for each of {agents} agents). "
        f"The limits are {limits.PROFILES:,} profiles and {_MOST_COMPARISONS:.0e} comparisons; "
        f"lower --agents{' or the number of items' if has_preferences else ', --levels, --deadline or --units'}"
    )
