"""Lie together: one withdraws or props up a price, and another collects."""

from collections.abc import Iterator
from itertools import combinations, islice, product

from auditor.model import Agent, Declared
from auditor.model.lies import Lie, Misreport, Move, honest
from auditor.probing.probe import Probe

from .bids import extreme_bids
from .deviation import Deviation
from .exploring import explore

_MOST_GROUPS = 12  # of each size


def search(probe: Probe) -> bool:
    partners = _partners(probe)
    groups = [
        group
        for size in range(1, probe.setting.coalition)
        for group in islice(combinations(partners, size), _MOST_GROUPS)
    ]
    agents = probe.run.runner.agents
    patterns = [honest(probe.agent, *map(agents.__getitem__, group)) for group in groups]
    if patterns:
        explore(probe, _starts(probe, patterns, partners), patterns, lambda _: ())
    return False


def _partners(probe: Probe) -> dict[str, Declared]:
    """Those whose awards this agent's reports move, each with the report that suits it best."""
    agent = probe.agent
    first, last, cost = agent.truth
    keenest, withdrawn = extreme_bids(probe, agent)
    telling = [(first, last, withdrawn), (first, last, keenest), (first, first, cost), (last, last, cost)]
    telling += [max(probe.answers, key=probe.gain), *(one for one in probe.outcomes if one[2] <= probe.market.max_bid)]
    suits: dict[str, tuple[float, Declared]] = {}
    for declared in dict.fromkeys(telling):
        for other, gain in probe.spillover(declared).items() if declared != agent.truth else ():
            suits[other] = max(suits.get(other, (gain, declared)), (gain, declared), key=lambda pair: pair[0])
    ranked = sorted(suits, key=lambda other: -suits[other][0])
    if not probe.effort.dense:  # any loser can unseat somebody, which is no reason to team up
        ranked = [other for other in ranked if suits[other][0] > 0]
    else:  # two who move nothing alone may do so together
        others = sorted(probe.run.runner.instance.agents, key=lambda other: abs(other.cost - cost))
        ranked += [other.id for other in others if other is not agent and other.id not in suits]
    most = probe.effort.partners + probe.setting.coalition - 2
    return {other: suits[other][1] if other in suits else telling[0] for other in ranked[:most]}


def _starts(probe: Probe, patterns: list[Lie], partners: dict[str, Declared]) -> Iterator[Lie]:
    def move(agent: Agent, role: int) -> Move:
        bid = (agent.cost, *reversed(extreme_bids(probe, agent)))[role]
        return Move(agent.id, (Misreport(agent.arrival, agent.departure, bid),))

    for _, *others in patterns:
        yield Move(probe.agent.id, (Misreport(*partners[others[0].agent]),)), *others
    # Each tells the truth, withdraws, or bids as keenly as it can.
    for (own, theirs), (_, *others) in product(((0, 1), (1, 1), (2, 2), (0, 2), (1, 2)), patterns):
        yield move(probe.agent, own), *(move(probe.run.runner.agents[other.agent], theirs) for other in others)


DEVIATION = Deviation(
    search,
    lambda change: change.members > 1 and any(change[2:]),
    must_beat=("cost", "arrival", "departure", "joint", "attribute"),
    simpler="when any one of them lies alone",
    optional=True,
    options=("coalition", "collusion"),
    enumerable=False,
    idle="no agent has a partner whose award it moves",
)
