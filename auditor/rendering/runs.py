"""The terminal report of `run`."""

from collections.abc import Iterator, Sequence
from itertools import islice

from rich.console import RenderableType

from auditor.common.numbers import counted, show
from auditor.inspecting.run import Run
from auditor.model.attributes import shown
from auditor.rendering.parts import table, text
from auditor.rendering.spreadsheet import to_csv
from auditor.rendering.words import Grid, goods_in_words, market_line, window

_MOST_ROWS, _MOST_MARKETS = 50, 10


def render_runs(runs: Sequence[Run], reading: Sequence[str]) -> Iterator[RenderableType]:
    yield from (text(line, "dim") for line in reading)
    for run in runs[:_MOST_MARKETS]:
        totals = (show(sum(award[name] for award in run.awards.values())) for name in ("units", "payment"))
        yield text(market_line(run.instance, cut=False), "bold")
        yield table(_grid(run))
        if (more := len(run.instance.agents) - _MOST_ROWS) > 0:
            yield text(f"And {counted(more, 'more agent')}; --json and --csv list them all.")
        yield text("In all: units {}, payment {}.".format(*totals))
        yield from [text(run.remark, "yellow")] * bool(run.remark)
    if rest := runs[_MOST_MARKETS:]:
        yield text(f"And {counted(len(rest), 'more market')}; --json and --csv list them all.")
        if remarked := [run for run in rest if run.remark]:
            yield text(f"{len(remarked):,} of those have a remark, such as: {remarked[0].remark}", "yellow")


def runs_as_csv(runs: Sequence[Run]) -> str:
    goods = any(map(_has_goods, runs))
    rows = ([run.instance.name or "", *row] for run in runs for row in _rows(run, goods))
    return to_csv(["market", *_header(runs[0], goods)], rows)


def _grid(run: Run) -> Grid:
    rows = islice(_rows(run, goods := _has_goods(run)), _MOST_ROWS)
    return Grid(_header(run, goods), [[cell if isinstance(cell, str) else show(cell) for cell in row] for row in rows])


def _has_goods(run: Run) -> bool:
    return any("goods" in award for award in run.awards.values())


def _header(run: Run, goods: bool) -> list[str]:
    return ["agent", "side", "steps", "cost", "capacity", "units", "payment", "utility", *run.kinds, *["goods"] * goods]


def _rows(run: Run, goods: bool) -> Iterator[list[str | float]]:
    for agent in run.instance.agents:
        award = run.awards[agent.id]
        figures = agent.cost, agent.capacity, award["units"], award["payment"], run.utilities[agent.id]
        more = [shown(agent.extra.get(name, ""), name, run.kinds) for name in run.kinds]
        more += [goods_in_words(award.get("goods"))] * goods
        yield [agent.id, agent.side, window(agent.arrival, agent.departure), *figures, *more]
