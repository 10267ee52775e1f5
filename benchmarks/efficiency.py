"""Each built-in's own time, from 1,000 to 100,000 agents, against n log n."""

import math
import timeit
from functools import partial

import numpy as np

from auditor.model import MarketView, Report
from auditor.model.setting import declaration_of
from benchmarks.common import paper_market
from mechanisms import BUILT_INS, SURVEY

SIZES = (1_000, 10_000, 100_000)


def seconds(name: str, agents: int, deadline: int = 1800, tasks: int = 1) -> float:
    """`deadline` stretches time, and `tasks` multiplies every capacity and the demand."""
    function = BUILT_INS[name]
    setting = declaration_of(function).setting
    instance = paper_market(0, agents / 1080, timing=setting["timing"], single_unit=setting.get("single_unit", False))
    stretch = deadline / 1800
    reports = [
        Report(
            a.id,
            math.ceil(a.arrival * stretch),
            math.ceil(a.departure * stretch),
            a.capacity * tasks,
            a.cost,
            a.side,
            {},
        )
        for a in instance.agents
    ]
    market = MarketView(instance.market.units * tasks, deadline, 10.0, None, {})
    keywords = {"rng": np.random.default_rng(0)} if name == "random-threshold" else {}
    return min(timeit.repeat(partial(function, market, reports, **keywords), number=1, repeat=7))


if __name__ == "__main__":
    expected = math.log(SIZES[-1] * math.log(SIZES[-1]) / (SIZES[0] * math.log(SIZES[0]))) / math.log(100)
    print(f"ms at {SIZES}; exponent (n log n has {expected:.2f}); deadline 10^6 / 10^3; tasks x10^6 / x1")
    for name in dict.fromkeys(row.mechanism for row in SURVEY):
        times = [seconds(name, size) for size in SIZES]
        exponent = math.log(times[-1] / times[0]) / math.log(100)
        longer = seconds(name, 1000, 10**6) / seconds(name, 1000, 1000)
        more = seconds(name, 1000, tasks=10**6) / times[0]
        print(f"{name:20}", *(f"{1000 * time:8.2f}" for time in times), f"{exponent:6.2f} {longer:6.2f} {more:6.2f}")
