"""The terminal report of `replay`."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.gating.replay import ReplayReport
from auditor.rendering.findings import explanation
from auditor.rendering.parts import heading, text


def render_replay(report: ReplayReport) -> Iterator[RenderableType]:
    """Yield each stored witness with whether it still holds, and then the count."""
    for replayed in report.replayed:
        if replayed.holds:
            state, headline = "STILL HOLDS", None
        elif replayed.trouble:
            state, headline = "could not be judged", f"Here {replayed.trouble}."
        else:
            state, headline = "no longer holds", "This market no longer shows it."
        if not replayed.counts:
            state = f"{state.lower()} (not counted)"
        yield from heading(f"{replayed.mechanism}: the violation of {replayed.witness.check} {state}")
        yield from explanation(replayed.witness, headline)
    yield Text()
    yield text(_conclusion(report), "bold red" if report.exit_code else "bold green")


def _conclusion(report: ReplayReport) -> str:
    counting = [replayed for replayed in report.replayed if replayed.counts]
    if not counting:
        return "The file holds no witness that counts."
    holding = [replayed for replayed in counting if replayed.holds]
    unjudged = [replayed for replayed in counting if replayed.trouble]
    sentences = [f"Witnesses that still hold: {len(holding):,} of {len(counting):,}."]
    if unjudged:
        sentences.append(f"Not judged: {len(unjudged):,}.")
    if not holding:
        sentences.append("Other markets were not searched.")
    return " ".join(sentences)
