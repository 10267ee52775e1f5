"""A witness's market as rows of agents, for any format to draw."""

from collections.abc import Collection
from typing import NamedTuple

from auditor.common.numbers import show, show_amount
from auditor.model import Agent
from auditor.model.attributes import shown
from auditor.model.witness import Witness
from auditor.rendering.words import MOST_AGENTS_SHOWN, Grid, window

_COLUMNS = 24


class Lane(NamedTuple):
    agent: Agent
    central: bool  # the finding is about this agent
    declared: tuple[int, int]


def lanes(witness: Witness) -> list[Lane]:
    """Every agent, or in a large market those who arrive nearest to the finding's own."""
    agents = list(witness.instance.agents)
    central = {agent.id for agent in witness.subjects}
    if len(agents) > MOST_AGENTS_SHOWN:
        centre = (witness.subjects or agents)[0]
        nearest = sorted(agents, key=lambda agent: (agent.id not in central, abs(agent.arrival - centre.arrival)))
        agents = sorted(nearest[:MOST_AGENTS_SHOWN], key=lambda agent: agent.arrival)
    told = {move.agent: move.reports[0].declared for move in witness.lie}
    return [Lane(agent, agent.id in central, told.get(agent.id, agent.truth)[:2]) for agent in agents]


def _bar(lane: Lane, deadline: int) -> str:
    width = min(deadline, _COLUMNS)
    cells = ["."] * width
    for (first, last), mark in ((lane.agent.truth[:2], "-"), (lane.declared, "#")):
        for column in range((first - 1) * width // deadline, (last - 1) * width // deadline + 1):
            cells[column] = mark
    return "".join(cells)


def agents_grid(witness: Witness, bars: bool = True) -> Grid:
    """`#` marks the declared steps, and `-` true ones that the lie leaves out."""
    chosen, deadline = lanes(witness), witness.instance.market.deadline
    sides = {lane.agent.side for lane in chosen}
    columns = {
        "agent": [f"{lane.agent.id}{' *' * lane.central}" for lane in chosen],
        "side": [lane.agent.side for lane in chosen] if len(sides) > 1 else None,
        "value" if sides == {"buy"} else "cost": [show(lane.agent.cost) for lane in chosen]
        if not witness.costless
        else None,
        "capacity": [show(lane.agent.capacity) for lane in chosen],
        "steps": [window(*lane.agent.truth[:2]) for lane in chosen] if deadline > 1 else None,
        "timeline": [_bar(lane, deadline) for lane in chosen] if deadline > 1 and bars else None,
    }
    kept = [(name, cells) for name, cells in columns.items() if cells]
    kinds = witness.kinds or {}
    kept += [(name, [shown(lane.agent.extra.get(name, ""), name, kinds) for lane in chosen]) for name in kinds]
    if any(others := [_other_attributes(lane.agent, kinds) for lane in chosen]):
        kept.append(("extra", others))
    if witness.awards and len(witness.awards) > 1 and not witness.costless:
        for run in ("truthful", "deviating"):
            kept.append((run, [_award(*getattr(witness.awards[lane.agent.id], run)) for lane in chosen]))
    return Grid([name for name, _ in kept], [list(row) for row in zip(*(cells for _, cells in kept), strict=True)])


def _award(units: float, payment: float) -> str:
    return f"{show(units, 4)} for {show_amount(payment)}" if units or payment else "-"


def _other_attributes(agent: Agent, declared: Collection[str]) -> str:
    text = ", ".join(f"{name}={value}" for name, value in agent.extra.items() if name not in declared)
    return text if len(text) <= 60 else text[:57] + "..."
