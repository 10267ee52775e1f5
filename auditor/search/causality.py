"""Whether an award depends on the bids of agents who arrive after its holder has left."""

import random
from collections.abc import Iterator

from auditor.model import NOTHING
from auditor.running.failures import Failure
from auditor.search.scene import Scene
from auditor.witness import Witness


def has_latecomers(scene: Scene) -> bool:
    agents = scene.table.instance.agents
    return min(agent.departure for agent in agents) < max(agent.arrival for agent in agents)


def suspects(scene: Scene, cuts: int, seed: int) -> Iterator[Witness]:
    """Cut time after a departure, change every later bid at once, and see who moves."""
    table, dice = scene.table, random.Random(seed)
    instance = table.instance
    agents, ceiling = instance.agents, instance.market.max_bid
    last_arrival = max(agent.arrival for agent in agents)
    steps = sorted({agent.departure for agent in agents if agent.departure < last_arrival})
    draw, truthful = next(iter(scene.truthful.items()))
    for cut in dice.sample(steps, min(cuts, len(steps))):
        later = {at: agent for at, agent in enumerate(agents) if agent.arrival > cut}
        for share in (0.01, 1.0, None):
            bids = {at: ceiling * (share or dice.random()) for at in later}
            awards = table.run({at: (one.arrival, one.departure, bids[at]) for at, one in later.items()}, draw)
            if isinstance(awards, Failure):
                continue
            for agent in agents:
                before, after = truthful.get(agent.id, NOTHING), awards.get(agent.id, NOTHING)
                if agent.departure <= cut and not table.same(agent, before, after):
                    changed = {agents[at].id: bid for at, bid in bids.items()}
                    yield Witness("causality", instance, agent.id, changed_bids=changed, draw=draw)
                    break
