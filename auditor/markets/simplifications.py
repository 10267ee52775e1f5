"""Proposals for a simpler witness. Each stays inside the setting; whether it still holds is not known here."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from auditor.checks import CHECKS
from auditor.checks.abilities import Incidental
from auditor.common.numbers import digits, roundings
from auditor.markets.generator import Generator, renumbered
from auditor.markets.plainer_tamperings import plainer_tamperings
from auditor.model import Agent, Instance
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Kind
from auditor.model.lies import Misreport, Move, first_unused_number, liars, reports_in, with_report
from auditor.model.witness import Witness

Proposals = Callable[[Witness, Generator], Iterator[Witness]]
_SMALLEST_AMOUNTS = (1, 2, 3, 4)  # tried first, because most faults show with so few units or steps
_NEAREST_UNITS = 3  # the smaller amounts tried when agents go: half, two fewer and one fewer
_COST_PARTS = 4  # a cost with no round number near it may move to any quarter of the range
_JUST_INSIDE = 0.999  # of the range, so that its top does not round to above it
_UNDER_HALF = 0.499  # of a budget, so that what is rounded from it can be below half
_HALVED_BUDGETS = 2  # the roundest of those: a longer one would be no simpler
_MOST_ROUNDED_BIDS = 4  # changed bids rounded in one pass. With more, dropping some comes first
_COST_LEVELS = 9  # steps at least across the range of costs, which makes whole numbers of the default 1 to 10
_LEVEL_DIGITS = 3  # enough to keep the levels apart


# Fewer agents


def fewer_agents(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness without some of its agents, the most at once first."""
    instance = witness.instance
    needs_nobody = isinstance(CHECKS[witness.check], Incidental) and not witness.lie
    needed = () if needs_nobody else witness.subjects
    for chunk in _chunks(len(instance.agents)):
        gone = {agent.id for agent in instance.agents[chunk] if agent not in needed}
        rest = tuple(agent for agent in instance.agents if agent.id not in gone)
        if not gone or not generator.allows(rest):
            continue
        bids = {agent: bid for agent, bid in (witness.changed_bids or {}).items() if agent not in gone}
        agent = None if witness.agent in gone else witness.agent
        smaller = _in_market(replace(witness, changed_bids=bids or None, agent=agent), replace(instance, agents=rest))
        yield smaller
        if generator.setting.units is None:  # the units that they took may have to go with them
            for units in _smaller_amounts(instance.market.units)[-_NEAREST_UNITS:]:
                yield _in_market(smaller, smaller.instance.with_market(units=units))


# Less time


def shorter_deadline(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness without its idle steps, and with its time scaled down, cut at the end or cut at the start."""
    if generator.setting.deadline is not None:
        return
    old = witness.instance.market.deadline
    used = {step for agent in witness.instance.agents for step in agent.truth[:2]}
    used |= {step for _, _, report in reports_in(witness.lie) for step in report.declared[:2]}
    if witness.tampering:
        used |= {step for fake in witness.tampering.added for step in (fake.arrival, fake.departure)}
    yield _retimed(witness, len(used), {step: place for place, step in enumerate(sorted(used), 1)})
    for new in _smaller_amounts(old):
        yield _retimed(witness, new, {step: math.ceil(step * new / old) for step in used})
        cut = _retimed(witness, new, {step: min(step, new) for step in used})
        yield cut
        if generator.setting.units is None:  # fewer steps may need fewer units, at the same pace
            yield _in_market(cut, cut.instance.with_market(units=math.ceil(cut.instance.market.units * new / old)))
        yield _retimed(witness, new, {step: max(1, step - old + new) for step in used})


def _retimed(witness: Witness, deadline: int, moved: dict[int, int]) -> Witness:
    def retimed(one: Any) -> Any:
        return replace(one, arrival=moved[one.arrival], departure=moved[one.departure])

    instance = witness.instance.with_market(deadline=deadline)
    return _in_market(witness, replace(instance, agents=tuple(map(retimed, instance.agents))), retimed)


def plainer_windows(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness with one agent's window earlier or shorter."""
    for position, agent in enumerate(witness.instance.agents):
        first, last, _ = agent.truth
        windows = [(1, 1), (first, first), (last, last), (first - 1, last - 1), (first, last - 1), (first + 1, last)]
        for arrival, departure in dict.fromkeys(windows):
            if 1 <= arrival <= departure:
                yield _in_market(witness, witness.instance.with_agent(position, arrival=arrival, departure=departure))


# Smaller and rounder numbers


def fewer_units(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness with fewer units, smaller capacities, or both."""
    instance = witness.instance
    units_are_free = generator.setting.units is None
    for most in _smaller_amounts(max(instance.market.units, *(agent.capacity for agent in instance.agents))):
        agents = tuple(replace(agent, capacity=min(agent.capacity, most)) for agent in instance.agents)
        capped = replace(instance, agents=agents)
        yield _in_market(witness, capped)
        if units_are_free and most < instance.market.units:
            yield _in_market(witness, capped.with_market(units=most))
            yield _in_market(witness, instance.with_market(units=most))
    for position, agent in enumerate(instance.agents):
        for capacity in _smaller_amounts(agent.capacity):
            yield _in_market(witness, instance.with_agent(position, capacity=capacity))
    if any(report.capacity for _, _, report in reports_in(witness.lie)):
        # A declared capacity has to shrink along with the true one, and with the rivals' that it stands beside.
        yield from _rescaled(witness, lambda amount: math.ceil(amount / 2), units_are_free)
        yield from _rescaled(witness, lambda amount: max(1, math.ceil(amount - 1)), units_are_free)


def _rescaled(witness: Witness, less: Callable[[float], int], units_too: bool) -> Iterator[Witness]:
    def declaring_less(report: Misreport) -> Misreport:
        return replace(report, capacity=less(report.capacity)) if report.capacity else report

    agents = tuple(replace(agent, capacity=less(agent.capacity)) for agent in witness.instance.agents)
    instance = replace(witness.instance, agents=agents)
    yield _in_market(witness, instance, declaring_less)
    if units_too:
        yield _in_market(witness, instance.with_market(units=less(instance.market.units)), declaring_less)


def rounder_numbers(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness with a rounder cost, or a rounder or smaller budget."""
    instance, setting = witness.instance, generator.setting
    low, high = setting.costs
    landmarks = []
    for part in range(_COST_PARTS + 1):
        landmarks += roundings(low + (high - low) * part / _COST_PARTS * _JUST_INSIDE)[:1]
    for cost in dict.fromkeys(agent.cost for agent in instance.agents if agent.preference is None):
        for rounder in dict.fromkeys([*roundings(cost), *landmarks]):
            if low <= rounder <= high and digits(rounder) < digits(cost):
                yield _repriced(witness, {cost: rounder})
    budget = instance.market.budget
    if budget and setting.budget is None:
        for rounder in [*roundings(budget), *roundings(budget * _UNDER_HALF)[:_HALVED_BUDGETS]]:
            yield _in_market(witness, instance.with_market(budget=rounder))


def bids_within_the_ceiling(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield a lie of several reports with its bids capped, in the same market and in one with lower costs.

    A lie that props up a price pays the more the higher it bids, but is easier to believe at an ordinary bid.
    """
    if not witness.lie or witness.report or witness.preferences:
        return
    low, high = generator.setting.costs
    costs = sorted({agent.cost for agent in witness.instance.agents})
    lowered = {}
    for place, cost in enumerate(costs):
        level = low + (high - low) * place / max(_COST_LEVELS, len(costs))
        lowered[cost] = max(low, min(high, float(f"{level:.{_LEVEL_DIGITS}g}")))
    ceiling = witness.instance.market.max_bid
    yield _repriced(witness, {}, ceiling)
    yield _repriced(witness, lowered, ceiling)


def _repriced(witness: Witness, moved: dict[float, float], ceiling: float = math.inf) -> Witness:
    """Return the witness with these amounts moved, and other bids capped. Costs and bids that tie move together."""

    def bidding(report: Misreport) -> Misreport:
        return replace(report, bid=moved.get(report.bid, min(report.bid, ceiling)))

    agents = tuple(replace(agent, cost=moved.get(agent.cost, agent.cost)) for agent in witness.instance.agents)
    return _in_market(witness, replace(witness.instance, agents=agents), bidding)


# Plainer attributes


def plainer_attributes(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness with a simpler value for an attribute of the agents or of the market."""
    instance, setting = witness.instance, generator.setting
    for name, spec in setting.extra.items():
        kind = kind_of(spec)
        for change, agents in _attribute_changes(witness, name, kind):
            olds = [agent.extra[name] for agent in agents]
            if all(kind.holds(change(old)) or change(old) == old for old in olds):
                yield _with_attribute_changed(witness, name, change, agents)
    for name, spec in setting.market_extra.items():
        if name in instance.market.extra:
            for value in kind_of(spec).simpler(instance.market.extra[name]):
                yield _in_market(witness, instance.with_market(extra=instance.market.extra | {name: value}))


def _attribute_changes(witness: Witness, name: str, kind: Kind) -> Iterator[tuple[Callable[[Any], Any], list[Agent]]]:
    """Yield ways to simplify one attribute, each with the agents to change."""
    holders = [agent for agent in witness.instance.agents if agent.extra.get(name) is not None]
    values = [agent.extra[name] for agent in holders]
    values += [report.extra[name] for _, _, report in reports_in(witness.lie) if report.extra and name in report.extra]
    for renaming in kind.renamings(values):
        yield renaming, holders
    for agent in holders:
        old = agent.extra[name]
        for new in kind.simpler(old):
            change = partial(_substituted, old, new)
            if values.count(old) > 1:  # equal values first move together, which keeps ties
                yield change, holders
            yield change, [agent]


def _substituted(old: Any, new: Any, value: Any) -> Any:
    return new if value == old else value


def _with_attribute_changed(witness: Witness, name: str, change: Callable[[Any], Any], chosen: list[Agent]) -> Witness:
    """Return the witness with the attribute changed for these agents, and in the lie too if they are everyone."""

    def changed(one: Any) -> Any:
        return replace(one, extra=one.extra | {name: change(one.extra[name])}) if name in (one.extra or ()) else one

    agents = tuple(changed(agent) if agent in chosen else agent for agent in witness.instance.agents)
    instance = replace(witness.instance, agents=agents)
    return _in_market(witness, instance, changed) if len(chosen) == len(agents) else _in_market(witness, instance)


# Plainer preferences


def plainer_preferences(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness with its items renamed, or with a simpler preference for some agents."""
    kind = generator.setting.preference_kind
    if kind is None:
        return
    agents = witness.instance.agents
    stated = [report.preference for _, _, report in reports_in(witness.lie) if report.preference is not None]
    values = [*(agent.preference for agent in agents), *stated]
    changes: list[tuple[Callable[[Any], Any], Sequence[Agent]]] = [
        (renaming, agents) for renaming in kind.values.renamings(values)
    ]
    for agent in agents:
        for new in kind.values.simpler(agent.preference):
            change = partial(_substituted, agent.preference, new)
            if values.count(agent.preference) > 1:  # equal preferences first move together, which keeps ties
                changes.append((change, agents))
            changes.append((change, [agent]))
    for simplify, chosen in changes:
        if all(kind.may_report(simplify(agent.preference)) for agent in chosen):
            yield _with_preferences_changed(witness, simplify, chosen)


def _with_preferences_changed(witness: Witness, change: Callable[[Any], Any], chosen: Sequence[Agent]) -> Witness:
    """Return the witness with these agents' preferences changed, and those in the lie too if they are everyone."""

    def changed(one: Any) -> Any:
        return one if one.preference is None else replace(one, preference=change(one.preference))

    agents = tuple(changed(agent) if agent in chosen else agent for agent in witness.instance.agents)
    instance = replace(witness.instance, agents=agents)
    return _in_market(witness, instance, changed) if len(chosen) == len(agents) else _in_market(witness, instance)


# Plainer lies


def no_lies(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield the witness with its reports as the truth, if it is of a crash or the like, which needs nobody to lie."""
    if isinstance(CHECKS[witness.check], Incidental):
        yield as_truthful(witness, generator.setting.costs)


def as_truthful(witness: Witness, costs: tuple[float, float]) -> Witness:
    """Return the witness in a market where each report is the truth of an agent, whose cost is within `costs`."""
    told = {move.agent: move.reports for move in witness.scenario}
    unused_ids = map(str, count(first_unused_number(witness.instance)))
    low, high = costs
    agents = tuple(
        replace(
            agent,
            id=next(unused_ids) if name else agent.id,
            arrival=report.arrival,
            departure=report.departure,
            capacity=report.capacity or agent.capacity,
            cost=min(high, max(low, report.bid)) if agent.preference is None else agent.cost,
            preference=report.preference_of(agent),
            extra=agent.extra | (report.extra or {}),
        )
        for agent in witness.instance.agents
        for name, report in enumerate(told.get(agent.id) or [Misreport(*agent.truth)])
    )
    instance = replace(witness.instance, agents=agents)
    return replace(witness, instance=instance, agent=None, changed_bids=None).telling(())


def plainer_lies(witness: Witness, generator: Generator | None = None) -> Iterator[Witness]:
    """Yield the witness with fewer or plainer reports, in the same market."""
    yield from _plainer_changed_bids(witness)
    yield from plainer_tamperings(witness)
    if witness.gain is not None and witness.report and not (witness.report.extra or witness.preferences):
        return  # a lone report that gains is already the simplest that its search found
    lie = witness.lie
    for member, name, report in reports_in(lie):
        agent = witness.instance.agent(lie[member].agent)
        other_reports = lie[member].reports[:name] + lie[member].reports[name + 1 :]
        kept = [Move(agent.id, other_reports)] if other_reports else []
        if fewer := (*lie[:member], *kept, *lie[member + 1 :]):
            yield witness.telling(fewer)
        for plainer in _plainer_reports(witness, agent, report):
            yield witness.telling(with_report(lie, member, name, plainer))


def _plainer_changed_bids(witness: Witness) -> Iterator[Witness]:
    bids = witness.changed_bids or {}
    for chunk in _chunks(len(bids)):
        dropped = set(list(bids)[chunk])
        yield replace(witness, changed_bids={one: bid for one, bid in bids.items() if one not in dropped} or None)
    for other in list(bids)[:_MOST_ROUNDED_BIDS]:
        for bid in roundings(bids[other]):
            if bid >= witness.instance.market.min_bid:
                yield replace(witness, changed_bids=bids | {other: bid})


def _plainer_reports(witness: Witness, agent: Agent, report: Misreport) -> Iterator[Misreport]:
    """Yield the report with one part of it true, or simpler."""
    yield replace(report, arrival=agent.arrival, departure=agent.departure)
    yield replace(report, arrival=agent.arrival)
    yield replace(report, departure=agent.departure)
    yield replace(report, capacity=None)
    for attribute, told in (report.extra or {}).items():
        simpler = kind_of(witness.kinds[attribute]).simpler(told) if witness.kinds else ()
        for value in (agent.extra[attribute], *simpler):
            yield report.with_extra({attribute: value}, agent)
    if kind := witness.preference_kind:
        for preference in (agent.preference, *kind.values.simpler(report.preference_of(agent))):
            yield report.with_preference(preference, agent)
        return
    for bid in (agent.cost, *roundings(report.bid)):
        yield replace(report, bid=bid)
    if witness.gain is not None:
        yield replace(report, bid=witness.instance.market.max_bid)


def with_plain_ids(witness: Witness) -> Witness:
    """Return the witness with its agents called 1, 2, 3 and so on."""
    instance = renumbered(witness.instance, witness.market_kinds or {})
    ids = {old.id: new.id for old, new in zip(witness.instance.agents, instance.agents, strict=True)}
    bids = {ids[agent]: bid for agent, bid in (witness.changed_bids or {}).items()}
    lie = tuple(move._replace(agent=ids[move.agent]) for move in witness.lie)
    renamed = replace(witness, instance=instance, agent=ids.get(str(witness.agent)), changed_bids=bids or None)
    if witness.tampering:
        left_out = tuple(ids[agent] for agent in witness.tampering.left_out)
        renamed = replace(renamed, tampering=replace(witness.tampering, left_out=left_out))
    return renamed.telling(lie)


# Shared by the passes


def _in_market(
    witness: Witness, instance: Instance, edit: Callable[[Misreport], Misreport] = lambda same: same
) -> Witness:
    """Return the same lie in another market, with `edit` made to each of its reports."""
    if witness.tampering:
        return replace(witness, instance=instance, tampering=witness.tampering.moved_to(instance, edit))
    moves = []
    for move, agent in zip(witness.lie, liars(witness.lie, instance), strict=True):
        edited = map(edit, move.reports)
        # What a report says may now be the truth, and so no longer a part of the lie.
        reports = tuple(report.with_capacity(report.capacity, agent).with_extra(None, agent) for report in edited)
        reports = tuple(report.with_preference(report.preference_of(agent), agent) for report in reports)
        moves.append(Move(agent.id, reports))
    return replace(witness, instance=instance).telling(tuple(moves))


def _chunks(length: int) -> Iterator[slice]:
    """Yield the halves of a list, then its quarters, and so on down to its items."""
    size = max(1, length // 2)
    while size:
        yield from (slice(start, start + size) for start in range(0, length, size))
        size //= 2


def _smaller_amounts(amount: float) -> list[int]:
    """Return a few whole numbers below the amount, from the smallest."""
    whole = math.ceil(amount)
    return sorted({less for less in (*_SMALLEST_AMOUNTS, whole // 2, whole - 2, whole - 1) if 1 <= less < amount})


# Those that remove the most come first, which makes the later ones cheaper.
PASSES: list[Proposals] = [
    no_lies,
    fewer_agents,
    shorter_deadline,
    plainer_lies,
    bids_within_the_ceiling,
    rounder_numbers,
    fewer_units,
    plainer_windows,
    plainer_attributes,
    plainer_preferences,
]
