"""A lie as a value: for each member of a group, the reports that it enters."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, count, starmap, zip_longest
from typing import Any, Literal, NamedTuple, Protocol

from auditor.common.numbers import Money, digits, listed, show
from auditor.model.attributes import Spec, kind_of, shown
from auditor.model.attributes.subsets import Subset
from auditor.model.market import NO_AMOUNT, Agent, Declared, Instance, Market, Quantity
from auditor.model.preferences import PreferenceKind

Collusion = Literal["transfers", "none-lose", "all-gain"]
# Disorder compares every pair of entries, so it looks at only the first of a long list.
_ENTRIES_COMPARED = 20
# A number from here up has no digits worth counting, and sums of such would overflow.
_LARGEST_NUMBER = 1e300
# An id of this many digits is no counter, and `int` refuses very long ones.
_ID_DIGITS = 30


@dataclass(slots=True)
class Misreport:
    """One report, as an agent enters it. Never change one: it is not frozen only because that is slow to make."""

    arrival: int
    departure: int
    bid: Money = NO_AMOUNT
    capacity: Quantity | None = None  # where it is not the true one
    extra: dict[str, Any] | None = None  # the attributes that are not the true ones
    preference: Any = None  # where it is not the true one

    def __hash__(self) -> int:
        preference = tuple(self.preference) if type(self.preference) is list else self.preference
        extra = self.extra and repr(self.extra)
        return hash((self.arrival, self.departure, self.bid, self.capacity, extra, preference))

    @property
    def declared(self) -> Declared:
        """Its window and its bid."""
        return self.arrival, self.departure, self.bid

    def declaring(self, declared: Declared) -> "Misreport":
        """Return the same report with another window and bid."""
        return Misreport(*declared, self.capacity, self.extra, self.preference)

    def with_preference(self, preference: Any, agent: Agent) -> "Misreport":
        """Return the same report with this preference, which may be the agent's true one."""
        told = None if preference == agent.preference else preference
        return Misreport(self.arrival, self.departure, self.bid, self.capacity, self.extra, told)

    def preference_of(self, agent: Agent) -> Any:
        """Return the preference that it states, when this agent enters it."""
        return agent.preference if self.preference is None else self.preference

    def with_capacity(self, capacity: Quantity | None, agent: Agent) -> "Misreport":
        """Return the same report with this capacity, or with the true one unless this is smaller."""
        return replace(self, capacity=capacity if capacity and capacity < agent.capacity else None)

    def with_extra(self, told: Mapping[str, Any] | None, agent: Agent) -> "Misreport":
        """Return the same report with these attributes too, less any that are the agent's true ones."""
        extra = {**(self.extra or {}), **(told or {})}
        return replace(
            self, extra={name: extra[name] for name in sorted(extra) if extra[name] != agent.extra.get(name)} or None
        )


class Move(NamedTuple):
    """All that one agent enters."""

    agent: str
    reports: tuple[Misreport, ...]  # the first under its own name, and the rest under false ones


Lie = tuple[Move, ...]


class Change(NamedTuple):
    """How a lie differs from the truth, which decides its kind."""

    members: int
    names: int  # the most that one member uses
    arrival: bool
    departure: bool
    bid: bool
    capacity: bool = False
    extra: bool = False
    preference: bool = False


class Privacy(Protocol):
    """The part of a setting that says what may be misreported."""

    @property
    def preference_kind(self) -> PreferenceKind | None:
        """The agents' private type, unless that is a cost or a value."""

    @property
    def extra(self) -> Mapping[str, Spec]:
        """The kind of each attribute."""

    @property
    def private(self) -> Mapping[str, str]:
        """The rule for lying about each private attribute."""


def truth_of(agent: Agent) -> Misreport:
    """Return an agent's truthful report, with all of it spelt out, to set a lie against."""
    return Misreport(*agent.truth, agent.capacity, agent.extra or None, agent.preference)


def alone(agent: str, *reports: Misreport) -> Lie:
    """Return the lie in which one agent enters these reports."""
    return (Move(agent, reports),)


def bidding(agent: Agent, bid: float) -> Move:
    """Return the move of an agent who changes nothing but its bid."""
    report = Misreport(agent.arrival, agent.departure, bid)
    return tuple.__new__(Move, (agent.id, (report,)))  # in a third of the time that `Move(...)` takes


def preferring(agent: Agent, preference: Any) -> Move:
    """Return the move of an agent who changes nothing but its preference."""
    return Move(agent.id, (Misreport(*agent.truth).with_preference(preference, agent),))


def honest(*agents: Agent) -> Lie:
    """Return the lie in which these agents all tell the truth, as a start for changes."""
    return tuple([bidding(agent, agent.cost) for agent in agents])


def with_report(lie: Lie, member: int, name: int, report: Misreport) -> Lie:
    """Return the lie with one report replaced: that of this member, under this one of its names."""
    agent, reports = lie[member]
    return (*lie[:member], Move(agent, (*reports[:name], report, *reports[name + 1 :])), *lie[member + 1 :])


def with_bids(lie: Lie, change: Callable[[float], float]) -> Lie:
    """Return the lie with this change made to each of its bids."""
    return tuple(
        Move(agent, tuple(one.declaring((one.arrival, one.departure, change(one.bid))) for one in reports))
        for agent, reports in lie
    )


def reports_in(lie: Lie) -> Iterator[tuple[int, int, Misreport]]:
    """Yield each report, after the places of its member and its name."""
    return ((member, name, report) for member, move in enumerate(lie) for name, report in enumerate(move.reports))


def liars(lie: Lie, instance: Instance) -> list[Agent]:
    """Return the agents who take part in a lie, in its order."""
    return [instance.agent(move.agent) for move in lie]


def _changes(agent: Agent, report: Misreport) -> tuple[bool, ...]:
    arrival, departure = report.arrival != agent.arrival, report.departure != agent.departure
    others = report.capacity is not None, bool(report.extra), report.preference is not None
    return arrival, departure, report.bid != agent.cost, *others


def change_in(lie: Lie, agents: list[Agent]) -> Change:
    """Return how a lie differs from the truth of these agents, who are its liars."""
    each = [_changes(agents[member], report) for member, _, report in reports_in(lie)]
    return Change(len(lie), max(len(move.reports) for move in lie), *map(any, zip(*each, strict=True)))


def is_legal(lie: Lie, instance: Instance, setting: Privacy) -> bool:
    """Return whether the setting lets these agents tell this lie."""
    agents, market = liars(lie, instance), instance.market
    return (
        len({move.agent for move in lie}) == len(lie)
        and all(move.reports for move in lie)
        and all(is_legal_report(agents[member], report, market, setting) for member, _, report in reports_in(lie))
    )


def is_legal_report(agent: Agent, report: Misreport, market: Market, setting: Privacy) -> bool:
    """Return whether the setting lets this agent enter this report."""
    for name, told in (report.extra or {}).items():
        if name not in setting.private or name not in agent.extra:
            return False
        kind = kind_of(setting.extra[name])
        try:
            if kind.read(told) != told or not kind.allows(kind.read(agent.extra[name]), told, setting.private[name]):
                return False
        except ValueError:
            return False
    if preferences := setting.preference_kind:
        may_say_it = report.preference is None or preferences.may_report(report.preference)
        return may_say_it and report.capacity is None and agent.may_declare(report.declared)
    if report.preference is not None:
        return False
    capacity = report.capacity
    fits = capacity is None or (0 < capacity < agent.capacity and (capacity % 1 == 0 or agent.capacity % 1 != 0))
    return fits and agent.may_declare(report.declared, market.min_bid) and report.bid < float("inf")


def most_units(agent: Agent, reports: Sequence[Misreport], setting: Privacy) -> float:
    """Return how many units an agent who enters these reports can deliver or use.

    Its names share its capacity, unless they split a private set into disjoint parts. Then each has the whole of it.
    A lone report has no limit here, since too many units for one are the mechanism's own fault.
    """
    if len(reports) == 1 or setting.preference_kind:  # whose kind says what an agent has from several outcomes
        return math.inf
    parts = 1
    for name in setting.private:
        if isinstance(kind_of(setting.extra[name]), Subset) and name in agent.extra:
            told = [(report.extra or {}).get(name, agent.extra[name]) for report in reports]
            elements = [element for part in told for element in part]
            if len(set(elements)) == len(elements) and set(elements) <= set(agent.extra[name]):
                parts = max(parts, sum(map(bool, told)))
    return parts * agent.capacity


def goes_along(collusion: Collusion, gain: float, noise: float) -> bool:
    """Return whether a member with this gain of its own stays in a coalition."""
    if collusion == "all-gain":
        return gain > noise
    if collusion == "none-lose":
        return gain >= -noise
    return True


def awkwardness(lie: Lie, agents: list[Agent]) -> tuple[float, ...]:
    """Return a key that sorts lies from the simplest: fewest reports, fewest changes, roundest, nearest the truth."""

    def of(agent: Agent, report: Misreport) -> tuple[float, ...]:
        bid_digits = 0
        if report.bid != agent.cost:
            bid_digits = digits(report.bid)
            if report.bid == 0:  # which has few digits, but is an odd thing to bid
                bid_digits += 1
        steps = report.arrival - agent.arrival + agent.departure - report.departure
        told = report.extra or {}
        attributes = sum(_differences(value, agent.extra.get(name)) for name, value in told.items())
        changes = sum(_changes(agent, report))
        _, attribute_digits, _, _ = intricacy(told)
        if agent.preference is None:
            return 1, changes, bid_digits + attribute_digits, attributes, steps, abs(report.bid - agent.cost)
        preference = report.preference_of(agent)
        _, preference_digits, _, _ = intricacy(preference)
        differences = attributes + _differences(preference, agent.preference)
        return 1, changes, attribute_digits + preference_digits, differences, steps, 0

    return tuple(map(sum, zip(*(of(agents[member], report) for member, _, report in reports_in(lie)), strict=True)))


def _differences(told: Any, true: Any) -> int:
    if isinstance(told, list) and isinstance(true, list):
        return sum(starmap(_differences, zip_longest(told, true)))
    return int(told != true)


def intricacy(value: Any) -> tuple[float, ...]:
    """Return how hard attributes are to read: their entries, their digits, their size, and their disorder."""
    if isinstance(value, dict | list):
        parts = [intricacy(part) for part in (value.values() if isinstance(value, dict) else value)]
        entries, figures, size, disorder = map(sum, zip((0, 0, 0, 0), *parts, strict=True))
        return (
            entries,
            figures,
            size,
            disorder + sum(one > other for one, other in combinations(parts[:_ENTRIES_COMPARED], 2)),
        )
    if isinstance(value, str) and value.isdecimal() and len(value) < _ID_DIGITS:  # an id, as in a priority order
        return 1, 0, int(value), 0
    if isinstance(value, int | float) and abs(value) < _LARGEST_NUMBER:
        return 1, digits(value), abs(value), 0
    return 1, 0, 0, 0


def first_unused_number(instance: Instance) -> int:
    """Return the number from which false names can take their ids."""
    numbers = (int(agent.id) for agent in instance.agents if agent.id.isdecimal() and len(agent.id) < _ID_DIGITS)
    return max([len(instance.agents), *numbers]) + 1


def names_in(lie: Lie, first_unused: int) -> list[list[str]]:
    """Return the id of each report, by member."""
    unused = map(str, count(first_unused))
    return [[move.agent, *(next(unused) for _ in move.reports[1:])] for move in lie]


def in_words(
    truth: Misreport,
    reports: Sequence[Misreport],
    names: Sequence[str] = (),
    kinds: Mapping[str, Spec] | None = None,
    costless: bool = False,
    preferences: PreferenceKind | None = None,
) -> str:
    """Return what one agent does, as in "bidding 3 instead of 2". `names` are the ids of its reports."""
    told, *false = reports
    verbs = "arriving at step", "leaving at step", "bidding", "declaring capacity"
    pairs = zip((*truth.declared, truth.capacity), (*told.declared, told.capacity or truth.capacity), strict=True)
    parts = [
        f"{verb} {show(said or 0)} instead of {show(true or 0)}"
        for verb, (true, said) in zip(verbs, pairs, strict=True)
        if true != said
    ]
    if preferences and told.preference is not None:
        parts.append(f"reporting {preferences.show(told.preference)}")
    parts += [
        f"reporting {name} {shown(value, name, kinds)} instead of {shown((truth.extra or {}).get(name), name, kinds)}"
        for name, value in (told.extra or {}).items()
    ]
    for at, report in enumerate(false, 1):
        words = "entering again"
        if names:
            words += f" as agent {names[at]}"
        terms = _terms_of_false_name(truth, report, kinds, costless or bool(preferences))
        if preferences:
            stated = truth.preference if report.preference is None else report.preference
            terms.append(f"reporting {preferences.show(stated)}")
        if terms:
            words += f" ({', '.join(terms)})"
        parts.append(words)
    return listed(parts)


def _terms_of_false_name(
    truth: Misreport, report: Misreport, kinds: Mapping[str, Spec] | None, costless: bool
) -> list[str]:
    """Return the parts of a report in words, without those that could not be otherwise."""
    terms = []
    if truth.arrival < truth.departure:
        steps = "steps" if report.arrival < report.departure else "step"
        terms.append(f"{steps} {window(report.arrival, report.departure)}")
    if truth.capacity != 1:
        terms.append(f"capacity {show(report.capacity or truth.capacity or 1)}")
    terms += [f"{name} {shown(value, name, kinds)}" for name, value in (report.extra or {}).items()]
    if not costless or report.bid != truth.bid:
        terms.append(f"bid {show(report.bid)}")
    return terms


def window(arrival: int, departure: int) -> str:
    """Return a window as text: "3" or "3-5"."""
    return str(arrival) if arrival == departure else f"{arrival}-{departure}"
