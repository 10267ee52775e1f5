"""The HTML report: one page that loads nothing from outside. This works out the geometry for its template."""

from pathlib import Path
from typing import Any

from auditor.common.numbers import show, show_amount
from auditor.model.results import Scan
from auditor.model.witness import Witness
from auditor.rendering import pictures, summary, timeline, words

_WIDTH, _HEIGHT = 340, 150


def _curve(witness: Witness) -> dict[str, Any]:
    marks = pictures.marks(witness)
    bids, utilities = zip(*(witness.curve or ()), *marks.values(), strict=True)
    right, bottom, top = max(bids), min(0, *utilities), max(0, *utilities)
    across, up = pictures.scale(0, right, _WIDTH), pictures.scale(bottom, top, _HEIGHT)

    def point(bid: float, utility: float) -> tuple[float, float]:
        return round(across(bid), 1), round(_HEIGHT - up(utility), 1)

    return {
        "points": " ".join("{},{}".format(*point(*each)) for each in witness.curve or ()),
        "marks": {name: point(*where) for name, where in marks.items()},
        "ticks": {point(0, level)[1]: show_amount(level, 3) for level in (marks["T"][1], 0, bottom, top)},
        "right": show(right, 4),
    }


def render_html(report: Scan, whole_page: bool = True) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined
    from markupsafe import Markup

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else words.clean(value),
    )
    return environment.get_template("report.html.jinja").render(
        report=report, whole_page=whole_page, words=words, summary=summary, pictures=pictures, timeline=timeline,
        show=show_amount, curve_of=_curve, width=_WIDTH, height=_HEIGHT,
    ) + "\n"  # fmt: skip
