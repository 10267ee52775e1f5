"""Picks the worst of a few markets by many draws, with their agents copied up to the most that the setting allows.

One more agent changes a mean by less than the noise of the few draws on which a climb or a shrinker compares markets.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from auditor.markets.generator import Generator, renumbered
from auditor.model import Instance
from auditor.probing.ratio_meter import RatioMeter
from auditor.running.failures import Failure

_DRAWS = 2000  # which give a mean to a few percent
_FIRST_DRAW = 10**9 + 10**6  # beyond those that any market was fitted to
_TYPES_COPIED = 2  # the commonest
_MOST_ADDED = 24  # agents, since the optimum may be slow in a crowd
_CLEARLY_WORSE = 1.02  # times the ratio of an earlier market, which is simpler


def worst_by_many_draws(instances: Sequence[Instance], generator: Generator, meter: RatioMeter) -> Instance:
    """Return the first of these markets, unless a later one or a crowd made from it is clearly worse."""
    worst, highest = instances[0], 0.0
    markets = {repr(one): one for one in (*instances, *_crowds(instances[0], generator))}
    if all(meter.is_exact(one, _DRAWS) for one in markets.values()):
        return worst
    for instance in markets.values():
        objective = meter.objective(instance, _FIRST_DRAW, _DRAWS)
        if not isinstance(objective, Failure):
            value = meter.value(instance, objective, meter.optimum(instance))
            if value > _CLEARLY_WORSE * highest:
                worst, highest = instance, value
    return worst


def _crowds(instance: Instance, generator: Generator) -> Iterator[Instance]:
    missing = min(_MOST_ADDED, generator.setting.agents[1] - len(instance.agents))
    types = [repr(replace(agent, id="")) for agent in instance.agents]
    for common, _ in Counter(types).most_common(_TYPES_COPIED if missing > 0 else 0):
        model = instance.agents[types.index(common)]
        copies = (replace(model, id=f"copy {number}") for number in range(missing))
        crowd = generator.fit(replace(instance, agents=(*instance.agents, *copies)))
        yield renumbered(crowd, generator.setting.market_extra)
