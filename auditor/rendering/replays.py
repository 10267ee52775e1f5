"""The terminal report of `replay`."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.common.numbers import counted
from auditor.gating.replay import ReplayReport
from auditor.rendering.parts import heading, text
from auditor.rendering.terminal import explanation


def render_replay(report: ReplayReport) -> Iterator[RenderableType]:
    for one in report.replayed:
        state = "STILL HOLDS" if one.holds else "could not be judged" if one.trouble else "no longer holds"
        yield from heading(
            f"{one.mechanism}: {one.witness.check} {state if one.counts else f'{state.lower()} (not counted)'}"
        )
        headline = f"Here {one.trouble}." if one.trouble else "This market no longer shows it."
        yield from explanation(one.witness, None if one.holds else headline)
    counting = [one for one in report.replayed if one.counts]
    holding, unjudged = sum(one.holds for one in counting), sum(bool(one.trouble) for one in counting)
    summary = f"Witnesses that still hold: {holding:,} of {len(counting):,}."
    summary += f" {counted(unjudged, 'other')} could not be judged." * bool(unjudged)
    summary += " Other markets were not searched." * (not holding)
    yield Text()
    yield text(
        summary if counting else "The file holds no witness that counts.",
        "bold red" if report.exit_code else "bold green",
    )
