"""The pictures of a misreport in ASCII: its chart, and its map of windows. The HTML report shares the map's data."""

from typing import NamedTuple

from auditor.common.numbers import show, show_amount
from auditor.model.witness import Witness
from auditor.rendering.chart import chart_of
from auditor.rendering.plain import ROUGH_DIGITS
from auditor.rendering.text_chart import LIE, TRUTH, draw_chart

_WIDEST_MAP = 76  # characters that fit in a terminal of 80, after the indent


class WindowCell(NamedTuple):
    """What one declared window is worth."""

    utility: float
    mark: str  # `TRUTH`, `LIE` or nothing


def pictures(witness: Witness) -> list[str]:
    """Return the lines of whichever pictures show what this lie changes."""
    if witness.report is None:
        return []
    shorter_stay = shortens_the_stay(witness)
    lines = []
    if (chart := chart_of(witness)) and (shorter_stay or witness.report.bid != witness.subject.cost):
        lines += draw_chart(chart)
    if witness.window_map and shorter_stay:
        if lines:
            lines.append("")
        lines += _window_map(witness)
    return lines


def shortens_the_stay(witness: Witness) -> bool:
    """Return whether the lie is one report with a false window."""
    return witness.report is not None and witness.report.declared[:2] != witness.subject.truth[:2]


def map_caption(witness: Witness) -> str:
    """Return the window map's caption, which names the parts of the lie that stay fixed across it."""
    report = witness.report
    assert report
    caption = f"Utility of agent {witness.agent} by declared window, bidding {show(report.bid)}"
    if report.capacity:
        return f"{caption}, declaring capacity {show(report.capacity)}"
    return f"{caption}, with the false attributes" if report.extra else caption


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
    lines = [map_caption(witness)]
    for row in rows:
        lines.append(gap.join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
    return [*lines, f"{TRUTH} is the true window, and {LIE} the false one."]
