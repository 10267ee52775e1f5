"""An evaluation for the terminal, Markdown and CSV."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.common.numbers import counted, show
from auditor.evaluation import paper
from auditor.evaluation.figures import METRICS, Evaluation, Figure, Row
from auditor.evaluation.measuring import OPTIMUM_2L
from auditor.rendering import markdown_syntax
from auditor.rendering.markdown_syntax import escape
from auditor.rendering.parts import heading, indented, table, text
from auditor.rendering.plain import TextTable
from auditor.rendering.spreadsheet import Cell, to_csv

# Metrics and their headings. They make two tables, because one would not fit 80 columns.
_OUTCOME = {
    "tasks": "tasks done",
    "payment": "payment",
    "price_per_task": "price a task",
    "social_cost_ratio": "cost / OPT",
}
_FRUGALITY = {
    "completion": "done / L",
    "payment_over_opt": "pay / OPT(L)",
    "payment_over_opt_2l": "pay / OPT(2L)",
    "alpha": "alpha",
}
# The paper's experiments have too many points for a terminal, which shows one L of each kind of market.
_POINTS_IN_TERMINAL = {(paper.SINGLE, 400), (paper.BY_TASKS, 500)}
_CLAIMS_TITLE = "The paper's claims, over every L and rate"

# The sizes at which a mean changes its format, so that it keeps about three digits and a narrow column.
_TINY = 0.1  # below this, fixed decimal places would lose digits
_ONE_PLACE_FROM = 10
_WHOLE_FROM = 1000
_HUGE = 1e7  # from here, an exponent is shorter


def render_evaluation(evaluation: Evaluation) -> Iterator[RenderableType]:
    """Yield the terminal report: two tables for each point, and the paper's claims if they were tested."""
    yield text(_method(evaluation))
    for name, rows in _points(evaluation).items():
        if evaluation.claims and (rows[0].experiment, rows[0].units) not in _POINTS_IN_TERMINAL:
            continue
        yield from heading(name)
        yield table(_metrics_table(rows, _OUTCOME))
        yield Text()
        yield table(_metrics_table(rows, _FRUGALITY))
        for note in _notes(rows):
            yield indented(text(note, "yellow"))
    if evaluation.claims:
        yield from heading(_CLAIMS_TITLE)
        yield table(_claims_table(evaluation))
        yield text("--csv, --json, --markdown and --plot give every point.", "dim")


def evaluation_markdown(evaluation: Evaluation) -> str:
    """Return the Markdown report, which has every point."""
    blocks = ["# Evaluation", escape(_method(evaluation))]
    if evaluation.claims:
        blocks += [f"## {_CLAIMS_TITLE}", markdown_syntax.table(_claims_table(evaluation))]
    for name, rows in _points(evaluation).items():
        blocks += [f"## {escape(name)}", markdown_syntax.table(_metrics_table(rows, _OUTCOME | _FRUGALITY))]
        blocks += map(escape, _notes(rows))
    return "\n\n".join(blocks) + "\n"


def evaluation_csv(evaluation: Evaluation) -> str:
    """Return a row for each mechanism at each point, with every metric's mean and interval."""
    header = ["experiment", "mechanism", "timing", "units", "rate", "markets"]
    for metric in METRICS:
        header += [metric, f"{metric}_low", f"{metric}_high"]
    header.append("notes")
    return to_csv(header, map(_csv_cells, evaluation.rows))


def _csv_cells(row: Row) -> list[Cell]:
    cells: list[Cell] = [row.experiment, row.mechanism, row.timing, row.units, row.rate, row.markets]
    for metric in METRICS:
        figure = getattr(row, metric)
        cells += [figure.mean, figure.low, figure.high] if figure else [None, None, None]
    cells.append(" ".join(row.notes))
    return cells


def _method(evaluation: Evaluation) -> str:
    markets = counted(max(row.markets for row in evaluation.rows), "market")
    model = "random orders of one market" if evaluation.model == "secretary" else "i.i.d. agents"
    return (
        f"Means of {markets} ({model}, seed {evaluation.seed}), with 95% intervals. "
        "OPT(x) is the least cost of x tasks. "
        "Cost / OPT sets the winners' costs against OPT(tasks done). Alpha solves OPT(alpha * L) = payment."
    )


def _points(evaluation: Evaluation) -> dict[str, list[Row]]:
    """Return the rows by the title of their point, which is one experiment at one L and rate."""
    points: dict[str, list[Row]] = {}
    for row in evaluation.rows:
        if row.mechanism != OPTIMUM_2L:
            rate = f", rate {show(row.rate)}" if row.rate else ""
            points.setdefault(f"{row.experiment}: L = {show(row.units)}{rate}", []).append(row)
    return points


def _metrics_table(rows: list[Row], headings: dict[str, str]) -> TextTable:
    body = [[row.mechanism, *(_cell(getattr(row, metric), metric) for metric in headings)] for row in rows]
    return TextTable(["mechanism", *headings.values()], body)


def _cell(figure: Figure | None, metric: str) -> str:
    if figure is None:
        return "-"
    mean_format, margin_format = _formats(figure.mean, metric)
    mean = format(figure.mean, mean_format)
    if figure.high is None:
        return mean
    return f"{mean} ±{figure.high - figure.mean:{margin_format}}"


def _formats(mean: float, metric: str) -> tuple[str, str]:
    """Return the format of a mean, and that of its margin."""
    if 0 < abs(mean) < _TINY or abs(mean) >= _HUGE:
        return ".3g", ".1g"
    if metric == "completion":  # a share close to 1, whose third place matters
        return ".3f", ".3f"
    if mean >= _WHOLE_FROM:
        return ".0f", ".0f"
    if mean >= _ONE_PLACE_FROM:
        return ".1f", ".1f"
    return ".2f", ".2f"


def _notes(rows: list[Row]) -> list[str]:
    """Return each note once, with the mechanisms that it is about unless that is all of them."""
    names_by_note: dict[str, list[str]] = {}
    for row in rows:
        for note in row.notes:
            names_by_note.setdefault(note, []).append(row.mechanism)
    return [note if len(names) == len(rows) else f"{', '.join(names)}: {note}" for note, names in names_by_note.items()]


def _claims_table(evaluation: Evaluation) -> TextTable:
    rows = [[claim.experiment, claim.claim, claim.ours, "yes" if claim.holds else "NO"] for claim in evaluation.claims]
    return TextTable(["markets", "the paper says", "we measure", "holds"], rows)
