"""The objective and the optimum of one market: the user's own, or those that are built in.

The built-in ones use only arithmetic and comparisons, so they serve traced numbers as well as plain ones.
"""

import math
import numbers
from collections.abc import Sequence
from typing import Any

from auditor.common.errors import AuditError
from auditor.model import NOTHING, Agent, Awards, award_of, goods_in
from auditor.model.options import OBJECTIVES, flag
from auditor.model.setting import Setting
from auditor.running.market_functions import REPLAYS_A_CALL, call_on_market, market_in_words
from auditor.running.market_runner import MarketRunner
from auditor.running.result_forms import brief_repr

_Offer = tuple[Any, Any]  # a price, and the units at it


def require_an_objective(setting: Setting) -> None:
    """Raise an `AuditError` unless the setting says what to measure, and against what."""
    if setting.objective is None:
        for name in ("optimum", "minimise", "ratio", "random_order"):
            if getattr(setting, name):
                raise AuditError(f"{flag(name)} needs --objective, as in --objective welfare")
    elif setting.optimum is None and (reason := _why_no_optimum(setting)):
        raise AuditError(f"no optimum is built in {reason}; give one with --optimum FILE.py:FUNCTION")


def _why_no_optimum(setting: Setting) -> str | None:
    if setting.objective not in OBJECTIVES:
        return "for an objective of your own"
    for name in ("preferences", "utility", "supply", "budgeted", "reusable"):
        if getattr(setting, name):
            return f"for {flag(name)}"
    return None


def objective_of(runner: MarketRunner, awards: Awards) -> Any:
    """Return what these truthful awards achieve."""
    setting, agents = runner.replayer.setting, runner.inputs.instance.agents
    if setting.objective not in OBJECTIVES:
        return call_on_market("--objective", runner.replayer.mechanism.hook("objective"), runner, awards)
    runner.replayer.counts.other_work += REPLAYS_A_CALL
    each = [(agent, awards.get(agent.id, NOTHING)) for agent in agents]
    if setting.objective == "payment":
        return sum(payment for _, (_, payment) in each)
    if setting.objective == "revenue":
        return sum(paid if setting.preferences or agent.side == "buy" else -paid for agent, (_, paid) in each)
    worth = sum(_worth(runner, agent, award) for agent, award in each)
    if setting.minimises:
        return -worth
    if _only_sellers(agents) and not (setting.preferences or setting.utility):  # to the auctioneer, who buys
        return worth + runner.inputs.terms.max_bid * sum(units for _, (units, _) in each)
    return worth


def _worth(runner: MarketRunner, agent: Agent, award: Any) -> Any:
    if runner.outcome_judge or runner.replayer.mechanism.utility:
        return runner.utility(agent, award_of(award[0], 0, goods_in(award)))
    return agent.utility(award[0], 0)


def optimum_of(runner: MarketRunner) -> Any:
    """Return the benchmark of this market."""
    setting, agents = runner.replayer.setting, runner.inputs.instance.agents
    if setting.optimum:
        return call_on_market("--optimum", runner.replayer.mechanism.hook("optimum"), runner, None)
    runner.replayer.counts.other_work += REPLAYS_A_CALL
    market = runner.inputs.terms
    if market.budget is not None or (setting.minimises and not _only_sellers(agents)):
        case = "for a market with a budget" if market.budget is not None else "to minimise where there are buyers"
        raise AuditError(f"no optimum is built in {case}; give one with --optimum FILE.py:FUNCTION")
    wanted = [(agent.cost, agent.capacity) for agent in agents if agent.side == "buy"]
    offered = [(agent.cost, agent.capacity) for agent in agents if agent.side == "sell"]
    # A function of bids alone is not told the units, and is taken to trade one.
    units = market.units if runner.replayer.mechanism.info.checks_units or (wanted and offered) else 1
    if setting.minimises:
        return _least_cost(offered, units)
    return _best_welfare(wanted or [(market.max_bid, units)], offered or [(0, units)], units)


def _only_sellers(agents: Sequence[Agent]) -> bool:
    return all(agent.side == "sell" for agent in agents)


def _price(offer: _Offer) -> Any:
    return offer[0]


def _least_cost(offered: list[_Offer], units: Any) -> Any:
    """Return the cost of the cheapest units, or of all if there are fewer."""
    total = 0
    for cost, capacity in sorted(offered, key=_price):
        taken = min(capacity, units)
        total, units = total + taken * cost, units - taken
    return total


def _best_welfare(wanted: list[_Offer], offered: list[_Offer], units: Any) -> Any:
    """Return the gains from matching the highest values with the lowest costs, for at most so many units."""
    wanted, offered = sorted(wanted, key=_price), sorted(offered, key=_price, reverse=True)
    total = 0
    while wanted and offered and units > 0 and wanted[-1][0] > offered[-1][0]:
        (value, demand), (cost, supply) = wanted.pop(), offered.pop()
        traded = min(demand, supply, units)
        total, units = total + traded * (value - cost), units - traded
        if demand > traded:
            wanted.append((value, demand - traded))
        if supply > traded:
            offered.append((cost, supply - traded))
    return total


def as_figure(label: str, figure: Any, runner: MarketRunner) -> float:
    """Return an objective or an optimum as a float, or raise an `AuditError`."""
    is_number = isinstance(figure, numbers.Number) or getattr(figure, "shape", None) == ()
    try:
        if is_number and math.isfinite(figure):
            return float(figure)
    except (TypeError, OverflowError):
        pass
    raise AuditError(f"{label} returned {brief_repr(figure)}, {market_in_words(runner)}; it must be a finite number")


def worse_and_better(objective: Any, optimum: Any, setting: Setting) -> tuple[Any, Any]:
    """Return the two in the order in which the ratio divides them."""
    return (objective, optimum) if setting.minimises else (optimum, objective)
