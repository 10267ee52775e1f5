"""The HTML report: one page that loads nothing from outside. This works out the geometry for its template."""

from pathlib import Path
from typing import NamedTuple

from auditor.common.numbers import show, show_amount
from auditor.model.results import Scan
from auditor.model.witness import Witness
from auditor.rendering import exposure, payoffs, pictures, searched, summary, timeline, verdicts, words
from auditor.rendering.plain import ROUGH_DIGITS, SHORT_DIGITS, clean

_CURVE_WIDTH = 340  # pixels, so that a curve fits beside its market's table
_CURVE_HEIGHT = 150  # pixels: about as tall as that table
_MOST_MANIPULABLE = 500  # agents listed. A page scrolls, but it should stay small enough to attach
_VISIBLE_GAIN = 1e-3  # of the witness's gain. A window that gains less is not coloured, since that may be rounding


class _DrawnCurve(NamedTuple):
    """A curve of utility against bid, in the pixels of an SVG."""

    points: str
    marks: dict[str, tuple[float, float]]
    ticks: dict[float, str]  # labels of the utility axis, by height
    right: str  # the label at the end of the bid axis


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
        searched=searched,
        summary=summary,
        timeline=timeline,
        verdicts=verdicts,
        words=words,
        rough=_rough,
        draw_curve=_draw_curve,
        width=_CURVE_WIDTH,
        height=_CURVE_HEIGHT,
        most_manipulable=_MOST_MANIPULABLE,
        visible_gain=_VISIBLE_GAIN,
    )
    return page + "\n"


def _rough(utility: float) -> str:
    return show_amount(utility, ROUGH_DIGITS)


def _draw_curve(witness: Witness) -> _DrawnCurve:
    curve = witness.curve or ()
    marks = pictures.marks(witness)
    bids, utilities = zip(*curve, *marks.values(), strict=True)
    right = max(bids)
    bottom = min(0, *utilities)
    top = max(0, *utilities)
    across = pictures.scale(0, right, _CURVE_WIDTH)
    up = pictures.scale(bottom, top, _CURVE_HEIGHT)

    def x(bid: float) -> float:
        return round(across(bid), 1)

    def y(utility: float) -> float:
        return round(_CURVE_HEIGHT - up(utility), 1)  # an SVG counts from the top

    return _DrawnCurve(
        points=" ".join(f"{x(bid)},{y(utility)}" for bid, utility in curve),
        marks={mark: (x(bid), y(utility)) for mark, (bid, utility) in marks.items()},
        ticks={y(level): _rough(level) for level in (marks[pictures.TRUTH].utility, 0, bottom, top)},
        right=show(right, SHORT_DIGITS),
    )
