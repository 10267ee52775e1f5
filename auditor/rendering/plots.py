"""An evaluation's plots. For the paper's experiments these are its six."""

import io
from collections.abc import Iterator
from itertools import cycle
from types import ModuleType

from auditor.common.errors import import_extra
from auditor.evaluation import paper
from auditor.evaluation.figures import Evaluation, Row
from auditor.evaluation.measuring import OPTIMUM, OPTIMUM_2L
from auditor.rendering.words import clean

_AXES = {"payment": "total payment", "tasks": "tasks completed", "price_per_task": "price per task"}
_PAPER = {
    paper.SINGLE: ("payment", "tasks"),
    paper.BY_RATE: ("payment", "price_per_task"),
    paper.BY_TASKS: ("payment", "price_per_task"),
}
_BENCHMARKS = {OPTIMUM: "--", OPTIMUM_2L: ":"}


def plotting_library() -> ModuleType:
    return import_extra("matplotlib.figure", "plot", "--plot")


def render_plots(evaluation: Evaluation) -> Iterator[tuple[str, bytes]]:
    """Each plot's file name and PNG."""
    for experiment in dict.fromkeys(row.experiment for row in evaluation.rows):
        rows = [row for row in evaluation.rows if row.experiment == experiment]
        for metric in _PAPER[experiment] if evaluation.claims else _AXES:
            name = f"{experiment} {metric}.png".replace(" ", "-").replace("_", "-")
            yield name, _plot(rows, metric, "rate" if experiment == paper.BY_RATE else "units")


def _plot(rows: list[Row], metric: str, across: str) -> bytes:
    figure = plotting_library().Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    lines, labels = [], []
    for mechanism, marker in zip(dict.fromkeys(row.mechanism for row in rows), cycle("os^xDv"), strict=False):
        points = [(getattr(row, across), getattr(row, metric)) for row in rows if row.mechanism == mechanism]
        points = [(x, y) for x, y in points if y]
        if not points or (metric == "tasks" and mechanism == OPTIMUM_2L):
            continue
        style = {"color": "black", "linestyle": _BENCHMARKS[mechanism]} if mechanism in _BENCHMARKS else {}
        style |= {"marker": "_" if style else marker}
        margins = [0 if y.high is None else y.high - y.mean for _, y in points]
        lines.append(axes.errorbar([x for x, _ in points], [y.mean for _, y in points], margins, markersize=5, **style))
        labels.append(clean(mechanism).replace("$", r"\$"))
    fixed = f"L = {rows[0].units}" if across == "rate" else f"rate {rows[0].rate}" if rows[0].rate else "random orders"
    axes.set(
        title=f"{rows[0].experiment.partition(' by ')[0]}, {fixed}",
        xlabel="arrivals a step" if across == "rate" else "tasks asked for, L",
        ylabel=_AXES[metric],
        ylim=(0, None),
    )
    axes.grid(alpha=0.3)
    axes.legend(lines, labels, fontsize="small")
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()
