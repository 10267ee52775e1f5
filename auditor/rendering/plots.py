"""An evaluation's plots. For the paper's experiments these are its six."""

import io
from collections.abc import Iterator
from itertools import cycle
from types import ModuleType
from typing import Any

from auditor.common.errors import import_extra
from auditor.evaluation import paper
from auditor.evaluation.figures import Evaluation, Row
from auditor.evaluation.measuring import OPTIMUM, OPTIMUM_2L
from auditor.rendering.plain import clean

_METRIC_LABELS = {"payment": "total payment", "tasks": "tasks completed", "price_per_task": "price per task"}
_PAPER_METRICS = {
    paper.SINGLE: ("payment", "tasks"),
    paper.BY_RATE: ("payment", "price_per_task"),
    paper.BY_TASKS: ("payment", "price_per_task"),
}
# The axis already says what these two experiments vary.
_SHORT_TITLES = {paper.BY_RATE: "multi-unit", paper.BY_TASKS: "multi-unit"}
_OPTIMUM_DASHES = {OPTIMUM: "--", OPTIMUM_2L: ":"}
_MARKERS = "os^xDv"
MARKER_SIZE = 5  # points: small enough to leave the error bars visible
_INCHES = (6.4, 4.2)  # the width of a page's text, in about the shape of a slide
_DOTS_PER_INCH = 110  # about 700 pixels across, to be read in a README unscaled
_GRID_OPACITY = 0.3  # faint, so that the grid stays behind the data


def plotting_library() -> ModuleType:
    """Return `matplotlib.figure`, or raise an error that says how to install it."""
    return import_extra("matplotlib.figure", "plot", "--plot")


def new_axes() -> Any:
    """Return the axes of an empty plot with a faint grid."""
    axes = plotting_library().Figure(figsize=_INCHES, layout="constrained").subplots()
    axes.grid(alpha=_GRID_OPACITY)
    return axes


def label_of(mechanism: str) -> str:
    """Return a mechanism's name as text in which matplotlib finds no formula."""
    return clean(mechanism).replace("$", r"\$")


def as_png(axes: Any) -> bytes:
    """Return the plot that these axes belong to."""
    buffer = io.BytesIO()
    axes.figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return buffer.getvalue()


def render_plots(evaluation: Evaluation) -> Iterator[tuple[str, bytes]]:
    """Yield each plot's file name and PNG."""
    for experiment in dict.fromkeys(row.experiment for row in evaluation.rows):
        rows = [row for row in evaluation.rows if row.experiment == experiment]
        metrics = _PAPER_METRICS[experiment] if evaluation.claims else tuple(_METRIC_LABELS)
        for metric in metrics:
            name = f"{experiment} {metric}.png".replace(" ", "-").replace("_", "-")
            yield name, _plot(rows, metric, by_rate=experiment == paper.BY_RATE)


def _plot(rows: list[Row], metric: str, by_rate: bool) -> bytes:
    axes = new_axes()
    lines = []
    labels = []
    mechanisms = dict.fromkeys(row.mechanism for row in rows)
    for mechanism, marker in zip(mechanisms, cycle(_MARKERS), strict=False):
        measured = [row for row in rows if row.mechanism == mechanism and getattr(row, metric)]
        if not measured or (metric == "tasks" and mechanism == OPTIMUM_2L):
            continue
        lines.append(_draw_line(axes, measured, metric, by_rate, _line_style(mechanism, marker)))
        labels.append(label_of(mechanism))
    axes.set(
        title=_title(rows[0], by_rate),
        xlabel="arrivals a step" if by_rate else "tasks asked for, L",
        ylabel=_METRIC_LABELS[metric],
        ylim=(0, None),
    )
    axes.legend(lines, labels, fontsize="small")
    return as_png(axes)


def _draw_line(axes: Any, rows: list[Row], metric: str, by_rate: bool, style: dict[str, str]) -> Any:
    positions = [row.rate if by_rate else row.units for row in rows]
    figures = [getattr(row, metric) for row in rows]
    means = [figure.mean for figure in figures]
    margins = [0 if figure.high is None else figure.high - figure.mean for figure in figures]
    return axes.errorbar(positions, means, margins, markersize=MARKER_SIZE, **style)


def _line_style(mechanism: str, marker: str) -> dict[str, str]:
    if mechanism in _OPTIMUM_DASHES:
        return {"color": "black", "linestyle": _OPTIMUM_DASHES[mechanism], "marker": "_"}
    return {"marker": marker}


def _title(row: Row, by_rate: bool) -> str:
    """Return the experiment's name, and what stays fixed along the axis."""
    name = _SHORT_TITLES.get(row.experiment, row.experiment)
    if by_rate:
        return f"{name}, L = {row.units}"
    if row.rate:
        return f"{name}, rate {row.rate}"
    return f"{name}, random orders"
