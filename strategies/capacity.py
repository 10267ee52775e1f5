"""Declare less capacity than there is: alone, or with another window or bid."""

import math

from auditor.model import Agent, Quantity, quantity
from auditor.model.lies import Misreport, alone
from auditor.probing.probe import Answer, Probe

from . import arrival, cost, departure, joint, preference
from .deviation import Deviation
from .steps import search_steps

_MOST_HINTS = 4  # numbers from the code: the largest, since small capacities are tried anyway
_TRIVIAL_HINT = 2  # numbers up to this are in any code
_JUST_BELOW = 0.999  # of a landmark, where a capacity need not be whole
_EVEN_PARTS = 10  # such a capacity is also tried at each tenth, since it cannot be counted through
_CAPACITY_DIGITS = 9  # which drops the rounding noise of a product


def search(probe: Probe) -> bool:
    """Try smaller capacities, and return whether tracing rules out that any beats a simpler lie."""
    agent = probe.agent
    spent = probe.allowance()
    best_simpler = joint.best_gain(probe)
    branches: dict[Quantity, Probe] = {}

    def declaring(capacity: Quantity) -> Answer | None:
        branches[capacity] = probe.branch(alone(agent.id, Misreport(*agent.truth).with_capacity(capacity, agent)))
        return branches[capacity].ask(*agent.truth)

    telling = telling_capacities(probe, agent)
    for capacity in telling:
        declaring(capacity)
    tried_all = False
    if agent.capacity % 1 == 0:
        tried_all = search_steps(probe, 1, int(agent.capacity), declaring, sorted(map(math.ceil, telling)))
    branches.pop(agent.capacity, None)

    # In a large market, most agents win nothing whatever they say.
    can_win = any(units for units, _ in probe.awards())
    promising = list(branches.values()) if probe.effort.dense or can_win else []
    promising = probe.dice.shuffled(promising)
    promising.sort(key=lambda branch: -branch.gain(agent.truth))
    for branch in promising:
        if spent() >= 1:
            return False
        search_terms(branch)
    return tried_all and joint.rules_out(probe, branches.values(), best_simpler)


def search_terms(branch: Probe) -> None:
    """Search a branch's windows and bids, as those of a truthful report are searched."""
    for simple in (cost, preference, arrival, departure, joint):
        simple.search(branch)


def telling_capacities(probe: Probe, agent: Agent) -> list[Quantity]:
    """Return smaller capacities at which awards tend to change, the likeliest first. Whole ones stay whole."""
    true = agent.capacity
    _, awards = probe.run.first
    won = awards.get(agent.id, (0, 0))[0]
    marks = [won, probe.market.units]
    if probe.effort.dense:
        marks += [other.capacity for other in probe.run.runner.instance.agents]
    marks += [number for number in probe.run.numbers if _TRIVIAL_HINT < number < true][-_MOST_HINTS:]
    near = [1, true - 1, true / 2, *(mark + step for mark in marks for step in (-1, 0, 1))]
    if true % 1:
        near += [mark * _JUST_BELOW for mark in marks]
        near += [true * part / _EVEN_PARTS for part in range(1, _EVEN_PARTS)]
        rounded = [quantity(float(f"{one:.{_CAPACITY_DIGITS}g}")) for one in near]
    else:
        rounded = [math.floor(one) for one in near]
    return [one for one in dict.fromkeys(rounded) if 0 < one < true]


DEVIATION = Deviation(
    search,
    lambda change: change.capacity,
    meaning="hiding capacity never pays",
    must_beat=("cost", "arrival", "departure", "joint"),
    simpler="with the true capacity",
    counts_anyway=lambda change: not (change.arrival or change.departure or change.bid),
    optional=True,
    about_bids=True,
    possible_in=lambda setting: not setting.single_unit,
    proof=", every smaller capacity, every legal window",
    idle="no agent has capacity to hide",
)
