"""A benchmark for `--objective payment --optimum frugality.py:twice_the_tasks`."""

import math


def twice_the_tasks(market, agents):
    """The least cost of twice the units wanted. Any that nobody offers cost the highest bid."""
    prices = sorted(agent.cost for agent in agents for _ in range(math.floor(agent.capacity)))
    wanted = 2 * market.units
    return sum(prices[:wanted]) + market.max_bid * max(0, wanted - len(prices))
