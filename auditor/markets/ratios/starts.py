"""Random markets from which to climb."""

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.ratios.numbers import numbers_in, with_numbers
from auditor.model import Instance

_LEVELS = (1, 2, 4, 9, 9)  # into which each range is cut. Worst markets are mostly made of a few values
_CHANCE_OF_A_SMALL_ONE = 0.5  # small markets are quick to climb, and can grow
_CHANCE_OF_A_PLAIN_ONE = 0.3  # as the generator draws it


def fresh_start(generator: Generator, dice: Dice) -> Instance:
    """Return a new market, often with few agents, and with its numbers on a few levels."""
    instance = generator.small(dice) if dice.chance(_CHANCE_OF_A_SMALL_ONE) else generator.fresh(dice)
    if dice.chance(_CHANCE_OF_A_PLAIN_ONE):
        return instance
    numbers, levels = numbers_in(instance, generator.setting), dice.pick(_LEVELS)
    changes = {
        place: number.lattice.nearest(number.value, number.lattice.coarseness_for(levels))
        for place, number in enumerate(numbers)
        if number.owner is not None
    }
    return generator.fit(with_numbers(instance, numbers, changes))
