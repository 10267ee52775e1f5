"""The paper's two models of who turns up: i.i.d. agents, and one market in a random order."""

from dataclasses import dataclass, replace

import numpy as np

from auditor.model import Agent, Instance, Timing


@dataclass(frozen=True)
class Population:
    """The defaults are the paper's. With a `given` market, this is the secretary model."""

    timing: Timing = "interval"
    single_unit: bool = False
    deadline: int = 1800
    rate: float = 0.6  # arrivals a step
    costs: tuple[float, float] = (1.0, 10.0)
    capacities: tuple[int, int] = (1, 10)
    wait: int = 300
    given: Instance | None = None

    def draw(self, seed: int, index: int) -> tuple[Agent, ...]:
        """Market number `index`. Its costs and arrivals are the same whatever the timing and the mechanism."""
        rng = np.random.default_rng([seed, index])
        if self.given:
            return _reordered(self.given, rng)
        steps = np.sort(rng.integers(1, self.deadline + 1, rng.poisson(self.rate * self.deadline)))
        costs = rng.uniform(*self.costs, len(steps))
        least, most = (1, 1) if self.single_unit else self.capacities
        capacities = rng.integers(least, most + 1, len(steps))
        waits = rng.integers(0, self.wait + 1, len(steps)) * (self.timing == "interval")
        arrivals = np.ones_like(steps) if self.timing == "offline" else steps
        columns = arrivals, np.minimum(arrivals + waits, self.deadline), capacities, costs
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return tuple(Agent(str(number), *row) for number, row in enumerate(rows, 1))


def _reordered(instance: Instance, rng: np.random.Generator) -> tuple[Agent, ...]:
    """The arrival times stay, and the agents take them in a random order, each with its own wait."""
    agents, deadline = instance.agents, instance.market.deadline
    shuffled = (agents[at] for at in rng.permutation(len(agents)))
    return tuple(
        replace(agent, arrival=step, departure=min(deadline, step + agent.departure - agent.arrival))
        for agent, step in zip(shuffled, sorted(agent.arrival for agent in agents), strict=True)
    )
