"""The verdicts in a terminal: in words while they fit side by side, and otherwise as marks."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from auditor.model.results import CheckResult, Result
from auditor.rendering import summary
from auditor.rendering.parts import TIGHT, text

_NAME_WIDTH, _CELL_WIDTH, _MARK_WIDTH = 19, 20, 3
_MARKS = {"not-found": ".", "not-applicable": "-", "proved": "P", "violated": "x"}
_LEGEND = "X violated  X! though claimed  x not counted  P proved  . not found  - n/a"


def matrices(results: Sequence[Result], width: int, verbose: bool) -> Iterator[RenderableType]:
    column = max([_CELL_WIDTH, *(len(result.mechanism) + 1 for result in results)])
    side_by_side = max(1, (width - _NAME_WIDTH) // column)
    if len(results) > side_by_side and not verbose:
        yield from _in_marks(results)
    else:
        for start in range(0, len(results), side_by_side):
            yield from [Text()] * bool(start)
            yield _in_words(results[start : start + side_by_side], alone=len(results) == 1)
    yield from (text(line, "dim") for line in summary.inapplicable(results))


def _style(check: CheckResult) -> str:
    if check.verdict == "violated":
        return "yellow" if not check.counts else "bold red reverse" if check.claimed else "bold red"
    return {"proved": "green", "not-applicable": "dim"}.get(check.verdict, "")


def _in_words(results: Sequence[Result], alone: bool) -> Table:
    matrix = Table(box=TIGHT, show_edge=False, padding=0, border_style="dim")
    matrix.add_column("check", min_width=_NAME_WIDTH - 1)
    for result in results:
        setting = text(result.setting.summary() if alone else result.timing, "not bold")
        matrix.add_column(
            Text("\n").join([text(result.mechanism), setting]), overflow="fold", min_width=_CELL_WIDTH - 1
        )
    for name in summary.applicable(results):
        cells = (result.checks.get(name) for result in results)
        matrix.add_row(name, *(Text.assemble((summary.label(cell), _style(cell))) if cell else "" for cell in cells))
    return matrix


def _in_marks(results: Sequence[Result]) -> Iterator[RenderableType]:
    names = summary.applicable(results)
    matrix = Table(box=TIGHT, show_edge=False, padding=0, border_style="dim")
    matrix.add_column("mechanism", overflow="fold")
    for name in names:
        matrix.add_column(name[:_MARK_WIDTH], width=_MARK_WIDTH, no_wrap=True)
    for result in results:
        cells = (result.checks.get(name) for name in names)
        matrix.add_row(text(summary.title(result)), *(_mark(cell) if cell else "" for cell in cells))
    yield matrix
    yield text(f"Columns: {', '.join(names)}.", "dim")
    yield text(_LEGEND, "dim")


def _mark(check: CheckResult) -> Text:
    return Text.assemble(("X" + "!" * check.claimed if check.fails else _MARKS[check.verdict], _style(check)))
