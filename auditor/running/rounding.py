"""Tells whether a tiny difference is rounding inside the mechanism, which its results' types do not show."""

from dataclasses import replace

from auditor.model import Agent, Instance
from auditor.model.lies import Lie, bidding, with_bids
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.precision import Precision, widened_from_float32
from auditor.running.tolerance import SOLVER_TOLERANCE, from_a_solver

# Agents who are withdrawn in turn, to make a solver show itself. Each costs a replay.
_MOST_AGENTS_TRIED = 12
# A solver's error does not shrink with the market, so even the smallest is taken to trade this many units.
_LEAST_UNITS_FOR_A_SOLVER = 10
# A factor that moves a round bid a little, and leaves it with more digits than a float32 has.
_MOVED = 0.9996287071


def may_be_rounding(runner: MarketRunner, size: float, lie: Lie) -> bool:
    """Return whether a difference is small enough for a solver or float32 to have made it."""
    turnover = max(runner.tolerance.turnover + runner.amount_bid(lie), _LEAST_UNITS_FOR_A_SOLVER * runner.highest)
    return bool(runner.replayer.mechanism.rules.tolerance) and size <= SOLVER_TOLERANCE * turnover


def uses_a_solver(runner: MarketRunner, lie: Lie, draw: int) -> bool:
    """Return whether the units are a hair off whole numbers: in truth, under the lie, or with an agent out."""
    judge = runner.outcome_judge
    may_withdraw = () if judge else runner.instance.agents[:_MOST_AGENTS_TRIED]
    for scenario in ((), lie, *(_withdrawal(runner, agent) for agent in may_withdraw)):
        awards = runner.run(scenario, draw)
        if isinstance(awards, Failure):
            continue
        if from_a_solver(judge.reals_in(awards.values()) if judge else (units for units, _ in awards.values())):
            runner.replayer.counts.solver_noise += 1
            return True
    return False


def _withdrawal(runner: MarketRunner, agent: Agent) -> Lie:
    losing_bid = 2 * runner.highest if agent.side == "sell" else runner.min_bid
    return (bidding(agent, losing_bid),)


def notice_float32(runner: MarketRunner, lie: Lie, draw: int) -> None:
    """Widen the runner's tolerance if payments come back as float32 though no bid was one."""
    if runner.replayer.counts.precision:
        runner.tolerance.allow_for(runner.replayer.counts.precision)
        return
    if runner.outcome_judge:
        results = (runner.run(scenario, draw) for scenario in ((), lie))
        awards = [award for one in results if not isinstance(one, Failure) for award in one.values()]
        if widened_from_float32(runner.outcome_judge.reals_in(awards)):
            runner.tolerance.allow_for(Precision.FLOAT32)
        return

    def moved(bid: float) -> float:
        return runner.legal(bid * _MOVED)

    instance = runner.instance
    agents = tuple(replace(agent, cost=moved(agent.cost)) for agent in instance.agents)
    nearby = MarketRunner(runner.replayer, Instance(instance.market, agents), quiet=True)
    outcomes = [nearby.run(scenario, draw) for scenario in dict.fromkeys([(), with_bids(lie, moved)])]
    # Where a payment should cancel out to 0, only the market itself may show what is left of it.
    outcomes += [runner.run(scenario, draw) for scenario in dict.fromkeys([(), lie])]
    payments = [award[1] for one in outcomes if not isinstance(one, Failure) for award in one.values()]
    if widened_from_float32(payments):
        runner.tolerance.allow_for(Precision.FLOAT32)
