"""The growth of running time, for the terminal, Markdown and CSV."""

import math
from collections.abc import Iterator
from dataclasses import astuple, fields

from rich.console import RenderableType
from rich.text import Text

from auditor.common.numbers import show
from auditor.evaluation.growth.figures import Fit, Growth, GrowthReport, Shape, Size
from auditor.evaluation.growth.fitting import FEWEST_SIZES, exponent_between
from auditor.rendering import markdown_syntax
from auditor.rendering.markdown_syntax import escape
from auditor.rendering.parts import heading, table, text
from auditor.rendering.plain import TextTable
from auditor.rendering.spreadsheet import Cell, to_csv

_TERMS = ("units", "budget", "deadline")  # each has a column if the mechanism is given it
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "us"))
_TIME_DIGITS = 3  # more would be noise
_NEAR_LINEAR = 1.5  # below this exponent, a reader will ask whether it is n log n


def render_growth(report: GrowthReport) -> Iterator[RenderableType]:
    """Yield the terminal report: a table and a sentence for each mechanism."""
    yield text(_method(report))
    for growth in report.results:
        yield from heading(_title(growth))
        yield text(growth.markets)
        yield Text()
        yield table(_sizes_table(growth))
        yield Text()
        yield text(_sentence(growth.fit), "bold")
        yield from map(text, growth.notes)


def growth_markdown(report: GrowthReport) -> str:
    """Return the Markdown report."""
    blocks = ["# Growth of running time", escape(_method(report))]
    for growth in report.results:
        blocks += [f"## {escape(_title(growth))}", escape(growth.markets), markdown_syntax.table(_sizes_table(growth))]
        blocks += map(escape, [_sentence(growth.fit), *growth.notes])
    return "\n\n".join(blocks) + "\n"


def growth_csv(report: GrowthReport) -> str:
    """Return a row for each mechanism at each size. Every row repeats its mechanism's fit."""
    header = ["mechanism", *(field.name for field in fields(Size)), "fitted"]
    header += ["shape", "exponent", "exponent_low", "exponent_high", "doubles_every", "ending", "notes"]
    return to_csv(header, (_csv_cells(growth, size) for growth in report.results for size in growth.sizes))


def _csv_cells(growth: Growth, size: Size) -> list[Cell]:
    fit = growth.fit
    cells: list[Cell] = [growth.mechanism, *astuple(size), "yes" if size.agents in fit.agents else "no"]
    cells += [fit.shape.value, fit.exponent, fit.low, fit.high, fit.doubles_every]
    return [*cells, growth.ending.value, " ".join(growth.notes)]


def _method(report: GrowthReport) -> str:
    markets = max(size.markets for growth in report.results for size in growth.sizes)
    over = f"then the median over {markets} markets" if markets > 1 else "on one market"
    return (
        f"The time of one call of the mechanism: the quickest of several, {over} (seed {report.seed}). "
        "It is a figure for these markets and this machine, and no bound on the worst case."
    )


def _title(growth: Growth) -> str:
    return f"{growth.mechanism} ({growth.setting})"


def _sizes_table(growth: Growth) -> TextTable:
    terms = [term for term in _TERMS if all(getattr(size, term) is not None for size in growth.sizes)]
    rows = [
        [
            f"{size.agents:,}",
            *(_amount(getattr(size, term)) for term in terms),
            _duration(size.seconds),
            f"{_duration(size.fastest)} to {_duration(size.slowest)}",
            "yes" if size.agents in growth.fit.agents else "",
        ]
        for size in growth.sizes
    ]
    return TextTable(["agents", *terms, "time", "range", "fitted"], rows)


def _amount(amount: float) -> str:
    return f"{int(amount):,}" if amount == int(amount) else show(amount)


def _duration(seconds: float) -> str:
    rounded = float(f"{seconds:.{_TIME_DIGITS}g}")
    length, name = next((unit for unit in _TIME_UNITS if rounded >= unit[0]), _TIME_UNITS[-1])
    return f"{rounded / length:g} {name}"


def _sentence(fit: Fit) -> str:
    if fit.shape is Shape.FLAT:
        return "There is no exponent: even at the largest size, fixed costs are too much of the time."
    if fit.shape is Shape.TOO_FEW:
        return (
            f"There is no exponent: the sizes are too few. It needs {FEWEST_SIZES} over which the time clearly rises, "
            "well above the fixed costs."
        )
    first, last = fit.agents[0], fit.agents[-1]
    span = f"From {first:,} to {last:,} agents"
    if fit.exponent is None:
        return (
            f"{span} a power does not fit. The growth looks exponential: "
            f"the time doubles with every {fit.doubles_every:.3g} more agents."
        )
    power = f"n^{fit.exponent:.2f} (95% interval {fit.low:.2f} to {fit.high:.2f})"
    if fit.shape is Shape.UNEVEN:
        return f"{span} a power does not fit well, as the times bend or scatter. On average they grow as {power}."
    sentence = f"{span} the time grows as {power}."
    if fit.exponent < _NEAR_LINEAR and first > 1:
        n_log_n = exponent_between({agents: agents * math.log(agents) for agents in fit.agents}, first, last)
        sentence += f" Over these sizes, n log n would give {n_log_n:.2f}."
    return sentence
