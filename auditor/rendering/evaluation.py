"""An evaluation for the terminal, Markdown and CSV."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.common.numbers import counted, show
from auditor.evaluation.figures import METRICS, Evaluation, Figure, Row
from auditor.evaluation.measuring import OPTIMUM_2L
from auditor.rendering import markdown
from auditor.rendering.parts import heading, indented, table, text
from auditor.rendering.spreadsheet import Cell, to_csv
from auditor.rendering.words import Grid

# Two tables, because one would not fit 80 columns.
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
_PAPER_POINTS = {("single-unit", 400), ("multi-unit by tasks", 500)}


def _figure(figure: Figure | None, metric: str) -> str:
    if figure is None:
        return "-"
    places = 3 if metric == "completion" else 0 if figure.mean >= 1000 else 1 if figure.mean >= 10 else 2
    form = ".3g" if 0 < abs(figure.mean) < 0.1 or abs(figure.mean) >= 1e7 else f".{places}f"
    margin = "" if figure.high is None else f" ±{figure.high - figure.mean:{form.replace('3g', '1g')}}"
    return f"{figure.mean:{form}}{margin}"


def _points(evaluation: Evaluation) -> dict[str, list[Row]]:
    points: dict[str, list[Row]] = {}
    for row in evaluation.rows:
        if row.mechanism != OPTIMUM_2L:
            rate = f", rate {show(row.rate)}" if row.rate else ""
            points.setdefault(f"{row.experiment}: L = {show(row.units)}{rate}", []).append(row)
    return points


def _grid(rows: list[Row], metrics: dict[str, str]) -> Grid:
    body = [[row.mechanism, *(_figure(getattr(row, metric), metric) for metric in metrics)] for row in rows]
    return Grid(["mechanism", *metrics.values()], body)


def _notes(rows: list[Row]) -> list[str]:
    by_note: dict[str, list[str]] = {}
    for row in rows:
        for note in row.notes:
            by_note.setdefault(note, []).append(row.mechanism)
    return [note if len(names) == len(rows) else f"{', '.join(names)}: {note}" for note, names in by_note.items()]


def _claims(evaluation: Evaluation) -> Grid:
    rows = [[claim.experiment, claim.claim, claim.ours, "yes" if claim.holds else "NO"] for claim in evaluation.claims]
    return Grid(["markets", "the paper says", "we measure", "holds"], rows)


def _method(evaluation: Evaluation) -> str:
    markets = counted(max(row.markets for row in evaluation.rows), "market")
    model = "random orders of one market" if evaluation.model == "secretary" else "i.i.d. agents"
    return (
        f"Means of {markets} ({model}, seed {evaluation.seed}), with 95% intervals. "
        "OPT(x) is the least cost of x tasks. "
        "Cost / OPT sets the winners' costs against OPT(tasks done). Alpha solves OPT(alpha * L) = payment."
    )


def render_evaluation(evaluation: Evaluation) -> Iterator[RenderableType]:
    yield text(_method(evaluation))
    for name, rows in _points(evaluation).items():
        if not evaluation.claims or (rows[0].experiment, rows[0].units) in _PAPER_POINTS:
            yield from heading(name)
            yield from (table(_grid(rows, _OUTCOME)), Text(), table(_grid(rows, _FRUGALITY)))
            yield from (indented(text(note, "yellow")) for note in _notes(rows))
    if evaluation.claims:
        yield from heading("The paper's claims, over every L and rate")
        yield table(_claims(evaluation))
        yield text("--csv, --json, --markdown and --plot give every point.", "dim")


def evaluation_markdown(evaluation: Evaluation) -> str:
    blocks = ["# Evaluation", markdown.escape(_method(evaluation))]
    if evaluation.claims:
        blocks += ["## The paper's claims, over every L and rate", markdown.table(_claims(evaluation))]
    for name, rows in _points(evaluation).items():
        blocks += [f"## {markdown.escape(name)}", markdown.table(_grid(rows, _OUTCOME | _FRUGALITY))]
        blocks += map(markdown.escape, _notes(rows))
    return "\n\n".join(blocks) + "\n"


def evaluation_csv(evaluation: Evaluation) -> str:
    def cells(row: Row) -> Iterator[Cell]:
        yield from (row.experiment, row.mechanism, row.timing, row.units, row.rate, row.markets)
        for figure in (getattr(row, metric) for metric in METRICS):
            yield from (figure.mean, figure.low, figure.high) if figure else (None, None, None)
        yield " ".join(row.notes)

    figures = (metric + end for metric in METRICS for end in ("", "_low", "_high"))
    header = ["experiment", "mechanism", "timing", "units", "rate", "markets", *figures, "notes"]
    return to_csv(header, (list(cells(row)) for row in evaluation.rows))
