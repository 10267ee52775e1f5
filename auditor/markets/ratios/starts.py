"""Random markets from which to climb."""

from dataclasses import replace

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.ratios.agent_moves import type_of
from auditor.markets.ratios.numbers import numbers_in, with_numbers
from auditor.model import Instance

_LEVELS = (1, 2, 4, 9, 9)  # into which each range is cut. Worst markets are mostly made of a few values
_CHANCE_OF_A_SMALL_ONE = 0.5  # small markets are quick to climb, and can grow
_CHANCE_OF_FEW_TYPES = 0.7  # of agent, as most tight examples in print have
_TYPES = (2, 2, 3)
_CHANCE_OF_A_PLAIN_ONE = 0.3  # whose numbers stay as they were drawn


def fresh_start(generator: Generator, dice: Dice) -> Instance:
    """Return a new market, often with few agents, and with its numbers on a few levels."""
    instance = generator.small(dice) if dice.chance(_CHANCE_OF_A_SMALL_ONE) else generator.fresh(dice)
    if dice.chance(_CHANCE_OF_FEW_TYPES):
        instance = generator.fit(_of_few_types(instance, dice))
    if dice.chance(_CHANCE_OF_A_PLAIN_ONE):
        return instance
    numbers, levels = numbers_in(instance, generator.setting), dice.pick(_LEVELS)
    changes = {
        place: number.lattice.nearest(number.value, number.lattice.coarseness_for(levels))
        for place, number in enumerate(numbers)
        if number.owner is not None
    }
    return generator.fit(with_numbers(instance, numbers, changes))


def _of_few_types(instance: Instance, dice: Dice) -> Instance:
    """Return the market with runs of agents who are alike."""
    agents = list(instance.agents)
    leaders = dice.sample(range(1, len(agents)), dice.pick(_TYPES) - 1)
    for position in range(1, len(agents)):
        if position not in leaders:
            agents[position] = replace(agents[position], **type_of(agents[position - 1]))
    return Instance(instance.market, tuple(agents))
