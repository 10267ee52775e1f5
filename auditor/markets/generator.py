"""Small markets that provoke faults: ties, round and unround costs, short and slack supply, edge windows."""

from collections.abc import Sequence
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.model import Agent, Instance, Market, Quantity, Side
from auditor.model.attributes import draw_attributes, kind_of
from auditor.model.setting import Setting
from auditor.model.ticks import with_amounts_on

_DEADLINES = {
    1: 1,
    2: 5,
    3: 3,
    4: 6,
    5: 2,
    6: 2,
    7: 2,
    8: 5,
    10: 1,
    12: 1,
    16: 1.5,
    24: 0.5,
    37: 0.3,
    100: 0.3,
}
_CROWDS = (6, 6, 4, 2)  # weights of the smallest markets that have a rival in them


class Generator:
    def __init__(self, setting: Setting, checks_units: bool = True) -> None:
        self.setting = setting
        self._everyone_fits = setting.units_for_everyone or not checks_units

    def fresh(self, dice: Dice, crowd: int | None = None) -> Instance:
        setting = self.setting
        fewest, most = setting.fewest_agents, setting.agents[1]
        count = dice.weighted({fewest: 1.5} | dict(zip(range(max(2, fewest), most + 1), _CROWDS, strict=False)))
        if dice.chance(0.12):
            count = dice.pick([dice.between(fewest, most), dice.between(fewest, most), most])
        count = crowd or count
        deadline = 1 if setting.timing == "offline" else setting.deadline or dice.weighted(_DEADLINES)
        largest = 1 if setting.single_unit else dice.pick([1, 2, 3, 4, 4, 6, 10])
        dominant = dice.between(0, count - 1) if not setting.single_unit and dice.chance(0.2) else None
        extras = draw_attributes(setting.extra, count, dice)
        agents = tuple(
            Agent(
                str(index + 1),
                *self._window(dice, deadline),
                3 * largest + dice.between(0, 5) if index == dominant else dice.between(1, largest),
                cost,
                self._side(dice, index),
                extras[index],
            )
            for index, cost in enumerate(self._costs(dice, count))
        )
        (extra,) = draw_attributes(setting.market_extra, 1, dice)
        market = Market(self._units(dice, agents), deadline, setting.ceiling, self._budget(dice, agents), extra)
        return self.fit(Instance(market, agents))

    def changed(self, instance: Instance, dice: Dice) -> Instance:
        """The same market with one thing changed. It may need to be `fit` again."""
        attributes = ["extra"] * 4 * bool(self.setting.extra) + ["market extra"] * bool(self.setting.market_extra)
        agents, market = instance.agents, instance.market
        at = dice.between(0, len(agents) - 1)
        change = dice.pick(["cost", "cost", "tie", "window", "capacity", "supply", "join", "leave", *attributes])
        if change == "cost":
            instance = instance.with_agent(at, cost=self._costs(dice, 1)[0])
        elif change == "extra":
            name = dice.pick(list(self.setting.extra))
            value = kind_of(self.setting.extra[name]).draw(dice, [agent.extra[name] for agent in agents])
            instance = instance.with_agent(at, extra=agents[at].extra | {name: value})
        elif change == "market extra":
            instance = instance.with_market(extra=draw_attributes(self.setting.market_extra, 1, dice)[0])
        elif change == "tie":
            instance = instance.with_agent(at, cost=dice.pick(agents).cost)
        elif change == "window":
            arrival, departure = self._window(dice, market.deadline)
            instance = instance.with_agent(at, arrival=arrival, departure=departure)
        elif change == "capacity" and not self.setting.single_unit:
            instance = instance.with_agent(at, capacity=max(1, agents[at].capacity + dice.between(-2, 3)))
        elif change == "join" and len(agents) < self.setting.agents[1]:
            arrival, departure = self._window(dice, market.deadline)
            cost = self._costs(dice, 1)[0]
            newcomer = replace(agents[at], arrival=arrival, departure=departure, cost=cost)
            instance = renumbered(replace(instance, agents=(*agents, newcomer)))
        elif change == "leave" and self.allows(rest := agents[:at] + agents[at + 1 :]):
            instance = renumbered(replace(instance, agents=rest))
        else:
            instance = instance.with_market(units=self._units(dice, agents), budget=self._budget(dice, agents))
        return instance

    def around(self, instance: Instance) -> "Generator":
        """For shrinking a market from the user's own generator, about whose range nothing is known."""
        costs, sides = [agent.cost for agent in instance.agents], {agent.side for agent in instance.agents}
        span = min(costs) / 2, max(instance.market.max_bid, *costs)
        loose = Generator(replace(self.setting, costs=span, mixed=len(sides) > 1))
        loose._everyone_fits = False
        return loose

    def allows(self, agents: Sequence[Agent]) -> bool:
        sides = 2 if self.setting.mixed else 1
        return len(agents) >= self.setting.fewest_agents and len({agent.side for agent in agents}) == sides

    def fit(self, instance: Instance) -> Instance:
        """Amounts go onto the tick. Where units are no constraint, there are enough for everyone."""
        if tick := self.setting.tick:
            low, high = self.setting.cost_span
            agents = tuple(replace(agent, cost=min(high, max(low, agent.cost))) for agent in instance.agents)
            instance = with_amounts_on(tick, replace(instance, agents=agents))
        if not self._everyone_fits:
            return instance
        return instance.with_market(units=sum(agent.capacity for agent in instance.agents))

    def _side(self, dice: Dice, index: int) -> Side:
        sides: list[Side] = ["sell", "buy"]
        if not self.setting.mixed:
            return self.setting.side
        return sides[index] if index < 2 else dice.pick(sides)

    def _window(self, dice: Dice, deadline: int) -> tuple[int, int]:
        arrival = dice.weighted({1: 3, deadline: 1} | {dice.between(1, deadline): 6})
        if self.setting.timing != "interval":
            return arrival, arrival
        stays = [
            arrival,
            arrival,
            deadline,
            deadline,
            min(deadline, arrival + 1),
            dice.between(arrival, deadline),
        ]
        return arrival, dice.pick(stays)

    def _costs(self, dice: Dice, count: int) -> list[float]:
        low, high = span = self.setting.costs
        style = dice.weighted({"round": 5, "unround": 4, "ties": 2, "equal": 1, "close": 1.5, "ends": 1, "low": 1})
        places = 0 if style == "round" or (style != "unround" and dice.chance(0.6)) else dice.pick([1, 2, 2, 5])
        if style == "low":
            span = low, low + (high - low) / 3
        costs = [dice.rounded(span, places) for _ in range(count)]
        if style in ("ties", "equal"):
            return [dice.pick(costs[: 1 if style == "equal" else max(2, count // 2)]) for _ in costs]
        if style == "close":
            width = (high - low) * dice.pick([0.1, 0.01, 0.0005])
            around = max(low, costs[0] - width), min(high, costs[0] + width)
            return [dice.rounded(around, 1) for _ in costs]
        return [dice.pick([low, high, cost]) for cost in costs] if style == "ends" else costs

    def _units(self, dice: Dice, agents: Sequence[Agent]) -> Quantity:
        supply = int(sum(agent.capacity for agent in agents))
        scarce = dice.between(1, supply)
        exactly_some = int(sum(agent.capacity for agent in agents[: dice.between(1, len(agents))]))
        choices = [
            1,
            scarce,
            scarce,
            scarce,
            exactly_some,
            max(1, supply - 1),
            supply,
            supply + 1,
            2 * supply,
        ]
        return self.setting.units or dice.pick([*choices, 2 ** dice.between(1, 4)])

    def _budget(self, dice: Dice, agents: Sequence[Agent]) -> float | None:
        setting = self.setting
        if setting.budget is not None or not setting.budgeted:
            return setting.budget
        costs = sorted(agent.cost * agent.capacity for agent in agents)
        everything = setting.ceiling * sum(agent.capacity for agent in agents)
        some = dice.between(1, len(agents))
        tight = [sum(costs[:some]), some * dice.pick(agents).cost]
        anywhere = dice.rounded((min(agent.cost for agent in agents), everything), 1)
        loose = dice.rounded((costs[0], 2 * sum(costs)), 1)
        return float(f"{dice.pick([*tight, anywhere, loose, loose, everything, 3 * everything]):.12g}") or everything


def renumbered(instance: Instance) -> Instance:
    agents = tuple(replace(agent, id=str(index + 1)) for index, agent in enumerate(instance.agents))
    return replace(instance, agents=agents)
