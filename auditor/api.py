"""The Python API. Its imports wait, so that a file which only declares a mechanism loads quickly."""

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from auditor.model import setting as _setting
from auditor.model.setting import Function
from auditor.printable import RegretReport, RunReport, ScanReport

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Mechanism = str | Callable[..., Any]


def scan(mechanism: Mechanism, instance: Any = None, **options: Any) -> ScanReport:
    """Audit a mechanism, given as a function or a name.

    The options are the flags of `python -m auditor scan`, such as `buyers=True`, `agents=(2, 6)` or
    `param={"price": 4}`. `instance` is a path, a DataFrame, a list of rows, a mapping or an `Instance`. Without it,
    markets are generated.

    Raises `AuditError` for bad input. An audit that ran but checked nothing has `exit_code` 2.
    """
    from auditor.engine.requests import parse_options
    from auditor.engine.scan import scan_sources
    from auditor.running.loading import Source

    return ScanReport.of(scan_sources([Source.of(mechanism)], parse_options(options | {"instance": instance})))


def run(mechanism: Mechanism, instance: Any = None, **options: Any) -> RunReport:
    """Run a mechanism once on each given market, with every agent truthful.

    `instance` and the options are as for `scan`, as far as `python -m auditor run` has them.
    """
    from auditor.engine.requests import parse_options
    from auditor.inspecting.run import RUN_OPTIONS, run_once
    from auditor.running.loading import Source

    return RunReport(run_once(Source.of(mechanism), parse_options(options | {"instance": instance}, RUN_OPTIONS)))


def regret(mechanism: Mechanism, instance: Any = None, **options: Any) -> RegretReport:
    """Measure how much an agent can gain by lying: the `mean`, its `interval`, the `largest`, and the `share` who can.

    `instance` and the options are as for `scan`, as far as `python -m auditor regret` has them. Raises `AuditError`
    for bad input, and if nothing could be measured.
    """
    from auditor.evaluation.regret import measure_regret, regret_options
    from auditor.running.loading import Source

    return RegretReport.of(measure_regret(Source.of(mechanism), regret_options(options | {"instance": instance})))


def plot(
    mechanism: Mechanism,
    instance: Any = None,
    *,
    agent: Any = (),
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> "Figure":
    """Return a matplotlib figure of one market: utility against bid, and payment against cost.

    `agent` is one id or several, and by default a winner and a loser. `out` also writes a PDF, SVG or PNG file.
    """
    from auditor.engine.requests import parse_options
    from auditor.inspecting.plot import PLOT_OPTIONS, measure_curves
    from auditor.model.converters import several
    from auditor.rendering.figure import draw_figure, require_plottable, save_figure
    from auditor.running.loading import Source

    chosen = parse_options(options | {"instance": instance}, PLOT_OPTIONS)
    require_plottable(out)
    figure = draw_figure(measure_curves(Source.of(mechanism), chosen, several(str)(agent)))
    if out is not None:
        save_figure(figure, out)
    return figure


def mechanism(
    function: Any = None, /, *, claims: Iterable[str] = (), flaws: Iterable[str] = (), **setting: Any
) -> Callable[[Function], Function]:
    """Declare a mechanism's setting (the flags, as keywords), the checks it claims, and its known flaws.

    The function stays as it is. Claims and flaws are shown beside the verdicts.
    """
    from auditor.checks import require_known

    declaration = _setting.Declaration.of(claims, flaws, setting)
    require_known(vars(declaration), declaration.setting.get("properties", ()))
    # A bare `@mechanism` is handed the function at once.
    return declaration.attach if function is None else declaration.attach(function)
