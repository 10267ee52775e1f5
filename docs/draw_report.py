"""Draws docs/report.svg, the README's picture, from a real scan."""

import io
from itertools import takewhile
from pathlib import Path

from rich.console import Console
from rich.text import Text

import auditor
from auditor.common.writing import write_atomically

# rich's own frame loads a font from the web.
FRAME = """<svg viewBox="0 0 {width} {height}" xmlns="http://www.w3.org/2000/svg">
<style>.{unique_id}-matrix {{ font: {char_height}px/{line_height}px monospace }} {styles}</style>
<defs>{lines}</defs>{chrome}
<g transform="translate({terminal_x}, {terminal_y})">{backgrounds}<g class="{unique_id}-matrix">{matrix}</g></g>
</svg>
"""

if __name__ == "__main__":
    report = auditor.scan("hetero-omg", instance="omg-overbid")
    console = Console(file=io.StringIO(), width=80, record=True)
    for part in takewhile(
        lambda part: not (isinstance(part, Text) and part.plain.endswith(": departure")),
        report.__rich_console__(console, console.options),
    ):
        console.print(part, crop=False)
    picture = console.export_svg(title="python -m auditor scan", code_format=FRAME, unique_id="report")
    write_atomically(Path(__file__).with_name("report.svg"), picture)
