"""Puts the numbers in the user's code into markets, and makes markets far larger than usual.

A choice that is listed twice is twice as likely.
"""

from collections.abc import Sequence
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.common.numbers import is_long
from auditor.markets.generator import Generator
from auditor.markets.sizes import MOST_STEPS, MOST_UNITS
from auditor.model import Instance
from auditor.model.attributes import kind_of

_LEAST_HINTED_COUNT = 6  # smaller ones are in any code, and in plain markets anyway
_MIDDLING_COUNTS = (3, 3, 4, 4, 5, 6)  # of agents: enough for a flaw that needs a few rivals
_OTHER_COUNT_CHANCE = 0.15  # low, because few numbers in code count agents, and large markets are dear
_LARGE_SIZES = (16, 32, 50, 64, 100, 128, 256, 500, 1000, 2000)  # limits that people tend to choose
_HINTED_SIZE_CHANCE = 0.5  # and otherwise one of those
_PLAIN_HINT_CHANCE = 0.4  # that a number from the code is taken as a cost, and not as a ratio or gap between two
_NEAR_FACTORS = (1, 1, 0.999, 1.001)  # on a threshold, or just to either side
_LEAST_COST_GAP = 1e-5  # of a cost: any nearer, and it is a tie but for rounding
_COST_DIGITS = 9  # which drops the rounding noise of a product


class Hinter:
    """Draws markets of the generator's setting that hold some of `numbers`."""

    def __init__(self, generator: Generator, numbers: Sequence[float], dice: Dice) -> None:
        self._generator = generator
        self._setting = generator.setting
        self._dice = dice
        low, high = self._setting.costs
        self._numbers = numbers
        signed = [*numbers, *(-number for number in numbers if low < 0)]
        self._costs = [number for number in signed if low <= number <= high]
        self._unround = [number for number in numbers if number % 1 and number < high]
        # Those that may count agents, units or steps.
        self._counts = [int(one) for one in numbers if one % 1 == 0 and _LEAST_HINTED_COUNT <= one <= MOST_UNITS]

    def fresh(self) -> Instance:
        """Return a market with a few agents, or about as many as the code mentions, or as many as there may be."""
        dice = self._dice
        count = dice.pick(_MIDDLING_COUNTS)
        if dice.chance(_OTHER_COUNT_CHANCE):
            count = dice.pick([*self._counts, 2, self._setting.agents[1]]) + dice.between(-1, 1)
        return self._generator.fresh(dice, max(1, count))

    def hinted(self) -> Instance:
        """Return a market with a cost or an attribute from the code, if it has any that fit."""
        instance = self.fresh()
        if self._setting.extra and self._dice.chance(1 / 2):
            instance = self._with_attribute(instance)
        elif self._costs or self._unround:
            instance = self._with_cost(instance)
        return self._generator.fit(instance)

    def enlarged(self) -> Instance:
        """Return a market with a capacity, units, a deadline or a budget from the code, or far above the usual."""
        dice, setting, instance = self._dice, self._setting, self.fresh()
        if self._counts and dice.chance(_HINTED_SIZE_CHANCE):
            size = dice.pick(self._counts) + dice.pick([-1, 0, 0, 1, 1])
        else:
            size = dice.pick(_LARGE_SIZES)
        is_free = {
            "capacity": not setting.single_unit,
            "units": setting.units is None,
            "deadline": setting.timing != "offline" and setting.deadline is None,
            "budget": setting.budgeted and setting.budget is None,
        }
        match dice.pick([name for name, free in is_free.items() if free] or ["nothing"]):
            case "capacity":
                instance = self._with_capacity(instance, size)
            case "units":
                instance = instance.with_market(units=size)
            case "deadline":
                deadline = min(MOST_STEPS, size * dice.pick([1, 1, 2]))
                instance = _stretched(instance, deadline, can_wait=setting.timing == "interval")
            case "budget":
                instance = instance.with_market(budget=float(size))
        return self._generator.fit(instance)

    def _anyone(self, instance: Instance) -> int:
        return self._dice.between(0, len(instance.agents) - 1)

    def _with_cost(self, instance: Instance) -> Instance:
        """Put a cost at a number from the code, or at that ratio to another cost or that gap from it."""
        dice = self._dice
        if self._costs and (not self._unround or dice.chance(_PLAIN_HINT_CHANCE)):
            cost = dice.pick(self._costs) * dice.pick(_NEAR_FACTORS)
        else:
            other = dice.pick(instance.agents).cost
            number = dice.pick(self._unround)
            cost = dice.pick([other * number, other * number, other / number, other + number, other - number])
            if abs(cost - other) <= _LEAST_COST_GAP * abs(other):
                return instance
        low, high = self._setting.costs
        if not low <= cost <= high:
            return instance
        rounded = cost if is_long(cost) else float(f"{cost:.{_COST_DIGITS}g}")
        return instance.with_agent(self._anyone(instance), cost=rounded)

    def _with_attribute(self, instance: Instance) -> Instance:
        dice, at = self._dice, self._anyone(instance)
        name = dice.pick(list(self._setting.extra))
        extra = instance.agents[at].extra
        if axes := kind_of(self._setting.extra[name]).axes(extra[name], extra[name], "any"):
            axis = dice.pick(axes)
            if fitting := [number for number in self._numbers if axis.low <= number <= axis.high]:
                return instance.with_agent(at, extra=extra | {name: axis.put(dice.pick(fitting))})
        return instance

    def _with_capacity(self, instance: Instance, size: int) -> Instance:
        """Give one agent this capacity, or most of them, and the market units to match."""
        dice = self._dice
        for _ in range(dice.pick([1, len(instance.agents)])):
            instance = instance.with_agent(self._anyone(instance), capacity=size)
        units = self._generator.draw_units(dice, instance.agents)
        return instance.with_market(units=self._setting.units or min(MOST_UNITS, units))


def _stretched(instance: Instance, deadline: int, can_wait: bool) -> Instance:
    """Return the market with another deadline, and every window scaled to it."""
    old = instance.market.deadline
    agents = []
    for agent in instance.agents:
        arrival = (agent.arrival - 1) * deadline // old + 1
        departure = max(arrival, agent.departure * deadline // old) if can_wait else arrival
        agents.append(replace(agent, arrival=arrival, departure=departure))
    return Instance(replace(instance.market, deadline=deadline), tuple(agents))
