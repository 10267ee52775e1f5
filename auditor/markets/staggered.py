"""Markets in which rivals come and go in turn while one agent waits. Even draws seldom have that structure.

A choice that is listed twice is twice as likely.
"""

from dataclasses import replace

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.sizes import USUAL_CAPACITY
from auditor.model import Agent, Instance
from auditor.model.setting import Setting

_COUNTS = (4, 5, 5, 6, 6)  # one who stays, and about one rival for each stage
_STAGED_DEADLINES = (8, 8, 16, 16, 16, 16)  # four or five stages of doubling length
_LONGEST_DEADLINE = 24  # of the others, which do not halve evenly
_SPACED_CHANCE = 0.8  # that rivals leave one to a stage, and not at random
_DEPARTURE_SHARES = (0.8, 1)  # a little before a stage ends, or just as it does
_ONE_STEP_CHANCE = 0.5  # that a rival does not wait
_KEPT_CAPACITY_CHANCE = 0.2  # otherwise the agent who stays gets room for many of the units
_CAPACITY_FACTORS = (2, 3, 5)
_LEAST_CAPACITY = 4  # before that factor, so that the result is 8 or more: about a deadline's worth of units
_TIGHT_UNITS_CHANCE = 0.3  # the last unit is where allocation rules slip


def staggered_market(generator: Generator, dice: Dice) -> tuple[Instance, str | None]:
    """Return a new market, and the id of the agent who stays, if agents can wait."""
    setting = generator.setting
    instance = generator.fresh(dice, dice.pick(_COUNTS))
    deadline = setting.deadline or dice.pick([*_STAGED_DEADLINES, dice.between(2, _LONGEST_DEADLINE)])
    stayer = dice.pick(instance.agents).id if setting.timing == "interval" else None
    windows = iter(_windows_in_turn(len(instance.agents), deadline, stayer is not None, dice))
    agents = []
    for agent in instance.agents:
        if agent.id == stayer:
            agents.append(_staying(agent, deadline, setting, dice))
        else:
            arrival, departure = next(windows)
            agents.append(replace(agent, arrival=arrival, departure=departure))
    units = dice.pick([instance.market.units, deadline, deadline, 2 * deadline])
    if dice.chance(_TIGHT_UNITS_CHANCE):
        units = _tight_units(agents, dice)
    market = replace(instance.market, deadline=deadline, units=setting.units or units)
    return generator.fit(Instance(market, tuple(agents))), stayer


def _windows_in_turn(count: int, deadline: int, can_wait: bool, dice: Dice) -> list[tuple[int, int]]:
    """Return windows that end from the first step to half time, evenly on the scale of doubling, or at random."""
    spaced = dice.chance(_SPACED_CHANCE)
    windows = []
    for place in range(count):
        if spaced:
            end = (deadline / 2) ** (place / max(1, count - 2)) * dice.pick(_DEPARTURE_SHARES)
        else:
            end = dice.on_log_scale(1, deadline)
        arrival = departure = min(deadline, max(1, round(end)))
        if can_wait and not dice.chance(_ONE_STEP_CHANCE):
            arrival = dice.between(max(1, departure // 2), departure)
        windows.append((arrival, departure))
    return windows


def _staying(agent: Agent, deadline: int, setting: Setting, dice: Dice) -> Agent:
    """Return the agent as one who comes early and stays to the end, often with room for all the units."""
    arrival = min(deadline, dice.pick([1, 2, 2]))
    capacity = agent.capacity
    if not setting.single_unit and not dice.chance(_KEPT_CAPACITY_CHANCE):
        capacity = min(USUAL_CAPACITY, dice.pick(_CAPACITY_FACTORS) * max(capacity, _LEAST_CAPACITY))
    return replace(agent, arrival=arrival, departure=deadline, capacity=capacity)


def _tight_units(agents: list[Agent], dice: Dice) -> int:
    """Return units for everyone or nearly, or for just those who have come by some step."""
    supply = sum(agent.capacity for agent in agents)
    step = dice.pick(agents).arrival
    early = sum(agent.capacity for agent in agents if agent.arrival <= step)
    return max(1, int(dice.pick([supply, supply - 1, supply - dice.pick(agents).capacity, early, 2 * early])))
