"""The verdicts in a terminal: a table for each audit, or for many audits a few lines each."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from auditor.checks import CHECKS
from auditor.model.results import CheckResult, Result
from auditor.rendering import verdicts
from auditor.rendering.parts import empty_table, indented, text
from auditor.rendering.summary import title

_MOST_TABLES = 3  # more would not fit on one screen
_WIDEST_NAME = 32  # characters, after which a name wraps rather than its verdicts


def matrices(results: Sequence[Result], verbose: bool) -> Iterator[RenderableType]:
    """Yield every verdict. `verbose` gives each audit its table, however many there are."""
    if len(results) > _MOST_TABLES and not verbose:
        yield from _in_brief(results)
        return
    for index, result in enumerate(results):
        if index > 0:
            yield Text()
        yield from _in_full(result)


def _in_full(result: Result) -> Iterator[RenderableType]:
    yield Text.assemble(text(result.mechanism, "bold"), text(f" ({result.markets_in_words()})"))
    table = empty_table(["check", "verdict"])
    for name in verdicts.applicable([result]):
        check = result.checks[name]
        table.add_row(text(verdicts.with_meaning(name, [result])), _styled(verdicts.label(check), check))
    if table.rows:
        yield table
    for line in verdicts.inapplicable_lines([result]):
        yield text(line, "dim")


def _in_brief(results: Sequence[Result]) -> Iterator[RenderableType]:
    table = empty_table(["mechanism", "verdicts"])
    table.columns[0].min_width = min(max(len(title(result)) for result in results), _WIDEST_NAME)
    for result in results:
        lines = [_styled(line, check) for line, check in verdicts.in_brief(result)]
        table.add_row(text(title(result)), Text("\n").join(lines or [text("nothing was checked", "yellow")]))
    yield table
    yield Text()
    yield text("The checks, each made where it applies:")
    for name in verdicts.applicable(results):
        yield indented(text(verdicts.with_meaning(name, results)))
    uncounted = {name for result in results for name, check in result.violations.items() if not check.counts}
    for name, check in CHECKS.items():
        if name in uncounted:
            yield text(f"Not counted: {name}. {check.aside or check.excuse}", "dim")


def _styled(cell: str, check: CheckResult) -> Text:
    """Return the cell with only its own characters styled, and not the padding after them."""
    return Text.assemble((cell, _style(check)))


def _style(check: CheckResult) -> str:
    if check.fails:
        return "bold red reverse" if check.claimed else "bold red"
    if check.verdict == "violated" or check.unchecked:
        return "yellow"
    return "green" if check.verdict == "proved" else ""
