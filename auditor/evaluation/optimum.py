"""The offline optimum: with every cost known, buy the cheapest tasks first."""

from collections.abc import Sequence

import numpy as np

from auditor.model import Agent

_ROUNDING = 1 + 1e-12  # the same capacities, summed in another order, may come to a little more


class Optimum:
    """The least cost of each number of tasks in one market, which the paper calls OPT."""

    def __init__(self, agents: Sequence[Agent]) -> None:
        cheapest_first = sorted((agent.cost, agent.capacity) for agent in agents)
        costs, capacities = np.array([(0.0, 0.0), *cheapest_first]).T
        # OPT is linear between these points, the first of which is no tasks at no cost.
        self._tasks = np.cumsum(capacities)
        self._costs = np.cumsum(costs * capacities)
        self.supply = float(self._tasks[-1])

    def cost(self, tasks: float) -> float | None:
        """Return OPT(tasks), or `None` if the agents cannot do so many."""
        return float(np.interp(tasks, self._tasks, self._costs)) if tasks <= self.supply * _ROUNDING else None

    def tasks(self, payment: float) -> float | None:
        """Return the x at which OPT(x) is this payment, or `None` if it would buy everything and more."""
        return float(np.interp(payment, self._costs, self._tasks)) if payment <= self._costs[-1] else None
