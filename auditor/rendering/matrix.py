"""The verdicts in a terminal: in words while they fit side by side, and otherwise as marks."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from auditor.model.results import CheckResult, Result
from auditor.rendering import verdicts
from auditor.rendering.parts import HEADER_RULE, text
from auditor.rendering.summary import title

_GAP = 1  # between columns
_NAME_WIDTH = 18  # holds the name of any check
_LABEL_WIDTH = 19  # holds "VIOLATED (claimed!)", and lets three audits fit in 80 columns
_MARK_WIDTH = 3  # this much of a check's name heads its column of marks
_MARKS = {"not-found": ".", "not-applicable": "-", "proved": "P", "violated": "x"}
_LEGEND = "X violated  X! though claimed  x not counted  P proved  . not found  - n/a"
_UNCHECKED_MARK = "?"
_UNCHECKED_LEGEND = f"{_UNCHECKED_MARK} not checked"  # a line of its own, since the legend fills one


def matrices(results: Sequence[Result], width: int, verbose: bool) -> Iterator[RenderableType]:
    """Yield every verdict for a terminal of this width. `verbose` keeps to words, in as many tables as that takes."""
    column_width = max([_LABEL_WIDTH, *(len(result.mechanism) for result in results)]) + _GAP
    side_by_side = max(1, (width - _NAME_WIDTH - _GAP) // column_width)
    if len(results) > side_by_side and not verbose:
        yield from _in_marks(results)
    else:
        for start in range(0, len(results), side_by_side):
            if start > 0:
                yield Text()
            yield _in_words(results[start : start + side_by_side], alone=len(results) == 1)
    if line := verdicts.inapplicable_line(results):
        yield text(line, "dim")


def _in_words(results: Sequence[Result], alone: bool) -> Table:
    matrix = _empty_matrix()
    matrix.add_column("check", min_width=_NAME_WIDTH)
    for result in results:
        setting = result.setting.summary() if alone else result.timing
        header = Text("\n").join([text(result.mechanism), text(setting, "not bold")])
        matrix.add_column(header, overflow="fold", min_width=_LABEL_WIDTH)
    for name in verdicts.applicable(results):
        checks = [result.checks.get(name) for result in results]
        matrix.add_row(name, *(_styled(verdicts.label(check), check) if check else "" for check in checks))
    return matrix


def _in_marks(results: Sequence[Result]) -> Iterator[RenderableType]:
    names = verdicts.applicable(results)
    matrix = _empty_matrix()
    matrix.add_column("mechanism", overflow="fold")
    for name in names:
        matrix.add_column(name[:_MARK_WIDTH], width=_MARK_WIDTH, no_wrap=True)
    for result in results:
        checks = [result.checks.get(name) for name in names]
        matrix.add_row(text(title(result)), *(_styled(_mark(check), check) if check else "" for check in checks))
    yield matrix
    yield text(f"Columns: {', '.join(names)}.", "dim")
    yield text(_LEGEND, "dim")
    if any(check.unchecked for result in results for check in result.checks.values()):
        yield text(_UNCHECKED_LEGEND, "dim")


def _empty_matrix() -> Table:
    return Table(box=HEADER_RULE, show_edge=False, padding=0, border_style="dim")


def _mark(check: CheckResult) -> str:
    if check.unchecked:
        return _UNCHECKED_MARK
    if check.fails:
        return "X!" if check.claimed else "X"
    return _MARKS[check.verdict]


def _styled(cell: str, check: CheckResult) -> Text:
    """Return the cell with only its own characters styled, and not the padding after them."""
    return Text.assemble((cell, _style(check)))


def _style(check: CheckResult) -> str:
    if check.fails:
        return "bold red reverse" if check.claimed else "bold red"
    if check.verdict == "violated" or check.unchecked:
        return "yellow"
    if check.verdict == "proved":
        return "green"
    if check.verdict == "not-applicable":
        return "dim"
    return ""
