"""The reports of `run`: for the terminal, CSV and JSON."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from rich.console import RenderableType

from auditor.common.numbers import counted, show
from auditor.inspecting.run import Run, Runs
from auditor.model import Side
from auditor.model.attributes import shown
from auditor.model.lies import window
from auditor.model.reading import in_words
from auditor.rendering import preference_runs
from auditor.rendering.parts import table, text
from auditor.rendering.plain import TextTable
from auditor.rendering.words import goods_in_words, market_line, market_title, preference_market_line

_MOST_AGENTS = 50  # of one market: about one tall screen
_MOST_MARKETS = 10  # enough to see that a bid log was read as meant


def render_runs(made: Runs) -> Iterator[RenderableType]:
    """Yield how the files were read, and the awards in the first few markets."""
    runs, readings, notes = made
    for line in (*in_words(readings), *notes):
        yield text(line, "dim")
    for run in runs[:_MOST_MARKETS]:
        yield from _one_market(run)
    if rest := runs[_MOST_MARKETS:]:
        yield text(f"And {counted(len(rest), 'more market')}; --json and --csv list them all.")
        if remarks := [run.remark for run in rest if run.remark]:
            yield text(f"{len(remarks):,} of those have a remark, such as: {remarks[0]}", "yellow")


def runs_as_rows(made: Runs) -> tuple[list[str], Iterator[list[str | float]]]:
    """Return a header, and a row for every agent of every market."""
    if made.runs[0].setting.preferences:
        return preference_runs.as_rows(made.runs)
    with_goods = any(map(_has_goods, made.runs))
    rows = ([run.instance.name or "", *row] for run in made.runs for row in _rows(run, with_goods))
    return ["market", *_header(made.runs[0], with_goods)], rows


def runs_as_document(made: Runs) -> dict[str, Any]:
    """Return the awards for the JSON, under their markets' names if there are several markets."""
    runs, readings, _ = made
    document: dict[str, Any] = {}
    if len(runs) == 1:
        document["awards"] = runs[0].awards
    else:
        document["markets"] = {str(run.instance.name): {"awards": run.awards} for run in runs}
    if any(one.columns or one.left_out or one.notes for one in readings):  # a whole JSON instance needs no account
        document["reading"] = readings
    return document


def _one_market(run: Run) -> Iterator[RenderableType]:
    if kind := run.setting.preference_kind:
        title = preference_market_line(run.instance, kind, cut=False, kinds=run.setting.market_extra)
        awards, totals = preference_runs.outcomes_table(run, _MOST_AGENTS), preference_runs.totals(run)
    else:
        title = market_title(run.instance) if run.bids_only else market_line(run.instance, cut=False)
        awards, totals = _awards_table(run), [_totals(run)]
    yield text(title, "bold")
    yield table(awards)
    left_out = len(run.instance.agents) - _MOST_AGENTS
    if left_out > 0:
        yield text(f"And {counted(left_out, 'more agent')}; --json and --csv list them all.")
    yield from map(text, totals)
    if run.remark:
        yield text(run.remark, "yellow")


def _totals(run: Run) -> str:
    """Return the units and the payments. Where both sides trade, one sum would count each trade twice."""
    by_side: dict[Side, list[dict[str, Any]]] = {}
    for agent in run.instance.agents:
        by_side.setdefault(agent.side, []).append(run.awards[agent.id])
    sentences = []
    for side, awards in sorted(by_side.items()):
        units, payment = (show(sum(award[name] for award in awards)) for name in ("units", "payment"))
        who = f"{side.capitalize()}ers in all" if len(by_side) > 1 else "In all"
        sentences.append(f"{who}: units {units}, payment {payment}.")
    return " ".join(sentences)


def _awards_table(run: Run) -> TextTable:
    with_goods = _has_goods(run)
    rows = []
    for row in islice(_rows(run, with_goods), _MOST_AGENTS):
        rows.append([cell if isinstance(cell, str) else show(cell) for cell in row])
    header = _header(run, with_goods)
    sides = {agent.side for agent in run.instance.agents}
    if "buy" in sides:
        header[header.index("cost")] = "value or cost" if "sell" in sides else "value"
    return TextTable(header, rows)


def _has_goods(run: Run) -> bool:
    return any("goods" in award for award in run.awards.values())


def _header(run: Run, with_goods: bool) -> list[str]:
    header = ["agent", "side", "steps", "cost", "capacity", "units", "payment", "utility", *run.setting.extra]
    if with_goods:
        header.append("goods")
    return header


def _rows(run: Run, with_goods: bool) -> Iterator[list[str | float]]:
    for agent in run.instance.agents:
        award = run.awards[agent.id]
        row: list[str | float] = [agent.id, agent.side, window(agent.arrival, agent.departure)]
        row += [agent.cost, agent.capacity, award["units"], award["payment"], run.utilities[agent.id]]
        row += [shown(agent.extra.get(name, ""), name, run.setting.extra) for name in run.setting.extra]
        if with_goods:
            row.append(goods_in_words(award.get("goods")))
        yield row
