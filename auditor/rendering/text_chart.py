"""The chart of utility against bid in ASCII, so that it survives any log."""

import numpy as np

from auditor.common.numbers import show_amount
from auditor.rendering.chart import Chart, Curve, label_rows, scale
from auditor.rendering.plain import ROUGH_DIGITS

TRUTH = "T"
LIE = "L"
_LINE = 78  # characters that fit in a terminal of 80, after the indent
_WIDTH = 56  # of the drawing, which leaves room for the usual labels
_LEAST_WIDTH = 24  # beside labels that are very long
_HEIGHT = 6  # lines: enough to show a step, and short enough to repeat for every finding
_TRUE_CURVE = "."
_FALSE_CURVE = "o"
_BOTH_CURVES = ":"
_BELOW = "v"


def draw_chart(chart: Chart) -> list[str]:
    """Return the chart's lines, with its caption above it and the key to its marks below."""
    up = scale(chart.bottom, chart.top, _HEIGHT - 1)
    truth_row, lie_row = round(up(chart.truth.utility)), round(up(chart.lie.utility))
    if lie_row == truth_row and chart.lie.utility > chart.truth.utility:  # however small a gain is, it must show
        truth_row = min(truth_row, _HEIGHT - 2)
        lie_row = truth_row + 1
    levels = {0: chart.bottom, _HEIGHT - 1: chart.top, lie_row: chart.lie.utility, truth_row: chart.truth.utility}
    labels = {row: show_amount(utility, ROUGH_DIGITS) for row, utility in levels.items()}
    margin = max(map(len, labels.values()))

    width = max(_LEAST_WIDTH, min(_WIDTH, _LINE - margin - len(" + bid")))
    across = scale(chart.left, chart.right, width - 1)
    canvas = [[" "] * width for _ in range(_HEIGHT)]  # row 0 is the lowest
    _draw_curve(canvas, chart, chart.truthful_curve, _TRUE_CURVE)
    _draw_curve(canvas, chart, chart.curve, _FALSE_CURVE if chart.truthful_curve else _TRUE_CURVE)
    canvas[truth_row][round(across(chart.truth.bid))] = TRUTH
    canvas[lie_row][round(across(chart.lie.bid))] = LIE

    rows = [f"{labels.get(row, '').rjust(margin)} |{''.join(canvas[row])}" for row in reversed(range(_HEIGHT))]
    lines = [chart.caption, *rows, *_bid_axis(chart, margin, width), *_key(chart, canvas)]
    return [line.rstrip() for line in lines]


def _draw_curve(canvas: list[list[str]], chart: Chart, curve: Curve, mark: str) -> None:
    if not curve:
        return
    up = scale(chart.bottom, chart.top, _HEIGHT - 1)
    bids, utilities = np.array(curve, dtype=float).T
    columns = np.linspace(float(chart.left), float(chart.right), len(canvas[0]))
    for column, utility in enumerate(np.interp(columns, bids, utilities).tolist()):
        row = min(_HEIGHT - 1, round(up(utility)))  # as a float, a long integer may round to above the top
        if row < 0:
            if canvas[0][column] == " ":
                canvas[0][column] = _BELOW
        elif canvas[row][column] == _TRUE_CURVE:
            canvas[row][column] = _BOTH_CURVES
        else:
            canvas[row][column] = mark


def _bid_axis(chart: Chart, margin: int, width: int) -> list[str]:
    """Return the axis with a mark at each tick, and the labels. Each starts at its mark, or ends there if it must."""
    across = scale(chart.left, chart.right, width - 1)
    marks = {label: round(across(bid)) for label, bid in chart.ticks.items()}
    room = _LINE - margin - len(" +")
    starts = {label: at if at + len(label) <= room else max(0, at + 1 - len(label)) for label, at in marks.items()}
    rows = label_rows((start, start + len(label)) for label, start in starts.items())
    axis = "".join("+" if column in marks.values() else "-" for column in range(width))
    lines = [f"{' ' * margin} +{axis} bid"]
    for row in sorted({row for row in rows if row is not None}):
        line = ""
        in_row = [label for label, own in zip(starts, rows, strict=True) if own == row]
        for label in sorted(in_row, key=starts.__getitem__):
            line = line.ljust(starts[label]) + label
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
