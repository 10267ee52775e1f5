"""Declare less capacity than there is: alone, or with another window or bid."""

import math

from auditor.model import Agent, Quantity, quantity
from auditor.model.lies import Misreport, alone
from auditor.probing.probe import Probe

from . import arrival, cost, departure, joint
from .deviation import Deviation
from .steps import search_steps


def search(probe: Probe) -> bool:
    agent, spent = probe.agent, probe.allowance()
    best_simpler = max(map(probe.gain, probe.answers))
    branches: dict[Quantity, Probe] = {}

    def declaring(capacity: Quantity) -> Probe:
        branches[capacity] = probe.branch(alone(agent.id, Misreport(*agent.truth).with_capacity(capacity, agent)))
        return branches[capacity]

    telling = telling_capacities(probe, agent)
    for capacity in telling:
        declaring(capacity).ask(*agent.truth)
    every = agent.capacity % 1 == 0 and search_steps(
        probe, 1, int(agent.capacity), lambda whole: declaring(whole).ask(*agent.truth), sorted(map(math.ceil, telling))
    )
    branches.pop(agent.capacity, None)

    # In a large market, most agents win nothing whatever they say.
    promising = [one for one in branches.values() if probe.effort.dense or any(units for units, _ in probe.awards())]
    probe.dice.shuffle(promising)
    promising.sort(key=lambda branch: -branch.gain(agent.truth))
    for branch in promising:
        if spent() >= 1:
            return False
        search_terms(branch)
    return every and joint.rules_out(probe, branches.values(), best_simpler)


def search_terms(branch: Probe) -> None:
    """Its windows and bids, as those of a truthful report are searched."""
    for simple in (cost, arrival, departure, joint):
        simple.search(branch)


def telling_capacities(probe: Probe, agent: Agent) -> list[Quantity]:
    """Smaller capacities at which awards tend to change, the likeliest first. Whole ones stay whole."""
    true, won = agent.capacity, probe.run.first[1].get(agent.id, (0, 0))[0]
    marks = [won, probe.market.units]
    marks += [other.capacity for other in probe.run.runner.instance.agents] if probe.effort.dense else []
    marks += [number for number in probe.run.numbers if 2 < number < true][-4:]
    near = [1, true - 1, true / 2, *(mark + step for mark in marks for step in (-1, 0, 1))]
    if true % 1:
        near += [*(mark * 0.999 for mark in marks), *(true * tenths / 10 for tenths in range(1, 10))]
    rounded = (quantity(float(f"{one:.9g}")) if true % 1 else math.floor(one) for one in near)
    return [one for one in dict.fromkeys(rounded) if 0 < one < true]


DEVIATION = Deviation(
    search,
    lambda change: change.capacity,
    must_beat=("cost", "arrival", "departure", "joint"),
    simpler="with the true capacity",
    counts_anyway=lambda change: not (change.arrival or change.departure or change.bid),
    optional=True,
    possible_in=lambda setting: not setting.single_unit,
    proof=", every smaller capacity, every legal window",
    idle="no agent has capacity to hide",
)
