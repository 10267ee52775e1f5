"""One finding in a terminal. Reports, replays and the messages of failing tests all show it this way."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from auditor.model.results import CheckResult, Result
from auditor.model.witness import Witness
from auditor.rendering import summary, words
from auditor.rendering.parts import indented, table, text
from auditor.rendering.payoffs import payoff_table
from auditor.rendering.pictures import LIE, TRUTH, pictures
from auditor.rendering.plain import clean
from auditor.rendering.timeline import agents_table


def finding(result: Result, check: CheckResult) -> Iterator[RenderableType]:
    """Yield each witness of a violated check, and how to show it again."""
    for index, witness in enumerate(check.witnesses):
        if index > 0:
            yield Text()
        yield from explanation(witness)
        if index == 0 and (extent := summary.extent(result, check)):
            yield Text()
            yield indented(text(extent))
        if witness.command:
            yield indented(text("Show it again:", "dim"))
            # One unbroken line, so that it can be copied.
            yield Segments([Segment(f"  {clean(witness.command)}", Style(color="cyan")), Segment.line()])
        if witness.test:
            yield indented(text("With --pytest FILE, scan writes it as a test.", "dim"))


def explanation(witness: Witness, headline: str | None = None) -> Iterator[RenderableType]:
    """Yield one witness in full: what happens, in which market, with the payoffs and the pictures."""
    yield text(headline or words.sentence(witness), "bold")
    for line in words.remarks(witness):
        yield indented(text(line))
    yield Text()
    yield from market(witness)
    if payoffs := payoff_table(witness):
        yield Text()
        yield indented(table(payoffs))
    if lines := pictures(witness):
        yield Text()
        picture = Text("\n".join(lines), no_wrap=True, overflow="crop")
        picture.highlight_regex(rf"\b{TRUTH}\b", "bold green")
        picture.highlight_regex(rf"\b{LIE}\b", "bold red")
        yield indented(picture)


def market(witness: Witness) -> Iterator[RenderableType]:
    """Yield a witness's market and its agents."""
    yield indented(text(words.market_of(witness)))
    yield indented(table(agents_table(witness)))
