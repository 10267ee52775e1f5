"""Amounts of money in a setting whose prices move in steps. Without a tick, each of these changes nothing."""

from dataclasses import replace

from auditor.model.lies import Lie, Move
from auditor.model.market import Instance, quantity

# The relative step from a threshold to the bid "just beside" it, where there is no tick.
BESIDE = 1e-8
# Every decimal of this many digits survives as a float, and the digits after them are rounding.
_FLOAT_DIGITS = 15
# An amount this near a multiple, relatively, misses it only by rounding.
_ON_TICK = 1e-13


def as_typed(amount: float) -> float:
    """Return the amount without its last digits' rounding: 0.3 for 3 * 0.1."""
    return float(f"{amount:.{_FLOAT_DIGITS}g}")


def on_tick(amount: float, tick: float | None) -> float:
    """Return the nearest multiple, as it would be typed. It is an `int` for a whole tick."""
    if not tick:
        return amount
    steps = round(amount / tick)
    return steps * int(tick) if tick % 1 == 0 else as_typed(steps * tick)


def is_on_tick(amount: float, tick: float | None) -> bool:
    """Return whether the amount is a multiple of the tick."""
    return abs(on_tick(amount, tick) - amount) <= _ON_TICK * amount


def beside(bid: float, tick: float | None) -> tuple[float, float]:
    """Return the bids just below and just above this one."""
    if tick:
        return on_tick(max(0, bid - tick), tick), on_tick(bid + tick, tick)
    return bid * (1 - BESIDE), bid * (1 + BESIDE)


def span_on(tick: float | None, low: float, high: float) -> tuple[float, float]:
    """Return the first and the last multiple in the span. They come out reversed if it holds none."""
    first, last = on_tick(low, tick), on_tick(high, tick)
    if first < low:
        _, first = beside(first, tick)
    if last > high:
        last, _ = beside(last, tick)
    return first, last


def with_amounts_on(tick: float | None, instance: Instance) -> Instance:
    """Return the market with its costs and its budget on the tick."""
    if not tick:
        return instance
    agents = tuple(replace(agent, cost=on_tick(agent.cost, tick)) for agent in instance.agents)
    budget, ceiling = instance.market.budget, instance.market.max_bid
    return replace(instance, agents=agents).with_market(
        budget=None if budget is None else on_tick(budget, tick), max_bid=ceiling if tick % 1 else quantity(ceiling)
    )


def lie_on_tick(lie: Lie, tick: float | None) -> Lie:
    """Return the lie with its bids on the tick."""
    if not tick:
        return lie
    return tuple(Move(agent, tuple(replace(one, bid=on_tick(one.bid, tick)) for one in told)) for agent, told in lie)
