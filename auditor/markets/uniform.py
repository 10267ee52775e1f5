"""Markets whose agents are independent, and uniform over the setting. The scan's own markets favour ties."""

from dataclasses import replace
from typing import Any

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.model import Agent, Instance
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Kind
from auditor.model.attributes.lists import ListOf
from auditor.model.attributes.numbers import Real, Whole
from auditor.model.attributes.rankings import Shortlist
from auditor.model.attributes.subsets import SetOrEmpty
from auditor.model.setting import Setting


def uniform_market(generator: Generator, dice: Dice) -> Instance:
    """Return a market of any size that the setting allows. Its terms, capacities and sides are the generator's."""
    setting = generator.setting
    instance = generator.fresh(dice, dice.between(setting.fewest_agents, setting.agents[1]))
    agents = tuple(_redrawn(agent, setting, instance.market.deadline, dice) for agent in instance.agents)
    return generator.fit(replace(instance, agents=agents))


def _redrawn(agent: Agent, setting: Setting, deadline: int, dice: Dice) -> Agent:
    arrival = dice.between(1, deadline)
    departure = dice.between(arrival, deadline) if setting.timing == "interval" else arrival
    kinds = {name: kind_of(spec) for name, spec in setting.extra.items()}
    extra = {name: agent.extra[name] if kind.names_agents else _value(kind, dice) for name, kind in kinds.items()}
    agent = replace(agent, arrival=arrival, departure=departure, extra=extra)
    if kind := setting.preference_kind:
        return replace(agent, preference=_value(kind.values, dice))
    low, high = setting.cost_span
    if tick := setting.tick:
        return replace(agent, cost=low + tick * dice.below(round((high - low) / tick) + 1))
    return replace(agent, cost=dice.within(low, high))


def _value(kind: Kind, dice: Dice) -> Any:
    if isinstance(kind, Whole):
        return dice.between(int(kind.low), int(kind.high))
    if isinstance(kind, Real):
        return dice.within(kind.low, kind.high)
    if isinstance(kind, ListOf):
        return [_value(kind.each, dice) for _ in range(kind.length)]
    if isinstance(kind, SetOrEmpty):
        return [item for item in range(kind.size) if dice.chance(1 / 2)]
    if isinstance(kind, Shortlist):
        return dice.sample(range(kind.size), dice.between(0, kind.size))
    return kind.draw(dice, [])
