"""The lies that a proof covers. Each is a type to pose as, with new variables for the numbers that it changes."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from auditor.model import Agent
from auditor.model.attributes import kind_of
from auditor.model.lies import Change, Misreport
from auditor.probing.symbolic_domain import RealPart, SymbolicDomain
from auditor.tracing.formulas import any_of, name_of

_ORDERS = {"lower": "<=", "higher": ">="}  # of a false number against the true one, by the rule of `--private`


class SymbolicLie(NamedTuple):
    """One report of one agent."""

    told: Agent  # has its window, and the attributes or the preference that it names from a list
    change: Change
    changes_preference: bool = False  # which is made of real numbers
    changes_attributes: bool = False  # at least one of those that are

    def _parts(self, domain: SymbolicDomain) -> list[list[RealPart]]:
        """Return groups of parts. In each, at least one number is false."""
        groups = []
        if self.changes_preference:
            groups.append([part for part in domain.parts if part.name is None])
        if self.changes_attributes:
            groups.append([part for part in domain.parts if part.name in domain.setting.private])
        return groups

    def changed_variables(self, domain: SymbolicDomain, at: int) -> dict[str, str]:
        """Return the name of the false number for that of each true one, when the agent is at this position."""
        changed = {name_of(at): name_of(domain.lie)} if self.change.bid else {}
        for group in self._parts(domain):
            changed.update(pair for part in group for pair in _names(part, domain, at))
        return changed

    def conditions(self, domain: SymbolicDomain, at: int) -> Iterator[str]:
        """Yield the conditions under which the false numbers are false, and legal."""
        if self.change.bid:
            yield f"(distinct {name_of(domain.lie)} {name_of(at)})"
        for group in self._parts(domain):
            yield any_of(f"(distinct {told} {true})" for part in group for true, told in _names(part, domain, at))
            for part in group:
                if order := _ORDERS.get(domain.setting.private.get(part.name or "", "any")):
                    yield from (f"({order} {told} {true})" for true, told in _names(part, domain, at))

    def report_at(self, domain: SymbolicDomain, agent: Agent, numbers: Sequence[Any]) -> Misreport:
        """Return the report of this true agent, given a number for each variable."""
        false = domain.agent_at(self.told, domain.lie, numbers)
        kept = {part.name for part in domain.parts} - {part.name for group in self._parts(domain) for part in group}
        report = Misreport(false.arrival, false.departure, false.cost if self.change.bid else agent.cost)
        report = report.with_extra({name: value for name, value in false.extra.items() if name not in kept}, agent)
        return report if None in kept else report.with_preference(false.preference, agent)


def _names(part: RealPart, domain: SymbolicDomain, at: int) -> list[tuple[str, str]]:
    true, told = domain.variables_of(at), domain.variables_of(domain.lie)
    return [(name_of(true[place]), name_of(told[place])) for place in part.places]


def lies_among(types: Sequence[Agent], agent: Agent, domain: SymbolicDomain) -> Iterator[SymbolicLie]:
    """Yield the agent's lies, each as one of these types. The truth is among them."""
    real = {part.name for part in domain.parts}
    possible = not domain.setting.preferences, None in real, not real.isdisjoint(domain.setting.private)
    for told in types:
        if _may_pose_as(told, agent, domain):
            times = told.arrival != agent.arrival, told.departure != agent.departure
            for bid, preference, attributes in product(*({False, can} for can in possible)):
                change = Change(1, 1, *times, bid, False, attributes, preference)
                if told.extra != agent.extra:
                    change = change._replace(extra=True)
                if told.preference != agent.preference:
                    change = change._replace(preference=True)
                yield SymbolicLie(told, change, preference, attributes)


def _may_pose_as(told: Agent, agent: Agent, domain: SymbolicDomain) -> bool:
    setting = domain.setting
    false = [name for name, value in told.extra.items() if value != agent.extra[name]]
    return (
        agent.arrival <= told.arrival
        and told.departure <= agent.departure
        and told.capacity == agent.capacity
        and all(name in setting.private for name in false)
        and all(
            kind_of(setting.extra[name]).allows(agent.extra[name], told.extra[name], setting.private[name])
            for name in false
        )
    )
