"""The doubling stages that the paper's mechanisms share."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from auditor.model import MarketView, Quantity, Report


class Stage(NamedTuple):
    """A run of steps over which the bid threshold stays the same."""

    first: int
    last: int  # the paper's T', rounded down
    quota: Quantity  # the paper's L': tasks that may be allocated by the end of this stage
    arrivals: Sequence[Report]


def stages(market: MarketView, reports: Sequence[Report]) -> Iterator[Stage]:
    """Yield each stage with the agents who arrive in it, so that no work is spent on idle steps."""
    first, start = 1, 0
    for halvings in reversed(range(market.deadline.bit_length())):
        last = market.deadline >> halvings
        quota = min(market.units, math.ceil(market.units / 2**halvings))
        stop = bisect_right(reports, last, lo=start, key=attrgetter("arrival"))
        yield Stage(first, last, quota, reports[start:stop])
        first, start = last + 1, stop
