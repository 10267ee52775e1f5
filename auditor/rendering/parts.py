"""The pieces of every terminal report. Users' text only ever becomes a `Text`, so rich never reads it as markup."""

import io
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from auditor.rendering.words import Grid, clean

TIGHT = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def text(content: object, style: str = "") -> Text:
    return Text(clean(content), style, overflow="fold")


def indented(content: RenderableType) -> Padding:
    return Padding(content, (0, 0, 0, 2), expand=False)


def heading(content: str) -> Iterator[RenderableType]:
    yield Text()
    yield text(f"== {content}", "bold")


def table(grid: Grid) -> Table:
    drawn = Table(box=TIGHT, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), border_style="dim")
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
