"""Measures the ratio of whole markets, by truthful replays."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

from auditor.common.dice import Dice
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.model import Awards, Instance
from auditor.model.ratio import Ratio
from auditor.running.failures import Failure
from auditor.running.market_functions import market_in_words
from auditor.running.market_runner import MarketRunner
from auditor.running.objectives import as_figure, objective_of, optimum_of, worse_and_better
from auditor.running.replayer import Replayer
from auditor.running.tolerance import SOLVER_TOLERANCE, market_floor

MOST_ORDERS = 5040  # that are all run for an exact mean: those of seven agents
SEARCH_DRAWS = 24  # on which a search compares markets. It is also the number of orders of four agents
_MOST_OPTIMA = 50_000  # that are remembered, after which it starts again


class RatioMeter:
    """Measures markets for one job. The optimum may be slow, so it is asked for apart, and never twice."""

    def __init__(self, replayer: Replayer, quiet: bool = False) -> None:
        """With `quiet`, what goes wrong in a replay is no finding."""
        self.replayer = replayer
        self.is_random = replayer.randomised or bool(replayer.setting.random_order)
        self._quiet = quiet
        self._optima: dict[str, float] = {}

    def objective(self, instance: Instance, first_draw: int = 0, draws: int = SEARCH_DRAWS) -> float | Failure:
        """Return the objective, or the first failure. A random one is a mean over so many draws, or all orders."""
        values = []
        for market, draw in self._runs(instance, first_draw, draws):
            value = self._objective_in(market, draw)
            if isinstance(value, Failure):
                self._require_every_order(instance, value)
                return value
            values.append(value)
        return math.fsum(values) / len(values)

    def _require_every_order(self, instance: Instance, failure: Failure) -> None:
        """Raise an `AuditError` if only some orders are declined, since the market would go unmeasured unseen."""
        if failure.declined and self.is_random and not self.replayer.randomised:
            runner = MarketRunner(self.replayer, instance, quiet=True)
            if not isinstance(runner.run(), Failure):
                where = market_in_words(runner)
                raise AuditError(f"--random-order needs a result in every order, but some are declined, {where}")

    def is_exact(self, instance: Instance, draws: int) -> bool:
        """Return whether `objective` with so many draws leaves nothing to chance."""
        if self.replayer.randomised:
            return False
        return not self.is_random or math.factorial(min(len(instance.agents), draws)) <= draws

    def on_one_draw(self, instance: Instance, draw: int) -> float | Failure:
        """Return the objective on one random draw, which also settles any random order."""
        return self._objective_in(self._on_draw(instance, draw), draw)

    def _runs(self, instance: Instance, first_draw: int, draws: int) -> Iterator[tuple[Instance, int]]:
        if not self.is_random:
            return iter([(instance, 0)])
        if self.is_exact(instance, draws):
            return ((instance.reordered(order), 0) for order in permutations(instance.agents))
        return ((self._on_draw(instance, draw), draw) for draw in range(first_draw, first_draw + draws))

    def _on_draw(self, instance: Instance, draw: int) -> Instance:
        if not self.replayer.setting.random_order:
            return instance
        return instance.reordered(Dice(draw, 2).shuffled(instance.agents))  # 2 keeps apart from the mechanism's own

    def _objective_in(self, instance: Instance, draw: int) -> float | Failure:
        runner = MarketRunner(self.replayer, instance, quiet=self._quiet)
        awards = runner.run((), draw)
        return awards if isinstance(awards, Failure) else self.objective_of(runner, awards)

    def objective_of(self, runner: MarketRunner, awards: Awards) -> float:
        """Return the objective of awards that are already known."""
        return as_figure("--objective", objective_of(runner, awards), runner)

    def optimum(self, instance: Instance) -> float:
        """Return the benchmark, which no order of arrival is taken to change."""
        key = repr((instance.market, instance.agents))
        if key not in self._optima:
            if len(self._optima) >= _MOST_OPTIMA:
                self._optima.clear()
            runner = MarketRunner(self.replayer, instance, quiet=True)
            optimum = self._optima[key] = as_figure("--optimum", optimum_of(runner), runner)
            if optimum < -self.noise(instance, optimum):
                where = market_in_words(runner)
                raise AuditError(f"the optimum is {show(optimum)}, {where}; a ratio needs one that is not negative")
        return self._optima[key]

    def noise(self, instance: Instance, *figures: float) -> float:
        """Return the difference between an objective and an optimum that rounding alone could make."""
        replayer, kind = self.replayer, self.replayer.setting.preference_kind
        share, precision = replayer.mechanism.rules.tolerance, replayer.counts.precision
        if not share:
            return 0.0
        turnover = kind.scale if kind else sum(abs(agent.cost) * agent.capacity for agent in instance.agents)
        # A figure may be a count, so the market's amounts excuse only what their own sums can be out by.
        floor = precision.tolerance * turnover if precision else share * market_floor(turnover)
        if replayer.setting.optimum:  # which may well come from a solver
            share = max(share, SOLVER_TOLERANCE)
        return float(max(floor, max(share, precision.tolerance) * max(map(abs, figures))))

    def value(self, instance: Instance, objective: float, optimum: float) -> float:
        """Return the ratio, which is infinite if it is unbounded, and 1 if the two differ only by rounding."""
        worse, better = worse_and_better(objective, optimum, self.replayer.setting)
        noise = self.noise(instance, objective, optimum)
        if abs(worse - better) <= noise:
            return 1.0
        if better <= self.noise(instance, better):
            return math.inf if worse > better else 0.0
        return float(worse / better)

    def figures(self, instance: Instance, objective: float, optimum: float) -> Ratio:
        """Return the ratio with what it rests on, and whether it is above the claim by more than rounding."""
        value, claim = self.value(instance, objective, optimum), self.replayer.setting.ratio
        ratio = Ratio(objective, optimum, value if value < math.inf else None, value == math.inf or None, claim)
        if claim is None:
            return ratio
        worse, better = worse_and_better(objective, optimum, self.replayer.setting)
        excess = worse - claim * better
        return replace(ratio, exceeds=value > claim and excess > claim * self.noise(instance, objective, optimum))
