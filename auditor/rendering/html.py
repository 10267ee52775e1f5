"""The HTML report: one page that loads nothing from outside. This works out the geometry for its template."""

from pathlib import Path
from typing import NamedTuple

from auditor.common.numbers import show_amount
from auditor.model.results import Scan
from auditor.model.witness import Witness
from auditor.rendering import exposure, payoffs, pictures, ratios, searched, summary, timeline, verdicts, words
from auditor.rendering.chart import Chart, Curve, chart_of, label_rows, scale
from auditor.rendering.plain import ROUGH_DIGITS, clean

_CURVE_WIDTH = 340  # pixels, so that a curve fits beside its market's table
_CURVE_HEIGHT = 150  # pixels: about as tall as that table
_LINE_HEIGHT = 13  # pixels, of a label on an axis
_DIGIT_WIDTH = 7  # the same
_MOST_MANIPULABLE = 500  # agents listed. A page scrolls, but it should stay small enough to attach
_VISIBLE_GAIN = 1e-3  # of the witness's gain. A window that gains less is not coloured, since that may be rounding


class _Tick(NamedTuple):
    """A label under the axis of bids."""

    label: str
    x: float
    row: int


class _DrawnChart(NamedTuple):
    """A chart of utility against bid, in the pixels of an SVG."""

    chart: Chart
    curve: str
    truthful_curve: str
    truth: tuple[float, float]
    lie: tuple[float, float]
    levels: dict[float, str]  # labels of the utility axis, by height
    ticks: list[_Tick]


def render_html(report: Scan, whole_page: bool = True) -> str:
    """Return the report as a page, or without `whole_page` as a fragment for a notebook."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else clean(value),
    )
    page = environment.get_template("report.html.jinja").render(
        report=report,
        whole_page=whole_page,
        exposure=exposure,
        payoffs=payoffs,
        pictures=pictures,
        ratios=ratios,
        searched=searched,
        summary=summary,
        timeline=timeline,
        verdicts=verdicts,
        words=words,
        rough=_rough,
        draw_chart=_draw_chart,
        width=_CURVE_WIDTH,
        height=_CURVE_HEIGHT,
        line_height=_LINE_HEIGHT,
        most_manipulable=_MOST_MANIPULABLE,
        visible_gain=_VISIBLE_GAIN,
    )
    return page + "\n"


def _rough(utility: float) -> str:
    return show_amount(utility, ROUGH_DIGITS)


def _draw_chart(witness: Witness) -> _DrawnChart | None:
    chart = chart_of(witness)
    if chart is None:
        return None
    across, up = scale(chart.left, chart.right, _CURVE_WIDTH), scale(chart.bottom, chart.top, _CURVE_HEIGHT)

    def place(bid: float, utility: float) -> tuple[float, float]:
        return round(across(bid), 1), round(_CURVE_HEIGHT - up(utility), 1)  # an SVG counts from the top

    def points(curve: Curve) -> str:
        return " ".join("{},{}".format(*place(*point)) for point in curve)

    levels: dict[float, str] = {}
    for utility in (chart.truth.utility, chart.lie.utility, 0, chart.bottom, chart.top):
        _, y = place(0, utility)
        if y >= 0 and all(abs(y - other) >= _LINE_HEIGHT for other in levels):
            levels[y] = _rough(utility)
    truth, lie = place(*chart.truth), place(*chart.lie)
    return _DrawnChart(chart, points(chart.curve), points(chart.truthful_curve), truth, lie, levels, _ticks(chart))


def _ticks(chart: Chart) -> list[_Tick]:
    across = scale(chart.left, chart.right, _CURVE_WIDTH)
    centres = {label: round(across(bid), 1) for label, bid in chart.ticks.items()}
    reach = {label: (len(label) + 1) * _DIGIT_WIDTH / 2 for label in centres}
    rows = label_rows((x - reach[label], x + reach[label]) for label, x in centres.items())
    return [_Tick(label, x, row) for (label, x), row in zip(centres.items(), rows, strict=True) if row is not None]
