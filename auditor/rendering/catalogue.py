"""The terminal report of `list`."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.inspecting.catalogue import Catalogue
from auditor.rendering.parts import indented, text


def render_catalogue(catalogue: Catalogue) -> Iterator[RenderableType]:
    """Yield each built-in mechanism with what it declares, and then the built-in markets."""
    for listing in catalogue.mechanisms:
        yield Text.assemble((listing.name, "bold"), f" ({listing.setting.summary()})")
        yield indented(text(" ".join(listing.summary.split())))
        yield indented(text(f"Claims: {', '.join(listing.claims) or 'none'}"))
        yield indented(text(f"Known flaws: {', '.join(listing.flaws) or 'none'}"))
    yield Text()
    yield text(f"Markets for --instance: {', '.join(catalogue.instances)}")
