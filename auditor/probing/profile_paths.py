"""Every path through a mechanism on one profile, with the awards on each as formulas."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from auditor.model import NOTHING, Award, Awards, Instance, award_of, goods_in
from auditor.model.lies import bidding
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer, Tracer
from auditor.running.timer import TooMuchWork
from auditor.tracing import formulas
from auditor.tracing.number import ratio_of, variable
from auditor.tracing.observer import observed
from auditor.tracing.polynomial import Polynomial, value_at
from auditor.tracing.regions import RegionPath, Tree, every_path
from auditor.tracing.solver import Point, Solver

# Each agent's units and payment as formulas, with its goods where items are counted. `None` where it declines.
Leaf: TypeAlias = tuple[tuple[str, str], ...] | None
_Ratio: TypeAlias = tuple[Polynomial, Polynomial]
_Amounts: TypeAlias = list[tuple[_Ratio, _Ratio, Any]] | None  # units, payment and goods


class OpenPath(Exception):
    """Raised for a path whose awards cannot be written as formulas, which ends the proof."""

    def __init__(self, reason: str, path: RegionPath, failing: list[Point] | None = None) -> None:
        super().__init__(reason)
        self.point = list(path.values)
        self.endless = path.endless
        self.failing = failing or []  # points at which an ordinary replay may fail too


class ProfilePaths:
    """Traces a mechanism on one profile, with every bid a variable."""

    def __init__(
        self, replayer: Replayer, solver: Solver, domain: SymbolicDomain, profile: Instance, with_goods: bool = False
    ) -> None:
        self._with_goods = with_goods or bool(domain.setting.supply)
        self._replayer = replayer
        self._solver = solver
        self._domain = domain
        self._profile = profile
        self._runner = MarketRunner(replayer, profile, quiet=True)

    def tree(self) -> Tree[Leaf]:
        """Return every path with its awards. Raise `OpenPath` if one cannot be followed."""
        return every_path(self._solver, self._leaf)

    def awards_on(self, path: RegionPath) -> Awards | None:
        """Return the traced awards, or `None` where it declines. Raise `OpenPath` if they cannot be followed."""
        awards, amounts = self._trace(path)
        self._hold_against_floats(path, amounts)
        return None if amounts is None else awards

    def _leaf(self, path: RegionPath) -> Leaf:
        _, amounts = self._trace(path)
        self._hold_against_floats(path, amounts)
        if amounts is None:
            return None
        return tuple(award_of(formulas.ratio(*units), formulas.ratio(*paid), goods) for units, paid, goods in amounts)

    def _trace(self, path: RegionPath) -> tuple[Awards, _Amounts]:
        runner, budget, agents = self._runner, self._domain.budget, self._profile.agents

        def run(numbers: list[float], tracer: Tracer) -> dict[str, tuple[float, float]] | Failure:
            if budget:
                runner.inputs.terms = replace(self._profile.market, budget=numbers[budget])
            return runner.run_traced(tuple(map(bidding, agents, numbers)), tracer)

        traced = [variable(path, index) for index in range(len(path.values))]
        try:
            outcome = observed(path, partial(run, traced), partial(run, list(map(float, path.values))))
        except TooMuchWork:
            raise OpenPath("a bid goes through more arithmetic than is worth tracing", path) from None
        awards = {} if isinstance(outcome, Failure) else outcome
        ratios = [[ratio_of(amount, path) for amount in awards.get(agent.id, NOTHING)] for agent in agents]
        if path.escape:
            raise OpenPath(f"a {'bid or the budget' if budget else 'bid'} {path.escape}", path)
        if isinstance(outcome, Failure):
            if outcome.declined:
                return awards, None
            raise OpenPath(f"on one path the mechanism {outcome.detail}", path, self.points_on(path))
        goods = [self._counted_goods(awards.get(agent.id, NOTHING)) for agent in agents]
        amounts = [(units, paid, won) for (units, paid), won in zip(ratios, goods, strict=True) if units and paid]
        if len(amounts) < len(agents):
            raise OpenPath("on one path an award is no number", path, self.points_on(path))
        return awards, amounts

    def _counted_goods(self, award: Award) -> Any:
        """Return the goods if anything looks at them. Otherwise they would only make more leaves differ."""
        return goods_in(award) if self._with_goods else None

    def points_on(self, path: RegionPath) -> list[Point]:
        """Return a few points that take this path, and that floats can hold."""
        with self._solver.assuming(*path.conditions):
            return list(self._solver.points_for_floats())

    def _hold_against_floats(self, path: RegionPath, amounts: _Amounts) -> None:
        """Raise `OpenPath` if an ordinary replay on this path gives other awards than the traced one.

        On a boundary floats may take the neighbouring path, so a difference counts only away from one.
        """
        if (problem := self._difference(path, amounts)) and path.blurred and not problem.failing:
            paths = (RegionPath(point) for point in self.points_on(path))
            clear = (other for other in paths if self._trace(other)[1] == amounts and not other.blurred)
            problem = next(filter(None, (self._difference(other, amounts) for other in clear)), None)
        if problem:
            raise problem

    def _difference(self, path: RegionPath, amounts: _Amounts) -> OpenPath | None:
        point = list(path.values)
        instance, lie = self._domain.market_at(self._profile, point)
        runner = MarketRunner(self._replayer, instance, quiet=True)
        plain = runner.run(lie)
        if isinstance(plain, Failure) and not plain.declined:
            return OpenPath(f"with plain floats the mechanism {plain.detail}", path, [point])
        if isinstance(plain, Failure) or amounts is None:
            agree = isinstance(plain, Failure) and amounts is None
        else:
            traced = [award_of(_value(units, point), _value(paid, point), goods) for units, paid, goods in amounts]
            awards = (plain.get(agent.id, NOTHING) for agent in instance.agents)
            expected = (award_of(*award, self._counted_goods(award)) for award in awards)
            agree = all(map(runner.same, instance.agents, traced, expected))
        return None if agree else OpenPath("a traced run gave other awards than plain floats do", path)


def _value(ratio: _Ratio, point: Point) -> float:
    top, bottom = ratio
    return float(value_at(top, point) / value_at(bottom, point))
