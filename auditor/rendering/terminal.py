"""The terminal report. Users' text only ever becomes a `Text`, so rich never reads it as markup."""

import io
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from auditor.checks import CHECKS
from auditor.model.results import CheckResult, Result, Scan
from auditor.model.witness import Witness
from auditor.rendering import summary, words
from auditor.rendering.pictures import pictures
from auditor.rendering.timeline import agents_grid
from auditor.rendering.words import Grid, clean

_NAME_WIDTH, _CELL_WIDTH = 19, 20
_MOST_MANIPULABLE = 15
_TIGHT = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def text(content: object, style: str = "") -> Text:
    return Text(clean(content), style, overflow="fold")


def indented(content: RenderableType) -> Padding:
    return Padding(content, (0, 0, 0, 2), expand=False)


def heading(content: str) -> Iterator[RenderableType]:
    yield Text()
    yield text(f"== {content}", "bold")


def table(grid: Grid) -> Table:
    drawn = Table(box=_TIGHT, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), border_style="dim")
    for name in grid.header:
        drawn.add_column(text(name), overflow="fold", no_wrap=name == "timeline")
    for row in grid.rows:
        drawn.add_row(*map(text, row))
    return drawn


def plain_text(parts: Iterable[RenderableType]) -> str:
    console = Console(file=(buffer := io.StringIO()), width=80, color_system=None, force_jupyter=False)
    for part in parts:
        console.print(part, crop=False)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def render_scan(report: Scan, width: int) -> Iterator[RenderableType]:
    column = max(_CELL_WIDTH, *(len(result.mechanism) + 1 for result in report.results), 0)
    side_by_side = max(1, (width - _NAME_WIDTH) // column)
    for start in range(0, len(report.results), side_by_side):
        yield from [Text()] * bool(start)
        yield _matrix(report.results[start : start + side_by_side], alone=len(report.results) == 1)
    if contradicted := summary.contradictions(report):
        yield from heading("Claims contradicted")
        yield from (indented(text(line, "red")) for line in contradicted)
    if (standings := summary.standings(report)).rows:
        yield from heading("Against the baseline")
        yield indented(table(standings))

    asides: dict[str, list[str]] = {}
    for result in report.results:
        for name, check in result.violations.items():
            if check.counts and (not report.baseline or report.unexpected(check)):
                yield from heading(f"{summary.title(result)}: {name}")
                yield from finding(result, check)
            elif not check.counts and check.witness:
                asides.setdefault(name, []).append(f"{summary.title(result)}: {words.brief(check.witness)}")
        if result.exposure and (grid := summary.exposure_grid(result, _MOST_MANIPULABLE)):
            yield from heading(f"{summary.title(result)}: who can gain")
            yield indented(table(grid))
            yield indented(text(summary.exposure_line(result.exposure)))
    for name, lines in asides.items():
        yield from heading(f"Shown, not counted: {name}")
        yield indented(text(f"{CHECKS[name].aside or CHECKS[name].excuse} --check {name} shows the markets.", "dim"))
        yield from (indented(text(line)) for line in lines)

    yield from heading(f"What was searched (seed {report.seed})")
    for result in report.results:
        first, *rest = summary.searched(result)
        if result.exposure and not result.exposure.manipulable and result.exposure.audited < result.exposure.agents:
            rest.insert(0, summary.exposure_line(result.exposure))
        yield indented(text(first))
        yield from (indented(indented(text(line))) for line in rest)
    if hints := summary.hints(report):
        yield from heading("Is the setting right?")
        yield from (indented(text(hint, "yellow")) for hint in hints)
    yield Text()
    yield text(summary.conclusion(report), "bold red" if report.exit_code else "bold green")


def _style(check: CheckResult) -> str:
    if check.verdict == "violated":
        return "yellow" if not check.counts else "bold red reverse" if check.claimed else "bold red"
    return {"proved": "green", "not-applicable": "dim"}.get(check.verdict, "")


def _matrix(results: Sequence[Result], alone: bool) -> Table:
    matrix = Table(box=_TIGHT, show_edge=False, padding=0, border_style="dim")
    matrix.add_column("check", min_width=_NAME_WIDTH - 1)
    for result in results:
        name = Text("\n").join(
            [text(result.mechanism), text(result.setting.summary() if alone else result.timing, "not bold")]
        )
        matrix.add_column(name, overflow="fold", min_width=_CELL_WIDTH - 1)
    for check in dict.fromkeys(name for result in results for name in result.checks):
        cells = [result.checks.get(check) for result in results]
        matrix.add_row(check, *(_cell(cell, alone) if cell else "" for cell in cells))
    return matrix


def _cell(check: CheckResult, roomy: bool) -> Text:
    reason = f": {check.scope}" if roomy and check.verdict == "not-applicable" else ""
    return Text.assemble((summary.label(check) + reason, _style(check)))


def finding(result: Result, check: CheckResult) -> Iterator[RenderableType]:
    for index, witness in enumerate(check.witnesses):
        yield from [Text()] * bool(index)
        yield from explanation(witness)
        if not index and (extent := summary.extent(result, check)):
            yield Text()
            yield indented(text(extent))
        if witness.command:
            yield indented(text("Show it again:", "dim"))
            # One unbroken line, so that it can be copied.
            yield Segments([Segment(f"  {clean(witness.command)}", Style(color="cyan")), Segment.line()])


def explanation(witness: Witness, headline: str | None = None) -> Iterator[RenderableType]:
    yield text(headline or words.sentence(witness), "bold")
    yield from (indented(text(line)) for line in words.remarks(witness))
    yield Text()
    yield indented(text(words.market_of(witness)))
    yield indented(table(agents_grid(witness)))
    if grid := words.comparison(witness):
        yield Text()
        yield indented(table(grid))
    if lines := pictures(witness):
        yield Text()
        picture = Text("\n".join(lines), no_wrap=True, overflow="crop")
        picture.highlight_regex(r"\bT\b", "bold green")
        picture.highlight_regex(r"\bL\b", "bold red")
        yield indented(picture)
