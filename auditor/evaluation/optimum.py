"""The offline optimum: with every cost known, buy the cheapest tasks first."""

from collections.abc import Sequence

import numpy as np

from auditor.model import Agent


class Optimum:
    def __init__(self, agents: Sequence[Agent]) -> None:
        offers = np.array([(0.0, 0.0), *sorted((agent.cost, agent.capacity) for agent in agents)])
        self._tasks = np.cumsum(offers[:, 1])
        self._costs = np.cumsum(offers[:, 0] * offers[:, 1])
        self.supply = float(self._tasks[-1])

    def cost(self, tasks: float) -> float | None:
        """OPT(tasks), or `None` if the agents cannot do so many."""
        return float(np.interp(tasks, self._tasks, self._costs)) if tasks <= self.supply * (1 + 1e-12) else None

    def tasks(self, payment: float) -> float | None:
        """The x at which OPT(x) is this payment, or `None` if it would buy everything and more."""
        return float(np.interp(payment, self._costs, self._tasks)) if payment <= self._costs[-1] else None
