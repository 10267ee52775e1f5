"""Proposals for a simpler witness. Each stays inside the setting; whether it still holds is not known here."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from auditor.checks import CHECKS
from auditor.checks.abilities import (
    Incidental,
)
from auditor.common.numbers import digits, roundings
from auditor.markets.generator import Generator, renumbered
from auditor.model import Agent, Instance
from auditor.model.attributes import kind_of
from auditor.model.lies import (
    Misreport,
    Move,
    awkwardness,
    first_unused_number,
    intricacy,
    liars,
    reports_in,
    with_report,
)
from auditor.model.witness import Witness

Proposals = Callable[[Witness, Generator], Iterator[Witness]]


def complexity(witness: Witness) -> tuple[float, ...]:
    market, agents = witness.instance.market, witness.instance.agents
    bids, lie = list((witness.changed_bids or {}).values()), witness.lie
    amounts = [*(agent.cost for agent in agents), market.budget or 0]
    entries, *finer = intricacy(
        [market.extra, *(agent.extra for agent in agents), *(one.extra or {} for _, _, one in reports_in(lie))]
    )
    return (
        len(agents),
        market.deadline,
        len(bids) + len(list(reports_in(lie))),
        sum(report.bid > market.max_bid for _, _, report in reports_in(lie) if not witness.report),
        entries,
        sum(map(digits, amounts)) + finer[0],
        market.units + sum(agent.capacity for agent in agents),
        sum(2 * agent.departure - agent.arrival for agent in agents),
        market.budget or 0,
        *finer[1:],
        sum(map(digits, bids)),
        *awkwardness(lie, liars(lie, witness.instance)),
    )


def _with(witness: Witness, instance: Instance, edit: Callable[[Misreport], Misreport] = lambda same: same) -> Witness:
    """The same lie in another market, with `edit` made to each of its reports."""
    lie = tuple(
        Move(
            agent.id,
            tuple(
                report.with_capacity(report.capacity, agent).with_extra(None, agent)
                for report in map(edit, move.reports)
            ),
        )
        for move, agent in zip(witness.lie, liars(witness.lie, instance), strict=True)
    )
    return replace(witness, instance=instance).telling(lie)


def _chunks(length: int) -> Iterator[slice]:
    size = max(1, length // 2)
    while size:
        yield from (slice(start, start + size) for start in range(0, length, size))
        size //= 2


def fewer_agents(witness: Witness, generator: Generator) -> Iterator[Witness]:
    instance = witness.instance
    for chunk in _chunks(len(instance.agents)):
        needed = witness.subjects if witness.lie or not isinstance(CHECKS[witness.check], Incidental) else ()
        gone = {agent.id for agent in instance.agents[chunk] if agent not in needed}
        rest = tuple(agent for agent in instance.agents if agent.id not in gone)
        if gone and generator.allows(rest):
            bids = {agent: bid for agent, bid in (witness.changed_bids or {}).items() if agent not in gone}
            agent = None if witness.agent in gone else witness.agent
            smaller = _with(replace(witness, changed_bids=bids or None, agent=agent), replace(instance, agents=rest))
            yield smaller
            # The units that they took may have to go with them.
            for units in _less(instance.market.units)[-3:] if generator.setting.units is None else ():
                yield _with(smaller, smaller.instance.with_market(units=units))


def shorter_deadline(witness: Witness, generator: Generator) -> Iterator[Witness]:
    old = witness.instance.market.deadline
    if generator.setting.deadline is None:
        used = {step for agent in witness.instance.agents for step in agent.truth[:2]}
        used |= {step for _, _, report in reports_in(witness.lie) for step in report.declared[:2]}
        yield _retimed(witness, len(used), {step: rank for rank, step in enumerate(sorted(used), 1)})
        for new in _less(old):
            yield _retimed(witness, new, {step: math.ceil(step * new / old) for step in used})
            yield (cut := _retimed(witness, new, {step: min(step, new) for step in used}))
            if generator.setting.units is None:  # fewer steps may need fewer units, at the same pace
                yield _with(cut, cut.instance.with_market(units=math.ceil(cut.instance.market.units * new / old)))
            yield _retimed(witness, new, {step: max(1, step - old + new) for step in used})


def _retimed(witness: Witness, deadline: int, moved: dict[int, int]) -> Witness:
    def retimed(one: Any) -> Any:
        return replace(one, arrival=moved[one.arrival], departure=moved[one.departure])

    instance = witness.instance.with_market(deadline=deadline)
    return _with(witness, replace(instance, agents=tuple(map(retimed, instance.agents))), retimed)


def _less(amount: float) -> list[int]:
    whole = math.ceil(amount)
    return sorted({less for less in (1, 2, 3, 4, whole // 2, whole - 2, whole - 1) if 1 <= less < amount})


def fewer_units(witness: Witness, generator: Generator) -> Iterator[Witness]:
    instance = witness.instance
    free = generator.setting.units is None
    for most in _less(max(instance.market.units, *(agent.capacity for agent in instance.agents))):
        capped = tuple(replace(agent, capacity=min(agent.capacity, most)) for agent in instance.agents)
        yield _with(witness, replace(instance, agents=capped))
        if free and most < instance.market.units:
            yield _with(witness, replace(instance, agents=capped).with_market(units=most))
            yield _with(witness, instance.with_market(units=most))
    for position, agent in enumerate(instance.agents):
        for capacity in _less(agent.capacity):
            yield _with(witness, instance.with_agent(position, capacity=capacity))
    if any(report.capacity for _, _, report in reports_in(witness.lie)):
        # A declared capacity has to shrink along with the true one, and with the rivals' that it stands beside.
        for less in (lambda amount: math.ceil(amount / 2), lambda amount: max(1, math.ceil(amount - 1))):
            yield from _rescaled(witness, less, free)


def _rescaled(witness: Witness, less: Callable[[float], int], units_too: bool) -> Iterator[Witness]:
    agents = tuple(replace(agent, capacity=less(agent.capacity)) for agent in witness.instance.agents)
    instance, units = replace(witness.instance, agents=agents), witness.instance.market.units
    for market in (instance, *[instance.with_market(units=less(units))] * units_too):
        yield _with(witness, market, lambda report: replace(report, capacity=report.capacity and less(report.capacity)))


def rounder_numbers(witness: Witness, generator: Generator) -> Iterator[Witness]:
    instance, setting = witness.instance, generator.setting
    low, high = setting.costs
    spread = [near for part in range(5) for near in roundings(low + (high - low) * part / 4 * 0.999)[:1]]
    for cost in dict.fromkeys(agent.cost for agent in instance.agents):
        for rounder in dict.fromkeys([*roundings(cost), *spread]):
            if low <= rounder <= high and digits(rounder) < digits(cost):
                yield _repriced(witness, cost, rounder)
    if instance.market.budget and setting.budget is None:
        for budget in [*roundings(instance.market.budget), *roundings(instance.market.budget * 0.499)[:2]]:
            yield _with(witness, instance.with_market(budget=budget))


def plainer_attributes(witness: Witness, generator: Generator) -> Iterator[Witness]:
    instance, setting = witness.instance, generator.setting
    for name, spec in setting.extra.items():
        kind, holders = kind_of(spec), [agent for agent in instance.agents if agent.extra.get(name) is not None]
        values = [agent.extra[name] for agent in holders]
        values += [
            report.extra[name] for _, _, report in reports_in(witness.lie) if report.extra and name in report.extra
        ]
        changes = [(change, holders) for change in kind.renamings(values)]
        for agent in holders:
            old = agent.extra[name]
            for new in kind.simpler(old):
                instead = partial(lambda old, new, value: new if value == old else value, old, new)
                changes += [(instead, holders)] * (values.count(old) > 1) + [(instead, [agent])]
        for change, agents in changes:
            if all(kind.holds(new := change(agent.extra[name])) or new == agent.extra[name] for agent in agents):
                yield _with_changed(witness, name, change, agents)
    for name, spec in setting.market_extra.items():
        for value in kind_of(spec).simpler(instance.market.extra[name]) if name in instance.market.extra else ():
            yield _with(witness, instance.with_market(extra=instance.market.extra | {name: value}))


def _with_changed(witness: Witness, name: str, change: Callable[[Any], Any], chosen: list[Agent]) -> Witness:
    """What is changed for everyone is changed in the lie too."""

    def changed(one: Any) -> Any:
        return replace(one, extra=one.extra | {name: change(one.extra[name])}) if name in (one.extra or ()) else one

    agents = tuple(changed(agent) if agent in chosen else agent for agent in witness.instance.agents)
    instance = replace(witness.instance, agents=agents)
    return _with(witness, instance, changed) if len(chosen) == len(agents) else _with(witness, instance)


def _repriced(witness: Witness, old: float, new: float) -> Witness:
    """Equal amounts move together, which keeps ties."""
    agents = tuple(replace(agent, cost=new) if agent.cost == old else agent for agent in witness.instance.agents)
    instance = replace(witness.instance, agents=agents)
    return _with(witness, instance, lambda report: replace(report, bid=new) if report.bid == old else report)


def bids_within_the_ceiling(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """A lie that props up a price pays the more the higher it bids, but is easier to believe at an ordinary bid."""
    instance, ceiling = witness.instance, witness.instance.market.max_bid
    if witness.lie and not witness.report:
        low, high = generator.setting.costs
        costs = sorted({agent.cost for agent in instance.agents})
        lower = [float(f"{low + (high - low) * rank / max(9, len(costs)):.3g}") for rank in range(len(costs))]
        for moved in ({}, dict(zip(costs, (max(low, min(high, one)) for one in lower), strict=True))):
            agents = tuple(replace(agent, cost=moved.get(agent.cost, agent.cost)) for agent in instance.agents)
            edit = partial(_bidding, moved, ceiling)
            yield _with(witness, replace(instance, agents=agents), edit)


def _bidding(moved: dict[float, float], ceiling: float, report: Misreport) -> Misreport:
    return replace(report, bid=moved.get(report.bid, min(report.bid, ceiling)))


def plainer_windows(witness: Witness, generator: Generator) -> Iterator[Witness]:
    for position, agent in enumerate(witness.instance.agents):
        first, last, _ = agent.truth
        windows = [
            (1, 1),
            (first, first),
            (last, last),
            (first - 1, last - 1),
            (first, last - 1),
            (first + 1, last),
        ]
        for arrival, departure in dict.fromkeys(windows):
            if 1 <= arrival <= departure:
                moved = witness.instance.with_agent(position, arrival=arrival, departure=departure)
                yield _with(witness, moved)


def no_lies(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """A crash or an overspend needs nobody to lie: the reports may as well be the truth."""
    if isinstance(CHECKS[witness.check], Incidental):
        yield as_truthful(witness, generator.setting.costs)


def as_truthful(witness: Witness, costs: tuple[float, float]) -> Witness:
    told = {move.agent: move.reports for move in witness.scenario}
    unused = map(str, count(first_unused_number(witness.instance)))
    agents = tuple(
        replace(
            agent,
            id=next(unused) if name else agent.id,
            arrival=report.arrival,
            departure=report.departure,
            capacity=report.capacity or agent.capacity,
            cost=min(costs[1], max(costs[0], report.bid)),
            extra=agent.extra | (report.extra or {}),
        )
        for agent in witness.instance.agents
        for name, report in enumerate(told.get(agent.id) or [Misreport(*agent.truth)])
    )
    return replace(witness, instance=replace(witness.instance, agents=agents), agent=None, changed_bids=None).telling(
        ()
    )


def plainer_lies(witness: Witness, generator: Generator | None = None) -> Iterator[Witness]:
    """These leave the market as it is."""
    bids = witness.changed_bids or {}
    for chunk in _chunks(len(bids)):
        dropped = set(list(bids)[chunk])
        yield replace(witness, changed_bids={one: bid for one, bid in bids.items() if one not in dropped} or None)
    for other in list(bids)[:4]:
        for bid in roundings(bids[other]):
            yield replace(witness, changed_bids=bids | {other: bid})
    lie = witness.lie
    # A lone report that gains is already the simplest that its search found.
    settled = witness.gain is not None and witness.report and not witness.report.extra
    for member, name, report in reports_in(lie) if not settled else ():
        agent, (_, reports) = witness.instance.agent(lie[member].agent), lie[member]
        rest = Move(agent.id, reports[:name] + reports[name + 1 :])
        if fewer := (*lie[:member], *[rest] * bool(rest.reports), *lie[member + 1 :]):
            yield witness.telling(fewer)
        plainer = [replace(report, arrival=agent.arrival, departure=agent.departure)]
        plainer += [replace(report, arrival=agent.arrival), replace(report, departure=agent.departure)]
        plainer.append(replace(report, capacity=None))
        for attribute, told in (report.extra or {}).items():
            simpler = kind_of(witness.kinds[attribute]).simpler(told) if witness.kinds else ()
            plainer += [report.with_extra({attribute: one}, agent) for one in (agent.extra[attribute], *simpler)]
        ceiling = [witness.instance.market.max_bid] * (witness.gain is not None)
        plainer += [replace(report, bid=bid) for bid in (agent.cost, *roundings(report.bid), *ceiling)]
        yield from (witness.telling(with_report(lie, member, name, one)) for one in plainer)


def with_plain_ids(witness: Witness) -> Witness:
    instance = renumbered(witness.instance)
    ids = {old.id: new.id for old, new in zip(witness.instance.agents, instance.agents, strict=True)}
    bids = {ids[agent]: bid for agent, bid in (witness.changed_bids or {}).items()}
    lie = tuple(move._replace(agent=ids[move.agent]) for move in witness.lie)
    return replace(witness, instance=instance, agent=ids.get(str(witness.agent)), changed_bids=bids or None).telling(
        lie
    )


PASSES: list[Proposals] = [
    no_lies, fewer_agents, shorter_deadline, plainer_lies, bids_within_the_ceiling, rounder_numbers, fewer_units,
    plainer_windows, plainer_attributes,
]  # fmt: skip
