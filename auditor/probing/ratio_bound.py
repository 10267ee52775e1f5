"""Whether one truthful run keeps within `--ratio`, in steps that traced numbers can follow."""

from typing import Any

from auditor.model import Awards
from auditor.probing.truthful_paths import Assessment
from auditor.running.market_runner import MarketRunner
from auditor.running.objectives import as_figure, objective_of, optimum_of, worse_and_better
from auditor.running.tolerance import market_floor
from auditor.tracing.number import Traced

# A replay forgives a share of the largest of its amounts, and a maximum would split every path. So a proof takes the
# sum of two of them, at a quarter of that share. It then forgives at most half of what a replay does.
_SHARE_OF_TOLERANCE = 0.25


def within_claim(runner: MarketRunner, awards: Awards) -> Assessment:
    """Return whether the ratio is at most the claim. It multiplies, so an objective of 0 needs no case of its own."""
    setting = runner.replayer.setting
    assert setting.ratio is not None
    objective = _checked("--objective", objective_of(runner, awards), runner)
    optimum = _checked("--optimum", optimum_of(runner), runner)
    worse, better = worse_and_better(objective, optimum, setting)
    least_cost = max(0, setting.costs[0])
    noise = _SHARE_OF_TOLERANCE * runner.replayer.mechanism.rules.tolerance * (abs(worse) + market_floor(least_cost))
    # A negative optimum is a mistake, which the replay of this path then reports.
    holds = optimum >= -noise and worse <= setting.ratio * (better + noise)
    return Assessment(holds, (objective, optimum))


def _checked(label: str, figure: Any, runner: MarketRunner) -> Any:
    return figure if type(figure) is Traced else as_figure(label, figure, runner)
