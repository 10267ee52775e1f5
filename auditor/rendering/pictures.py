"""Small pictures of a misreport, in ASCII so that they survive any log. T is the truth and L the lie."""

from collections.abc import Callable

import numpy as np

from auditor.common.numbers import show, show_amount
from auditor.model.lies import Misreport
from auditor.model.witness import Witness
from auditor.rendering.words import window

_WIDTH, _HEIGHT = 56, 6


def scale(low: float, high: float, length: float) -> Callable[[float], float]:
    return lambda value: (value - low) / (high - low) * length if high > low else length / 2


def marks(witness: Witness) -> dict[str, tuple[float, float]]:
    """The bid and utility of the truth and of the lie."""
    assert witness.report and witness.truthful and witness.deviating
    return {
        "T": (witness.subject.cost, witness.truthful.utility),
        "L": (witness.report.bid, witness.deviating.utility),
    }


def curve_caption(witness: Witness) -> str:
    assert witness.report
    declared = f", with the window {window(*witness.report.declared[:2])}" * (witness.instance.market.deadline > 1)
    return f"Utility against bid{declared}{_capacity(witness.report)}"


def _capacity(report: Misreport) -> str:
    return (
        f", declaring capacity {show(report.capacity)}"
        if report.capacity
        else ", with the false attributes" * bool(report.extra)
    )


def map_caption(witness: Witness) -> str:
    assert witness.report
    return f"Utility by declared window, bidding {show(witness.report.bid)}{_capacity(witness.report)}"


def pictures(witness: Witness) -> list[str]:
    """The lines of whichever pictures show what this lie changes."""
    if witness.report is None:
        return []
    truth, told = witness.subject.truth, witness.report.declared
    lines = _curve(witness) if witness.curve and truth[2] != told[2] else []
    if witness.window_map and truth[:2] != told[:2]:
        lines += [""] * bool(lines) + _map(witness)
    return lines


def _curve(witness: Witness) -> list[str]:
    marked = marks(witness)
    bids, utilities = zip(*(witness.curve or ()), strict=True)
    right = max(bids[-1], *(bid for bid, _ in marked.values()))
    top = max(*utilities, marked["L"][1])
    # Deep losses far from the truth would flatten the part that matters.
    bottom = max(min(0, *utilities, marked["T"][1]), min(0, marked["T"][1]) - 2 * abs(top - min(0, marked["T"][1])))
    across, up = scale(0, right, _WIDTH - 1), scale(bottom, top, _HEIGHT - 1)
    canvas = [[" "] * _WIDTH for _ in range(_HEIGHT)]
    for column, utility in enumerate(np.interp(np.linspace(0, right, _WIDTH), bids, utilities)):
        canvas[max(0, round(up(utility)))][column] = "." if up(utility) > -0.5 else "v"
    for mark, (bid, utility) in marked.items():
        row, column = canvas[round(up(utility))], round(across(bid))
        if row[column] == "T":  # too close to tell apart, so they stand side by side
            column += 1 if column == 0 or (bid > marked["T"][0] and column < _WIDTH - 1) else -1
        row[column] = mark
    labels = {
        round(up(marked["T"][1])): show_amount(marked["T"][1], 3),
        0: show_amount(bottom, 3),
        _HEIGHT - 1: show_amount(top, 3),
    }
    margin = max(map(len, labels.values()))
    return [
        f"{curve_caption(witness)} (T truth, L lie)",
        *(f"{labels.get(at, ''):>{margin}} |{''.join(canvas[at])}".rstrip() for at in reversed(range(_HEIGHT))),
        f"{'':>{margin}} +{'-' * _WIDTH}",
        f"{'':>{margin}}  0{f'bid {show(right, 4)}':>{_WIDTH - 1}}",
    ]


def window_cells(witness: Witness) -> tuple[list[int], dict[tuple[int, int], tuple[float, str]]]:
    """The steps on the map's axes, and each window's utility and mark."""
    assert witness.report
    marked = {witness.subject.truth[:2]: "T", witness.report.declared[:2]: "L"}
    cells = {
        (first, last): (utility, marked.get((first, last), "")) for first, last, utility in witness.window_map or ()
    }
    return sorted({step for pair in cells for step in pair}), cells


def _map(witness: Witness) -> list[str]:
    steps, cells = window_cells(witness)
    rows = [["leave", *map(str, steps)]]
    for first in steps:
        found = (cells.get((first, last)) for last in steps)
        rows.append(
            [f"arrive {first}", *(f"{cell[1]} {show_amount(cell[0], 3)}".strip() if cell else "" for cell in found)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = "  " if sum(widths) + 2 * len(widths) <= 76 else " "
    lines = (gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return [f"{map_caption(witness)} (T true window, L lie)", *lines]
