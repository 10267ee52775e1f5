"""Small markets that provoke faults: ties, round and unround costs, short and slack supply, edge windows.

A choice that is listed twice is twice as likely.
"""

from collections.abc import Sequence
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.model import Agent, Instance, Market, Quantity, Side
from auditor.model.attributes import draw_attributes
from auditor.model.setting import Setting
from auditor.model.ticks import with_amounts_on

# Short deadlines are cheap to search, and powers of two are where staged mechanisms change stage.
_DEADLINE_WEIGHTS = {1: 1, 2: 5, 3: 3, 4: 6, 5: 2, 6: 2, 7: 2, 8: 5, 10: 1, 12: 1, 16: 1.5, 24: 0.5, 37: 0.3, 100: 0.3}
_COST_STYLE_WEIGHTS = {"round": 5, "unround": 4, "ties": 2, "equal": 1, "close": 1.5, "ends": 1, "low": 1}
_SMALL_COUNT_WEIGHTS = (6, 6, 4, 2)  # of the smallest numbers of agents that include a rival
_LONE_AGENT_WEIGHT = 1.5  # low, because few faults show without a rival
_ANY_COUNT_CHANCE = 0.12  # low, because large markets are dear to search
_LARGEST_CAPACITIES = (1, 2, 3, 4, 4, 6, 10)  # small, so that a witness can be checked by hand
_DOMINANT_CHANCE = 0.2  # that one agent has about as much capacity as all its rivals, and so moves the price
_DOMINANT_FACTOR = 3  # times the largest other capacity: a usual market has about three rivals
_DOMINANT_SPREAD = 5  # units more at most, so that it is not always a multiple
_FIRST_STEP_WEIGHT = 3  # as an arrival. Arriving first leaves the most windows to lie about
_LAST_STEP_WEIGHT = 1
_ANY_STEP_WEIGHT = 6
_ROUND_CHANCE = 0.6  # for a style that leaves it open: round costs tie more often, and read better
_UNROUND_PLACES = (1, 2, 2, 5)  # mostly cents, and now and then more than a mechanism might keep
_LOW_PARTS = 3  # "low" costs are in the lowest third, where nearly all pass a threshold
_CLOSE_WIDTHS = (0.1, 0.01, 0.0005)  # shares of the range of costs, to get inside tolerances of several sizes
_MOST_DOUBLINGS = 4  # units may be 2, 4, 8 or 16, which stages halve evenly
_SLACK_BUDGET = 3  # times the most that could be paid, so that even a part of it does not bind
_BUDGET_DIGITS = 12  # which drops the rounding noise of a sum


class Generator:
    """Draws markets of one setting, and keeps changed ones inside it."""

    def __init__(self, setting: Setting, checks_units: bool = True) -> None:
        self.setting = setting
        self._everyone_fits = setting.units_for_everyone or not checks_units

    def fresh(self, dice: Dice, crowd: int | None = None) -> Instance:
        """Return a new market, with `crowd` agents if that is given."""
        setting = self.setting
        drawn_count = self._draw_count(dice)
        deadline = self._draw_deadline(dice)
        agents = self._draw_agents(dice, crowd or drawn_count, deadline)
        (extra,) = draw_attributes(setting.market_extra, 1, dice)
        units = self.draw_units(dice, agents)
        budget = self.draw_budget(dice, agents)
        return self.fit(Instance(Market(units, deadline, setting.ceiling, budget, extra), agents))

    def around(self, instance: Instance) -> "Generator":
        """Return a generator for shrinking one of the user's own markets, about whose range nothing is known."""
        costs = [agent.cost for agent in instance.agents]
        sides = {agent.side for agent in instance.agents}
        span = min(costs) / 2, max(instance.market.max_bid, *costs)
        loose = Generator(replace(self.setting, costs=span, mixed=len(sides) > 1))
        loose._everyone_fits = False
        return loose

    def allows(self, agents: Sequence[Agent]) -> bool:
        """Return whether these agents are enough for a market, on every side that the setting has."""
        sides = 2 if self.setting.mixed else 1
        return len(agents) >= self.setting.fewest_agents and len({agent.side for agent in agents}) == sides

    def fit(self, instance: Instance) -> Instance:
        """Return the market with its amounts on the tick, and units for everyone where they are no constraint."""
        if tick := self.setting.tick:
            low, high = self.setting.cost_span
            agents = tuple(replace(agent, cost=min(high, max(low, agent.cost))) for agent in instance.agents)
            instance = with_amounts_on(tick, replace(instance, agents=agents))
        if not self._everyone_fits:
            return instance
        return instance.with_market(units=sum(agent.capacity for agent in instance.agents))

    def draw_window(self, dice: Dice, deadline: int) -> tuple[int, int]:
        """Return an arrival and a departure."""
        any_step = dice.between(1, deadline)
        arrival = dice.weighted({1: _FIRST_STEP_WEIGHT, deadline: _LAST_STEP_WEIGHT, any_step: _ANY_STEP_WEIGHT})
        if self.setting.timing != "interval":
            return arrival, arrival
        next_step = min(deadline, arrival + 1)
        later = dice.between(arrival, deadline)
        return arrival, dice.pick([arrival, arrival, deadline, deadline, next_step, later])

    def draw_costs(self, dice: Dice, count: int) -> list[float]:
        """Return `count` costs of one style."""
        low, high = self.setting.costs
        style = dice.weighted(_COST_STYLE_WEIGHTS)
        is_round = style == "round" or (style != "unround" and dice.chance(_ROUND_CHANCE))
        places = 0 if is_round else dice.pick(_UNROUND_PLACES)
        top = low + (high - low) / _LOW_PARTS if style == "low" else high
        costs = [dice.rounded((low, top), places) for _ in range(count)]
        if style in ("ties", "equal"):
            distinct = 1 if style == "equal" else max(2, count // 2)
            return [dice.pick(costs[:distinct]) for _ in costs]
        if style == "close":
            width = (high - low) * dice.pick(_CLOSE_WIDTHS)
            around = max(low, costs[0] - width), min(high, costs[0] + width)
            return [dice.rounded(around, 1) for _ in costs]
        if style == "ends":
            return [dice.pick([low, high, cost]) for cost in costs]
        return costs

    def draw_units(self, dice: Dice, agents: Sequence[Agent]) -> Quantity:
        """Return a number of units: often scarce, or just at what some or all of the agents can give."""
        supply = int(sum(agent.capacity for agent in agents))
        scarce = dice.between(1, supply)
        exactly_some = int(sum(agent.capacity for agent in agents[: dice.between(1, len(agents))]))
        if self.setting.units:
            return self.setting.units
        near_supply = [max(1, supply - 1), supply, supply + 1]
        power_of_two: int = 2 ** dice.between(1, _MOST_DOUBLINGS)
        return dice.pick([1, scarce, scarce, scarce, exactly_some, *near_supply, 2 * supply, power_of_two])

    def draw_budget(self, dice: Dice, agents: Sequence[Agent]) -> float | None:
        """Return a budget, from exactly what some agents cost to far more than all do, if the setting has one."""
        setting = self.setting
        if setting.budget is not None or not setting.budgeted:
            return setting.budget
        costs = sorted(agent.cost * agent.capacity for agent in agents)
        everything = setting.ceiling * sum(agent.capacity for agent in agents)
        some = dice.between(1, len(agents))
        tight = [sum(costs[:some]), some * dice.pick(agents).cost]
        anywhere = dice.rounded((min(agent.cost for agent in agents), everything), 1)
        loose = dice.rounded((costs[0], 2 * sum(costs)), 1)
        budget = dice.pick([*tight, anywhere, loose, loose, everything, _SLACK_BUDGET * everything])
        return float(f"{budget:.{_BUDGET_DIGITS}g}") or everything

    def _draw_count(self, dice: Dice) -> int:
        fewest, most = self.setting.fewest_agents, self.setting.agents[1]
        with_a_rival = dict(zip(range(max(2, fewest), most + 1), _SMALL_COUNT_WEIGHTS, strict=False))
        small = dice.weighted({fewest: _LONE_AGENT_WEIGHT} | with_a_rival)
        if dice.chance(_ANY_COUNT_CHANCE):
            return dice.pick([dice.between(fewest, most), dice.between(fewest, most), most])
        return small

    def _draw_deadline(self, dice: Dice) -> int:
        if self.setting.timing == "offline":
            return 1
        return self.setting.deadline or dice.weighted(_DEADLINE_WEIGHTS)

    def _draw_agents(self, dice: Dice, count: int, deadline: int) -> tuple[Agent, ...]:
        largest, dominant = 1, None
        if not self.setting.single_unit:
            largest = dice.pick(_LARGEST_CAPACITIES)
            if dice.chance(_DOMINANT_CHANCE):
                dominant = dice.between(0, count - 1)
        extras = draw_attributes(self.setting.extra, count, dice)
        agents = []
        for index, cost in enumerate(self.draw_costs(dice, count)):
            arrival, departure = self.draw_window(dice, deadline)
            if index == dominant:
                capacity = _DOMINANT_FACTOR * largest + dice.between(0, _DOMINANT_SPREAD)
            else:
                capacity = dice.between(1, largest)
            side = self._draw_side(dice, index)
            agents.append(Agent(str(index + 1), arrival, departure, capacity, cost, side, extras[index]))
        return tuple(agents)

    def _draw_side(self, dice: Dice, index: int) -> Side:
        """Return a side. In a mixed market the first two agents take one each, so that both are there."""
        sides: list[Side] = ["sell", "buy"]
        if not self.setting.mixed:
            return self.setting.side
        return sides[index] if index < len(sides) else dice.pick(sides)


def renumbered(instance: Instance) -> Instance:
    """Return the market with its agents called 1, 2, 3 and so on."""
    agents = tuple(replace(agent, id=str(index + 1)) for index, agent in enumerate(instance.agents))
    return replace(instance, agents=agents)
