"""A market of agents with preferences, as columns and lines of plain text: who wants what, says what and gets what."""

from collections.abc import Mapping, Sequence
from typing import Any

from auditor.common.numbers import show_amount
from auditor.explaining.key_agents import MOST_AGENTS_SHOWN
from auditor.model import Agent, Instance
from auditor.model.attributes import Spec, kind_of, shown
from auditor.model.attributes.lists import ListOf
from auditor.model.lies import window
from auditor.model.preferences import PreferenceKind
from auditor.model.witness import Entered, Witness
from auditor.rendering.plain import GAIN_DIGITS, Column, TextTable, shortened

TRUTH_AND_LIE = ("with the truth", "with the lie")
_MOST_ITEMS = 12  # that get a row each, so that the table fits on one screen
_LONGEST_CELL = 100  # characters, in a market too large to check by hand


def owners(witness: Witness) -> dict[str, str]:
    """Return the id of each false name's owner."""
    return {report.id: member.agent for member in witness.lies or () for report in member.reports[1:]}


def preference_column(witness: Witness, kind: PreferenceKind, agents: Sequence[Agent]) -> Column:
    """Return the true preferences. A false name has none."""
    false = owners(witness)
    cells = ["" if agent.id in false else _fitted(witness, kind.show(agent.preference)) for agent in agents]
    return f"true {kind.noun}", cells


def report_columns(witness: Witness, kind: PreferenceKind, agents: Sequence[Agent]) -> list[Column]:
    """Return what each agent reports if anybody lies, and what each gets."""
    entered = {report.id: report for member in witness.lies or () for report in member.reports}
    columns = []
    if entered:
        reports = (_report(witness, kind, agent, entered.get(agent.id)) for agent in agents)
        columns.append(("report", [_fitted(witness, report) for report in reports]))
    if witness.outcomes and (witness.awards or not witness.shared):
        for run, heading in enumerate(TRUTH_AND_LIE if entered else ["outcome"]):
            columns.append((heading, [_outcome(witness, kind, agent, run) for agent in agents]))
    return columns


def _report(witness: Witness, kind: PreferenceKind, agent: Agent, report: Entered | None) -> str:
    if report is None:
        return "the truth"
    told = report.as_misreport(agent)
    parts = [kind.show(report.preference)] if told.preference is not None or agent.id in owners(witness) else []
    if told.declared != agent.truth:
        parts.append(f"{'steps' if told.arrival < told.departure else 'step'} {window(told.arrival, told.departure)}")
    parts += [f"{name} {shown(value, name, witness.kinds)}" for name, value in (told.extra or {}).items()]
    return ", ".join(parts) or "the truth"


def _outcome(witness: Witness, kind: PreferenceKind, agent: Agent, run: int) -> str:
    """Return what an agent gets in the first run, which is the truthful one, or in the second."""
    assert witness.outcomes
    if agent.id not in witness.outcomes or (run == 0 and agent.id in owners(witness)):
        return ""
    parts = [] if witness.shared else [_fitted(witness, kind.show_outcome(witness.outcomes[agent.id][run]))]
    if awards := (witness.awards or {}).get(agent.id):
        _, payment = (awards.truthful, awards.deviating)[run]
        if payment:
            parts.append(f"{'pays' if payment > 0 else 'is paid'} {show_amount(abs(payment), GAIN_DIGITS)}")
    return ", ".join(parts)


def _fitted(witness: Witness, cell: str) -> str:
    return shortened(cell, _LONGEST_CELL) if len(witness.instance.agents) > MOST_AGENTS_SHOWN else cell


def key_lines(witness: Witness, kind: PreferenceKind) -> list[str]:
    """Return the sentences that go under the table of agents."""
    lines = []
    outcomes = next(iter((witness.outcomes or {}).values()), None)
    if witness.shared and outcomes:
        old, new = map(kind.show_outcome, outcomes)
        both = f"{old} with the truth, and {new} with the lie" if witness.lie else old
        lines.append(f"The outcome for everybody is {both}.")
    if witness.shared or not witness.outcomes:
        return lines
    if any(isinstance(outcome, dict) for both in witness.outcomes.values() for outcome in both):
        lines.append("A lottery is written {item: chance}.")
    if len(witness.instance.agents) > MOST_AGENTS_SHOWN and witness.lie:
        lines.append("Those whose outcomes the lie changes were the first to be chosen for the table.")
    return lines


def by_item(instance: Instance, kind: PreferenceKind, specs: Mapping[str, Spec] | None) -> dict[str, ListOf]:
    """Return the market's attributes that have an entry for each item, such as priorities."""
    kinds = {name: kind_of(spec) for name, spec in (specs or {}).items() if name in instance.market.extra}
    return {name: one for name, one in kinds.items() if isinstance(one, ListOf) and one.length == kind.items}


def items_table(witness: Witness, agents: Sequence[Agent]) -> TextTable | None:
    """Return a row for each item, or `None` if the market says nothing of them. Priorities name only these agents."""
    kind, extra = witness.preference_kind, witness.instance.market.extra
    attributes = by_item(witness.instance, kind, witness.market_kinds) if kind else {}
    if not (kind and kind.items and attributes):
        return None
    ids = {agent.id: agent.id for agent in agents}

    def cell(one: ListOf, entry: Any) -> str:
        return one.each.show(one.each.with_agents(entry, ids))

    rows = []
    for item in range(min(kind.items, _MOST_ITEMS)):
        rows.append([str(item), *(cell(one, extra[name][item]) for name, one in attributes.items())])
    if kind.items > _MOST_ITEMS:
        rows.append([f"and {kind.items - _MOST_ITEMS:,} more", *[""] * len(attributes)])
    is_cut = len(witness.instance.agents) > MOST_AGENTS_SHOWN
    names = [f"{name}, among those shown" if is_cut and one.names_agents else name for name, one in attributes.items()]
    return TextTable(["item", *names], rows)
