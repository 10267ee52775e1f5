"""The terminal report of `run`."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from auditor.common.numbers import show
from auditor.rendering.terminal import table, text
from auditor.rendering.words import Grid, market_line, window
from auditor.scanning.single_run import Run


def render_runs(runs: Sequence[Run], notes: Sequence[str]) -> Iterator[RenderableType]:
    for run in runs:
        rows = []
        for agent in run.instance.agents:
            units, payment = run.awards[agent.id].values()
            figures = agent.cost, agent.capacity, units, payment, agent.utility(units, payment)
            rows.append([agent.id, agent.side, window(agent.arrival, agent.departure), *map(show, figures)])
        totals = (show(sum(award[name] for award in run.awards.values())) for name in ("units", "payment"))
        yield text(market_line(run.instance, cut=False), "bold")
        yield table(Grid(["agent", "side", "steps", "cost", "capacity", "units", "payment", "utility"], rows))
        yield text("In all: units {}, payment {}.".format(*totals))
        yield from [text(run.remark, "yellow")] * bool(run.remark)
    yield from (text(note, "dim") for note in notes)
