"""The two panels with which papers show truthfulness and individual rationality, for one column and in grey."""

import io
from typing import Any

from auditor.common.errors import import_extra
from auditor.common.numbers import show
from auditor.inspecting.plot import Curves
from auditor.rendering.words import clean

ENDINGS = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}, ".png": {"Software": None}}  # so that files repeat
_INCHES = 3.4, 4.9
_LINES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)))
# Publishers refuse Type 3 fonts.
_STYLE = {"font.size": 8, "pdf.fonttype": 42, "svg.hashsalt": "auditor", "text.parse_math": False}
_STYLE |= {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False, "legend.fontsize": 7}


def require_matplotlib() -> Any:
    import_extra("matplotlib.figure", "plot", "plot")
    return import_extra("matplotlib", "plot", "plot")


def render_figure(measured: Curves, ending: str) -> bytes:
    matplotlib = require_matplotlib()
    with matplotlib.rc_context(_STYLE):
        figure = matplotlib.figure.Figure(figsize=_INCHES, layout="constrained")
        upper, lower = figure.subplots(2)
        _utilities(upper, measured)
        _payments(lower, measured)
        for axes in (upper, lower):
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0, columnspacing=1)
        figure.savefig(buffer := io.BytesIO(), format=ending[1:], dpi=300, metadata=ENDINGS[ending])
    return buffer.getvalue()


def _utilities(axes: Any, measured: Curves) -> None:
    axes.axhline(0, color="0.8", linewidth=0.6)
    for curve, line, mark in zip(measured.curves, _LINES, "os^Dv*", strict=False):
        agent, style = curve.agent, {"color": "black", "linestyle": line, "linewidth": 1.1}
        axes.plot(*zip(*curve.points, strict=True), **style)
        label = f"agent {clean(agent.id):.12}, {'cost' if agent.side == 'sell' else 'value'} {show(agent.cost, 4)}"
        axes.plot(agent.cost, curve.truthful, marker=mark, markersize=5, markerfacecolor="white", label=label, **style)
    axes.set(xlabel="bid (the marker is the truth)", ylabel="mean utility" if measured.draws > 1 else "utility")


def _payments(axes: Any, measured: Curves) -> None:
    agents, awards = measured.instance.agents, measured.awards
    sides = {agent.side for agent in agents}
    worth = " or ".join(word for side, word in (("sell", "cost"), ("buy", "value")) if side in sides)
    for side, mark in (("sell", "o"), ("buy", "^")):
        won = [
            (one.cost, awards[one.id][1] / awards[one.id][0])
            for one in agents
            if one.side == side and awards[one.id][0] > 0
        ]
        label = f"winning {side}ers" if len(sides) > 1 else "winners"
        if won:
            axes.plot(*zip(*won, strict=True), mark, color="black", markersize=3.5, label=label)
    if lost := [(one.cost, awards[one.id][1]) for one in agents if awards[one.id][0] <= 0]:
        axes.plot(*zip(*lost, strict=True), "x", color="0.45", markersize=3.5, label="losers")
    highest = max(agent.cost for agent in agents)
    axes.plot([0, highest], [0, highest], color="0.45", linestyle="--", linewidth=0.8, label=f"payment = {worth}")
    axes.set(xlabel=f"true {worth} of a unit", ylabel="payment for a unit")
