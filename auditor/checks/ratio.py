"""Whether the mechanism stays within a claimed ratio of the optimum."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from auditor.checks.abilities import Enumerable, Measures, ProvableWhenTruthful
from auditor.checks.comparison import ConfirmationPolicy, NoResult, Outcome
from auditor.checks.ratio_words import ratio_sentence
from auditor.common.errors import AuditError
from auditor.model import Awards, Instance
from auditor.model.ratio import Ratio
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.grid_awards import GridAwards
from auditor.probing.ratio_bound import within_claim
from auditor.probing.ratio_meter import MOST_ORDERS, RatioMeter
from auditor.probing.statistics import estimate_mean
from auditor.probing.truthful_paths import Assessment
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.objectives import worse_and_better

_DRAWS_FOR_A_REPORT = 4096  # which give an objective to about a twentieth of its spread
_DRAWS_IN_A_HURRY = 256
_UNSEEN_DRAWS = 7  # an outcome that comes up this often among as many draws is missed once in a thousand times
_STANDARD_ERRORS = 3.3  # on each side of a 99.9% interval


class WithinRatio(Measures, Enumerable, ProvableWhenTruthful):
    """Fails where the objective is further from the optimum than `--ratio` claims. Without a claim it only measures."""

    name = "ratio"
    meaning = "the objective against the optimum"
    size_name = "ratio"
    idle = "no market gave a result"

    def suits(self, setting: Setting) -> bool:
        return setting.objective is not None

    def suspects_in(self, runner: MarketRunner, draw: int, awards: Awards) -> Iterator[Witness]:
        meter, instance = RatioMeter(runner.replayer, quiet=True), runner.instance
        if runner.replayer.randomised:  # a grid proves nothing then, and this only ranks its markets
            objective = meter.objective(instance)
        elif meter.is_random:
            if not meter.is_exact(instance, MOST_ORDERS):
                raise AuditError("--exhaustive runs every order for --random-order, so it takes at most 7 agents")
            objective = meter.objective(instance, draws=MOST_ORDERS)
        else:
            objective = meter.objective_of(runner, awards)
        if not isinstance(objective, Failure):
            yield Witness(self.name, instance, ratio=meter.figures(instance, objective, meter.optimum(instance)))

    def examine_grid(self, grid: GridAwards) -> None:
        grid.applied.add(self.name)  # its worst market was noted as the grid was run

    def why_nothing_to_prove(self, setting: Setting) -> str | None:
        if setting.ratio is None:
            return "without --ratio X there is no bound to prove"
        return (
            "with --random-order the bound is on a mean, and --prove covers single runs"
            if setting.random_order
            else None
        )

    def assess(self, runner: MarketRunner, awards: Awards) -> Assessment:
        return within_claim(runner, awards)

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        meter, instance = RatioMeter(runner.replayer, quiet=True), witness.instance
        if meter.is_exact(instance, MOST_ORDERS):
            objective = meter.objective(instance, draws=MOST_ORDERS)
            if isinstance(objective, Failure):
                raise NoResult.after(objective)
            ratio = meter.figures(instance, objective, meter.optimum(instance))
            ratio = replace(ratio, orders=math.factorial(len(instance.agents)) if meter.is_random else None)
        else:
            ratio = _estimated(meter, instance, policy)
        return Outcome(bool(ratio.exceeds), replace(witness, ratio=ratio))

    def sentence(self, witness: Witness) -> str:
        assert witness.ratio
        return ratio_sentence(witness.ratio)


def _estimated(meter: RatioMeter, instance: Instance, policy: ConfirmationPolicy) -> Ratio:
    """Return the figures of an expected objective. It exceeds the claim only if chance cannot account for that."""
    setting, optimum = meter.replayer.setting, meter.optimum(instance)
    values: list[float] = []

    def objective_on(index: int) -> float:
        while len(values) <= index:
            value = meter.on_one_draw(instance, policy.first_draw + len(values))
            if isinstance(value, Failure):
                raise NoResult.after(value)
            values.append(value)
        return values[index]

    def excess_on(index: int) -> float:
        worse, better = worse_and_better(objective_on(index), optimum, setting)
        return float(worse - (setting.ratio or 1) * better)

    is_clear = False
    if setting.ratio:
        # A draw that none has shown may be as good as the optimum, or cost nothing.
        excess = estimate_mean(excess_on, setting.ratio * optimum, policy.candidates, policy.hasty)
        is_clear = excess.value > excess.margin
    objective_on((_DRAWS_FOR_A_REPORT if policy.final and not policy.hasty else _DRAWS_IN_A_HURRY) - 1)
    mean = float(np.mean(values))
    margin = _STANDARD_ERRORS * float(np.std(values, ddof=1)) / math.sqrt(len(values))
    margin += _UNSEEN_DRAWS * optimum / len(values)
    low, high = mean - margin, mean + margin
    least, most = sorted(meter.value(instance, end, optimum) for end in (low, high))
    ratio = meter.figures(instance, mean, optimum)
    if ratio.unbounded and least < math.inf:  # a rare draw may yet give something
        ratio = replace(ratio, worst=least, unbounded=None)
    return replace(
        ratio,
        exceeds=ratio.exceeds and is_clear,
        interval=(low, high),
        least=least if least < math.inf else None,
        most=most if most < math.inf else None,
        draws=len(values),
    )
