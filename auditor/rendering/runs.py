"""The terminal report of `run`."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from auditor.common.numbers import show
from auditor.model.attributes import shown
from auditor.rendering.parts import table, text
from auditor.rendering.words import Grid, goods_in_words, market_line, window
from auditor.scanning.single_run import Run


def render_runs(runs: Sequence[Run], notes: Sequence[str]) -> Iterator[RenderableType]:
    for run in runs:
        rows, has_goods = [], any("goods" in award for award in run.awards.values())
        for agent in run.instance.agents:
            award = run.awards[agent.id]
            figures = agent.cost, agent.capacity, award["units"], award["payment"], run.utilities[agent.id]
            more = [shown(agent.extra.get(name, ""), name, run.kinds) for name in run.kinds]
            more += [goods_in_words(award.get("goods"))] * has_goods
            rows.append([agent.id, agent.side, window(agent.arrival, agent.departure), *map(show, figures), *more])
        totals = (show(sum(award[name] for award in run.awards.values())) for name in ("units", "payment"))
        yield text(market_line(run.instance, cut=False), "bold")
        yield table(
            Grid(
                [
                    "agent",
                    "side",
                    "steps",
                    "cost",
                    "capacity",
                    "units",
                    "payment",
                    "utility",
                    *run.kinds,
                    *["goods"] * has_goods,
                ],
                rows,
            )
        )
        yield text("In all: units {}, payment {}.".format(*totals))
        yield from [text(run.remark, "yellow")] * bool(run.remark)
    yield from (text(note, "dim") for note in notes)
