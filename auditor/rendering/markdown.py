"""The Markdown report, sized for a GitHub step summary."""

from collections.abc import Iterator

from auditor.model.results import Scan
from auditor.model.witness import Witness
from auditor.rendering import ratios, summary, verdicts, words
from auditor.rendering.exposure import exposure_line, exposure_table
from auditor.rendering.markdown_syntax import code_block, escape, escape_in_html, table
from auditor.rendering.payoffs import payoff_table
from auditor.rendering.pictures import pictures
from auditor.rendering.searched import what_was_searched
from auditor.rendering.timeline import agents_table, items_table, table_key

_MOST_BYTES = 1_000_000  # GitHub takes 1 MiB
_MOST_MANIPULABLE = 50  # agents listed, so that one audit does not bury the next
_BETWEEN_BLOCKS = "\n\n"


def render_markdown(report: Scan) -> str:
    """Return the report as Markdown. One that is too long is cut between blocks, since GitHub would refuse it all."""
    blocks = []
    size = 0
    for block in _blocks(report):
        size += len(block.encode()) + len(_BETWEEN_BLOCKS)
        if size > _MOST_BYTES:
            blocks.append("The rest is cut to fit a step summary. The JSON report holds everything.")
            break
        blocks.append(block)
    return _BETWEEN_BLOCKS.join(blocks) + "\n"


def _blocks(report: Scan) -> Iterator[str]:
    yield from _overview(report)
    for finding in summary.findings(report):
        yield from _finding(finding)
    for result, witness in ratios.within_the_claim(report):
        yield f"## {escape(summary.title(result))}: {ratios.HEADING}"
        yield from _witness(witness)
        yield from map(escape, ratios.remarks(result))
    for result in report.results:
        if result.exposure and (gains := exposure_table(result, _MOST_MANIPULABLE)):
            yield f"## {escape(summary.title(result))}: who can gain"
            yield escape(exposure_line(result))
            yield table(gains)
    yield f"## What was searched (seed {report.seed})"
    for result in report.results:
        work, *details = map(escape, what_was_searched(result))
        yield "\n".join([f"- {work}", *(f"  - {line}" for line in details)])


def _overview(report: Scan) -> Iterator[str]:
    yield "# Truthfulness audit"
    yield f"**{escape(summary.conclusion(report))}**"
    yield from map(escape, summary.errors(report))
    if hints := summary.hints(report):
        yield f"## {summary.HINTS_HEADING}"
        yield from map(escape, hints)
        yield "## Verdicts"
    yield from map(escape, summary.reading(report))
    yield table(verdicts.verdict_table(report.results))
    yield from map(escape, verdicts.inapplicable_lines(report.results))
    if contradicted := summary.contradictions(report):
        yield "Claims contradicted:"
        yield "\n".join(f"- {escape(line)}" for line in contradicted)
    standings = summary.standings(report)
    if standings.rows:
        yield "## Against the baseline"
        yield table(standings)


def _finding(finding: summary.ViolatedCheck) -> Iterator[str]:
    """Yield a section for a finding that counts, and a folded one for any other."""
    result, check = finding.result, finding.check
    title = summary.finding_title(result, finding.name)
    if check.counts:
        yield f"## {escape(title)}"
    else:
        yield f"<details><summary>{escape_in_html(title)} (not counted)</summary>"
    for witness in check.witnesses:
        yield from _witness(witness)
    if extent := summary.extent(result, check):
        yield escape(extent)
    if not check.counts:
        yield "</details>"


def _witness(witness: Witness) -> Iterator[str]:
    yield f"**{escape(words.sentence(witness))}**"
    yield from map(escape, words.remarks(witness))
    if witness.call:
        yield code_block(witness.call.lines())
    yield escape(words.market_of(witness))
    yield table(agents_table(witness))
    yield from map(escape, table_key(witness))
    if items := items_table(witness):
        yield table(items)
    if payoffs := payoff_table(witness):
        yield table(payoffs)
    if lines := pictures(witness):
        yield code_block(lines)
    if witness.command:
        yield code_block([witness.command])
    if witness.test:
        yield "<details><summary>As a test</summary>"
        yield code_block(witness.test.splitlines())
        yield "</details>"
