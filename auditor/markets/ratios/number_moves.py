"""Ways to move a market's numbers: jumps to a likely value, and lines along which several move together."""

import math
from collections.abc import Callable

from auditor.common.dice import Dice
from auditor.markets.ratios.numbers import Changes, Number

Line = dict[int, float]  # how fast each number moves, by its place. At 1, the fastest crosses its whole range
_CHANCE_OF_TIES_TOO = 0.4  # that the numbers equal to one go with it
_CHANCE_OF_A_NEAR_MISS = 0.5  # one step beside a likely value, since the mechanism may break a tie either way
_CHANCE_OF_PROPORTIONS = 0.4  # that the other numbers of an agent follow the one that is moved
_NEARLY_TIED = 3  # steps apart at most, so that numbers on two sides of a tie stay so
_SIGNS = (-1, 1)


def jump(numbers: list[Number], dice: Dice, levels: int) -> Changes:
    """Return a new value for one number, and perhaps for those that tie with it."""
    place = dice.between(0, len(numbers) - 1)
    number = numbers[place]
    value = dice.pick(_TARGETS)(number, numbers, dice, levels)
    moved = _tied_with(number, numbers) if dice.chance(_CHANCE_OF_TIES_TOO) else [place]
    shifts: Line = dict.fromkeys(moved, number.lattice.nearest(value) - number.value)
    if dice.chance(_CHANCE_OF_PROPORTIONS):
        shifts = _in_proportion(shifts, numbers)
    return along(shifts, numbers, 1)


def _in_proportion(shifts: Line, numbers: list[Number]) -> Line:
    """Return the shifts with each agent's other numbers following, which keeps its value per unit and the like."""
    shares = {numbers[at].owner: shift / numbers[at].value for at, shift in shifts.items() if numbers[at].value}
    following = {
        place: shares[number.owner] * number.value
        for place, number in enumerate(numbers)
        if number.owner in shares and number.owner is not None
    }
    return following | shifts


def _an_end(number: Number, numbers: list[Number], dice: Dice, levels: int) -> float:
    return dice.pick([number.lattice.low, number.lattice.high])


def _anywhere(number: Number, numbers: list[Number], dice: Dice, levels: int) -> float:
    lattice = number.lattice
    draw = dice.on_log_scale if lattice.low > 0 and dice.chance(1 / 2) else dice.within
    return lattice.nearest(draw(lattice.low, lattice.high), lattice.coarseness_for(levels))


def _next_level(number: Number, numbers: list[Number], dice: Dice, levels: int) -> float:
    return number.value + dice.pick(_SIGNS) * number.lattice.step * number.lattice.coarseness_for(levels)


def _a_tie(number: Number, numbers: list[Number], dice: Dice, levels: int) -> float:
    return _or_beside(_rival(number, numbers, dice).value, number, dice)


def _a_sum(number: Number, numbers: list[Number], dice: Dice, levels: int) -> float:
    """Return the sum or the difference of two numbers, which is where something just fits."""
    first, second = _rival(number, numbers, dice), _rival(number, numbers, dice)
    return _or_beside(abs(first.value + dice.pick(_SIGNS) * second.value), number, dice)


def _a_tie_in_proportion(number: Number, numbers: list[Number], dice: Dice, levels: int) -> float:
    """Return the value at which its quotient or product with another of the agent's numbers ties with a rival's."""
    rival = _rival(number, numbers, dice)
    own = dice.pick([one for one in numbers if one.owner == number.owner and one is not number] or [number])
    theirs = next((one for one in numbers if one.owner == rival.owner and one.column == own.column), own)
    if own is number or not (own.value and theirs.value):
        return _or_beside(rival.value, number, dice)
    factor = dice.pick([own.value / theirs.value, own.value / theirs.value, theirs.value / own.value])
    return _or_beside(rival.value * factor, number, dice)


def _rival(number: Number, numbers: list[Number], dice: Dice) -> Number:
    """Return a number that the mechanism may well compare with this one."""
    if number.owner is None:
        return dice.pick(numbers)
    return dice.pick([other for other in numbers if other.column == number.column or other.owner is None])


def _or_beside(value: float, number: Number, dice: Dice) -> float:
    if dice.chance(_CHANCE_OF_A_NEAR_MISS):
        return value + dice.pick(_SIGNS) * number.lattice.step
    return value


_TARGETS: list[Callable[[Number, list[Number], Dice, int], float]] = [
    _an_end,
    _anywhere,
    _next_level,
    _a_tie,
    _a_tie_in_proportion,
    _a_sum,
]


def line(numbers: list[Number], dice: Dice) -> Line:
    """Return a direction. A worst market sits on several ties at once, which only a joint move keeps."""
    number = dice.pick(numbers)
    speeds = dice.pick(_DIRECTIONS)(number, numbers, dice)
    if dice.chance(_CHANCE_OF_PROPORTIONS):
        speeds = _in_proportion(speeds, numbers)
    fastest = max(abs(speed) / numbers[place].lattice.width for place, speed in speeds.items())
    factor = dice.pick(_SIGNS) / (fastest or 1)
    return {place: speed * factor for place, speed in speeds.items()}


def along(direction: Line, numbers: list[Number], distance: float) -> Changes:
    """Return the numbers at this distance along a line. Each stops at the end of its range."""
    return {
        place: numbers[place].lattice.nearest(numbers[place].value + speed * distance)
        for place, speed in direction.items()
    }


def _alone(number: Number, numbers: list[Number], dice: Dice) -> Line:
    return {numbers.index(number): 1}


def _with_its_ties(number: Number, numbers: list[Number], dice: Dice) -> Line:
    return dict.fromkeys(_tied_with(number, numbers), 1)


def _with_another(number: Number, numbers: list[Number], dice: Dice) -> Line:
    """Keep the sum or the difference of two numbers, or of two groups that tie."""
    other, sign = _rival(number, numbers, dice), dice.pick(_SIGNS)
    if dice.chance(1 / 2):
        return {numbers.index(other): sign, numbers.index(number): 1}
    return dict.fromkeys(_tied_with(other, numbers), sign) | _with_its_ties(number, numbers, dice)


def _scaling_agents(number: Number, numbers: list[Number], dice: Dice) -> Line:
    """Keep the proportions within one agent, and perhaps within another."""
    owners = (number.owner, dice.pick([number, dice.pick(numbers)]).owner)
    return {place: one.value for place, one in enumerate(numbers) if one.owner in owners}


def _scaling_a_column(number: Number, numbers: list[Number], dice: Dice) -> Line:
    """Keep the proportions among all the numbers of one meaning, or among the larger ones, and perhaps the market's."""
    least = dice.pick([number.value, -math.inf])
    market_too = dice.chance(1 / 2)
    return {
        place: one.value
        for place, one in enumerate(numbers)
        if (one.column == number.column and one.value >= least) or (market_too and one.owner is None)
    }


def _scaling_everything(number: Number, numbers: list[Number], dice: Dice) -> Line:
    """Keep the proportions among all the numbers, but perhaps for those at the bottom of their ranges."""
    keeps_lowest = dice.chance(1 / 2)
    return {
        place: one.value
        for place, one in enumerate(numbers)
        if one is number or not (keeps_lowest and one.value == one.lattice.low)
    }


def _tied_with(number: Number, numbers: list[Number]) -> list[int]:
    reach = 0 if type(number.lattice.step) is int else _NEARLY_TIED * number.lattice.step
    return [
        place
        for place, other in enumerate(numbers)
        if other.column == number.column and abs(other.value - number.value) <= reach
    ]


_DIRECTIONS: list[Callable[[Number, list[Number], Dice], Line]] = [
    _alone,
    _alone,
    _with_its_ties,
    _with_another,
    _with_another,
    _scaling_agents,
    _scaling_a_column,
    _scaling_everything,
]
