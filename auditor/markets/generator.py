"""Plain random markets, which cost next to nothing to make.

Each has distributions of its own, so that a whole market may be cheap, dear, alike, sparse, rich or poor.
A choice that is listed twice is twice as likely.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from auditor.common.dice import Dice
from auditor.common.numbers import is_long
from auditor.model import NO_AMOUNT, Agent, Instance, Market, Quantity, Side, quantity
from auditor.model.attributes import Spec, draw_attributes, draw_market_attributes, draw_values, kind_of, with_agents
from auditor.model.attributes.numbers import Real, Whole
from auditor.model.market import agents_from
from auditor.model.setting import Setting
from auditor.model.ticks import as_typed, is_whole, on_tick, with_amounts_on

_USUAL_SPREAD = 16  # agents beyond the fewest, since a replay's cost grows with them
_FEW_RIVALS = (1, 1, 1, 2, 2, 2, 3, 3, 4)  # in a market that is to be searched in full
_UNUSUAL_CHANCE = 0.1  # of a number of agents, a deadline, a supply or a budget that is seldom the way to a flaw
_CAPACITIES = Whole(1, 6)  # small, so that a witness can be checked by hand
_TENTHS = Whole(1, 30)  # of a fractional capacity. Floats hold few of them exactly, which is what trips code up
_FRACTIONS_CHANCE = 0.75  # where capacities may be fractions. Whole ones must still work
_SCARCE_CHANCE = 0.7  # of few reusable units, since as many as the whole market wants are never short in one step
_ROUND_COSTS = 1000  # a range has about so many of the costs that are usually drawn
_EVERY_DIGIT_CHANCE = 0.4  # that costs fall between those, where rounding to a coarser unit shows
_DEADLINES = (2, 3, 4, 4, 5, 6, 8, 8, 12, 16)  # long enough to wait, and short enough for windows to meet
_UNUSUAL_DEADLINES = (1, 1, 7, 10, 24, 37)
_CHANCES_OF_STAYING = (0.0, 0.25, 0.5)  # that an agent is there from the first step to the last
_BUDGET_RANGE = (1 / 30, 2)  # times the most that could be paid
_BUDGET_DIGITS = 3
_EXACT_BUDGET_DIGITS = 12  # which drops the rounding noise of a sum


class Generator:
    """Draws markets of one setting, and keeps changed ones inside it."""

    def __init__(self, setting: Setting, checks_units: bool = True) -> None:
        self.setting = setting
        self._costs = Real(*setting.costs)
        self._ranks_agents = any(kind_of(spec).names_agents for spec in setting.market_extra.values())
        self._everyone_fits = setting.units_for_everyone or not (checks_units or setting.units)

    def fresh(self, dice: Dice, count: int | None = None) -> Instance:
        """Return a new market, with `count` agents or as near to that as the setting allows."""
        setting = self.setting
        count = min(setting.agents[1], max(setting.fewest_agents, count or self._draw_count(dice)))
        deadline = self._draw_deadline(dice)
        arrivals, departures = self._draw_windows(dice, deadline, count)
        capacities = self._draw_capacities(dice, count)
        kind = setting.preference_kind
        costs = [NO_AMOUNT] * count if kind else self._draw_costs(dice, count)
        preferences = draw_values(kind.values, count, dice) if kind else [None] * count
        sides = self._draw_sides(dice, count)
        extras = draw_attributes(setting.extra, count, dice)
        ids = _ids(count)
        agents = agents_from(zip(ids, arrivals, departures, capacities, costs, sides, extras, preferences, strict=True))
        extra = draw_market_attributes(setting.market_extra, ids, dice) if setting.market_extra else {}
        units, budget = self.draw_units(dice, agents), self._draw_budget(dice, agents)
        market = Market(units, deadline, NO_AMOUNT if kind else setting.ceiling, budget, extra, setting.min_bid)
        return self.fit(Instance(market, agents))

    def small(self, dice: Dice) -> Instance:
        """Return a new market that mostly has few agents, since the full search of many is dear."""
        fewest, most = self.setting.fewest_agents, self.setting.agents[1]
        if dice.chance(2 * _UNUSUAL_CHANCE):
            return self.fresh(dice, dice.pick([fewest, dice.between(fewest, most)]))
        return self.fresh(dice, max(1, fewest - 1) + dice.pick(_FEW_RIVALS))

    def around(self, instance: Instance) -> "Generator":
        """Return a generator for shrinking one of the user's own markets, about whose range nothing is known."""
        if self.setting.preferences:  # whose kind is their range
            return self
        costs = [agent.cost for agent in instance.agents]
        sides = {agent.side for agent in instance.agents}
        lowest = max(instance.market.min_bid, min(*costs, min(costs) / 2))
        span = lowest, max(instance.market.max_bid, *costs)
        loose = Generator(replace(self.setting, costs=span, mixed=len(sides) > 1))
        loose._everyone_fits = False
        return loose

    def allows(self, agents: Sequence[Agent]) -> bool:
        """Return whether these agents are enough for a market, on every side that the setting has."""
        sides = 2 if self.setting.mixed else 1
        return len(agents) >= self.setting.fewest_agents and len({agent.side for agent in agents}) == sides

    def fit(self, instance: Instance) -> Instance:
        """Return the market with its amounts on the tick, and units for everyone where they are no constraint.

        A ranking of the agents then has just the market's own.
        """
        if tick := self.setting.tick:
            low, high = self.setting.cost_span
            agents = tuple(replace(agent, cost=min(high, max(low, agent.cost))) for agent in instance.agents)
            instance = with_amounts_on(tick, replace(instance, agents=agents))
        if self._ranks_agents:
            ids = {agent.id: agent.id for agent in instance.agents}
            instance = instance.with_market(extra=with_agents(instance.market.extra, self.setting.market_extra, ids))
        if not self._everyone_fits:
            return instance
        return instance.with_market(units=sum(agent.capacity for agent in instance.agents))

    def draw_units(self, dice: Dice, agents: Sequence[Agent]) -> Quantity:
        """Return a number of units: mostly no more than the agents can give."""
        if self.setting.units:
            return self.setting.units
        capacities = [agent.capacity for agent in agents]
        if self.setting.has_fractional_capacities and dice.chance(1 / 2):
            # Just what some agents have, so that rounding decides whether a crumb is left for the next.
            return quantity(as_typed(sum(dice.sample(capacities, dice.between(1, len(agents))))))
        if self.setting.reusable and dice.chance(_SCARCE_CHANCE):
            return dice.between(1, math.ceil(max(capacities)))
        supply = math.ceil(sum(capacities))
        if dice.chance(_UNUSUAL_CHANCE):
            return dice.pick([supply, supply + 1, 2 * supply])
        return dice.between(1, dice.pick([supply, supply, len(agents)]))

    def _draw_capacities(self, dice: Dice, count: int) -> list[Quantity]:
        if self.setting.single_unit:
            return [1] * count
        if self.setting.has_fractional_capacities and dice.chance(_FRACTIONS_CHANCE):
            return [quantity(tenths / 10) for tenths in _TENTHS.draw_population(dice, count)]
        return _CAPACITIES.draw_population(dice, count)

    def _draw_costs(self, dice: Dice, count: int) -> list[float]:
        """Return round costs. On a tick too fine for those to show, some markets get costs with every digit."""
        tick = self.setting.tick
        if not tick:
            return self._costs.draw_population(dice, count)
        low, high = self.setting.cost_span
        if is_long(low) or is_long(high):  # only the distance from the lowest cost may pass through a float
            costs = [low + on_tick(above, tick) for above in Real(0, high - low).draw_population(dice, count)]
        else:
            costs = self._costs.draw_population(dice, count)
        unreached = int((high - low) / _ROUND_COSTS)
        if is_whole(tick) and unreached > tick and dice.chance(_EVERY_DIGIT_CHANCE):
            return [on_tick(cost, tick) + dice.below(unreached) for cost in costs]
        return costs

    def _draw_count(self, dice: Dice) -> int:
        fewest, most = self.setting.fewest_agents, self.setting.agents[1]
        if dice.chance(_UNUSUAL_CHANCE):
            return dice.between(fewest, most)
        return dice.between(min(most, max(2, fewest)), min(most, fewest + _USUAL_SPREAD))

    def _draw_deadline(self, dice: Dice) -> int:
        if self.setting.timing == "offline":
            return 1
        return self.setting.deadline or dice.pick(_UNUSUAL_DEADLINES if dice.chance(_UNUSUAL_CHANCE) else _DEADLINES)

    def _draw_windows(self, dice: Dice, deadline: int, count: int) -> tuple[list[int], list[int]]:
        """Return the arrivals, and the departures."""
        if deadline == 1:
            return [1] * count, [1] * count
        arrivals = [dice.between(1, deadline) for _ in range(count)]
        if self.setting.timing != "interval":
            return arrivals, arrivals
        departures = [dice.between(arrival, deadline) for arrival in arrivals]
        chance_of_staying = dice.pick(_CHANCES_OF_STAYING)
        for at in range(count):
            if dice.chance(chance_of_staying):
                arrivals[at], departures[at] = 1, deadline
        return arrivals, departures

    def _draw_sides(self, dice: Dice, count: int) -> list[Side]:
        """Return each agent's side. In a mixed market the first two take one each, so that both are there."""
        if not self.setting.mixed:
            return [self.setting.side] * count
        sides: list[Side] = ["sell", "buy"]
        return sides + [dice.pick(sides) for _ in range(count - len(sides))]

    def _draw_budget(self, dice: Dice, agents: Sequence[Agent]) -> float | None:
        """Return a budget from tiny to ample, or just what the cheapest agents cost, if the setting has one."""
        setting = self.setting
        if setting.budget is not None or not setting.budgeted:
            return setting.budget
        everything = setting.ceiling * sum(agent.capacity for agent in agents)
        if not setting.preferences and dice.chance(_UNUSUAL_CHANCE):
            cheapest = sorted(agent.cost * agent.capacity for agent in agents)[: dice.between(1, len(agents))]
            total = sum(cheapest)
            if total <= 0:
                return everything
            return total if is_long(total) else float(f"{total:.{_EXACT_BUDGET_DIGITS}g}")
        share = dice.on_log_scale(*_BUDGET_RANGE) if dice.chance(1 / 2) else dice.within(_BUDGET_RANGE[0], 1)
        return float(f"{share * everything:.{_BUDGET_DIGITS}g}")


@lru_cache
def _ids(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def renumbered(instance: Instance, market_kinds: Mapping[str, Spec]) -> Instance:
    """Return the market with its agents called 1, 2, 3 and so on."""
    agents = tuple(replace(agent, id=str(index + 1)) for index, agent in enumerate(instance.agents))
    ids = {old.id: new.id for old, new in zip(instance.agents, agents, strict=True)}
    return replace(instance, agents=agents).with_market(extra=with_agents(instance.market.extra, market_kinds, ids))
