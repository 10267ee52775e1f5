"""Markets of a given size that are alike in all else, and the words for what grows with the agents."""

import math
from dataclasses import replace

from auditor.common.dice import Dice
from auditor.common.numbers import listed, show
from auditor.markets.generator import Generator, renumbered
from auditor.markets.own import draw_own
from auditor.markets.uniform import uniform_market
from auditor.model import Agent, Instance, Quantity, quantity
from auditor.model.setting import Setting
from auditor.running.loaded import MechanismInfo
from auditor.running.replayer import Replayer

# The units and the budget cover one part in this many of the agents' capacities, so that at every size many agents
# win and most lose.
_SCARCITY = 4
_MOST_CAPACITY = 10  # as in the paper
_PARTS_OF_A_UNIT = 10  # where capacities may be fractions
_DRAWS_A_MARKET = 2**20  # of the user's generator: more than the largest market has agents, so none shares a draw


def market_of_size(replayer: Replayer, agents: int, seed: int, index: int) -> Instance:
    """Return market number `index` of those with this many agents."""
    if replayer.setting.markets:
        return _joined(replayer, agents, seed, index)
    setting = replace(replayer.setting, agents=(agents, agents), deadline=replayer.setting.deadline or agents)
    generator = Generator(setting, replayer.mechanism.info.checks_units)
    dice = Dice(seed, agents, index)
    instance = uniform_market(generator, dice)
    # The generator varies capacities and terms widely between markets, which would hide the effect of the size.
    if not setting.single_unit:
        redrawn = tuple(replace(agent, capacity=_capacity(setting, dice)) for agent in instance.agents)
        instance = replace(instance, agents=redrawn)
    share = math.ceil(sum(agent.capacity for agent in instance.agents) / _SCARCITY)
    budget = setting.budget
    if setting.budgeted and budget is None:
        budget = share * setting.ceiling
    return generator.fit(instance.with_market(units=setting.units or share, budget=budget))


def _capacity(setting: Setting, dice: Dice) -> Quantity:
    if setting.has_fractional_capacities:
        return quantity(dice.between(1, _MOST_CAPACITY * _PARTS_OF_A_UNIT) / _PARTS_OF_A_UNIT)
    return dice.between(1, _MOST_CAPACITY)


def _joined(replayer: Replayer, size: int, seed: int, index: int) -> Instance:
    """Return several of the user's markets as one, since their generator cannot be told a size."""
    setting = replayer.setting
    agents: list[Agent] = []
    markets = []
    draw = index * _DRAWS_A_MARKET
    while len(agents) < size:
        (part,) = draw_own(seed, range(draw, draw + 1), replayer)
        agents += part.agents
        markets.append(part.market)
        draw += 1
    kept = size / len(agents)
    budgets = [market.budget for market in markets if market.budget is not None]
    budget = kept * sum(budgets) if budgets and setting.budget is None else markets[0].budget
    market = replace(
        markets[0],
        units=setting.units or math.ceil(kept * sum(market.units for market in markets)),
        budget=budget,
        deadline=max(market.deadline for market in markets),
    )
    if not setting.preferences:
        lowest = min(one.min_bid for one in markets)
        market = replace(market, min_bid=lowest, max_bid=max(one.max_bid for one in markets))
    return renumbered(Instance(market, tuple(agents[:size])), setting.market_extra)


def describe_markets(info: MechanismInfo) -> str:
    """Return how the markets are drawn, and how their terms grow with the agents."""
    setting = info.setting
    source = "Each market joins several from your generator" if setting.markets else "Agents are drawn uniformly"
    terms = ["the mechanism is given only the reports"] if info.bid_form else _terms(info)
    kind = setting.preference_kind
    if kind and kind.items:
        terms.append(f"the items stay at {kind.items}")
    if setting.batch:
        terms.append("each call holds one profile")
    sentence = listed(terms)
    return f"{source}. {sentence[0].upper()}{sentence[1:]}."


def _terms(info: MechanismInfo) -> list[str]:
    setting = info.setting
    if setting.units:
        terms = [f"the units stay at {show(setting.units)}"]
    elif setting.markets:
        terms = ["the units add up"]
    elif setting.units_for_everyone or not info.checks_units:
        terms = ["there are units for everyone"]
    else:
        terms = [f"the units are 1/{_SCARCITY} of all capacities"]
    if setting.budget is not None:
        terms.append(f"the budget stays at {show(setting.budget)}")
    elif setting.budgeted and setting.markets:
        terms.append("the budgets add up")
    elif setting.budgeted:
        terms.append(f"the budget buys 1/{_SCARCITY} of all capacities at {show(setting.ceiling)} a unit")
    if setting.timing == "offline":
        return terms
    if setting.markets:
        return [*terms, "the deadline is the latest of theirs"]
    if setting.deadline:
        return [*terms, f"the deadline stays at {setting.deadline:,}"]
    return [*terms, "the deadline is one step for each agent"]
