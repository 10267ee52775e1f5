"""What agents could have gained, over the markets that the user's generator drew."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from auditor.engine.tally import Drawn
from auditor.model.results import Regret

_NORMAL = 1.959964


def regret_of(drawn: Sequence[Drawn], checks: Collection[str]) -> Regret | None:
    """Counts only the lies of these checks. The markets are the independent draws, and not their agents."""
    if len(drawn) < 2:
        return None
    gains = [[one.gain for one in market.gains if one.check in checks] for market in drawn]
    totals, sizes = np.array(list(map(math.fsum, gains))), np.array([market.agents for market in drawn])
    mean, agents, freedom = float(totals.sum() / sizes.sum()), int(sizes.sum()), len(drawn) - 1
    error = float(np.std(totals - mean * sizes, ddof=1) / sizes.mean()) / math.sqrt(len(drawn))
    margin = error * _NORMAL * freedom / max(freedom - 1.2, 0.15)  # Student's t, to 1% from five markets up
    largest = max((gain for each in gains for gain in each), default=0.0)
    interval = max(0.0, mean - margin), mean + margin
    return Regret(mean, interval, largest, sum(map(len, gains)) / agents, len(drawn), agents)
