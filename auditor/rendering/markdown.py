"""The Markdown report, sized for a GitHub step summary."""

import re
from collections.abc import Iterator

from auditor.model.results import Scan
from auditor.model.witness import Witness
from auditor.rendering import summary, words
from auditor.rendering.pictures import pictures
from auditor.rendering.timeline import agents_grid
from auditor.rendering.words import Grid, clean

_MOST_BYTES = 1_000_000  # GitHub takes 1 MiB
_MOST_MANIPULABLE = 50
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;", "|": "&#124;", "@": "&#64;"}


def escape(text: str) -> str:
    return _in_html(re.sub(r"[\\`*_\[\]~#$]|:(?=\S)|(?<=www)\.", r"\\\g<0>", clean(text)))


def _in_html(text: str) -> str:
    return re.sub(r"[<>&|@]", lambda match: _ENTITIES[match[0]], clean(text))


def table(grid: Grid) -> str:
    rows = [map(escape, grid.header), ["---"] * len(grid.header), *(map(escape, row) for row in grid.rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _code(lines: list[str]) -> str:
    body = "\n".join(map(clean, lines))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", body))])
    return f"{fence}text\n{body}\n{fence}"


def render_markdown(report: Scan) -> str:
    blocks, size = [], 0
    for block in _blocks(report):
        size += len(block.encode()) + 2
        if size > _MOST_BYTES:
            blocks.append("The rest is cut to fit a step summary. The JSON report holds everything.")
            break
        blocks.append(block)
    return "\n\n".join(blocks) + "\n"


def _blocks(report: Scan) -> Iterator[str]:
    yield "# Truthfulness audit"
    yield f"**{escape(summary.conclusion(report))}**"
    yield from (escape(f"Error in {summary.title(one)}: {one.problem}") for one in report.results if one.problem)
    yield from map(escape, (*summary.reading(report), *summary.hints(report)))
    yield table(summary.matrix(report))
    yield from map(escape, summary.inapplicable(report.results))
    if contradicted := summary.contradictions(report):
        yield "Claims contradicted:"
        yield "\n".join(f"- {escape(line)}" for line in contradicted)
    if (standings := summary.standings(report)).rows:
        yield from ("## Against the baseline", table(standings))
    for _, result, name, check in summary.findings(report):
        title = f"{summary.title(result)}: {name}"
        yield f"## {escape(title)}" if check.counts else f"<details><summary>{_in_html(title)} (not counted)</summary>"
        for witness in check.witnesses:
            yield from _finding(witness)
        yield from filter(None, [escape(summary.extent(result, check)), "</details>" * (not check.counts)])
    for result in report.results:
        if result.exposure and (grid := summary.exposure_grid(result, _MOST_MANIPULABLE)):
            yield f"## {escape(summary.title(result))}: who can gain"
            yield from (escape(summary.exposure_line(result.exposure)), table(grid))
    yield f"## What was searched (seed {report.seed})"
    for result in report.results:
        first, *rest = map(escape, summary.searched(result))
        yield "\n".join([f"- {first}", *(f"  - {line}" for line in rest)])


def _finding(witness: Witness) -> Iterator[str]:
    yield f"**{escape(words.sentence(witness))}**"
    yield from map(escape, words.remarks(witness))
    yield from (escape(words.market_of(witness)), table(agents_grid(witness)))
    if grid := words.comparison(witness):
        yield table(grid)
    if lines := pictures(witness):
        yield _code(lines)
    if witness.command:
        yield _code([witness.command])
    if witness.test:
        yield from ("<details><summary>As a test</summary>", _code(witness.test.splitlines()), "</details>")
