"""Runs a mechanism on crowds, to learn which supply it was written for.

A flag is offered only where the mechanism shows that model of supply, since any other would hide a real excess.
"""

import math
from dataclasses import replace

from auditor.model import Agent, Awards, Instance, goods_in
from auditor.model.witness import Witness
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.supply import Demand, fits_a_schedule, items_in

_STRONG_BAND = 0.1  # of the ceiling, at the winning end of the range, where a bid should pass any reserve price
_LARGEST_CROWD = 100  # agents: more winners than a mechanism is likely to have written into it
_STEPS = 4  # enough to tell a supply that comes back from one that is overdrawn once or twice
_UNITS = (1, 2)  # unless they are fixed. Two, so that a mechanism must show that it follows them
_SPARE_AGENTS = 2  # at each step, beyond the units, so that a price can be set and an overbooking can show


class SupplyTrials:
    """Questions about one witness of too many units, each answered by a few replays."""

    def __init__(self, witness: Witness, replayer: Replayer) -> None:
        self._witness, self._replayer = witness, replayer
        self._instance = witness.instance
        self._awards = self._run(witness.instance, lying=True)

    def names_goods(self) -> bool:
        """Return whether every winner's award says what it got, in a way that can be counted."""
        return all(items_in(goods_in(award)) for award in self._awards.values() if award[0] > 0)

    def own_limit(self) -> int | None:
        """Return the most units that the mechanism awards, if that stays the same when a crowd doubles.

        `None` also if the witness shows more, since then the mechanism breaks its own limit.
        """
        if self._replayer.setting.extra:  # with attributes, a crowd that is all alike says little about who can win
            return None
        size = min(_LARGEST_CROWD, max(self._replayer.setting.agents[1], len(self._instance.agents)))
        some, twice = (_total(self._run(self._crowd(count))) for count in (size, 2 * size))
        return math.ceil(some) if math.isclose(some, twice) and _total(self._awards) <= math.ceil(some) else None

    def sells_again_at_every_step(self) -> bool:
        """Return whether a crowd at each step gets just the units, and the witness's awards fit such a supply."""
        told = {move.agent: move.reports[0] for move in self._witness.scenario}
        windows = {agent.id: told.get(agent.id, agent) for agent in self._instance.agents}
        demands = (
            Demand((windows[agent].arrival, windows[agent].departure), units)
            for agent, (units, _) in self._awards.items()
        )
        fixed = self._replayer.setting.units
        fills_them = all(map(self._fills_every_step, [fixed] if fixed else _UNITS))
        return fills_them and fits_a_schedule(demands, self._instance.market.units)

    def _fills_every_step(self, units: float) -> bool:
        each = min(_LARGEST_CROWD, math.ceil(units) + _SPARE_AGENTS)
        crowd = self._crowd(_STEPS * each).with_market(units=units, deadline=_STEPS)
        steps = [1 + place % _STEPS for place in range(len(crowd.agents))]
        agents = [replace(one, arrival=at, departure=at) for one, at in zip(crowd.agents, steps, strict=True)]
        awards = self._run(replace(crowd, agents=tuple(agents)))
        each_step = (
            _total({one.id: awards[one.id] for one in agents if one.arrival == step and one.id in awards})
            for step in range(1, _STEPS + 1)
        )
        return all(math.isclose(total, units) for total in each_step)

    def _crowd(self, count: int) -> Instance:
        """Return a market of strong bidders like the witness's first agent, no two of whom tie."""
        market, first = self._instance.market, self._instance.agents[0]
        start = (1 - _STRONG_BAND) * market.max_bid if first.side == "buy" else max(0, market.min_bid)
        step = max(self._replayer.setting.tick or 0, _STRONG_BAND * market.max_bid / count)
        agents: list[Agent] = [replace(first, id=str(at), cost=start + step * at) for at in range(1, count + 1)]
        return Instance(market, tuple(agents))

    def _run(self, instance: Instance, lying: bool = False) -> Awards:
        runner = MarketRunner(self._replayer, instance, quiet=True)
        awards = runner.run(self._witness.scenario if lying else (), self._witness.draw or 0)
        return {} if isinstance(awards, Failure) else awards


def _total(awards: Awards) -> float:
    return math.fsum(units for units, _ in awards.values())
