"""One climb from one market towards a worse ratio."""

import math

from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.ratios.agent_moves import moves_in
from auditor.markets.ratios.number_moves import Line, along, jump, line
from auditor.markets.ratios.numbers import Changes, Number, numbers_in, with_numbers
from auditor.markets.ratios.scoring import Measured, Scorer
from auditor.model import Instance

LEVELS = (4, 9, 9, 20)  # into which a range is cut for a jump. On few levels, sums tie by themselves
_CHANCE_OF_AN_AGENT_MOVE = 0.3
_CHANCE_OF_A_LINE = 0.3  # among moves of numbers. The others are jumps
_FIRST_STRIDES = (0.002, 0.3)  # the shortest and the longest first step along a line, as shares of a range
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
        self._numbers = numbers_in(start.instance, generator.setting)
        self._generator = generator
        self._scorer = scorer
        self._dice = dice
        self._moves = moves_in(generator.setting)

    def climb(self, effort: int) -> None:
        """Go on from the worst market so far. It may lose a little at first, to get off a small peak."""
        scorer, dice = self._scorer, self._dice
        self._go_to(self.worst)
        end = scorer.spent + effort
        while scorer.spent < end and not scorer.is_unbounded:
            slack = _SLACK * (end - scorer.spent) / effort * -math.log(1 - dice.uniform())
            least = self._here.value * (1 - _ROUNDING) - slack * max(0, self._here.value - 1)
            if not self._numbers or dice.chance(_CHANCE_OF_AN_AGENT_MOVE):
                self._move_agents(least)
            elif dice.chance(_CHANCE_OF_A_LINE):
                self._follow(line(self._numbers, dice))
            else:
                changes = jump(self._numbers, dice, dice.pick(LEVELS))
                self._try_numbers(self._here.instance, self._numbers, changes, least)

    def measure_again(self) -> None:
        """Measure the worst market on the scorer's present draws."""
        self.worst = self._scorer.measure(self.worst.instance) or self.worst._replace(value=0)

    def _move_agents(self, least: float) -> None:
        here = self._here.instance
        moved = self._dice.pick(self._moves)(here, self._generator, self._dice)
        self._try(moved, least, math.inf)

    def _follow(self, direction: Line) -> None:
        """Stride along a line while that pays, and then bisect to the comparison at which it stops paying."""
        start, numbers, before = self._here.instance, self._numbers, self._here.value

        def reaches(distance: float) -> bool:
            changes = along(direction, numbers, distance)
            return self._try_numbers(start, numbers, changes, self._here.value * (1 - _ROUNDING))

        near = self._dice.on_log_scale(*_FIRST_STRIDES)
        near = max(near, min(numbers[place].lattice.step / numbers[place].lattice.width for place in direction))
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

    def _try_numbers(self, start: Instance, numbers: list[Number], changes: Changes, least: float) -> bool:
        change = max(_factor(self._numbers[place].value, value) for place, value in changes.items())
        return self._try(with_numbers(start, numbers, changes), least, change)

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
            self._numbers = numbers_in(measured.instance, self._generator.setting)
        self._here = measured


def merit(measured: Measured) -> float:
    """Return what markets are ranked by: the ratio, with the smaller of two markets that are about as bad first."""
    return measured.value / (1 + _PRICE_OF_AN_AGENT * len(measured.instance.agents))


def _factor(old: float, new: float) -> float:
    if old == new:
        return 1
    return max(old / new, new / old) if old * new > 0 else math.inf
