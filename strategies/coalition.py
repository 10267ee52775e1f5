"""Lie together: one withdraws or props up a price, and another collects."""

from collections.abc import Iterator
from itertools import combinations, islice, product
from typing import Literal

from auditor.model import Agent, Declared
from auditor.model.lies import Lie, Misreport, Move, honest
from auditor.probing.probe import Probe

from .bids import extreme_bids
from .deviation import Deviation
from .exploring import explore
from .preference_groups import search_coalitions

_Role = Literal["truthful", "withdrawn", "competitive"]
_MOST_GROUPS = 12  # of each size: they share one allowance, and the likeliest partners come first
# The agent's role and its partners'. The reverse pairs come up when a partner is searched.
_ROLES: tuple[tuple[_Role, _Role], ...] = (
    ("truthful", "withdrawn"),
    ("withdrawn", "withdrawn"),
    ("competitive", "competitive"),
    ("truthful", "competitive"),
    ("withdrawn", "competitive"),
)


def search(probe: Probe) -> bool:
    """Try lies with the likeliest partners. Return `False`, because that never rules out every coalition."""
    if probe.setting.preferences:
        search_coalitions(probe)
        return False
    partners = _partners(probe)
    agents = probe.run.runner.agents
    patterns = []
    for size in range(1, probe.setting.coalition):
        for group in islice(combinations(partners, size), _MOST_GROUPS):
            patterns.append(honest(probe.agent, *(agents[partner] for partner in group)))
    if patterns:
        explore(probe, _starts(probe, patterns, partners), patterns, lambda _: ())
    return False


def _partners(probe: Probe) -> dict[str, Declared]:
    """Return the likeliest partners, each with the report of this agent's that suits it best."""
    agent = probe.agent
    gains, reports = _best_spillovers(probe)
    ranked = sorted(gains, key=lambda other: -gains[other])
    if probe.effort.dense:  # two who move nothing alone may do so together
        others = sorted(probe.run.runner.instance.agents, key=lambda other: abs(other.cost - agent.cost))
        ranked += [other.id for other in others if other is not agent and other.id not in gains]
    else:  # any loser can unseat somebody, which is no reason to team up
        ranked = [other for other in ranked if gains[other] > 0]
    most = probe.effort.partners + probe.setting.coalition - 2  # one more for each member beyond a pair
    _, withdrawn = extreme_bids(probe, agent)
    return {other: reports.get(other, (agent.arrival, agent.departure, withdrawn)) for other in ranked[:most]}


def _best_spillovers(probe: Probe) -> tuple[dict[str, float], dict[str, Declared]]:
    """Return the most that each other agent gains from a report of this one's that moves its award, and that report."""
    first, last, cost = probe.agent.truth
    competitive, withdrawn = extreme_bids(probe, probe.agent)
    telling = [(first, last, withdrawn), (first, last, competitive), (first, first, cost), (last, last, cost)]
    telling.append(max(probe.answers, key=probe.gain))
    telling += [asked for asked in probe.outcomes if asked[2] <= probe.market.max_bid]
    gains: dict[str, float] = {}
    reports: dict[str, Declared] = {}
    for declared in dict.fromkeys(telling):
        if declared == probe.agent.truth:
            continue
        for other, gain in probe.spillover(declared).items():
            if other not in gains or gain > gains[other]:
                gains[other] = gain
                reports[other] = declared
    return gains, reports


def _starts(probe: Probe, patterns: list[Lie], partners: dict[str, Declared]) -> Iterator[Lie]:
    """Yield lies to start from: the report that suits a partner, and then each pair of roles."""
    agents = probe.run.runner.agents

    def move(agent: Agent, role: _Role) -> Move:
        competitive, withdrawn = extreme_bids(probe, agent)
        bids = {"truthful": agent.cost, "withdrawn": withdrawn, "competitive": competitive}
        return Move(agent.id, (Misreport(agent.arrival, agent.departure, bids[role]),))

    for _, *others in patterns:
        helpful = Misreport(*partners[others[0].agent])
        yield Move(probe.agent.id, (helpful,)), *others
    for (own_role, their_role), (_, *others) in product(_ROLES, patterns):
        yield move(probe.agent, own_role), *(move(agents[other.agent], their_role) for other in others)


DEVIATION = Deviation(
    search,
    lambda change: change.members > 1 and any(change[2:]),
    meaning="lying together never pays",
    must_beat=("cost", "preference", "arrival", "departure", "joint", "attribute"),
    simpler="from a lie that one of them would tell for its own sake",
    optional=True,
    options=("coalition", "collusion"),
    enumerable=False,
    idle="no agent has a partner whose award it moves",
)
