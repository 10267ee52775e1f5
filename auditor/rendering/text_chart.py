"""The chart of utility against bid in ASCII, so that it survives any log."""

import numpy as np

from auditor.common.numbers import show_amount
from auditor.rendering.chart import Chart, Curve, label_rows, scale
from auditor.rendering.plain import ROUGH_DIGITS

TRUTH = "T"
LIE = "L"
_WIDTH = 56  # characters, which leaves room for the axis labels in a terminal of 80
_HEIGHT = 6  # lines: enough to show a step, and short enough to repeat for every finding
_TRUE_CURVE = "."
_FALSE_CURVE = "o"
_BOTH_CURVES = ":"
_BELOW = "v"


def draw_chart(chart: Chart) -> list[str]:
    """Return the chart's lines, with its caption above it and the key to its marks below."""
    across, up = scale(0, chart.right, _WIDTH - 1), scale(chart.bottom, chart.top, _HEIGHT - 1)
    canvas = [[" "] * _WIDTH for _ in range(_HEIGHT)]  # row 0 is the lowest
    _draw_curve(canvas, chart, chart.truthful_curve, _TRUE_CURVE)
    _draw_curve(canvas, chart, chart.curve, _FALSE_CURVE if chart.truthful_curve else _TRUE_CURVE)

    truth_row, lie_row = round(up(chart.truth.utility)), round(up(chart.lie.utility))
    if lie_row == truth_row and chart.lie.utility > chart.truth.utility:  # however small a gain is, it must show
        truth_row = min(truth_row, _HEIGHT - 2)
        lie_row = truth_row + 1
    canvas[truth_row][round(across(chart.truth.bid))] = TRUTH
    canvas[lie_row][round(across(chart.lie.bid))] = LIE

    levels = {0: chart.bottom, _HEIGHT - 1: chart.top, lie_row: chart.lie.utility, truth_row: chart.truth.utility}
    labels = {row: show_amount(utility, ROUGH_DIGITS) for row, utility in levels.items()}
    margin = max(map(len, labels.values()))
    rows = [f"{labels.get(row, '').rjust(margin)} |{''.join(canvas[row])}" for row in reversed(range(_HEIGHT))]
    lines = [chart.caption, *rows, *_bid_axis(chart, margin), *_key(chart, canvas)]
    return [line.rstrip() for line in lines]


def _draw_curve(canvas: list[list[str]], chart: Chart, curve: Curve, mark: str) -> None:
    if not curve:
        return
    up = scale(chart.bottom, chart.top, _HEIGHT - 1)
    bids, utilities = zip(*curve, strict=True)
    for column, utility in enumerate(np.interp(np.linspace(0, chart.right, _WIDTH), bids, utilities)):
        row = round(up(utility))
        if row < 0:
            if canvas[0][column] == " ":
                canvas[0][column] = _BELOW
        elif canvas[row][column] == _TRUE_CURVE:
            canvas[row][column] = _BOTH_CURVES
        else:
            canvas[row][column] = mark


def _bid_axis(chart: Chart, margin: int) -> list[str]:
    """Return the axis with a mark at each tick, and under it the labels, each of which starts at its mark."""
    across = scale(0, chart.right, _WIDTH - 1)
    columns = {label: round(across(bid)) for label, bid in chart.ticks.items()}
    rows = label_rows((column, column + len(label)) for label, column in columns.items())
    axis = "".join("+" if column in columns.values() else "-" for column in range(_WIDTH))
    lines = [f"{' ' * margin} +{axis} bid"]
    for row in sorted({row for row in rows if row is not None}):
        line = ""
        in_row = [label for label, own in zip(columns, rows, strict=True) if own == row]
        for label in sorted(in_row, key=columns.__getitem__):
            line = line.ljust(columns[label]) + label
        lines.append(f"{' ' * margin}  {line}")
    return lines


def _key(chart: Chart, canvas: list[list[str]]) -> list[str]:
    drawn = {mark for row in canvas for mark in row}
    first = f"{TRUTH} is the truth, and {LIE} the lie."
    if _BELOW in drawn:
        first += f" At {_BELOW} the utility is below the chart."
    if not chart.truthful_curve:
        return [first, f"The curve is for {chart.curve_name}."] if chart.curve_name else [first]
    curves = {_TRUE_CURVE: chart.truthful_name, _FALSE_CURVE: chart.curve_name, _BOTH_CURVES: "either"}
    return [first, *(f"{mark * 3} with {name}" for mark, name in curves.items() if mark in drawn)]
