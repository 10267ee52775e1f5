"""The pieces of every terminal report. Users' text only ever becomes a `Text`, so rich never reads it as markup."""

import io
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from auditor.rendering.plain import TextTable, clean
from auditor.rendering.timeline import TIMELINE_COLUMN

# A table's borders: a rule under the header, and nothing else.
_HEADER_RULE = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
_INDENT = 2  # enough to see, and cheap in a narrow terminal
_PLAIN_WIDTH = 80  # for text that goes to a log, whose width is unknown


def text(content: object, style: str = "") -> Text:
    """Return text that is safe to print, and that wraps instead of being cut."""
    return Text(clean(content), style, overflow="fold")


def indented(content: RenderableType) -> Padding:
    """Return the content moved one level to the right, with its wrapped lines too."""
    return Padding(content, (0, 0, 0, _INDENT), expand=False)


def unbroken(lines: Iterable[str], style: str = "") -> Segments:
    """Return indented lines that are never wrapped, so that they can be copied."""
    margin, drawn = " " * _INDENT, Style.parse(style)
    return Segments([part for line in lines for part in (Segment(margin + clean(line), drawn), Segment.line())])


def heading(content: str) -> Iterator[RenderableType]:
    """Yield a blank line and a section's title."""
    yield Text()
    yield text(f"== {content}", "bold")


def empty_table(header: Iterable[str]) -> Table:
    """Return a table with these columns. Any column but a timeline may wrap."""
    drawn = Table(box=_HEADER_RULE, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), border_style="dim")
    for name in header:
        drawn.add_column(text(name), overflow="fold", no_wrap=name == TIMELINE_COLUMN)
    return drawn


def table(content: TextTable) -> Table:
    """Return the table as rich draws it."""
    drawn = empty_table(content.header)
    for row in content.rows:
        drawn.add_row(*map(text, row))
    return drawn


def plain_text(parts: Iterable[RenderableType]) -> str:
    """Return what a terminal would show, without colour, for `print` or a test's failure message."""
    buffer = io.StringIO()
    console = Console(file=buffer, width=_PLAIN_WIDTH, color_system=None, force_jupyter=False)
    for part in parts:
        console.print(part, crop=False)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
