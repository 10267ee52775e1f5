"""Finds where an award changes along one number of a report. It follows the awards, since no grid covers the reals."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from auditor.common.numbers import digits, roundest
from auditor.model import award_of, goods_in
from auditor.model.ticks import BESIDE, beside, on_tick, part_way, unit_price
from auditor.probing.probe import Answer, Probe

TINY = 1e-6  # of the highest value: as good as zero for any real market
_SUGGESTED_DEPTH = 6  # where payment follows the bid, each answer suggests a new price. Deeper ones are ignored
_NEIGHBOURS = 1.5  # ticks: two numbers this near have none between them, whatever the rounding
_SPLIT_PARTS = 3  # a split may be anywhere in the middle third, which leaves room for a round one
_NARROW = 0.02  # of its upper end: in a gap this narrow, a round end is likely to be the threshold itself
_ROUND_DIGITS = 3  # as many as people give a threshold
_SAME_NUMBER = BESIDE / 4  # relatively: more than rounding noise, and less than a step to just beside a number


class NumberSearch(NamedTuple):
    """How to search one number that a report may say, such as its bid."""

    answer: Callable[[float], Answer | None]
    tick: float | None
    resolution: float  # without a tick, nothing nearer to zero than this is told apart
    landmarks: Sequence[Sequence[float]]  # sorted lists of where awards tend to change, the likeliest first


def bisect_awards(probe: Probe, search: NumberSearch, asked: Iterable[float]) -> None:
    """Split each gap between the numbers already asked, for as long as the awards at its ends differ."""
    gaps = deque((low, high, 0) for low, high in pairwise(sorted(asked)))
    splits_left = probe.effort.bisections
    answer = search.answer
    while gaps and splits_left:
        low, high, depth = gaps.popleft()
        ends = answer(low), answer(high)
        if _too_narrow(search, low, high) or probe.same(*ends):
            continue
        splits_left -= 1
        split = _landmark(search, low, high, _prices(ends) if depth < _SUGGESTED_DEPTH else [])
        if split is None:
            third = 1 / _SPLIT_PARTS
            split = on_tick(roundest(part_way(low, high, third), part_way(high, low, third)), search.tick)
            if _slides_evenly(probe, *ends, answer(split), (split - low) / (high - low)):
                continue
        answer(split)
        gaps.append((low, split, depth + 1))
        gaps.append((split, high, depth + 1))


def _too_narrow(search: NumberSearch, low: float, high: float) -> bool:
    if search.tick:
        return high - low <= _NEIGHBOURS * search.tick
    size = max(high, -low)
    return high - low <= _NEIGHBOURS * BESIDE * size or size <= search.resolution


def _prices(ends: Iterable[Answer | None]) -> list[float]:
    """Return the prices that the awards at the ends of a gap suggest as thresholds, the likeliest first."""
    awards = [end.award for end in ends if end]
    prices = [unit_price(payment, units) for units, payment in awards if units > 0]
    if len(awards) == 2:
        (low_units, low_payment), (high_units, high_payment) = awards
        if low_units != high_units:
            # A truthful mechanism switches at the cost that is indifferent between the two awards.
            prices.insert(0, unit_price(low_payment - high_payment, low_units - high_units))
    return prices


def _landmark(search: NumberSearch, low: float, high: float, prices: list[float]) -> float | None:
    """Return the likeliest place between two numbers for the award to change, if any stands out."""
    tick = search.tick
    suggested = [sorted([on_tick(price, tick), *beside(price, tick)]) for price in prices]
    for landmarks in (*suggested, *search.landmarks):
        middle = _middle(landmarks, low, high, tick)
        if middle is not None and low < middle < high:
            return middle
    if high - low < _NARROW * max(high, -low):
        round_ends = [end for end in (low, high) if digits(end) <= _ROUND_DIGITS]
        return _middle([near for end in round_ends for near in beside(end, tick)], low, high, tick)
    return None


def _middle(landmarks: Sequence[float], low: float, high: float, tick: float | None) -> float | None:
    """Return the median of the landmarks that lie between two numbers."""
    if not tick:
        low, high = low + _SAME_NUMBER * abs(low), high - _SAME_NUMBER * abs(high)
    start, stop = bisect_right(landmarks, low), bisect_left(landmarks, high)
    return landmarks[(start + stop) // 2] if start < stop else None


def _slides_evenly(probe: Probe, low: Answer | None, high: Answer | None, middle: Answer | None, share: float) -> bool:
    """Return whether the award is linear here, as when an agent is paid its bid. The best bid is then at an end."""
    if low is None or high is None or middle is None:
        return False
    units, payment = (one + share * (other - one) for one, other in zip(low.award, high.award, strict=True))
    goods = goods_in(low.award)
    expected = replace(middle, award=award_of(units, payment, goods))
    return probe.same(middle, expected) and goods == goods_in(high.award)
