"""Running time against agents, on logarithmic axes, where a power is a straight line."""

import math
from itertools import cycle
from statistics import fmean
from typing import Any

from auditor.evaluation.growth.figures import Fit, Growth, GrowthReport, Shape
from auditor.rendering.plots import MARKER_SIZE, as_png, label_of, new_axes

FILE_NAME = "growth.png"
_MARKERS = "os^Dvp"  # each can be hollow or filled
_INCHES_A_LABEL = 0.2  # a line of the legend
_WITHOUT_EXPONENT = {Shape.EXPONENTIAL: "looks exponential", Shape.FLAT: "no exponent", Shape.TOO_FEW: "too few sizes"}


def render_growth_plot(report: GrowthReport) -> bytes:
    """Return a PNG with each mechanism's times, their range over the markets, and the fitted curve."""
    axes = new_axes()
    axes.set(
        title="Running time (lines are fitted to the filled points)",
        xlabel="agents, n",
        ylabel="seconds a call",
        xscale="log",
        yscale="log",
    )
    handles = [_draw(axes, growth, marker) for growth, marker in zip(report.results, cycle(_MARKERS), strict=False)]
    labels = [f"{label_of(growth.mechanism)}: {_summary(growth.fit)}" for growth in report.results]
    # Below the axes, since curves of unlike slopes leave no corner free.
    axes.figure.legend(handles, labels, fontsize="small", loc="outside lower center")
    axes.figure.set_figheight(axes.figure.get_figheight() + _INCHES_A_LABEL * len(labels))
    return as_png(axes)


def _draw(axes: Any, growth: Growth, marker: str) -> Any:
    """Draw one mechanism, and return what stands for it in the legend."""
    times = {size.agents: size.seconds for size in growth.sizes}
    style = {"marker": marker, "markersize": MARKER_SIZE, "linestyle": "none"}
    (points,) = axes.plot(list(times), list(times.values()), markerfacecolor="none", **style)
    colour = points.get_color()
    fastest = [size.fastest for size in growth.sizes]
    slowest = [size.slowest for size in growth.sizes]
    axes.vlines(list(times), fastest, slowest, color=colour, linewidth=1)
    if fitted := growth.fit.agents:
        seconds = [times[agents] for agents in fitted]
        (points,) = axes.plot(fitted, seconds, color=colour, **style)
        axes.plot(*_curve(growth.fit, seconds), color=colour, linewidth=1)
    return points


def _curve(fit: Fit, seconds: list[float]) -> tuple[list[int], list[float]]:
    """Return points on the fitted curve. A least-squares line passes through the mean of its data."""

    def rise(agents: int) -> float:
        if fit.doubles_every:
            return agents / fit.doubles_every
        return (fit.exponent or 0) * math.log2(agents)

    offset = fmean(map(math.log2, seconds)) - fmean(map(rise, fit.agents))
    # Only an exponential is curved on these axes.
    sizes = list(range(fit.agents[0], fit.agents[-1] + 1) if fit.doubles_every else fit.agents)
    return sizes, [math.pow(2, offset + rise(agents)) for agents in sizes]


def _summary(fit: Fit) -> str:
    if fit.exponent is None:
        return _WITHOUT_EXPONENT[fit.shape]
    power = f"$n^{{{fit.exponent:.2f}}}$ ({fit.low:.2f} to {fit.high:.2f})"
    return power if fit.shape is Shape.POWER else f"{power}, a poor fit"
