"""Small changes to a market. Some are hinted by the numbers in the user's code.

A choice that is listed twice is twice as likely.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.markets.generator import Generator, renumbered
from auditor.markets.sizes import MOST_STEPS, MOST_UNITS
from auditor.model import Agent, Instance
from auditor.model.attributes import draw_attributes, kind_of

_CHANGES_AT_ONCE = (1, 1, 1, 2, 2, 3)  # mostly one, to keep what made the market worth varying
_LEAST_HINTED_COUNT = 3  # 0, 1 and 2 are in any code, and in fresh markets anyway
_LARGE_SIZES = (16, 20, 32, 50, 64, 100, 128, 250, 500, 1000)  # limits that people tend to choose
_HINTED_SIZE_CHANCE = 0.75  # a number from the code is likelier to be a limit than a guess is
_ROOM_CHANCE = 0.6  # that the units grow with a large capacity, which otherwise could not be used
_MOST_SPARE_UNITS = 3  # beyond that capacity, so that rivals can win too
_PLAIN_HINT_CHANCE = 0.4  # that a number from the code is taken as a cost, and not as a ratio or gap between two
_NEAR_FACTORS = (1, 1, 0.999, 1.001)  # on a threshold, or just to either side
_LEAST_COST_GAP = 1e-5  # of a cost: any nearer, and it is a tie but for rounding
_COST_DIGITS = 9  # which drops the rounding noise of a product
_CAPACITY_STEPS = (-2, 3)  # a little more often up than down, since most capacities start small
_MOST_SMALL_CAPACITY = 9  # about the largest in a fresh market
_MOST_VISITOR_CAPACITY = 6  # a visitor is there to move a price, not to fill the market
_MOST_DEADLINE_TO_DOUBLE = 16  # beyond twice this, windows are too many to search
_EVEN_STEP_CHANCE = 0.3  # that a step is drawn evenly, so that late ones come up too
_EARLY_BIAS = 1.3  # a power above 1 favours the first stages, where a mechanism knows least
_LATEST_SHARE = 0.8  # of the deadline, which leaves time for the step to matter


class Mutator:
    """Changes markets, and keeps them inside the generator's setting.

    `numbers` are those in the user's code. With `outsized`, a market may grow far above the usual size.
    """

    def __init__(self, generator: Generator, numbers: Sequence[float], dice: Dice, outsized: bool) -> None:
        self._generator = generator
        self._setting = generator.setting
        self._dice = dice
        low, high = self._setting.costs
        self._numbers = numbers
        self._costs = [number for number in numbers if low <= number <= high]
        self._unround = [number for number in numbers if number % 1 and number < high]
        # Numbers in the code that may count agents, units or steps.
        self.counts = [int(one) for one in numbers if one % 1 == 0 and _LEAST_HINTED_COUNT <= one <= MOST_UNITS]
        self._weights = self._weighted_changes(outsized)

    def _weighted_changes(self, outsized: bool) -> dict[Callable[[Instance], Instance], int]:
        """Return the changes that can apply to this setting, each with its weight."""
        setting = self._setting
        timed = setting.timing != "offline"
        can_grow = timed or not setting.single_unit or setting.units is None
        table = [
            # change, weight, whether it can apply
            (self._new_cost, 14, True),
            (self._tied_cost, 3, True),
            (self._hinted_cost, 8, bool(self._costs or self._unround)),
            (self._new_window, 19, timed),
            (self._new_capacity, 19, not setting.single_unit),
            (self.with_tight_units, 8, True),
            (self._new_units_and_budget, 6 if setting.single_unit else 3, True),
            (self._doubled_deadline, 8, timed),
            (self._hinted_size, 8, outsized and can_grow),
            (self._with_newcomer, 3, True),
            (self._with_visitor, 16, timed),
            (self._without_one, 3, True),
            (self._new_attribute, 10, bool(setting.extra)),
            (self._hinted_attribute, 8, bool(setting.extra and self._numbers)),
            (self._new_market_attributes, 3, bool(setting.market_extra)),
        ]
        return {change: weight for change, weight, applies in table if applies}

    def changed(self, instance: Instance) -> Instance:
        """Return the market after one change."""
        return self._after_changes(instance, 1)

    def varied(self, instance: Instance) -> Instance:
        """Return the market after one change or a few."""
        return self._after_changes(instance, self._dice.pick(_CHANGES_AT_ONCE))

    def _after_changes(self, instance: Instance, count: int) -> Instance:
        for _ in range(count):
            change = self._dice.weighted(self._weights)
            instance = change(instance)
        return self._generator.fit(instance)

    def _anyone(self, instance: Instance) -> int:
        return self._dice.between(0, len(instance.agents) - 1)

    # Costs

    def _new_cost(self, instance: Instance) -> Instance:
        (cost,) = self._generator.draw_costs(self._dice, 1)
        return instance.with_agent(self._anyone(instance), cost=cost)

    def _tied_cost(self, instance: Instance) -> Instance:
        return instance.with_agent(self._anyone(instance), cost=self._dice.pick(instance.agents).cost)

    def _hinted_cost(self, instance: Instance) -> Instance:
        """Put a cost at a number from the code, or at that ratio to another cost or that gap from it."""
        dice = self._dice
        if self._costs and (not self._unround or dice.chance(_PLAIN_HINT_CHANCE)):
            cost = dice.pick(self._costs) * dice.pick(_NEAR_FACTORS)
        else:
            other = dice.pick(instance.agents).cost
            number = dice.pick(self._unround)
            cost = dice.pick([other * number, other * number, other / number, other + number, other - number])
            if abs(cost - other) <= _LEAST_COST_GAP * other:
                return instance
        low, high = self._setting.costs
        if not low <= cost <= high:
            return instance
        return instance.with_agent(self._anyone(instance), cost=float(f"{cost:.{_COST_DIGITS}g}"))

    # Windows and sizes

    def _new_window(self, instance: Instance) -> Instance:
        dice, deadline = self._dice, instance.market.deadline
        at = self._anyone(instance)
        first, last, _ = instance.agents[at].truth
        step = draw_step(dice, deadline)
        shift = dice.pick([-1, 1])
        windows = [(step, step), (first + shift, last + shift), self._generator.draw_window(dice, deadline)]
        if self._setting.timing == "interval":
            windows += [(first, deadline), (1, deadline), (first, last + shift), (first, max(first, step))]
        arrival, departure = dice.pick(windows)
        if not 1 <= arrival <= departure <= deadline:
            return instance
        return instance.with_agent(at, arrival=arrival, departure=departure)

    def _new_capacity(self, instance: Instance) -> Instance:
        dice, at = self._dice, self._anyone(instance)
        old = instance.agents[at].capacity
        choices = [old - 1, old + 1, old + dice.between(*_CAPACITY_STEPS), dice.between(1, _MOST_SMALL_CAPACITY)]
        return instance.with_agent(at, capacity=max(1, dice.pick(choices)))

    def with_tight_units(self, instance: Instance) -> Instance:
        """Return the market with units for everyone or nearly, or for just those who have come by some step."""
        if self._setting.units is not None:
            return instance
        dice, agents, market = self._dice, instance.agents, instance.market
        supply = sum(agent.capacity for agent in agents)
        step = dice.pick(agents).arrival
        early = sum(agent.capacity for agent in agents if agent.arrival <= step)
        near_supply = [supply, supply - 1, supply - dice.pick(agents).capacity]
        units = dice.pick([*near_supply, early, 2 * early, market.units - 1, market.units + 1, market.deadline])
        return instance.with_market(units=min(MOST_UNITS, max(1, units)))

    def _new_units_and_budget(self, instance: Instance) -> Instance:
        units = self._generator.draw_units(self._dice, instance.agents)
        return instance.with_market(units=units, budget=self._generator.draw_budget(self._dice, instance.agents))

    def _doubled_deadline(self, instance: Instance) -> Instance:
        """Let the market go on for as long again at the same pace. Those who waited until its end stay on."""
        market, setting = instance.market, self._setting
        if setting.deadline or market.deadline > _MOST_DEADLINE_TO_DOUBLE:
            return instance
        deadline = 2 * market.deadline
        agents = []
        for agent in instance.agents:
            stays_on = agent.arrival < agent.departure == market.deadline
            agents.append(replace(agent, departure=deadline) if stays_on else agent)
        return Instance(replace(market, deadline=deadline, units=setting.units or 2 * market.units), tuple(agents))

    def _hinted_size(self, instance: Instance) -> Instance:
        """Put a capacity, the units, the deadline or an arrival at a number from the code, or far above the usual."""
        dice, setting, deadline = self._dice, self._setting, instance.market.deadline
        if self.counts and dice.chance(_HINTED_SIZE_CHANCE):
            size = dice.pick(self.counts) + dice.pick([-1, 0, 0, 1, 1])
        else:
            size = dice.pick(_LARGE_SIZES)
        is_free = {
            "capacity": not setting.single_unit,
            "units": setting.units is None,
            "deadline": setting.timing != "offline" and setting.deadline is None,
            "arrival": size <= deadline,
        }
        targets = [name for name, free in is_free.items() if free]
        if not targets:
            return instance
        target, at = dice.pick(targets), self._anyone(instance)
        can_wait = setting.timing == "interval"
        if target == "units":
            return instance.with_market(units=size)
        if target == "deadline":
            return _stretched(instance, min(MOST_STEPS, size * dice.pick([1, 1, 2])), can_wait)
        if target == "arrival":
            return instance.with_agent(at, arrival=size, departure=deadline if can_wait else size)
        if setting.units is None and dice.chance(_ROOM_CHANCE):
            instance = instance.with_market(units=size * dice.pick([1, 2]) + dice.between(0, _MOST_SPARE_UNITS))
        return instance.with_agent(at, capacity=size)

    # Who takes part

    def _with_newcomer(self, instance: Instance) -> Instance:
        """Add an agent like one that is there, with a window and a cost of its own."""
        dice = self._dice
        arrival, departure = self._generator.draw_window(dice, instance.market.deadline)
        (cost,) = self._generator.draw_costs(dice, 1)
        newcomer = replace(dice.pick(instance.agents), arrival=arrival, departure=departure, cost=cost)
        return self._joined_by(instance, newcomer)

    def _with_visitor(self, instance: Instance) -> Instance:
        """Add an agent who stays for one step."""
        dice = self._dice
        step = draw_step(dice, instance.market.deadline)
        cost = dice.rounded(self._setting.costs, 0)
        visitor = replace(dice.pick(instance.agents), arrival=step, departure=step, cost=cost)
        if not self._setting.single_unit:
            visitor = replace(visitor, capacity=dice.pick([visitor.capacity, dice.between(1, _MOST_VISITOR_CAPACITY)]))
        return self._joined_by(instance, visitor)

    def _joined_by(self, instance: Instance, agent: Agent) -> Instance:
        if len(instance.agents) >= self._setting.agents[1]:
            return self._new_units_and_budget(instance)
        return renumbered(replace(instance, agents=(*instance.agents, agent)))

    def _without_one(self, instance: Instance) -> Instance:
        at = self._anyone(instance)
        rest = instance.agents[:at] + instance.agents[at + 1 :]
        if not self._generator.allows(rest):
            return self._new_units_and_budget(instance)
        return renumbered(replace(instance, agents=rest))

    # Attributes

    def _new_attribute(self, instance: Instance) -> Instance:
        at = self._anyone(instance)
        name = self._dice.pick(list(self._setting.extra))
        value = kind_of(self._setting.extra[name]).draw(self._dice, [agent.extra[name] for agent in instance.agents])
        return instance.with_agent(at, extra=instance.agents[at].extra | {name: value})

    def _hinted_attribute(self, instance: Instance) -> Instance:
        """Put a number from the code into an attribute."""
        dice, at = self._dice, self._anyone(instance)
        name = dice.pick(list(self._setting.extra))
        extra = instance.agents[at].extra
        if axes := kind_of(self._setting.extra[name]).axes(extra[name], extra[name], "any"):
            axis = dice.pick(axes)
            if fitting := [number for number in self._numbers if axis.low <= number <= axis.high]:
                return instance.with_agent(at, extra=extra | {name: axis.put(dice.pick(fitting))})
        return instance

    def _new_market_attributes(self, instance: Instance) -> Instance:
        (extra,) = draw_attributes(self._setting.market_extra, 1, self._dice)
        return instance.with_market(extra=extra)


def draw_step(dice: Dice, deadline: int) -> int:
    """Return a step, mostly on the scale of doubling, since that is how stages are often cut."""
    if dice.chance(_EVEN_STEP_CHANCE):
        return dice.between(1, deadline)
    step: int = round(deadline ** (dice.uniform() ** _EARLY_BIAS) * _LATEST_SHARE)
    return min(deadline, step)


def _stretched(instance: Instance, deadline: int, can_wait: bool) -> Instance:
    """Return the market with another deadline, and every window scaled to it."""
    old = instance.market.deadline

    def moved(agent: Agent) -> Agent:
        arrival = (agent.arrival - 1) * deadline // old + 1
        departure = max(arrival, agent.departure * deadline // old) if can_wait else arrival
        return replace(agent, arrival=arrival, departure=departure)

    return Instance(replace(instance.market, deadline=deadline), tuple(map(moved, instance.agents)))
