"""Proposals for a simpler witness. Each stays inside the setting; whether it still holds is not known here."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from auditor.checks import INCIDENTS
from auditor.model import Agent, Instance
from auditor.numbers import digits, roundings
from auditor.search.generate import Generator, renumbered
from auditor.search.lies import awkwardness
from auditor.witness import Misreport, Witness

Proposals = Callable[[Witness, Generator], Iterator[Witness]]


def complexity(witness: Witness) -> tuple[float, ...]:
    market, agents = witness.instance.market, witness.instance.agents
    bids = list((witness.changed_bids or {}).values())
    amounts = [*(agent.cost for agent in agents), market.budget or 0]
    amounts += [value for agent in agents for value in agent.extra.values() if isinstance(value, float)]
    return (
        len(agents),
        market.deadline,
        len(bids) + bool(witness.report),
        sum(map(digits, amounts)),
        market.units + sum(agent.capacity for agent in agents),
        sum(2 * agent.departure - agent.arrival for agent in agents),
        market.budget or 0,
        sum(map(digits, bids)),
        *(awkwardness(witness.subject.truth, witness.report.declared) if witness.report else ()),
    )


def _with(witness: Witness, instance: Instance) -> Witness:
    return replace(witness, instance=instance)


def _chunks(count: int) -> Iterator[slice]:
    size = max(1, count // 2)
    while size:
        yield from (slice(start, start + size) for start in range(0, count, size))
        size //= 2


def fewer_agents(witness: Witness, generator: Generator) -> Iterator[Witness]:
    instance = witness.instance
    for chunk in _chunks(len(instance.agents)):
        gone = {agent.id for agent in instance.agents[chunk]}
        if witness.report or witness.check != "feasibility":
            gone.discard(str(witness.agent))
        rest = tuple(agent for agent in instance.agents if agent.id not in gone)
        if gone and generator.allows(rest):
            bids = {agent: bid for agent, bid in (witness.changed_bids or {}).items() if agent not in gone}
            agent = None if witness.agent in gone else witness.agent
            smaller = replace(witness, instance=replace(instance, agents=rest), changed_bids=bids or None, agent=agent)
            yield smaller
            # The units that they took may have to go with them.
            for units in _less(instance.market.units)[-3:] if generator.setting.units is None else ():
                yield _with(smaller, smaller.instance.with_market(units=units))


def shorter_deadline(witness: Witness, generator: Generator) -> Iterator[Witness]:
    old = witness.instance.market.deadline
    if generator.setting.deadline is None:
        used = {step for agent in witness.instance.agents for step in agent.truth[:2]}
        used |= {witness.report.arrival, witness.report.departure} if witness.report else set()
        yield _retimed(witness, len(used), {step: rank for rank, step in enumerate(sorted(used), 1)})
        for new in _less(old):
            yield _retimed(witness, new, {step: math.ceil(step * new / old) for step in used})
            yield (cut := _retimed(witness, new, {step: min(step, new) for step in used}))
            if generator.setting.units is None:  # fewer steps may need fewer units, at the same pace
                yield _with(cut, cut.instance.with_market(units=math.ceil(cut.instance.market.units * new / old)))
            yield _retimed(witness, new, {step: max(1, step - old + new) for step in used})


def _retimed(witness: Witness, deadline: int, moved: dict[int, int]) -> Witness:
    instance, report = witness.instance.with_market(deadline=deadline), witness.report
    agents = tuple(replace(one, arrival=moved[one.arrival], departure=moved[one.departure]) for one in instance.agents)
    report = report and Misreport(moved[report.arrival], moved[report.departure], report.bid)
    return replace(witness, instance=replace(instance, agents=agents), report=report)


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
    for position, agent in enumerate(instance.agents):
        for name, (low, high) in setting.extra.items():
            for value in roundings(agent.extra[name]):
                if low <= value <= high:
                    yield _with(witness, instance.with_agent(position, extra=agent.extra | {name: value}))


def _repriced(witness: Witness, old: float, new: float) -> Witness:
    """Equal amounts move together, which keeps ties."""
    agents = tuple(replace(agent, cost=new) if agent.cost == old else agent for agent in witness.instance.agents)
    report = replace(witness.report, bid=new) if witness.report and witness.report.bid == old else witness.report
    return replace(witness, instance=replace(witness.instance, agents=agents), report=report)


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
    if witness.check in INCIDENTS:
        yield as_truthful(witness, generator.setting.costs)


def as_truthful(witness: Witness, costs: tuple[float, float]) -> Witness:
    def as_reported(agent: Agent) -> Agent:
        arrival, departure, bid = agent.truth
        if witness.report and agent.id == witness.agent:
            arrival, departure, bid = witness.report.declared
        bid = min(costs[1], max(costs[0], (witness.changed_bids or {}).get(agent.id, bid)))
        return replace(agent, arrival=arrival, departure=departure, cost=bid)

    instance = replace(witness.instance, agents=tuple(map(as_reported, witness.instance.agents)))
    return replace(witness, instance=instance, agent=None, report=None, changed_bids=None)


def plainer_lies(witness: Witness, generator: Generator | None = None) -> Iterator[Witness]:
    """These leave the market as it is, and the size of a gain too."""
    bids = witness.changed_bids or {}
    for chunk in _chunks(len(bids)):
        dropped = set(list(bids)[chunk])
        yield replace(witness, changed_bids={one: bid for one, bid in bids.items() if one not in dropped} or None)
    for agent in list(bids)[:4]:
        for bid in roundings(bids[agent]):
            yield replace(witness, changed_bids=bids | {agent: bid})
    if witness.report and witness.gain is None:
        arrival, departure, cost = witness.subject.truth
        yield replace(witness, report=replace(witness.report, arrival=arrival, departure=departure))
        for bid in (cost, *roundings(witness.report.bid)):
            yield replace(witness, report=replace(witness.report, bid=bid))


def with_plain_ids(witness: Witness) -> Witness:
    instance = renumbered(witness.instance)
    ids = {old.id: new.id for old, new in zip(witness.instance.agents, instance.agents, strict=True)}
    bids = {ids[agent]: bid for agent, bid in (witness.changed_bids or {}).items()}
    return replace(witness, instance=instance, agent=ids.get(str(witness.agent)), changed_bids=bids or None)


PASSES: list[Proposals] = [
    no_lies, fewer_agents, shorter_deadline, plainer_lies, rounder_numbers, fewer_units, plainer_windows,
]  # fmt: skip
