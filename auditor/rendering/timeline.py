"""A witness's market as rows of agents, for any format to draw."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from auditor.common.numbers import show, show_amount
from auditor.explaining.key_agents import MOST_AGENTS_SHOWN, nearest_agents
from auditor.model import Agent
from auditor.model.attributes import shown
from auditor.model.faults import Cause
from auditor.model.lies import window
from auditor.model.tampering import Tampering
from auditor.model.witness import Witness
from auditor.rendering import preference_market, tampering
from auditor.rendering.plain import SHORT_DIGITS, Column, TextTable, shortened
from auditor.rendering.words import goods_in_words

TIMELINE_COLUMN = "timeline"
_WIDEST_BAR = 12  # characters, which leaves the other columns room in a terminal of 80
_LONGEST_EXTRA = 60  # characters; a row of a bid log can carry any amount of text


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
        chosen = witness.outcomes or witness.awards or {one.id for one in nearest_agents(witness)[:MOST_AGENTS_SHOWN]}
        agents = [agent for agent in agents if agent.id in chosen]
        if not witness.preferences:  # whose order often decides ties
            agents.sort(key=lambda one: (one.arrival, one.cost))
    windows = {agent.id: (agent.arrival, agent.departure) for agent in agents}
    for move in witness.lie:
        report = move.reports[0]
        windows[move.agent] = report.arrival, report.departure
    own = (Lane(agent, agent.id in subjects, windows[agent.id]) for agent in agents)
    if witness.tampering:
        return _with_fake_bids(witness, witness.tampering, list(own))
    return [lane for one in own for lane in (one, *_false_names(witness, one.agent))]


def _with_fake_bids(witness: Witness, lie: Tampering, real: list[Lane]) -> list[Lane]:
    """Return the lanes with one for each fake bid, before or after the real ones as the mechanism gets it."""
    before: list[Lane] = []
    after: list[Lane] = []
    for fake, agent in zip(lie.added, lie.fake_agents(witness.instance), strict=True):
        (before if fake.first else after).append(Lane(agent, True, (fake.arrival, fake.departure)))
    return [*before, *(lane._replace(is_subject=lane.agent.id in lie.left_out) for lane in real), *after]


def _false_names(witness: Witness, owner: Agent) -> list[Lane]:
    """Return a lane for each false name of an agent with a preference. Those that bid are in the table of payoffs."""
    members = [member for member in witness.lies or () if witness.preferences and member.agent == owner.id]
    reports = [report for member in members for report in member.reports[1:]]
    return [Lane(replace(owner, id=one.id), True, (one.arrival, one.departure)) for one in reports]


def agents_table(witness: Witness, bars: bool = True) -> TextTable:
    """Return a row for each lane. `bars` adds the timeline in ASCII, for a format that cannot draw its own."""
    shown_lanes = lanes(witness)
    agents = [lane.agent for lane in shown_lanes]
    deadline = witness.instance.market.deadline
    sides = {agent.side for agent in agents}
    kind = witness.preference_kind

    labels = {agent: f"{agent} (liar)" for agent, words in witness.in_words() if words}
    labels |= {name: f"{name} (really {owner})" for name, owner in preference_market.owners(witness).items()}
    labels |= tampering.labels(witness)
    columns = [("agent", [labels.get(agent.id, agent.id) for agent in agents])]
    if len(sides) > 1:
        columns.append(("side", [agent.side for agent in agents]))
    if kind:
        columns.append(preference_market.preference_column(witness, kind, agents))
    elif not witness.costless:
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
    columns += preference_market.report_columns(witness, kind, agents) if kind else _award_columns(witness, agents)

    rows = [[cells[index] for _, cells in columns] for index in range(len(agents))]
    return TextTable([heading for heading, _ in columns], rows)


def items_table(witness: Witness) -> TextTable | None:
    """Return what the market says of each item, such as its priorities. `None` if it says nothing."""
    return preference_market.items_table(witness, [lane.agent for lane in lanes(witness)])


def table_key(witness: Witness, bars: bool = True) -> list[str]:
    """Return the sentences that go under the table of agents, for whatever in it needs explaining."""
    lines, deadline = [], witness.instance.market.deadline
    if bars and deadline > 1:
        hides_steps = any(lane.declared != lane.agent.truth[:2] for lane in lanes(witness))
        hidden = ", - present but hiding it" if hides_steps else ""
        lines.append(f"Timeline of steps 1 to {deadline}: # present{hidden}, . absent.")
    if witness.preference_kind:
        return lines + preference_market.key_lines(witness, witness.preference_kind)
    lines += tampering.key_lines(witness)
    if _shows_awards(witness):
        runs = (run for both in (witness.awards or {}).values() for run in (both.truthful, both.deviating))
        if any(units not in (0, 1) for units, _ in runs):
            lines.append('The amount after "for" is the total payment.')
    if len(witness.instance.agents) > MOST_AGENTS_SHOWN and witness.awards and not witness.tampering:
        near_the_liar = "Those shown set the liar's price, lose or gain units by the lie, or bid near it."
        lines.append(near_the_liar if witness.lie else "The winners were the first to be chosen for the table.")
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


def _attribute_columns(witness: Witness, agents: list[Agent]) -> list[Column]:
    """Return a column for each attribute that the setting declares, and one for all the others."""
    kinds = witness.kinds or {}
    columns = [(name, [shown(agent.extra.get(name, ""), name, kinds) for agent in agents]) for name in kinds]
    others = [_other_attributes(agent, kinds) for agent in agents]
    if any(others):
        columns.append(("extra", others))
    return columns


def _other_attributes(agent: Agent, declared: Collection[str]) -> str:
    text = ", ".join(f"{name}={value}" for name, value in agent.extra.items() if name not in declared)
    return shortened(text, _LONGEST_EXTRA)


def _shows_awards(witness: Witness) -> bool:
    if witness.tampering:
        return bool(witness.awards)
    return bool(witness.awards) and len(witness.instance.agents) > 1 and not witness.costless


def _award_columns(witness: Witness, agents: list[Agent]) -> list[Column]:
    if witness.awards and not (witness.lie or witness.tampering):
        columns = [("award", [_award(agent, *witness.awards[agent.id].truthful) for agent in agents])]
        if witness.outcomes:
            columns.append(("goods", [goods_in_words(witness.outcomes[agent.id][0]) for agent in agents]))
        return columns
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
