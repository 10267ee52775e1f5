"""Runs one mechanism on seeded markets in which everyone is truthful, and measures each outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from operator import mul
from typing import Any, NamedTuple

from auditor.evaluation.arrivals import Population
from auditor.evaluation.optimum import Optimum
from auditor.model import Instance, Market, Quantity
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

# The labels of the series that measure the offline optimum, for the L tasks asked for and for twice as many.
OPTIMUM = "optimum"
OPTIMUM_2L = "optimum for 2L"
_DRAWS_PER_MARKET = 50  # of a randomised mechanism; their mean has a seventh of the noise of one
_DRAWS_PER_SEED = 2**20  # keeps the draws of two seeds apart for some 20,000 markets


@dataclass(frozen=True)
class Series:
    """One mechanism on one population, asked for each of several numbers of tasks."""

    experiment: str
    label: str
    population: Population
    market: Market
    units: tuple[Quantity, ...]


@dataclass
class Sample:
    """What was measured in one market, for one number of tasks."""

    values: dict[str, float | None] = field(default_factory=dict)  # by metric; `None` where there is no such figure
    failure: Failure | None = None  # why there are no values
    infeasibility: str | None = None  # the first limit that the awards broke

    @property
    def is_fault(self) -> bool:
        """Whether the mechanism crashed or broke a limit. Declining a market is no fault."""
        return bool(self.infeasibility or (self.failure and not self.failure.declined))


class _Totals(NamedTuple):
    """One outcome, summed over its winners."""

    tasks: float
    payment: float
    social_cost: float  # the winners' true costs
    least_cost: float  # the optimum's, for as many tasks


def sample_markets(series: Series, seed: int, indices: range, replayer: Replayer) -> list[list[Sample]]:
    """Return the samples of the markets with these indices: by market, then by number of tasks."""
    samples = []
    for index in indices:
        agents = series.population.draw(seed, index)
        optimum = Optimum(agents)
        costs = {agent.id: agent.cost for agent in agents}
        first_draw = seed * _DRAWS_PER_SEED + index * _DRAWS_PER_MARKET
        by_units = []
        for units in series.units:
            if series.label == OPTIMUM:
                sample = _sample_optimum(optimum, units, wanted=units)
            elif series.label == OPTIMUM_2L:
                sample = _sample_optimum(optimum, units, wanted=2 * units)
            else:
                instance = Instance(replace(series.market, units=units), agents)
                sample = _sample_mechanism(replayer, instance, costs, optimum, first_draw)
            by_units.append(sample)
        samples.append(by_units)
    return samples


def _sample_optimum(optimum: Optimum, units: Quantity, wanted: Quantity) -> Sample:
    tasks = min(optimum.supply, wanted)
    cost = optimum.cost(tasks) or 0.0
    return Sample(_metrics(optimum, units, _Totals(tasks, payment=cost, social_cost=cost, least_cost=cost)))


def _sample_mechanism(
    replayer: Replayer, instance: Instance, costs: Mapping[str, float], optimum: Optimum, first_draw: int
) -> Sample:
    units = instance.market.units
    if not instance.agents:
        return Sample(_metrics(optimum, units, _Totals(0, 0, 0, 0)))
    runner = MarketRunner(replayer, instance, quiet=True)
    draws = _DRAWS_PER_MARKET if replayer.randomised else 1
    infeasibility = None
    outcomes = []
    for draw in range(first_draw, first_draw + draws):
        awards = runner.run((), draw)
        if isinstance(awards, Failure):
            return Sample(failure=awards)
        if runner.faults and not infeasibility:
            infeasibility = runner.faults[0].detail
        outcomes.append(_totals(awards, costs, optimum))
    mean = _Totals(*(sum(values) / draws for values in zip(*outcomes, strict=True)))
    return Sample(_metrics(optimum, units, mean), infeasibility=infeasibility)


def _totals(awards: Mapping[str, Any], costs: Mapping[str, float], optimum: Optimum) -> _Totals:
    if not awards:
        return _Totals(0, 0, 0, optimum.cost(0) or 0.0)
    units, payments = zip(*awards.values(), strict=True)
    winners_costs = map(costs.__getitem__, awards)
    tasks = sum(units)
    return _Totals(tasks, sum(payments), sum(map(mul, units, winners_costs)), optimum.cost(tasks) or 0.0)


def _metrics(optimum: Optimum, units: float, totals: _Totals) -> dict[str, float | None]:
    return {
        "supply": optimum.supply,
        "tasks": totals.tasks,
        "completion": totals.tasks / units,
        "payment": totals.payment,
        "price_per_task": _ratio(totals.payment, totals.tasks),
        "social_cost_ratio": _ratio(totals.social_cost, totals.least_cost),
        "payment_over_opt": _ratio(totals.payment, optimum.cost(units)),
        "payment_over_opt_2l": _ratio(totals.payment, optimum.cost(2 * units)),
        "alpha": _ratio(optimum.tasks(totals.payment), units),
    }


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None
