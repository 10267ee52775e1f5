"""A witness's market as rows of agents, for any format to draw."""

from collections.abc import Collection
from typing import NamedTuple

from auditor.common.numbers import show, show_amount
from auditor.model import Agent
from auditor.model.attributes import shown
from auditor.model.lies import window
from auditor.model.witness import Witness
from auditor.rendering.plain import SHORT_DIGITS, TextTable
from auditor.rendering.words import MOST_AGENTS_SHOWN

TIMELINE_COLUMN = "timeline"
_WIDEST_BAR = 24  # characters, which leaves the other columns room in a terminal of 80
_LONGEST_EXTRA = 60  # characters; a row of a bid log can carry any amount of text
_ELLIPSIS = "..."

_Column = tuple[str, list[str]]  # its heading and its cells


class Lane(NamedTuple):
    """One agent's row in the timeline."""

    agent: Agent
    is_subject: bool  # the finding is about this agent
    declared: tuple[int, int]  # arrival and departure


def lanes(witness: Witness) -> list[Lane]:
    """Return a lane for every agent, or in a large market for those who arrive nearest to the finding's own."""
    agents = list(witness.instance.agents)
    subjects = {agent.id for agent in witness.subjects}
    if len(agents) > MOST_AGENTS_SHOWN:
        centre = (witness.subjects or agents)[0]
        nearest = sorted(agents, key=lambda agent: (agent.id not in subjects, abs(agent.arrival - centre.arrival)))
        agents = sorted(nearest[:MOST_AGENTS_SHOWN], key=lambda agent: agent.arrival)
    windows = {agent.id: (agent.arrival, agent.departure) for agent in agents}
    for move in witness.lie:
        report = move.reports[0]
        windows[move.agent] = report.arrival, report.departure
    return [Lane(agent, agent.id in subjects, windows[agent.id]) for agent in agents]


def agents_table(witness: Witness, bars: bool = True) -> TextTable:
    """Return a row for each lane. `bars` adds the timeline in ASCII, for a format that cannot draw its own."""
    shown_lanes = lanes(witness)
    agents = [lane.agent for lane in shown_lanes]
    deadline = witness.instance.market.deadline
    sides = {agent.side for agent in agents}

    columns = [("agent", [f"{lane.agent.id} *" if lane.is_subject else lane.agent.id for lane in shown_lanes])]
    if len(sides) > 1:
        columns.append(("side", [agent.side for agent in agents]))
    if not witness.costless:
        columns.append(("value" if sides == {"buy"} else "cost", [show(agent.cost) for agent in agents]))
    columns.append(("capacity", [show(agent.capacity) for agent in agents]))
    if deadline > 1:
        columns.append(("steps", [window(agent.arrival, agent.departure) for agent in agents]))
        if bars:
            columns.append((TIMELINE_COLUMN, [_bar(lane, deadline) for lane in shown_lanes]))
    columns += _attribute_columns(witness, agents)
    columns += _award_columns(witness, agents)

    rows = [[cells[index] for _, cells in columns] for index in range(len(agents))]
    return TextTable([heading for heading, _ in columns], rows)


def _bar(lane: Lane, deadline: int) -> str:
    """Return a timeline in which `#` marks the declared steps, and `-` true ones that the lie leaves out."""
    width = min(deadline, _WIDEST_BAR)
    cells = ["."] * width

    def fill(first_step: int, last_step: int, mark: str) -> None:
        for column in range((first_step - 1) * width // deadline, (last_step - 1) * width // deadline + 1):
            cells[column] = mark

    fill(lane.agent.arrival, lane.agent.departure, "-")
    fill(*lane.declared, "#")
    return "".join(cells)


def _attribute_columns(witness: Witness, agents: list[Agent]) -> list[_Column]:
    """Return a column for each attribute that the setting declares, and one for all the others."""
    kinds = witness.kinds or {}
    columns = [(name, [shown(agent.extra.get(name, ""), name, kinds) for agent in agents]) for name in kinds]
    others = [_other_attributes(agent, kinds) for agent in agents]
    if any(others):
        columns.append(("extra", others))
    return columns


def _other_attributes(agent: Agent, declared: Collection[str]) -> str:
    text = ", ".join(f"{name}={value}" for name, value in agent.extra.items() if name not in declared)
    if len(text) <= _LONGEST_EXTRA:
        return text
    return text[: _LONGEST_EXTRA - len(_ELLIPSIS)] + _ELLIPSIS


def _award_columns(witness: Witness, agents: list[Agent]) -> list[_Column]:
    if not witness.awards or len(witness.awards) == 1 or witness.costless:
        return []
    awards = [witness.awards[agent.id] for agent in agents]
    return [
        ("truthful", [_award(*both.truthful) for both in awards]),
        ("deviating", [_award(*both.deviating) for both in awards]),
    ]


def _award(units: float, payment: float) -> str:
    return f"{show(units, SHORT_DIGITS)} for {show_amount(payment)}" if units or payment else "-"
