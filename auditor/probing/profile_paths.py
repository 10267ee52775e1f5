"""Every path through a mechanism on one profile, with the awards on each as formulas."""

from collections.abc import Callable
from functools import partial
from itertools import starmap
from numbers import Integral
from typing import Any, TypeAlias, cast

from auditor.model import NOTHING, Agent, Award, Awards, Instance, award_of, goods_in
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.terms import Term, with_each_amount
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer, Tracer
from auditor.running.timer import TooMuchWork
from auditor.tracing.escapes import Escape
from auditor.tracing.number import Traced, as_amount, at_the_point, ratio_of, variable
from auditor.tracing.regions import RegionPath, Tree, every_path
from auditor.tracing.runs import runs_of
from auditor.tracing.solver import Point, Solver

# Each agent's award, with its goods where anything looks at them, or `None` where the mechanism declines.
# An amount is a `Term`, or a plain number if it is the same all along the path.
Leaf: TypeAlias = tuple[tuple[Any, Any], ...] | None


class OpenPath(Exception):
    """Raised for a path whose awards cannot be written as formulas, which ends the proof."""

    def __init__(self, reason: str, path: RegionPath, failing: list[Point] | None = None) -> None:
        super().__init__(reason)
        self.point = path.inputs
        self.endless = path.cause is Escape.ENDLESS
        self.failing = failing or []  # points at which an ordinary replay may fail too


class ProfilePaths:
    """Traces a mechanism on one profile, with every real number in it a variable."""

    def __init__(
        self, replayer: Replayer, solver: Solver, domain: SymbolicDomain, profile: Instance, is_judged: bool = False
    ) -> None:
        """With `is_judged`, a function of the user's will look at the awards."""
        setting = domain.setting
        is_judged = is_judged or bool(setting.utility)
        self._with_goods = is_judged or bool(setting.supply or setting.preferences)
        self._runs = runs_of(replayer, strict=is_judged)
        self._replayer = replayer
        self._solver = solver
        self._domain = domain
        self._profile = profile
        self._runner = MarketRunner(replayer, profile, quiet=True)

    def tree(self) -> Tree[Leaf]:
        """Return every path with its awards. Raise `OpenPath` if one cannot be followed."""
        return every_path(self._solver, lambda path: self._leaf(path, self.awards_on(path)), self._domain.path_at)

    def awards_on(self, path: RegionPath) -> Awards | None:
        """Return the traced awards, or `None` where it declines. Raise `OpenPath` if they cannot be followed."""
        awards = self._trace(path)
        self._hold_against_floats(path, awards)
        return awards

    def _leaf(self, path: RegionPath, awards: Awards | None) -> Leaf:
        def as_term(amount: Any) -> Any:
            return Term(path.term(amount._top, amount._bottom)) if type(amount) is Traced else amount

        if awards is None:
            return None
        return tuple(self._each_amount(awards, agent, as_term) for agent in self._profile.agents)

    def _each_amount(self, awards: Awards, agent: Agent, change: Callable[[Any], Any]) -> Award:
        """Return an agent's award, changed. Goods that nothing looks at would only make more leaves differ."""
        award = awards.get(agent.id, NOTHING)
        amounts = award_of(_as_number(award[0]), _as_number(award[1]), goods_in(award) if self._with_goods else None)
        return cast(Award, with_each_amount(amounts, change))

    def _trace(self, path: RegionPath) -> Awards | None:
        def run_traced(tracer: Tracer) -> Awards | Failure:
            outcome = self._run([variable(path, index) for index in range(len(path.inputs))], tracer)
            if path.floors and not isinstance(outcome, Failure):
                _require_plain_steps([units for units, _ in outcome.values()], path)
            return outcome

        try:
            outcome = self._runs.outcome(path, run_traced, partial(self._run, self._domain.plain(path.inputs)))
        except TooMuchWork:
            raise OpenPath(
                f"{self._domain.any_number} goes through more arithmetic than is worth tracing", path
            ) from None
        amounts = [] if isinstance(outcome, Failure) else [amount for award in outcome.values() for amount in award]
        are_numbers = all(ratio_of(amount, path) for amount in amounts)
        if path.escape:
            raise OpenPath(f"{self._domain.any_number} {path.escape}", path)
        if isinstance(outcome, Failure):
            if outcome.declined:
                return None
            raise OpenPath(f"on one path the mechanism {outcome.detail}", path, self.points_on(path))
        if not are_numbers:
            raise OpenPath("on one path an award is no number", path, self.points_on(path))
        return outcome

    def _run(self, numbers: list[Any], tracer: Tracer) -> Awards | Failure:
        """Run the profile's market, in which everybody reports these numbers."""
        inputs = self._runner.inputs
        inputs.terms = self._domain.market_with(inputs.instance.market, numbers)
        moves = (self._domain.reporting(agent, at, numbers) for at, agent in enumerate(self._profile.agents))
        return self._runner.run_traced(tuple(moves), tracer)

    def points_on(self, path: RegionPath) -> list[Point]:
        """Return a few points that take this path, and that floats can hold."""
        with self._solver.assuming(*path.conditions):
            return list(self._solver.points_for_floats())

    def _hold_against_floats(self, path: RegionPath, awards: Awards | None) -> None:
        """Raise `OpenPath` if an ordinary replay on this path gives other awards than the traced one.

        On a boundary floats may take the neighbouring path, so a difference counts only away from one.
        """
        if (problem := self._difference(path, awards)) and path.blurred and not problem.failing:
            leaf = self._leaf(path, awards)
            others = ((other, self._trace(other)) for other in map(self._domain.path_at, self.points_on(path)))
            clear = (pair for pair in others if self._leaf(*pair) == leaf and not pair[0].blurred)
            problem = next(filter(None, starmap(self._difference, clear)), None)
        if problem:
            raise problem

    def _difference(self, path: RegionPath, awards: Awards | None) -> OpenPath | None:
        instance, lie = self._domain.market_at(self._profile, path.inputs)
        runner = MarketRunner(self._replayer, instance, quiet=True)
        plain = runner.run(lie)
        if isinstance(plain, Failure) and not plain.declined:
            return OpenPath(f"with plain floats the mechanism {plain.detail}", path, [path.inputs])
        if isinstance(plain, Failure) or awards is None:
            agree = isinstance(plain, Failure) and awards is None
        else:
            agree = all(
                runner.same(agent, *(self._each_amount(each, agent, at_the_point) for each in (awards, plain)))
                for agent in instance.agents
            )
        return None if agree else OpenPath("a traced run gave other awards than plain floats do", path)


def _as_number(amount: Any) -> Any:
    """Return units or a payment, in whatever type they came, as a traced number, an `int` or a `float`."""
    if type(amount) in (Traced, int, float):
        return amount
    amount = as_amount(amount)
    if type(amount) is Traced:
        return amount
    return int(amount) if isinstance(amount, Integral) else float(amount)


def _require_plain_steps(units: list[Any], path: RegionPath) -> None:
    """Note an escape if a rounding that became a variable is in the units, which a utility multiplies by a cost."""
    if any(type(one) is Traced and not one._variables.isdisjoint(path.floors) for one in map(as_amount, units)):
        path.leak(Escape.NON_LINEAR)
