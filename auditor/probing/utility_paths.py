"""What an award is worth as a formula, where that takes code: a `--utility`, or a preference.

It is traced by itself, on variables for the agent's true numbers and then for the award's. So one formula serves every
path of the mechanism that gives an award of that outline.
"""

import math
from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from auditor.model import Agent, Award, goods_in
from auditor.probing.profile_paths import OpenPath
from auditor.probing.symbolic_domain import SymbolicDomain, within_ranges
from auditor.probing.terms import Term, with_each_amount
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer, Tracer
from auditor.running.timer import TooMuchWork
from auditor.tracing.formulas import between, name_of
from auditor.tracing.number import as_amount, at_the_point, ratio_of, variable
from auditor.tracing.regions import RegionPath, every_path
from auditor.tracing.runs import runs_of
from auditor.tracing.solver import Solver

Aspects: TypeAlias = tuple[str, ...]  # a lie pays if it raises any of these. Only a ranking has more than one
_ROUNDING = 1e-9  # of a utility, or of the amounts in it: far more than floats lose


class Case(NamedTuple):
    """An agent's true type, and the outline of an award."""

    agent: Agent
    outline: Award

    @property
    def key(self) -> str:
        """What tells it from other cases."""
        return repr((self.agent, self.outline, goods_in(self.outline)))


def outline_of(award: Award) -> tuple[Award, list[Term]]:
    """Return the award with `...` for each amount that is a term, and those terms in order."""
    terms: list[Term] = []

    def hollow(amount: Any) -> Any:
        if isinstance(amount, Term):
            terms.append(amount)
            return ...
        return amount

    return with_each_amount(award, hollow), terms


class UtilityPaths:
    """Traces the utility of one job's cases."""

    def __init__(self, replayer: Replayer, domain: SymbolicDomain) -> None:
        self._replayer, self._domain = replayer, domain
        self._agents_variables = 1 + len(domain.variables_of(0))
        self._solvers: dict[int, Solver] = {}  # by the number of variables

    def aspects(self, case: Case) -> Aspects:
        """Return the formulas. Raise `OpenPath` if the utility cannot be followed."""
        amounts: list[Any] = []
        with_each_amount(case.outline, amounts.append)
        tree = every_path(self._solver(self._agents_variables + amounts.count(...)), partial(self._leaf, case))
        return tuple(tree.term(itemgetter(aspect)) for aspect in range(len(tree.leaves[0])))

    def _solver(self, variables: int) -> Solver:
        if variables not in self._solvers:
            solver = self._solvers[variables] = Solver(variables, self._replayer.timer.keep_going)
            solver.assume(between(name_of(0), *self._domain.costs))
            for condition in within_ranges(self._domain.parts, range(1, self._agents_variables)):
                solver.assume(condition)
        return self._solvers[variables]

    def _leaf(self, case: Case, path: RegionPath) -> Aspects:
        traced = partial(self._run, case, [variable(path, index) for index in range(len(path.inputs))])
        plain = partial(self._run, case, list(map(float, path.inputs)))
        try:
            aspects = runs_of(self._replayer, strict=True).outcome(path, traced, plain)
        except TooMuchWork:
            raise OpenPath("the utility takes more arithmetic than is worth tracing", path) from None
        ratios = [] if isinstance(aspects, Failure) else [ratio for one in aspects if (ratio := ratio_of(one, path))]
        if path.escape:
            raise OpenPath(f"in the utility, an amount {path.escape}", path)
        if isinstance(aspects, Failure):
            raise OpenPath(f"at amounts that no market may have, {aspects.detail.partition(': ')[2]}", path)
        if len(ratios) < len(aspects) or not (path.blurred or self._agree(aspects, plain(None))):
            raise OpenPath("a traced run gave another utility than plain floats do", path)
        return tuple(path.term(*ratio) for ratio in ratios)

    def _agree(self, traced: Sequence[Any], plain: Sequence[float] | Failure) -> bool:
        is_close = partial(math.isclose, rel_tol=_ROUNDING, abs_tol=_ROUNDING * self._domain.scale)
        return not isinstance(plain, Failure) and all(map(is_close, map(at_the_point, map(as_amount, traced)), plain))

    def _run(self, case: Case, numbers: Sequence[Any], tracer: Tracer | None) -> list[Any] | Failure:
        agent = self._domain.agent_with(case.agent, numbers[0], numbers[1 : self._agents_variables])
        amounts = iter(numbers[self._agents_variables :])
        award = with_each_amount(case.outline, lambda amount: next(amounts) if amount is ... else amount)
        custom, kind = self._replayer.mechanism.utility, self._domain.setting.preference_kind

        def aspects() -> list[Any]:
            if custom:
                return [custom(agent, award)]
            assert kind
            return kind.aspects(agent.preference, award[1], goods_in(award))

        with self._replayer.following(tracer):
            return self._replayer.judging(aspects)  # type: ignore[no-any-return]
