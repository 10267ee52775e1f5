"""Measures markets within an allowance of effort, and keeps the worst and the mildest."""

import math
from typing import NamedTuple

from auditor.model import Instance
from auditor.probing.ratio_meter import SEARCH_DRAWS, RatioMeter
from auditor.running.failures import Failure

_FIRST_LOOK = 6  # draws, on which most moves already show that they did not help
_DOUBTED = 8  # times the usual draws, before a random objective is believed to give an unbounded ratio


class Scored(NamedTuple):
    """A market with its ratio, which may be infinite."""

    instance: Instance
    value: float


class Measured(NamedTuple):
    """The same, with what a search needs to judge a neighbour quickly."""

    instance: Instance
    value: float
    optimum: float
    first_look: float  # the ratio on the first few draws, if the objective is random


class Scorer:
    """Measures the markets of one job. A random objective is compared on the same draws until `redraw`."""

    def __init__(self, meter: RatioMeter, first_draw: int = 0, draws: int = SEARCH_DRAWS) -> None:
        self.meter = meter
        self.mildest: Scored | None = None
        self.worst: Scored | None = None
        self.first_draw = first_draw
        self._draws = draws
        self._objectives: dict[tuple[str, int], float | Failure] = {}
        self._recalls = 0
        self._seen: set[str] = set()
        self._latest: tuple[Instance | None, str] = None, ""  # a market with its key, which is slow to make

    @property
    def markets(self) -> int:
        """The number of different markets whose ratio was measured."""
        return len(self._seen)

    @property
    def spent(self) -> int:
        """The job's effort so far. A move to a known market takes as long as a replay."""
        return self.meter.replayer.counts.effort + self._recalls

    @property
    def effort_of_a_draw(self) -> int:
        """What one more draw of a random objective costs, on average so far."""
        counts = self.meter.replayer.counts
        return max(1, round(counts.effort / max(1, counts.replays)))

    @property
    def is_unbounded(self) -> bool:
        """Whether a market has been seen that none can be worse than."""
        return self.worst is not None and self.worst.value == math.inf

    def redraw(self, draws: int = SEARCH_DRAWS) -> None:
        """Go on to so many fresh draws, on which a market that was only lucky is ordinary again."""
        self.first_draw += _DOUBTED * self._draws
        self._draws = draws
        self._objectives.clear()
        self.worst = None

    def measure(self, instance: Instance) -> Measured | None:
        """Return the market's figures, unless the mechanism fails in it."""
        objective = self._objective(instance, self._draws)
        return None if isinstance(objective, Failure) else self._measured(instance, objective)

    def measure_near(self, instance: Instance, known: Measured, least: float, change: float) -> Measured | None:
        """Return the figures of a neighbour of a known market, unless its ratio is below `least`.

        No number differs by more than the factor `change`. The optimum is taken to move no further than that,
        and is not asked for if even that would be too little. A wrong guess only loses a move.
        """
        meter = self.meter
        is_first_look = not meter.is_exact(instance, _FIRST_LOOK)
        objective = self._objective(instance, _FIRST_LOOK if is_first_look else self._draws)
        if isinstance(objective, Failure):
            return None
        needed = least
        if is_first_look and known.first_look < known.value:  # these draws are kind to the mechanism
            needed -= known.value - known.first_look
        if change < math.inf:
            hoped = known.optimum / change if meter.replayer.setting.minimises else known.optimum * change
            if meter.value(instance, objective, hoped) < needed:
                return None
        if is_first_look and meter.value(instance, objective, meter.optimum(instance)) < needed:
            return None
        measured = self.measure(instance) if is_first_look else self._measured(instance, objective)
        return measured if measured and measured.value >= least else None

    def objective(self, instance: Instance) -> float | Failure:
        """Return the objective alone, which is cheaper than the ratio."""
        return self._objective(instance, self._draws)

    def _key(self, instance: Instance) -> str:
        if self._latest[0] is not instance:
            self._latest = instance, repr((instance.market, instance.agents))
        return self._latest[1]

    def _objective(self, instance: Instance, draws: int) -> float | Failure:
        key = self._key(instance), draws
        if key in self._objectives:
            self._recalls += 1
        else:
            self._objectives[key] = self.meter.objective(instance, self.first_draw, draws)
        return self._objectives[key]

    def _measured(self, instance: Instance, objective: float) -> Measured | None:
        meter = self.meter
        optimum = meter.optimum(instance)
        value = first_look = meter.value(instance, objective, optimum)
        if value == math.inf and not meter.is_exact(instance, self._draws):
            again = self._objective(instance, _DOUBTED * self._draws)
            if isinstance(again, Failure):
                return None
            value = meter.value(instance, again, optimum)
        is_look_partial = not meter.is_exact(instance, _FIRST_LOOK)
        if is_look_partial and not isinstance(early := self._objective(instance, _FIRST_LOOK), Failure):
            first_look = meter.value(instance, early, optimum)
        self._seen.add(self._key(instance))
        if self.mildest is None or value < self.mildest.value:
            self.mildest = Scored(instance, value)
        if self.worst is None or value > self.worst.value:
            self.worst = Scored(instance, value)
        return Measured(instance, value, optimum, first_look)
