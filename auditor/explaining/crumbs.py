"""Notices an award so small that only rounding made it, and which still moves somebody else's payment.

Float capacities seldom add up to the units exactly. What is left goes to one more winner, who may then set the price.
"""

from dataclasses import replace

from auditor.model import NOTHING, Awards
from auditor.model.lies import Lie, Move
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

CRUMB_NOTE = (
    "An award of next to no units, left over by float rounding, moves a price. "
    "Stop allocating when less than about 1e-9 units are left, or count in whole units."
)
_CRUMB = 1e-12  # of all the capacities: above the rounding of their sum, and below anything that is meant
_LARGER = 1 + 1e-11  # times each capacity, which leaves no crumb
_LEAST_MOVE = 1e-9  # of the turnover: well above what those larger capacities add to a payment


def crumb_that_moves_a_price(runner: MarketRunner, lie: Lie, draw: int, awards: Awards) -> str | None:
    """Return a sentence on such an award among these, which the lie got on this draw."""
    instance = runner.instance
    largest_crumb = _CRUMB * sum(agent.capacity for agent in instance.agents)
    crumbs = {agent: units for agent, (units, _) in awards.items() if 0 < abs(units) < largest_crumb}
    if not crumbs:
        return None
    agents = tuple(replace(agent, capacity=agent.capacity * _LARGER) for agent in instance.agents)
    larger = MarketRunner(runner.replayer, replace(instance, agents=agents), quiet=True)
    without = larger.run(_with_larger_capacities(lie), draw)
    if isinstance(without, Failure):
        return None
    moves = (awards.get(one.id, NOTHING)[1] - without.get(one.id, NOTHING)[1] for one in agents)
    if max(map(abs, moves)) <= _LEAST_MOVE * runner.tolerance.turnover:
        return None
    agent, units = next(iter(crumbs.items()))
    return f"agent {agent} is awarded {units:.0e} units, which float rounding left over, and that moves a price"


def _with_larger_capacities(lie: Lie) -> Lie:
    return tuple(
        Move(agent, tuple(replace(one, capacity=one.capacity and one.capacity * _LARGER) for one in reports))
        for agent, reports in lie
    )
