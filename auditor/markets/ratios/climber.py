"""One climb from one market towards a worse ratio."""

import math

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.ratios.agent_moves import moves_in
from auditor.markets.ratios.edges import edge_of
from auditor.markets.ratios.number_moves import Line, along, jump, line
from auditor.markets.ratios.numbers import Changes, Number, numbers_in, numbers_of_types, with_numbers
from auditor.markets.ratios.scoring import Measured, Scorer
from auditor.model import Instance

_LEVELS = (4, 9, 9, 20)  # into which a range is cut for a jump. On few levels, sums tie by themselves
_CHANCE_OF_AN_AGENT_MOVE = 0.3
_CHANCE_OF_WHOLE_TYPES = 0.5  # that the agents who are like the one that is moved go with it
_CHANCE_OF_AN_EDGE = 0.04  # among moves of numbers. It costs several others, and mainly finds hidden thresholds
_CHANCE_OF_A_LINE = 0.3  # among the rest. The others are jumps
_FIRST_STRIDES = (0.002, 0.3)  # the shortest and the longest first step along a line, as shares of a range
_POLISHING_STRIDE = 0.001  # short enough to pay wherever a longer one would
_LONGER_STRIDE = 3  # times the last, while a line still pays
_WORTH_A_BISECTION = 0.0005  # of the ratio: with less to gain, the comparison is near enough
_MOST_BISECTIONS = 10  # which find a comparison to a thousandth of a stride
_ROUNDING = 1e-12  # of a ratio, within which two are the same
_SLACK = 0.03  # of a ratio's excess over 1, which a move may typically lose at the start of a climb
_PRICE_OF_AN_AGENT = 1e-4  # of the ratio. A larger market is slower to measure, and has more numbers to get right


class Climber:
    """Keeps a market, and takes any move that leaves its ratio about as bad or worse."""

    def __init__(self, start: Measured, generator: Generator, scorer: Scorer, dice: Dice) -> None:
        self.worst = start
        self._here = start
        self._numbers: list[Number] | None = None  # of that market, once they are needed
        self._generator = generator
        self._scorer = scorer
        self._dice = dice
        self._moves = moves_in(generator.setting)

    def climb(self, effort: int, keeps_types: bool = False) -> None:
        """Go on from the worst market so far. It may lose a little at first, to get off a small peak.

        If it `keeps_types`, agents who are alike always move together, and the same agents stay.
        """
        scorer, dice = self._scorer, self._dice
        self._go_to(self.worst)
        end = scorer.spent + effort
        while scorer.spent < end and not scorer.is_unbounded:
            slack = _SLACK * (end - scorer.spent) / effort * -math.log(1 - dice.uniform())
            least = self._here.value * (1 - _ROUNDING) - slack * max(0, self._here.value - 1)
            numbers = self._numbers_here(by_type=keeps_types or dice.chance(_CHANCE_OF_WHOLE_TYPES))
            if not numbers or (not keeps_types and dice.chance(_CHANCE_OF_AN_AGENT_MOVE)):
                moved = dice.pick(self._moves)(self._here.instance, self._generator, dice)
                self._try(moved, least, math.inf)
            elif dice.chance(_CHANCE_OF_AN_EDGE):
                self._step_to_an_edge(dice.pick(numbers), least)
            elif dice.chance(_CHANCE_OF_A_LINE):
                self._follow(line(numbers, dice), numbers, dice.on_log_scale(*_FIRST_STRIDES))
            else:
                changes = jump(numbers, dice, dice.pick(_LEVELS))
                self._try(with_numbers(self._here.instance, numbers, changes), least, _factor(changes, numbers, {}))

    def polish(self, effort: int) -> None:
        """Push each number of the worst market as far as pays, since random moves leave some short of their edges."""
        end = self._scorer.spent + effort
        self._go_to(self.worst)
        before = -math.inf
        while self._here.value > before + _WORTH_A_BISECTION * abs(self._here.value):
            before = self._here.value
            for place in self._dice.shuffled(range(len(self._numbers_here(by_type=False)))):
                for sign in (1, -1):
                    numbers = self._numbers_here(by_type=False)
                    if self._scorer.spent >= end or self._scorer.is_unbounded:
                        return
                    self._follow({place: sign * numbers[place].lattice.width}, numbers, _POLISHING_STRIDE)

    def measure_again(self) -> None:
        """Measure the worst market on the scorer's present draws."""
        self.worst = self._scorer.measure(self.worst.instance) or self.worst._replace(value=0)

    def _step_to_an_edge(self, number: Number, least: float) -> None:
        """Move one number to just past the nearest comparison on one side, or else onto it, or just short of it."""
        start, lattice, upwards = self._here.instance, number.lattice, self._dice.chance(1 / 2)
        edge = edge_of(number, upwards, start, self._scorer)
        if edge is None:
            return
        step = lattice.step if upwards else -lattice.step
        for value in dict.fromkeys(map(lattice.nearest, (edge + step, edge, edge - step))):
            if (value - number.value) * step <= 0:
                return
            if self._try(with_numbers(start, [number], {0: value}), least, _factor({0: value}, [number], {})):
                return

    def _follow(self, direction: Line, numbers: list[Number], stride: float) -> None:
        """Stride along a line while that pays, and then bisect to the comparison at which it stops paying."""
        start, before = self._here.instance, self._here.value
        reached: dict[int, float] = {}

        def reaches(distance: float) -> bool:
            changes = along(direction, numbers, distance)
            least = self._here.value * (1 - _ROUNDING)
            pays = self._try(with_numbers(start, numbers, changes), least, _factor(changes, numbers, reached))
            if pays:
                reached.update(changes)
            return pays

        near = max(stride, min(numbers[place].lattice.step / numbers[place].lattice.width for place in direction))
        if not reaches(near) or self._here.value <= before * (1 + _ROUNDING):
            return
        far = near * _LONGER_STRIDE
        while reaches(far):
            if far >= 1:
                return
            near, far = far, far * _LONGER_STRIDE
        for _ in range(_MOST_BISECTIONS):
            slope = (self._here.value - before) / near
            if not slope * (far - near) > _WORTH_A_BISECTION * self._here.value:
                return
            middle = (near + far) / 2
            near, far = (middle, far) if reaches(middle) else (near, middle)

    def _try(self, instance: Instance, least: float, change: float) -> bool:
        """Go to this market if its ratio is at least `least`, and return whether it is."""
        if self._scorer.is_unbounded:
            return False
        measured = self._scorer.measure_near(self._generator.fit(instance), self._here, least, change)
        if measured is None:
            return False
        self._go_to(measured)
        if merit(measured) >= merit(self.worst):
            self.worst = measured
        return True

    def _go_to(self, measured: Measured) -> None:
        if measured.instance != self._here.instance:
            self._numbers = None
        self._here = measured

    def _numbers_here(self, by_type: bool) -> list[Number]:
        if self._numbers is None:
            self._numbers = numbers_in(self._here.instance, self._generator.setting)
        return numbers_of_types(self._here.instance, self._numbers) if by_type else self._numbers


def merit(measured: Measured) -> float:
    """Return what markets are ranked by: the ratio, with the smaller of two markets that are about as bad first."""
    return measured.value / (1 + _PRICE_OF_AN_AGENT * len(measured.instance.agents))


def _factor(changes: Changes, numbers: list[Number], made: Changes) -> float:
    """Return the largest factor by which these changes move a number, from where those already made left it."""
    pairs = [(made.get(place, numbers[place].value), new) for place, new in changes.items()]
    factors = [max(old / new, new / old) if old * new > 0 else math.inf for old, new in pairs if old != new]
    return max(factors, default=1)
