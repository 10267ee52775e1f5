"""The report of `regret`, in a terminal."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from auditor.common.numbers import counted, listed, show
from auditor.model.regret import MeasuredRegret
from auditor.rendering.findings import explanation
from auditor.rendering.parts import heading, text

_DIGITS = 4  # of a figure. Its interval is wider than the last of them
_SOURCES = {"uniform": "drawn uniformly", "drawn": "drawn by --markets", "given": "as given"}


def render_regret(regret: MeasuredRegret) -> Iterator[RenderableType]:
    """Yield the figure, what it rests on, and the largest case."""
    figure = f"Mean regret {show(regret.mean, _DIGITS)}"
    if regret.interval:
        low, high = (show(end, _DIGITS) for end in regret.interval)
        figure += f" (95% interval {low} to {high})"
    yield text(figure, "bold")
    yield text(f"The largest is {show(regret.largest, _DIGITS)}, and {regret.share:.1%} of agents can gain.")
    if regret.randomised:
        yield text("The mechanism is randomised, so these are estimates.")
    else:
        yield text("These are lower bounds: an agent may have a better lie than the search found.")
    yield Text()
    yield from map(text, _searched(regret))
    for note in regret.notes:
        yield text(f"Note: {note}")
    if regret.witness:
        yield from heading("The largest case, confirmed in a fresh process")
        yield from explanation(regret.witness)


def _searched(regret: MeasuredRegret) -> Iterator[str]:
    yield f"{regret.mechanism} ({regret.setting.summary()})"
    yield (
        f"Searched {counted(regret.agents, 'agent')} in {counted(regret.markets, 'market')}, "
        f"{_SOURCES[regret.source]}, for lies of {listed(regret.checks)}: "
        f"{counted(regret.replays, 'replay')} in {regret.seconds:.1f} s, with seed {regret.seed}."
    )
    reasons = {
        "in which the mechanism failed": regret.failed,
        "that the mechanism declined": regret.declined,
        "that the search did not finish": regret.unfinished,
    }
    if left_out := [f"{counted(count, 'market')} {reason}" for reason, count in reasons.items() if count]:
        yield f"The figures leave out {listed(left_out)}."
    if regret.unanswered:
        yield f"{counted(regret.unanswered, 'lie')} gave no result, and so no gain. `scan` shows a failure."
    if regret.interrupted:
        yield "The search was interrupted."
