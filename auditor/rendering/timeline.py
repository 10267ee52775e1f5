"""A witness's market as rows of agents, for any format to draw."""

from collections.abc import Collection
from typing import NamedTuple

from auditor.common.numbers import show, show_amount
from auditor.explaining.key_agents import MOST_AGENTS_SHOWN, nearest_agents
from auditor.model import Agent
from auditor.model.attributes import shown
from auditor.model.faults import Cause
from auditor.model.lies import window
from auditor.model.witness import Witness
from auditor.rendering.plain import SHORT_DIGITS, TextTable

TIMELINE_COLUMN = "timeline"
_WIDEST_BAR = 12  # characters, which leaves the other columns room in a terminal of 80
_LONGEST_EXTRA = 60  # characters; a row of a bid log can carry any amount of text
_ELLIPSIS = "..."

_Column = tuple[str, list[str]]  # its heading and its cells


class Lane(NamedTuple):
    """One agent's row in the timeline."""

    agent: Agent
    is_subject: bool  # the finding is about this agent
    declared: tuple[int, int]  # arrival and departure


def lanes(witness: Witness) -> list[Lane]:
    """Return a lane for every agent, or in a large market for those who matter most to the finding."""
    agents = list(witness.instance.agents)
    subjects = {agent.id for agent in witness.subjects}
    if len(agents) > MOST_AGENTS_SHOWN:
        chosen = witness.awards or {agent.id for agent in nearest_agents(witness)[:MOST_AGENTS_SHOWN]}
        agents = sorted((agent for agent in agents if agent.id in chosen), key=lambda one: (one.arrival, one.cost))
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

    liars = {agent for agent, words in witness.in_words() if words}
    columns = [("agent", [f"{agent.id} (liar)" if agent.id in liars else agent.id for agent in agents])]
    if len(sides) > 1:
        columns.append(("side", [agent.side for agent in agents]))
    if not witness.costless:
        heading = " or ".join(word for side, word in (("buy", "value"), ("sell", "cost")) if side in sides)
        columns.append((heading, [show(agent.cost) for agent in agents]))
    over_capacity = witness.fault and witness.fault.cause is Cause.OVER_CAPACITY
    if over_capacity or any(agent.capacity != 1 for agent in agents):
        columns.append(("capacity", [show(agent.capacity) for agent in agents]))
    if deadline > 1:
        columns.append(("steps", [window(agent.arrival, agent.departure) for agent in agents]))
        if bars:
            columns.append((TIMELINE_COLUMN, [_bar(lane, deadline) for lane in shown_lanes]))
    columns += _attribute_columns(witness, agents)
    columns += _award_columns(witness, agents)

    rows = [[cells[index] for _, cells in columns] for index in range(len(agents))]
    return TextTable([heading for heading, _ in columns], rows)


def table_key(witness: Witness, bars: bool = True) -> list[str]:
    """Return the sentences that go under the table of agents, for whatever in it needs explaining."""
    lines, deadline = [], witness.instance.market.deadline
    if bars and deadline > 1:
        hides_steps = any(lane.declared != lane.agent.truth[:2] for lane in lanes(witness))
        hidden = ", - present but hiding it" if hides_steps else ""
        lines.append(f"Timeline of steps 1 to {deadline}: # present{hidden}, . absent.")
    if _shows_awards(witness):
        runs = (run for both in (witness.awards or {}).values() for run in (both.truthful, both.deviating))
        if any(units not in (0, 1) for units, _ in runs):
            lines.append('The amount after "for" is the total payment.')
    if len(witness.instance.agents) > MOST_AGENTS_SHOWN and witness.awards:
        lines.append("Those shown set the liar's price, lose or gain units by the lie, or bid near it.")
    return lines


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


def _shows_awards(witness: Witness) -> bool:
    return bool(witness.awards) and len(witness.instance.agents) > 1 and not witness.costless


def _award_columns(witness: Witness, agents: list[Agent]) -> list[_Column]:
    if not (witness.awards and _shows_awards(witness)):
        return []
    return [
        ("with the truth", [_award(agent, *witness.awards[agent.id].truthful) for agent in agents]),
        ("with the lie", [_award(agent, *witness.awards[agent.id].deviating) for agent in agents]),
    ]


def _award(agent: Agent, units: float, payment: float) -> str:
    if units:
        return f"{agent.side}s {show(units, SHORT_DIGITS)} for {show_amount(payment)}"
    if not payment:
        return "nothing"
    return f"{'is paid' if agent.is_paid(payment) else 'pays'} {show_amount(abs(payment))}"
