"""Searches one end of a window. Awards are piecewise constant in time, so long waits are bisected."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise

from auditor.probing.probe import Answer, Probe

_MOST_LANDMARKS = 8  # from the market, and again from the code: each costs a replay
_DENSE_PARTS = 16  # a long wait is first cut into these, which is fine enough to meet most stages
_SPARSE_PARTS = 2  # or only halved, where replays are dear
_SPLITS_A_BISECTION = 2  # a wait gets twice the splits of a range of bids, since no price says where to split


def search_steps(
    probe: Probe, first: int, last: int, answer: Callable[[int], Answer | None], moments: Sequence[int] | None = None
) -> bool:
    """Ask about the steps from `first` to `last`, and return whether every one was tried.

    `moments` are sorted landmarks, by default those in the market's time.
    """
    if last - first < probe.effort.windows:
        for step in range(first, last + 1):
            answer(step)
        return True
    steps = _first_steps(probe, first, last, probe.run.moments if moments is None else moments)
    gaps = list(pairwise(steps))
    splits_left = _SPLITS_A_BISECTION * probe.effort.bisections
    for low, high in gaps:  # which grows, so that the widest gaps come first
        if not probe.same(answer(low), answer(high)) and high - low > 1 and splits_left:
            splits_left -= 1
            middle = (low + high) // 2
            gaps += [(low, middle), (middle, high)]
    return False


def _first_steps(probe: Probe, first: int, last: int, moments: Sequence[int]) -> list[int]:
    """Return the steps to ask before bisecting, because equal awards at both ends can hide another between them."""
    within = moments[bisect_right(moments, first) : bisect_left(moments, last)]
    stride = 1 + len(within) // _MOST_LANDMARKS
    steps = set(within[::stride])
    if probe.effort.dense:
        in_code = [int(step) for step in probe.run.numbers if first < step < last and step % 1 == 0]
        steps.update(in_code[-_MOST_LANDMARKS:])
    parts = _DENSE_PARTS if probe.effort.dense else _SPARSE_PARTS
    evenly = (first + (last - first) * part // parts for part in range(parts + 1))
    return sorted({*evenly, *steps})
