"""Chooses the agents of a large market that a witness shows: those who make its lie work."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from auditor.model import NOTHING, Agent, Award, Awards
from auditor.model.ticks import beside
from auditor.model.witness import Witness
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

MOST_AGENTS_SHOWN = 12  # so that a market and its finding fit on one screen
_MOST_OF_A_KIND = 4  # of those who set a price, and of those whose units change
_MOST_TRIALS = 80  # of two replays each: enough to single out a few price setters among a million agents
_NUDGE = 1e-5  # of a bid: far above rounding, and too little to change many ranks


def key_agents(witness: Witness, runs: tuple[Awards, Awards], replayer: Replayer | None) -> list[Agent]:
    """Return the liars, those who set their prices, those who lose or gain units by the lie, and the nearest rivals.

    `runs` are everyone's awards without the lie, and with it. Prices are looked into only with a `replayer`.
    """
    if len(witness.instance.agents) <= MOST_AGENTS_SHOWN:
        return list(witness.instance.agents)
    truthful, deviating = runs
    nearest = nearest_agents(witness)
    rivals = nearest[len(witness.subjects) :]
    displaced = (one for one in rivals if truthful.get(one.id, NOTHING)[0] != deviating.get(one.id, NOTHING)[0])
    setters = _PriceSetters(witness, runs, replayer).among(rivals) if replayer else iter(())
    ranked = chain(witness.subjects, islice(setters, _MOST_OF_A_KIND), islice(displaced, _MOST_OF_A_KIND), nearest)
    return list({agent.id: agent for agent in ranked}.values())[:MOST_AGENTS_SHOWN]


def nearest_agents(witness: Witness) -> list[Agent]:
    """Return all the agents: those whom the witness names, and then the others by nearness in time and in bid."""
    agents = witness.instance.agents
    centre = (witness.subjects or agents)[0]
    subjects = {agent.id for agent in witness.subjects}
    if witness.preferences:
        return sorted(agents, key=lambda agent: agent.id not in subjects)
    amounts = [centre.cost, *(report.bid for move in witness.lie for report in move.reports)]
    amounts += [one.payment / one.units for one in (witness.truthful, witness.deviating) if one and one.units]

    def distance(agent: Agent) -> tuple[bool, bool, int, float]:
        steps_apart = max(0, agent.arrival - centre.departure, centre.arrival - agent.departure)
        bids_apart = min(abs(agent.cost - amount) for amount in amounts)
        return agent.id not in subjects, agent.id not in (witness.changed_bids or ()), steps_apart, bids_apart

    return sorted(agents, key=distance)


class _PriceSetters:
    """Finds the agents whose bids, when nudged, move what the liars get. It halves the groups that have any."""

    def __init__(self, witness: Witness, runs: tuple[Awards, Awards], replayer: Replayer) -> None:
        self._witness, self._replayer = witness, replayer
        self._before = [self._liars_awards(awards) for awards in runs]
        self._trials_left = _MOST_TRIALS

    def among(self, group: Sequence[Agent]) -> Iterator[Agent]:
        """Yield them in the order of the group."""
        if not (group and self._trials_left and self._matters(group)):
            return
        if len(group) == 1:
            yield group[0]
            return
        half = len(group) // 2
        yield from self.among(group[:half])
        yield from self.among(group[half:])

    def _matters(self, group: Sequence[Agent]) -> bool:
        self._trials_left -= 1
        witness, ids = self._witness, {agent.id for agent in group}
        agents = tuple(self._nudged(agent) if agent.id in ids else agent for agent in witness.instance.agents)
        runner = MarketRunner(self._replayer, replace(witness.instance, agents=agents), quiet=True)
        for lie, before in zip(((), witness.lie), self._before, strict=True):
            outcome = runner.run(lie, witness.draw or 0)
            if not isinstance(outcome, Failure) and self._liars_awards(outcome) != before:
                return True
        return False

    def _nudged(self, agent: Agent) -> Agent:
        """Return the agent with a slightly lower cost, or a higher one where that would be no legal bid."""
        tick, step = self._replayer.setting.tick, _NUDGE * abs(agent.cost)
        lower, higher = beside(agent.cost, tick) if tick else (agent.cost - step, agent.cost + step)
        return replace(agent, cost=lower if lower >= self._witness.instance.market.min_bid else higher)

    def _liars_awards(self, awards: Awards) -> list[Award]:
        return [awards.get(agent.id, NOTHING) for agent in self._witness.subjects]
