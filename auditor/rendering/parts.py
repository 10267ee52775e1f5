"""The pieces of every terminal report. Users' text only ever becomes a `Text`, so rich never reads it as markup."""

import io
import re
from collections.abc import Iterable, Iterator

from rich import box
from rich.cells import cell_len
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
_GAP = 2  # between two columns
_LONG_INTEGER = re.compile(r"-?\d{16,100}")
_PLAIN_WIDTH = 80  # for text that goes to a log, whose width is unknown


def text(content: object, style: str = "") -> Text:
    """Return text that is safe to print, and that wraps instead of being cut."""
    return Text(clean(content), style, overflow="fold")


def indented(content: RenderableType) -> RenderableType:
    """Return the content moved one level to the right, with its wrapped lines too."""
    padded = Padding(content, (0, 0, 0, _INDENT), expand=False)
    if isinstance(content, Table) and content.width:  # which would be cut off at the terminal's edge
        return Segments(Console(width=content.width + _INDENT, file=io.StringIO()).render(padded))
    return padded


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
    # Half of an amount would read as another amount, so such a table may run past the edge instead.
    if any(_LONG_INTEGER.fullmatch(cell) for row in content.rows for cell in row):
        columns = zip(content.header, *content.rows, strict=True)
        drawn.width = sum(max(map(cell_len, column)) + _GAP for column in columns) - _GAP
    return drawn


def plain_text(parts: Iterable[RenderableType]) -> str:
    """Return what a terminal would show, without colour, for `print` or a test's failure message."""
    buffer = io.StringIO()
    console = Console(file=buffer, width=_PLAIN_WIDTH, color_system=None, force_jupyter=False)
    for part in parts:
        console.print(part, crop=False)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
