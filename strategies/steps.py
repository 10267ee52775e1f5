"""Searches one end of a window. Awards are piecewise constant in time, so long waits are bisected."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise

from auditor.probing.probe import Answer, Probe

_MOST_MOMENTS = 8


def search_steps(
    probe: Probe, first: int, last: int, answer: Callable[[int], Answer | None], moments: Sequence[int] | None = None
) -> bool:
    """Returns whether every step was tried. `moments` are sorted landmarks, by default those in time."""
    if last - first < probe.effort.windows:
        for step in range(first, last + 1):
            answer(step)
        return True
    # Equal awards at both ends can hide another between them, most likely where the market turns.
    moments = probe.run.moments if moments is None else moments
    within = moments[bisect_right(moments, first) : bisect_left(moments, last)]
    within = [*within[:: 1 + len(within) // _MOST_MOMENTS]]
    within += [int(step) for step in probe.run.numbers if first < step < last and step % 1 == 0][
        -_MOST_MOMENTS:
    ] * probe.effort.dense
    spread = 16 if probe.effort.dense else 2
    evenly = (first + (last - first) * part // spread for part in range(spread + 1))
    gaps = list(pairwise(sorted({*evenly, *within})))
    left = 2 * probe.effort.bisections
    for low, high in gaps:  # which grows, so that the widest gaps come first
        if not probe.same(answer(low), answer(high)) and high - low > 1 and left:
            left -= 1
            middle = (low + high) // 2
            gaps += (low, middle), (middle, high)
    return False
