"""Small pictures of a misreport, in ASCII so that they survive any log. The HTML report shares their data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from auditor.common.numbers import show, show_amount
from auditor.model.lies import Misreport, window
from auditor.model.witness import Witness
from auditor.rendering.plain import ROUGH_DIGITS, SHORT_DIGITS

TRUTH = "T"
LIE = "L"
_CURVE_WIDTH = 56  # characters, which leaves room for the axis labels in a terminal of 80
_CURVE_HEIGHT = 6  # lines: enough to show a step, and short enough to repeat for every finding
_DEEPEST_LOSS = 2  # times the height of the gains. Deeper losses would flatten the part that matters
_WIDEST_MAP = 76  # characters that fit in a terminal of 80, after the indent


class CurvePoint(NamedTuple):
    """A place on the curve of utility against bid."""

    bid: float
    utility: float


class WindowCell(NamedTuple):
    """What one declared window is worth."""

    utility: float
    mark: str  # `TRUTH`, `LIE` or nothing


def scale(low: float, high: float, length: float) -> Callable[[float], float]:
    """Return the function that places a value from `low` to `high` along an axis of this length."""

    def position(value: float) -> float:
        if high > low:
            return (value - low) / (high - low) * length
        return length / 2

    return position


def marks(witness: Witness) -> dict[str, CurvePoint]:
    """Return where the truth and the lie are on the curve, by their marks."""
    assert witness.report and witness.truthful and witness.deviating
    return {
        TRUTH: CurvePoint(witness.subject.cost, witness.truthful.utility),
        LIE: CurvePoint(witness.report.bid, witness.deviating.utility),
    }


def curve_caption(witness: Witness) -> str:
    """Return the curve's caption, which names the parts of the lie that stay fixed along it."""
    assert witness.report
    caption = "Utility against bid"
    if witness.instance.market.deadline > 1:
        caption += f", with the window {window(witness.report.arrival, witness.report.departure)}"
    return caption + _other_claims(witness.report)


def map_caption(witness: Witness) -> str:
    """Return the window map's caption, which names the parts of the lie that stay fixed across it."""
    assert witness.report
    return f"Utility by declared window, bidding {show(witness.report.bid)}{_other_claims(witness.report)}"


def _other_claims(report: Misreport) -> str:
    if report.capacity:
        return f", declaring capacity {show(report.capacity)}"
    if report.extra:
        return ", with the false attributes"
    return ""


def pictures(witness: Witness) -> list[str]:
    """Return the lines of whichever pictures show what this lie changes."""
    if witness.report is None:
        return []
    agent, report = witness.subject, witness.report
    lines = []
    if witness.curve and report.bid != agent.cost:
        lines += _curve(witness)
    if witness.window_map and (report.arrival, report.departure) != (agent.arrival, agent.departure):
        if lines:
            lines.append("")
        lines += _window_map(witness)
    return lines


def _curve(witness: Witness) -> list[str]:
    marked = marks(witness)
    truth, lie = marked[TRUTH], marked[LIE]
    bids, utilities = zip(*(witness.curve or ()), strict=True)
    right = max(bids[-1], truth.bid, lie.bid)
    top = max(*utilities, lie.utility)
    base = min(0, truth.utility)
    bottom = max(min(base, *utilities), base - _DEEPEST_LOSS * abs(top - base))
    across = scale(0, right, _CURVE_WIDTH - 1)
    up = scale(bottom, top, _CURVE_HEIGHT - 1)

    canvas = [[" "] * _CURVE_WIDTH for _ in range(_CURVE_HEIGHT)]  # row 0 is the lowest
    for column, utility in enumerate(np.interp(np.linspace(0, right, _CURVE_WIDTH), bids, utilities)):
        in_view = up(utility) > -0.5  # so that it rounds to a row
        canvas[max(0, round(up(utility)))][column] = "." if in_view else "v"
    truth_row = round(up(truth.utility))
    canvas[truth_row][round(across(truth.bid))] = TRUTH
    lie_row, lie_column = round(up(lie.utility)), round(across(lie.bid))
    if canvas[lie_row][lie_column] == TRUTH:
        lie_column = _column_beside(lie_column, prefer_right=lie.bid > truth.bid)
    canvas[lie_row][lie_column] = LIE

    levels = {truth_row: truth.utility, 0: bottom, _CURVE_HEIGHT - 1: top}
    return [f"{curve_caption(witness)} ({TRUTH} truth, {LIE} lie)", *_with_axes(canvas, levels, right)]


def _column_beside(column: int, prefer_right: bool) -> int:
    """Return a neighbouring column inside the picture, for a mark that would hide another."""
    if column == 0 or (prefer_right and column < _CURVE_WIDTH - 1):
        return column + 1
    return column - 1


def _with_axes(canvas: list[list[str]], utility_by_row: dict[int, float], highest_bid: float) -> list[str]:
    labels = {row: show_amount(utility, ROUGH_DIGITS) for row, utility in utility_by_row.items()}
    margin = max(map(len, labels.values()))
    lines = []
    for row in reversed(range(_CURVE_HEIGHT)):
        label = labels.get(row, "").rjust(margin)
        lines.append(f"{label} |{''.join(canvas[row])}".rstrip())
    lines.append(" " * margin + " +" + "-" * _CURVE_WIDTH)
    lines.append(" " * margin + "  0" + f"bid {show(highest_bid, SHORT_DIGITS)}".rjust(_CURVE_WIDTH - 1))
    return lines


def window_cells(witness: Witness) -> tuple[list[int], dict[tuple[int, int], WindowCell]]:
    """Return the steps on the window map's axes, and its cells by arrival and departure."""
    assert witness.report
    agent, report = witness.subject, witness.report
    marked = {(agent.arrival, agent.departure): TRUTH, (report.arrival, report.departure): LIE}
    cells = {}
    for arrival, departure, utility in witness.window_map or ():
        cells[arrival, departure] = WindowCell(utility, marked.get((arrival, departure), ""))
    steps = sorted({step for pair in cells for step in pair})
    return steps, cells


def _window_map(witness: Witness) -> list[str]:
    steps, cells = window_cells(witness)
    texts = {key: f"{cell.mark} {show_amount(cell.utility, ROUGH_DIGITS)}".strip() for key, cell in cells.items()}
    rows = [["leave", *map(str, steps)]]
    for arrival in steps:
        rows.append([f"arrive {arrival}", *(texts.get((arrival, departure), "") for departure in steps)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = "  "
    if sum(widths) + len(gap) * len(widths) > _WIDEST_MAP:
        gap = " "
    lines = [f"{map_caption(witness)} ({TRUTH} true window, {LIE} lie)"]
    for row in rows:
        lines.append(gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
    return lines
