"""The paper's two models of who turns up: i.i.d. agents, and one market in a random order."""

from dataclasses import dataclass

import numpy as np

from auditor.model import Agent, Instance, Timing


@dataclass(frozen=True)
class Population:
    """How the agents of each market are drawn. The defaults are the paper's.

    With a `given` market, each draw is that market in a random order, which is the secretary model.
    """

    timing: Timing = "interval"
    single_unit: bool = False
    deadline: int = 1800
    rate: float = 0.6  # arrivals a step
    costs: tuple[float, float] = (1.0, 10.0)
    capacities: tuple[int, int] = (1, 10)
    wait: int = 300  # the most steps that an agent stays after it arrives
    given: Instance | None = None

    def draw(self, seed: int, index: int) -> tuple[Agent, ...]:
        """Return the agents of market number `index`. Every timing and mechanism gets the same costs and arrivals."""
        rng = np.random.default_rng([seed, index])
        if self.given:
            agents = self.given.agents
            return self.given.reordered([agents[at] for at in rng.permutation(len(agents))]).agents
        count = rng.poisson(self.rate * self.deadline)
        arrivals = np.sort(rng.integers(1, self.deadline + 1, count))
        costs = rng.uniform(*self.costs, count)
        least, most = (1, 1) if self.single_unit else self.capacities
        capacities = rng.integers(least, most + 1, count)
        if self.timing == "offline":
            arrivals = np.ones_like(arrivals)
        departures = arrivals
        if self.timing == "interval":
            waits = rng.integers(0, self.wait + 1, count)
            departures = np.minimum(arrivals + waits, self.deadline)
        rows = zip(arrivals.tolist(), departures.tolist(), capacities.tolist(), costs.tolist(), strict=True)
        return tuple(Agent(str(number), *row) for number, row in enumerate(rows, 1))
