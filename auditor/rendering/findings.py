"""One finding in a terminal. Reports, replays and the messages of failing tests all show it this way."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.model.results import CheckResult, Result
from auditor.model.witness import Witness
from auditor.rendering import summary, words
from auditor.rendering.parts import indented, table, text, unbroken
from auditor.rendering.payoffs import payoff_table
from auditor.rendering.pictures import pictures
from auditor.rendering.plain import clean
from auditor.rendering.text_chart import LIE, TRUTH
from auditor.rendering.timeline import agents_table, items_table, table_key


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
            yield unbroken([witness.command], "cyan")
        if witness.test:
            yield indented(text("--pytest FILE writes it as a test.", "dim"))


def explanation(witness: Witness, headline: str | None = None) -> Iterator[RenderableType]:
    """Yield one witness in full: what happens, in which market, with the payoffs and the pictures."""
    yield text(headline or words.sentence(witness), "bold")
    for line in words.remarks(witness):
        yield indented(text(line))
    if witness.call:
        yield Text()
        yield unbroken(witness.call.lines())
    yield Text()
    yield from market(witness)
    if payoffs := payoff_table(witness):
        yield Text()
        yield indented(table(payoffs))
    if lines := pictures(witness):
        yield Text()
        picture = Text("\n".join(map(clean, lines)), no_wrap=True, overflow="crop")
        picture.highlight_regex(rf"\b{TRUTH}\b", "bold green")
        picture.highlight_regex(rf"\b{LIE}\b", "bold red")
        yield indented(picture)


def market(witness: Witness) -> Iterator[RenderableType]:
    """Yield a witness's market and its agents."""
    yield indented(text(words.market_of(witness)))
    yield indented(table(agents_table(witness)))
    for line in table_key(witness):
        yield indented(text(line, "dim"))
    if items := items_table(witness):
        yield Text()
        yield indented(table(items))
