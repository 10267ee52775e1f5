"""Amounts of money in a setting whose prices move in steps. Without a tick, each of these changes nothing."""

from dataclasses import replace

from auditor.model.lies import Lie, Move
from auditor.model.market import Instance, quantity

# The relative step from a threshold to the bid "just beside" it, where there is no tick.
BESIDE = 1e-8


def on_tick(amount: float, tick: float | None) -> float:
    """The nearest multiple, as it would be typed: an `int` for a whole tick, and 0.3 rather than 3 * 0.1."""
    if not tick:
        return amount
    steps = round(amount / tick)
    return steps * int(tick) if tick % 1 == 0 else float(f"{steps * tick:.15g}")


def is_on_tick(amount: float, tick: float | None) -> bool:
    return abs(on_tick(amount, tick) - amount) <= 1e-13 * amount


def beside(bid: float, tick: float | None) -> tuple[float, float]:
    if tick:
        return on_tick(max(0, bid - tick), tick), on_tick(bid + tick, tick)
    return bid * (1 - BESIDE), bid * (1 + BESIDE)


def span_on(tick: float | None, low: float, high: float) -> tuple[float, float]:
    """The first and the last multiple in the span. They come out reversed if it holds none."""
    first, last = on_tick(low, tick), on_tick(high, tick)
    return first if first >= low else beside(first, tick)[1], last if last <= high else beside(last, tick)[0]


def with_amounts_on(tick: float | None, instance: Instance) -> Instance:
    if not tick:
        return instance
    agents = tuple(replace(agent, cost=on_tick(agent.cost, tick)) for agent in instance.agents)
    budget, ceiling = instance.market.budget, instance.market.max_bid
    return replace(instance, agents=agents).with_market(
        budget=None if budget is None else on_tick(budget, tick), max_bid=ceiling if tick % 1 else quantity(ceiling)
    )


def lie_on_tick(lie: Lie, tick: float | None) -> Lie:
    if not tick:
        return lie
    return tuple(Move(agent, tuple(replace(one, bid=on_tick(one.bid, tick)) for one in told)) for agent, told in lie)
