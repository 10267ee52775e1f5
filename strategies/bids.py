"""Searches the bids in one window. Bids are continuous, so it follows the awards rather than a grid."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from auditor.common.numbers import digits, roundest
from auditor.model import Agent, award_of, goods_in
from auditor.model.ticks import BESIDE, beside, on_tick
from auditor.probing.probe import Answer, Probe

TINY = 1e-6  # of the highest cost
# Where payment follows the bid, each answer suggests a new price. Past this depth they are ignored.
_SUGGESTED_DEPTH = 6


def extreme_bids(probe: Probe, agent: Agent) -> tuple[float, float]:
    """The keenest bid, and the one that amounts to withdrawing."""
    return (0.0, probe.top) if agent.side == "sell" else (probe.top, 0.0)


def search_bids(probe: Probe, arrival: int, departure: int) -> None:
    """Ask at both ends, then bisect wherever the award changes."""
    for bid in (probe.agent.cost, probe.top, 0.0):
        probe.ask(arrival, departure, bid)

    asked, landmarks = probe.bids_asked[arrival, departure], (probe.run.prices, probe.run.bids)
    bisect_line(probe, Line(partial(probe.ask, arrival, departure), probe.tick, TINY * probe.top, landmarks), asked)


class Line(NamedTuple):
    """A number that a report may say."""

    answer: Callable[[float], Answer | None]
    tick: float | None
    resolution: float  # nearer to zero than this, nothing is told apart
    landmarks: Sequence[Sequence[float]]  # sorted lists of where awards tend to change, the likeliest first


def bisect_line(probe: Probe, line: Line, asked: Iterable[float]) -> None:
    gaps = deque((low, high, 0) for low, high in pairwise(sorted(asked)))
    left, answer = probe.effort.bisections, line.answer
    while gaps and left:
        low, high, depth = gaps.popleft()
        ends = answer(low), answer(high)
        if high - low <= 1.5 * (line.tick or BESIDE * high) or 0 < high <= line.resolution or probe.same(*ends):
            continue
        left -= 1
        split = _landmark(line, low, high, ends if depth < _SUGGESTED_DEPTH else (None, None))
        if split is None:
            split = on_tick(roundest(low + (high - low) / 3, high - (high - low) / 3), line.tick)
            if _in_line(probe, *ends, answer(split), (split - low) / (high - low)):
                continue
        answer(split)
        gaps += (low, split, depth + 1), (split, high, depth + 1)


def _landmark(line: Line, low: float, high: float, ends: tuple[Answer | None, Answer | None]) -> float | None:
    """The likeliest place between two numbers for the award to change."""
    awards = [end.award for end in ends if end]
    prices = [payment / units for units, payment in awards if units > 0]
    if len(awards) == 2 and awards[0][0] != awards[1][0]:
        # A truthful mechanism switches at the cost that is indifferent between the two awards.
        prices.insert(0, (awards[0][1] - awards[1][1]) / (awards[0][0] - awards[1][0]))
    rounded = [float(f"{price:.14g}") for price in prices]
    suggested = [sorted([on_tick(price, line.tick), *beside(price, line.tick)]) for price in rounded]
    for landmarks in (*suggested, *line.landmarks):
        if (middle := _middle(landmarks, low, high)) is not None and low < middle < high:
            return middle
    if high - low < 0.02 * high:  # thresholds are often round
        return _middle([near for end in (low, high) if digits(end) <= 3 for near in beside(end, line.tick)], low, high)
    return None


def _middle(landmarks: Sequence[float], low: float, high: float) -> float | None:
    start = bisect_right(landmarks, low * (1 + BESIDE / 4))
    stop = bisect_left(landmarks, high * (1 - BESIDE / 4))
    return landmarks[(start + stop) // 2] if start < stop else None


def _in_line(probe: Probe, low: Answer | None, high: Answer | None, middle: Answer | None, share: float) -> bool:
    """Whether the award slides evenly, as when an agent is paid its bid. The best bid is then at an end."""
    if low is None or high is None or middle is None:
        return False
    units, payment = (one + share * (other - one) for one, other in zip(low.award, high.award, strict=True))
    return probe.same(middle, middle._replace(award=award_of(units, payment, goods_in(low.award)))) and goods_in(
        low.award
    ) == goods_in(high.award)
