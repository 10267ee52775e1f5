"""The terminal report of a scan."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from auditor.checks import CHECKS
from auditor.model.results import CheckResult, Result, Scan
from auditor.model.witness import Witness
from auditor.rendering import summary, words
from auditor.rendering.matrix import matrices
from auditor.rendering.parts import heading, indented, table, text
from auditor.rendering.pictures import pictures
from auditor.rendering.timeline import agents_grid
from auditor.rendering.words import clean

_MOST_MANIPULABLE = 15


def render_scan(report: Scan, width: int, verbose: bool = False) -> Iterator[RenderableType]:
    if reading := summary.reading(report):
        yield from (*map(text, reading), Text())
    yield from matrices(report.results, width, verbose)
    brief = report.survey and not verbose and all(map(_is_plain, report.results))
    yield from _in_brief(report) if brief else _in_full(report, verbose)
    if hints := summary.hints(report):
        yield from heading("Is the setting right?")
        yield from (indented(text(hint, "yellow")) for hint in hints)
    yield Text()
    yield text(summary.conclusion(report), "bold red" if report.exit_code else "bold green")


def _is_plain(result: Result) -> bool:
    return result.source == "generated" and result.paths is None and not result.stopped


def _in_brief(report: Scan) -> Iterator[RenderableType]:
    """A survey shows what was not expected, and the published markets."""
    for _, result, name, check in summary.findings(report):
        if report.unexpected(check):
            yield from heading(f"{summary.title(result)}: {name}")
            yield from finding(result, check)
        elif check.counts and (published := [one for one in check.witnesses if one.instance.name]):
            yield from heading(f"{summary.title(result)}: {name}")
            for witness in published:
                yield text(words.sentence(witness), "bold")
                yield from [indented(text(witness.diagnosis.text))] if witness.diagnosis else ()
                yield from _market(witness)
    markets, replays = (sum(getattr(one, count) for one in report.results) for count in ("instances", "replays"))
    yield Text()
    yield text(f"Searched {markets:,} markets with {replays:,} replays (seed {report.seed}). --verbose has the rest.")


def _in_full(report: Scan, verbose: bool) -> Iterator[RenderableType]:
    if contradicted := summary.contradictions(report):
        yield from heading("Claims contradicted")
        yield from (indented(text(line, "red")) for line in contradicted)
    if (standings := summary.standings(report)).rows:
        yield from heading("Against the baseline")
        yield indented(table(standings))

    asides: dict[str, list[str]] = {}
    for _, result, name, check in summary.findings(report):
        if check.counts and (verbose or not report.baseline or report.unexpected(check)):
            yield from heading(f"{summary.title(result)}: {name}")
            yield from finding(result, check)
        elif not check.counts and check.witness:
            asides.setdefault(name, []).append(f"{summary.title(result)}: {words.brief(check.witness)}")
    for result in report.results:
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
        exposure = result.exposure
        if exposure and not exposure.manipulable and (exposure.audited < exposure.agents or exposure.lone_bidders):
            rest.insert(0, summary.exposure_line(exposure))
        yield indented(text(first))
        yield from (indented(indented(text(line))) for line in rest)


def _market(witness: Witness) -> Iterator[RenderableType]:
    yield indented(text(words.market_of(witness)))
    yield indented(table(agents_grid(witness)))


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
        if witness.test:
            yield indented(text("With --pytest FILE, scan writes it as a test.", "dim"))


def explanation(witness: Witness, headline: str | None = None) -> Iterator[RenderableType]:
    yield text(headline or words.sentence(witness), "bold")
    yield from (indented(text(line)) for line in words.remarks(witness))
    yield Text()
    yield from _market(witness)
    if grid := words.comparison(witness):
        yield Text()
        yield indented(table(grid))
    if lines := pictures(witness):
        yield Text()
        picture = Text("\n".join(lines), no_wrap=True, overflow="crop")
        picture.highlight_regex(r"\bT\b", "bold green")
        picture.highlight_regex(r"\bL\b", "bold red")
        yield indented(picture)
