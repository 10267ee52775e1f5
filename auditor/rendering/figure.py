"""The two panels with which papers show truthfulness and individual rationality, for one column and in grey."""

import io
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from auditor.common.errors import AuditError, import_extra
from auditor.common.numbers import show
from auditor.common.writing import write_atomically
from auditor.inspecting.plot import Curves
from auditor.rendering.chart import steps_in
from auditor.rendering.plain import SHORT_DIGITS, clean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each kind of file, the metadata to leave out so that the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
    ".png": {"Software": None},
}

_WIDTH_INCHES = 3.4  # one column of a two-column paper
_HEIGHT_INCHES = 4.9  # two panels, each with its legend
_DOTS_PER_INCH = 300  # what publishers ask of a bitmap
_SCREEN_DOTS_PER_INCH = 140
_TICK_SPACING = 0.035  # of the axis: the least that keeps two labels apart
_LONGEST_ID = 12  # characters, so that two entries of the legend fit side by side
_STYLE: Any = {
    "font.size": 8,
    "pdf.fonttype": 42,  # TrueType, because publishers refuse Type 3 fonts
    "svg.hashsalt": "auditor",  # or an SVG's ids would be random
    "text.parse_math": False,  # an agent's id may hold a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 7,
}

# Everything is black or grey, so curves differ by dashes and markers. A tuple gives a pattern's offset and lengths.
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)))
_MARKERS = "os^Dv*"
_CURVE = {"color": "black", "linewidth": 1.1}
_TRUTH = {"markersize": 5, "markerfacecolor": "white"}
_ZERO_LINE = {"color": "0.8", "linewidth": 0.6}
_WINNERS = {"color": "black", "markersize": 3.5}
_LOSERS = {"color": "0.45", "markersize": 3.5}
_BREAK_EVEN_LINE = {"color": "0.45", "linestyle": "--", "linewidth": 0.8}
_LEGEND_ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2, "borderaxespad": 0, "columnspacing": 1}


def require_plottable(out: str | os.PathLike[str] | None) -> None:
    """Raise an `AuditError` if matplotlib is missing, or if a figure cannot be saved under this name."""
    if out is not None and Path(str(out)).suffix.lower() not in _METADATA:
        raise AuditError(f"--out {out}: the name must end in {', '.join(_METADATA)}")
    import_extra("matplotlib.figure", "plot", "plot")


def draw_figure(measured: Curves) -> "Figure":
    """Return the two panels as a figure that pyplot does not keep, and that a notebook shows."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH_INCHES, _HEIGHT_INCHES), layout="constrained")
        upper, lower = figure.subplots(nrows=2)
        _draw_utilities(upper, measured)
        _draw_payments(lower, measured)
        for axes in (upper, lower):
            axes.legend(**_LEGEND_ABOVE)
    # Without pyplot, a notebook does not know how to show a figure.
    vars(figure)["_repr_png_"] = partial(_as_file, figure, ".png", _SCREEN_DOTS_PER_INCH)
    return figure


def save_figure(figure: "Figure", out: str | os.PathLike[str]) -> None:
    """Write the figure as the kind of file that its name ends in."""
    write_atomically(Path(out), _as_file(figure, Path(out).suffix.lower(), _DOTS_PER_INCH))


def _as_file(figure: "Figure", ending: str, dots_per_inch: int) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure.savefig(buffer, format=ending.removeprefix("."), dpi=dots_per_inch, metadata=_METADATA[ending])
    return buffer.getvalue()


def _draw_utilities(axes: Any, measured: Curves) -> None:
    axes.axhline(0, **_ZERO_LINE)
    for curve, dashes, marker in zip(measured.curves, _DASHES, _MARKERS, strict=False):
        agent = curve.agent
        bids, utilities = np.array(curve.points, dtype=float).T  # matplotlib cannot take very long integers
        axes.plot(bids, utilities, linestyle=dashes, **_CURVE)
        worth = "cost" if agent.side == "sell" else "value"
        label = f"agent {clean(agent.id)[:_LONGEST_ID]}, {worth} {show(float(agent.cost), SHORT_DIGITS)}"
        truth = float(agent.cost), float(curve.truthful)
        axes.plot(*truth, marker=marker, label=label, linestyle=dashes, **_TRUTH, **_CURVE)
    ticks = _bid_ticks(measured)
    labels = [show(bid, SHORT_DIGITS) for bid in ticks]
    axes.set_xticks(ticks, labels, rotation=90 if max(map(len, labels)) > 1 else 0)
    axes.set(xlabel="bid (the marker is the truth)", ylabel="mean utility" if measured.draws > 1 else "utility")


def _bid_ticks(measured: Curves) -> list[float]:
    """Return the true costs, each step and the ends of the axis, without those that would crowd an earlier one."""
    left = max(measured.instance.market.min_bid, min(0, *(curve.points[0][0] for curve in measured.curves)))
    right = max(curve.points[-1][0] for curve in measured.curves)
    wanted = [curve.agent.cost for curve in measured.curves]
    wanted += [step for curve in measured.curves for step in steps_in(curve.points)]
    ticks: list[float] = []
    for bid in (*wanted, max(0, left), right, left):
        if all(abs(bid - other) >= _TICK_SPACING * (right - left) for other in ticks):
            ticks.append(float(bid))
    return sorted(ticks)


def _draw_payments(axes: Any, measured: Curves) -> None:
    agents = measured.instance.agents
    winners: dict[str, list[tuple[float, float]]] = {"sell": [], "buy": []}
    losers = []
    for agent in agents:
        units, payment = measured.awards[agent.id]
        if units > 0:
            winners[agent.side].append((agent.cost, payment / units))
        else:
            losers.append((agent.cost, payment))

    sides = {agent.side for agent in agents}
    for side, marker in (("sell", "o"), ("buy", "^")):
        label = f"winning {side}ers" if len(sides) > 1 else "winners"
        _draw_points(axes, winners[side], marker, label=label, **_WINNERS)
    _draw_points(axes, losers, "x", label="losers", **_LOSERS)

    worth = " or ".join(word for side, word in (("sell", "cost"), ("buy", "value")) if side in sides)
    costs = [0.0, *(float(agent.cost) for agent in agents)]
    ends = [min(costs), max(costs)]
    axes.plot(ends, ends, label=f"payment = {worth}", **_BREAK_EVEN_LINE)
    axes.set(xlabel=f"true {worth} of a unit", ylabel="payment for a unit")


def _draw_points(axes: Any, points: list[tuple[float, float]], marker: str, **style: Any) -> None:
    if points:
        costs, payments = np.array(points, dtype=float).T
        axes.plot(costs, payments, marker, **style)
