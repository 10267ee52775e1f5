"""Shrinks the worst market to one that a paper could print, and keeps its ratio."""

import contextlib
import math
from collections.abc import Iterator

from auditor.common.numbers import roundings
from auditor.markets import simplifications
from auditor.markets.complexity import Complexity, complexity
from auditor.markets.generator import Generator, renumbered
from auditor.markets.ratios.crowding import worst_by_many_draws
from auditor.markets.ratios.numbers import Changes, Number, numbers_in, with_numbers
from auditor.model import Instance
from auditor.model.witness import Witness
from auditor.probing.ratio_meter import RatioMeter
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_MOST_LOST = 0.003  # of the ratio, in all
_EFFORT = 8000  # which a market of a dozen agents seldom needs
_RANDOM_EFFORT = 25_000  # where each market costs many draws
_DRAWS = 120  # the same for every market. It is also the number of orders of five agents
_FIRST_DRAW = 10**9  # beyond those that any climb has fitted its market to
_SCALED_TO = (1, 10, 100, 2, 3, 4, 5, 6)  # the values that scaling gives to one number
_PASSES: list[simplifications.Proposals] = [
    simplifications.fewer_agents,
    simplifications.shorter_deadline,
    simplifications.rounder_numbers,
    simplifications.fewer_units,
    simplifications.plainer_windows,
    simplifications.plainer_attributes,
    simplifications.plainer_preferences,
]


def shrink_worst(instance: Instance, generator: Generator, replayer: Replayer) -> Instance:
    """Return a market with fewer agents and rounder numbers, whose ratio is nearly as bad."""
    meter = RatioMeter(replayer, quiet=True)
    shrinker = _Shrinker(instance, generator, meter)
    with contextlib.suppress(Stopped):
        shrinker.run()
        if meter.is_random:
            plain = renumbered(instance, generator.setting.market_extra)
            return worst_by_many_draws([shrinker.simplest, plain], generator, meter)
    return shrinker.simplest


class _Shrinker:
    def __init__(self, instance: Instance, generator: Generator, meter: RatioMeter) -> None:
        self.simplest = instance
        self._generator = generator
        self._meter = meter
        self._end = meter.replayer.counts.effort + (_RANDOM_EFFORT if meter.is_random else _EFFORT)
        self._least = math.inf
        self._must_exceed = False
        self._tried: set[str] = set()

    def run(self) -> None:
        meter, instance = self._meter, self.simplest
        objective = meter.objective(instance, _FIRST_DRAW, _DRAWS)
        if isinstance(objective, Failure):
            return
        optimum = meter.optimum(instance)
        self._least = meter.value(instance, objective, optimum) * (1 - _MOST_LOST)
        self._must_exceed = bool(meter.figures(instance, objective, optimum).exceeds)
        self._accept(self._tidied(instance))
        while any(self._simplify_with(proposals) for proposals in [_PASSES[0], _rounder_together, *_PASSES[1:]]):
            pass

    def _simplify_with(self, proposals: simplifications.Proposals) -> bool:
        """Take the first proposal that is simpler and keeps the ratio, and return whether there was one."""
        limit = _complexity(self.simplest)
        for proposal in proposals(Witness("ratio", self.simplest), self._generator):
            if self._meter.replayer.counts.effort >= self._end:
                return False
            instance = self._tidied(proposal.instance)
            if _complexity(instance) < limit and self._accept(instance):
                return True
        return False

    def _tidied(self, instance: Instance) -> Instance:
        return self._generator.fit(renumbered(instance, self._generator.setting.market_extra))

    def _accept(self, instance: Instance) -> bool:
        meter, key = self._meter, repr(instance)
        if key in self._tried:
            return False
        self._tried.add(key)
        objective = meter.objective(instance, _FIRST_DRAW, _DRAWS)
        if isinstance(objective, Failure):
            return False
        optimum = meter.optimum(instance)
        if meter.value(instance, objective, optimum) < self._least:
            return False
        if self._must_exceed and not meter.figures(instance, objective, optimum).exceeds:
            return False
        self.simplest = instance
        return True


def _complexity(instance: Instance) -> Complexity:
    return complexity(Witness("ratio", instance))


def _rounder_together(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the market with many numbers rounded at once, since rounding one alone breaks the ties that it is in."""
    numbers = numbers_in(witness.instance, generator.setting)
    for changes in _joint_roundings(numbers):
        yield Witness("ratio", with_numbers(witness.instance, numbers, changes))


def _joint_roundings(numbers: list[Number]) -> Iterator[Changes]:
    columns = dict.fromkeys(number.column for number in numbers if number.owner is not None)
    groups = [[place for place, number in enumerate(numbers) if number.column == column] for column in columns]
    groups.insert(0, [place for place, number in enumerate(numbers) if number.field not in ("units", "capacity")])
    for coarseness in (1000, 100, 10):
        for group in filter(None, groups):
            for factor in _factors([numbers[place] for place in group]):
                yield {at: numbers[at].lattice.nearest(numbers[at].value * factor, coarseness) for at in group}
    for place, number in enumerate(numbers):
        for rounder in (number.lattice.low, number.lattice.high, *roundings(number.value)):
            yield {place: number.lattice.nearest(rounder)}


def _factors(numbers: list[Number]) -> list[float]:
    """Return 1, and the factors that make the smallest or the largest number round and keep all in their ranges."""
    sizes = [number.value for number in numbers if number.value > 0]
    factors = [target / size for target in _SCALED_TO for size in (min(sizes), max(sizes))] if sizes else []
    fitting = [
        factor
        for factor in factors
        if all(one.lattice.low <= one.value * factor <= one.lattice.high for one in numbers)
    ]
    return [1, *fitting]
