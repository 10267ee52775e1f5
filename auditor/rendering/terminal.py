"""The terminal report of a scan."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.checks import CHECKS
from auditor.model.results import Result, Scan
from auditor.rendering import ratios, summary, words
from auditor.rendering.exposure import exposure_line, exposure_table
from auditor.rendering.findings import explanation, finding, market
from auditor.rendering.matrix import matrices
from auditor.rendering.parts import heading, indented, table, text
from auditor.rendering.searched import what_was_searched

_MOST_MANIPULABLE = 15  # agents listed, so that the list and its summary fit on one screen


def render_scan(report: Scan, verbose: bool = False, errors: bool = False) -> Iterator[RenderableType]:
    """Yield the report. Unless `verbose`, it passes over the flaws that are known.

    With `errors` it also says why an audit could not be done, which a command says on standard error instead.
    """
    if hints := summary.hints(report):
        yield text(f"== {summary.HINTS_HEADING}", "bold yellow")
        for hint in hints:
            yield indented(text(hint, "yellow"))
        yield Text()
    if reading := summary.reading(report):
        yield from map(text, reading)
        yield Text()
    yield from matrices(report.results, verbose)
    if report.survey and not verbose and all(map(_is_routine, report.results)):
        yield from _in_brief(report)
    else:
        yield from _in_full(report, verbose)
    yield Text()
    yield text(summary.conclusion(report), "bold red" if report.exit_code else "bold green")
    if errors:
        yield from map(text, summary.errors(report))


def _is_routine(result: Result) -> bool:
    """Return whether this is an ordinary search that ran to its end, so that its scope needs no section."""
    cut_short = result.stopped or any(check.unchecked for check in result.checks.values())
    return result.source == "generated" and result.paths is None and not cut_short


def _in_brief(report: Scan) -> Iterator[RenderableType]:
    """Yield only what was not expected, and the published counterexamples."""
    for _, result, name, check in summary.findings(report):
        if report.unexpected(check):
            yield from heading(summary.finding_title(result, name))
            yield from finding(result, check)
        elif check.counts and (published := [one for one in check.witnesses if one.instance.name]):
            yield from heading(summary.finding_title(result, name))
            for index, witness in enumerate(published):
                if index > 0:
                    yield Text()
                yield text(words.sentence(witness), "bold")
                if witness.diagnosis:
                    yield indented(text(witness.diagnosis.text))
                yield from market(witness)
    markets = sum(result.instances for result in report.results)
    replays = sum(result.replays for result in report.results)
    yield Text()
    yield text(f"Searched {markets:,} markets with {replays:,} calls (seed {report.seed}). --verbose has the rest.")


def _in_full(report: Scan, verbose: bool) -> Iterator[RenderableType]:
    if contradicted := summary.contradictions(report):
        yield from heading("Claims contradicted")
        for line in contradicted:
            yield indented(text(line, "red"))
    standings = summary.standings(report)
    if standings.rows:
        yield from heading("Against the baseline")
        yield indented(table(standings))
    yield from _counted_findings(report, verbose)
    for result, witness in ratios.within_the_claim(report):
        yield from heading(f"{summary.title(result)}: {ratios.HEADING}")
        yield from explanation(witness)
        if lines := ratios.remarks(result):
            yield Text()
            yield from (indented(text(line)) for line in lines)
    yield from _who_can_gain(report)
    yield from _uncounted_findings(report)
    yield from _searched(report)


def _counted_findings(report: Scan, verbose: bool) -> Iterator[RenderableType]:
    for _, result, name, check in summary.findings(report):
        accepted = report.baseline and not report.unexpected(check)
        if check.counts and (verbose or not accepted):
            yield from heading(summary.finding_title(result, name))
            yield from finding(result, check)


def _who_can_gain(report: Scan) -> Iterator[RenderableType]:
    for result in report.results:
        if result.exposure and (gains := exposure_table(result, _MOST_MANIPULABLE)):
            yield from heading(f"{summary.title(result)}: who can gain")
            yield indented(table(gains))
            yield indented(text(exposure_line(result)))


def _uncounted_findings(report: Scan) -> Iterator[RenderableType]:
    lines_by_check: dict[str, list[str]] = {}
    for _, result, name, check in summary.findings(report):
        if not check.counts and check.witness:
            lines_by_check.setdefault(name, []).append(f"{summary.title(result)}: {words.brief(check.witness)}")
    for name, lines in lines_by_check.items():
        yield from heading(f"Not counted for the exit code: {name}")
        yield indented(text(f"{CHECKS[name].aside or CHECKS[name].excuse} --check {name} shows the markets.", "dim"))
        for line in lines:
            yield indented(text(line))


def _searched(report: Scan) -> Iterator[RenderableType]:
    yield from heading(f"What was searched (seed {report.seed})")
    for result in report.results:
        work, *details = what_was_searched(result)
        yield indented(text(work))
        for line in details:
            yield indented(indented(text(line)))
