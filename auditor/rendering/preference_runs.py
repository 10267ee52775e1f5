"""What `run` shows where agents have preferences: each one's outcome, and any payment."""

from collections.abc import Iterator, Sequence

from auditor.common.numbers import show
from auditor.inspecting.run import Run
from auditor.model import Agent
from auditor.model.attributes import shown
from auditor.model.lies import window
from auditor.rendering.plain import TextTable


def as_rows(runs: Sequence[Run]) -> tuple[list[str], Iterator[list[str | float]]]:
    """Return a header, and a row for every agent of every market."""
    header = ["market", *(name for name, _ in _cells(runs[0], runs[0].instance.agents[0]))]
    rows = (
        [run.instance.name or "", *(cell for _, cell in _cells(run, agent))]
        for run in runs
        for agent in run.instance.agents
    )
    return header, rows


def outcomes_table(run: Run, most_agents: int) -> TextTable:
    """Return the first agents of one market, without the columns that are the same for all or say nothing."""
    left_out = {"outcome"} if run.setting.shared else set()
    if run.instance.market.deadline == 1:
        left_out.add("steps")
    if not _has_payments(run):
        left_out.add("payment")
    rows = [
        [one for one in _cells(run, agent) if one[0] not in left_out] for agent in run.instance.agents[:most_agents]
    ]
    texts = [[cell if isinstance(cell, str) else show(cell) for _, cell in row] for row in rows]
    return TextTable([name for name, _ in rows[0]], texts)


def totals(run: Run) -> list[str]:
    """Return the lines under that table: the one outcome if it is shared, and the sum of any payments."""
    lines = []
    if run.setting.shared and not run.declined:
        lines.append(f"The outcome for everybody is {_outcome(run, run.instance.agents[0])}.")
    if _has_payments(run):
        lines.append(f"In all: payment {show(sum(award['payment'] for award in run.awards.values()))}.")
    return lines


def _has_payments(run: Run) -> bool:
    return any(award.get("payment") for award in run.awards.values())


def _outcome(run: Run, agent: Agent) -> str:
    assert run.setting.preference_kind
    return "" if run.declined else run.setting.preference_kind.show_outcome(run.awards[agent.id]["outcome"])


def _cells(run: Run, agent: Agent) -> list[tuple[str, str | float]]:
    """Return an agent's cells, each after the name of its column."""
    kind, attributes = run.setting.preference_kind, run.setting.extra
    assert kind
    cells: list[tuple[str, str | float]] = [("agent", agent.id), ("steps", window(agent.arrival, agent.departure))]
    cells.append(("preference", kind.show(agent.preference)))
    cells += [(name, shown(agent.extra.get(name, ""), name, attributes)) for name in attributes]
    cells.append(("outcome", _outcome(run, agent)))
    if kind.has_payments:
        cells.append(("payment", run.awards[agent.id]["payment"]))
    return cells
