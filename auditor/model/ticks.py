"""Arithmetic on amounts of money, in a setting whose prices may move in steps.

With a whole tick every amount is an `int`, of any size. These functions never pass one through a float.
"""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from auditor.common.numbers import EXACT_INTEGER_LIMIT, is_long
from auditor.model.market import Instance, quantity

# The relative step from a threshold to the bid "just beside" it, where there is no tick.
BESIDE = 1e-8
# Every decimal of this many digits survives as a float, and the digits after them are rounding.
_FLOAT_DIGITS = 15
# Digits of a price that survive the division by the units.
_PRICE_DIGITS = 14
# A share is taken for the simplest fraction with up to this denominator, so that a tenth of a round amount is round.
_FINEST_SHARE = 10**12
# An amount this near a multiple, relatively, misses it only by rounding.
_ON_TICK = 1e-13


def is_whole(tick: float | None) -> bool:
    """Return whether amounts on this tick are integers."""
    return bool(tick and tick % 1 == 0)


def as_typed(amount: float) -> float:
    """Return the amount without its last digits' rounding: 0.3 for 3 * 0.1."""
    return float(f"{amount:.{_FLOAT_DIGITS}g}")


def on_tick(amount: float, tick: float | None) -> float:
    """Return the nearest multiple, as it would be typed. It is an `int` for a whole tick."""
    if not tick:
        return amount
    if tick % 1:
        return as_typed(round(amount / tick) * tick)
    step = int(tick)
    if isinstance(amount, float):
        if abs(amount) < EXACT_INTEGER_LIMIT:
            return round(amount / step) * step
        amount = int(Decimal(str(amount)))  # 10**23 for 1e23, whose own value is not that round
    return round(amount) if step == 1 else round(Fraction(round(amount), step)) * step


def is_on_tick(amount: float, tick: float | None) -> bool:
    """Return whether the amount is a multiple of the tick."""
    if type(amount) is int and is_whole(tick):
        return on_tick(amount, tick) == amount
    return abs(on_tick(amount, tick) - amount) <= _ON_TICK * abs(amount)


def beside(bid: float, tick: float | None) -> tuple[float, float]:
    """Return the bids just below and just above this one. Either may be outside the legal range."""
    if not tick:
        nearer_zero, further = bid * (1 - BESIDE), bid * (1 + BESIDE)
        return (further, nearer_zero) if bid < 0 else (nearer_zero, further)
    if is_whole(tick):
        nearest = on_tick(bid, tick)
        return nearest - int(tick), nearest + int(tick)
    return on_tick(bid - tick, tick), on_tick(bid + tick, tick)


def part_way(low: float, high: float, share: float) -> float:
    """Return the amount that lies this share of the way from one to the other."""
    if is_long(low) or is_long(high):  # a float would lose the digits in which the two differ
        return round(low) + round(Fraction(share).limit_denominator(_FINEST_SHARE) * (round(high) - round(low)))
    return low + share * (high - low)


def unit_price(payment: float, units: float) -> float:
    """Return the payment for one unit, without the rounding noise of the division."""
    if is_long(payment) and type(units) is int:
        return round(Fraction(round(payment), units))
    return float(f"{payment / units:.{_PRICE_DIGITS}g}")


def lowest_on(tick: float | None, amount: float) -> float:
    """Return the first multiple from this amount up."""
    nearest = on_tick(amount, tick)
    return beside(nearest, tick)[1] if nearest < amount else nearest


def span_on(tick: float | None, low: float, high: float) -> tuple[float, float]:
    """Return the first and the last multiple in the span. They come out reversed if it holds none."""
    if not tick:
        return low, high
    last = on_tick(high, tick)
    if last > high:
        last, _ = beside(last, tick)
    return lowest_on(tick, low), last


def with_amounts_on(tick: float | None, instance: Instance) -> Instance:
    """Return the market with its costs and its budget on the tick."""
    if not tick:
        return instance
    market = instance.market
    agents = tuple(replace(agent, cost=on_tick(agent.cost, tick)) for agent in instance.agents)
    market = replace(market, budget=None if market.budget is None else on_tick(market.budget, tick))
    if is_whole(tick):
        market = replace(market, max_bid=quantity(market.max_bid), min_bid=quantity(market.min_bid))
    return Instance(market, agents, instance.name)
