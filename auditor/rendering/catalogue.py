"""The terminal report of `list`."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.inspecting.catalogue import Catalogue
from auditor.rendering.parts import indented, text


def render_catalogue(catalogue: Catalogue) -> Iterator[RenderableType]:
    for one in catalogue.mechanisms:
        yield Text.assemble((one.name, "bold"), f" ({one.setting.summary()})")
        for line in (one.summary, f"Claims: {', '.join(one.claims)}", f"Known flaws: {', '.join(one.flaws)}"):
            yield indented(text(line))
    yield Text()
    yield text(f"Markets for --instance: {', '.join(catalogue.instances)}")
