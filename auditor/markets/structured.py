"""Fresh markets with the structure that faults in online mechanisms need, and that even draws seldom have.

A choice that is listed twice is twice as likely.
"""

from dataclasses import replace

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.mutator import Mutator, draw_step
from auditor.markets.sizes import USUAL_CAPACITY
from auditor.model import Agent, Instance
from auditor.model.setting import Setting

_STAGGERED_CHANCE = 0.65  # most lies about time need rivals who come and go while the liar waits
_STAGGERED_COUNTS = (4, 5, 5, 6, 6)  # one who stays, and about one rival for each stage
_TIGHT_UNITS_CHANCE = 0.3  # the last unit is where allocation rules slip
_VARIED_CHANCE = 0.2  # so that hints from the code reach fresh markets too
_MIDDLING_COUNTS = (3, 4, 4, 5, 5, 6)  # more than the generator favours, since screening an agent is cheap
_MIDDLING_CHANCE = 0.7  # otherwise the generator chooses, so that every count comes up
_HINTED_COUNT_CHANCE = 0.1  # low, because few numbers in code count agents
_STAGED_DEADLINES = (8, 8, 16, 16, 16, 16)  # four or five stages of doubling length
_LONGEST_DEADLINE = 24  # of the others, which do not halve evenly
_SPACED_CHANCE = 0.8  # that rivals leave one to a stage, and not at random
_DEPARTURE_SHARES = (0.8, 1)  # a little before a stage ends, or just as it does
_ONE_STEP_CHANCE = 0.5  # that a rival does not wait
_KEPT_CAPACITY_CHANCE = 0.2  # otherwise the agent who stays gets room for many of the units
_CAPACITY_FACTORS = (2, 3, 5)
_LEAST_CAPACITY = 4  # before that factor, so that the result is 8 or more: about a deadline's worth of units


def structured_market(generator: Generator, mutator: Mutator, dice: Dice) -> tuple[Instance, str | None]:
    """Return a fresh market, and the id of the agent that it is built around, if there is one."""
    setting = generator.setting
    stayer = None
    if setting.timing != "offline" and dice.chance(_STAGGERED_CHANCE):
        count = min(setting.agents[1], max(setting.fewest_agents, dice.pick(_STAGGERED_COUNTS)))
        instance, stayer = _staggered(generator.fresh(dice, count), setting, dice)
    else:
        instance = generator.fresh(dice, _draw_count(setting, mutator.counts, dice))
    if dice.chance(_TIGHT_UNITS_CHANCE):
        instance = mutator.with_tight_units(instance)
    if dice.chance(_VARIED_CHANCE):
        return mutator.varied(instance), stayer
    return generator.fit(instance), stayer


def _draw_count(setting: Setting, hints: list[int], dice: Dice) -> int | None:
    """Return a middling number of agents, or about one that the code mentions. `None` leaves it to the generator."""
    count = dice.pick(_MIDDLING_COUNTS)
    if hints and dice.chance(_HINTED_COUNT_CHANCE):
        count = dice.pick(hints) + dice.between(-1, 1)
    allowed = setting.fewest_agents <= count <= setting.agents[1]
    return count if allowed and dice.chance(_MIDDLING_CHANCE) else None


def _staggered(instance: Instance, setting: Setting, dice: Dice) -> tuple[Instance, str | None]:
    """Return the market with agents who come and go in turn, and the id of one who stays, if agents can wait."""
    count = len(instance.agents)
    deadline = setting.deadline or dice.pick([*_STAGED_DEADLINES, dice.between(2, _LONGEST_DEADLINE)])
    can_wait = setting.timing == "interval"
    stayer = instance.agents[dice.between(0, count - 1)].id if can_wait else None
    spaced = dice.chance(_SPACED_CHANCE)
    agents = []
    rivals_placed = 0
    for agent in instance.agents:
        if agent.id == stayer:
            agents.append(_staying(agent, deadline, setting, dice))
            continue
        if spaced:  # from the first step to half time, evenly on the scale of doubling
            stage_end = (deadline / 2) ** (rivals_placed / max(1, count - 2))
            departure = min(deadline, max(1, round(stage_end * dice.pick(_DEPARTURE_SHARES))))
        else:
            departure = draw_step(dice, deadline)
        arrival = departure
        if can_wait and not dice.chance(_ONE_STEP_CHANCE):
            arrival = dice.between(max(1, departure // 2), departure)
        agents.append(replace(agent, arrival=arrival, departure=departure))
        rivals_placed += 1
    units = setting.units or dice.pick([instance.market.units, deadline, deadline, 2 * deadline])
    return Instance(replace(instance.market, deadline=deadline, units=units), tuple(agents)), stayer


def _staying(agent: Agent, deadline: int, setting: Setting, dice: Dice) -> Agent:
    """Return the agent as one who comes early and stays to the end, often with room for all the units."""
    arrival = min(deadline, dice.pick([1, 2, 2]))
    capacity = agent.capacity
    if not setting.single_unit and not dice.chance(_KEPT_CAPACITY_CHANCE):
        capacity = min(USUAL_CAPACITY, dice.pick(_CAPACITY_FACTORS) * max(capacity, _LEAST_CAPACITY))
    return replace(agent, arrival=arrival, departure=deadline, capacity=capacity)
