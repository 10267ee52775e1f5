"""Runs one mechanism truthfully on seeded markets, and sums them up as rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import mul
from typing import Any

from auditor.evaluation.arrivals import Population
from auditor.evaluation.figures import METRICS, Figure, Row
from auditor.evaluation.optimum import Optimum
from auditor.model import Agent, Instance, Market, Quantity
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

DRAWS = 50  # for a randomised mechanism, in each market
OPTIMUM, OPTIMUM_2L = "optimum", "optimum for 2L"
_RATIOS = ("social_cost_ratio", "payment_over_opt", "payment_over_opt_2l", "alpha")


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
    """One market's figures. `None` where there is no such figure."""

    values: dict[str, float | None] = field(default_factory=dict)
    failure: Failure | None = None
    breach: str | None = None


def sample_markets(series: Series, seed: int, indices: range, replayer: Replayer) -> list[list[Sample]]:
    """By market, then by number of tasks."""
    samples = []
    for index in indices:
        agents = series.population.draw(seed, index)
        optimum, costs = Optimum(agents), {agent.id: agent.cost for agent in agents}
        row = []
        for units in series.units:
            if series.label in (OPTIMUM, OPTIMUM_2L):
                tasks = min(optimum.supply, units * (2 if series.label == OPTIMUM_2L else 1))
                cost = optimum.cost(tasks) or 0.0
                row.append(Sample(_values(optimum, units, tasks, cost, cost, cost)))
            else:
                market = replace(series.market, units=units)
                row.append(_run(replayer, market, agents, costs, optimum, seed * 2**20 + index * DRAWS))
        samples.append(row)
    return samples


def _run(
    replayer: Replayer,
    market: Market,
    agents: tuple[Agent, ...],
    costs: dict[str, float],
    optimum: Optimum,
    first: int,
) -> Sample:
    if not agents:
        return Sample(_values(optimum, market.units, 0, 0, 0, 0))
    runner, sample = MarketRunner(replayer, Instance(market, agents), quiet=True), Sample()
    outcomes = []
    for draw in range(first, first + (DRAWS if replayer.randomised else 1)):
        awards = runner.run((), draw)
        if isinstance(awards, Failure):
            return Sample(failure=awards)
        sample.breach = sample.breach or (runner.faults[0].detail if runner.faults else None)
        units, payments = zip(*awards.values(), strict=True) if awards else ((), ())
        social_cost = sum(map(mul, units, map(costs.__getitem__, awards)))
        outcomes.append((sum(units), sum(payments), social_cost, optimum.cost(sum(units)) or 0.0))
    means = (sum(column) / len(outcomes) for column in zip(*outcomes, strict=True))
    sample.values = _values(optimum, market.units, *means)
    return sample


def _values(
    optimum: Optimum, units: float, tasks: float, payment: float, social_cost: float, least_cost: float
) -> dict[str, float | None]:
    def ratio(top: float | None, bottom: float | None) -> float | None:
        return top / bottom if top is not None and bottom else None

    return {
        "supply": optimum.supply,
        "tasks": tasks,
        "completion": tasks / units,
        "payment": payment,
        "price_per_task": ratio(payment, tasks),
        "social_cost_ratio": ratio(social_cost, least_cost),
        "payment_over_opt": ratio(payment, optimum.cost(units)),
        "payment_over_opt_2l": ratio(payment, optimum.cost(2 * units)),
        "alpha": ratio(optimum.tasks(payment), units),
    }


def rows_of(series: Series, samples: Sequence[Sequence[Sample]]) -> Iterator[Row]:
    population = series.population
    for units, column in zip(series.units, zip(*samples, strict=True), strict=True):
        done = [sample.values for sample in column if sample.values]
        notes = list(_troubles(column))
        figures: dict[str, Any] = {}
        for metric in METRICS:
            values = [value for one in done if (value := one[metric]) is not None]
            # A ratio over only the markets that have one would flatter the mechanism.
            if values and (len(values) == len(done) or metric not in _RATIOS[1:]):
                figures[metric] = Figure.of(values)
        short, short_of_twice = (sum((one["supply"] or 0) < asked for one in done) for asked in (units, 2 * units))
        if short:
            notes.append(
                f"Supply is short of the tasks asked for in {short} of {len(done)} markets, so there is no ratio."
            )
            figures = {metric: figure for metric, figure in figures.items() if metric not in _RATIOS}
        elif short_of_twice:
            notes.append(
                f"Supply is short of 2L in {short_of_twice} of {len(done)} markets, so there is no ratio to OPT(2L)."
            )
        if done and not short and "alpha" not in figures:
            notes.append("The payment can exceed the cost of the whole supply, so there is no alpha.")
        faults = sum(bool(one.breach or (one.failure and not one.failure.declined)) for one in column)
        rate = None if population.given else population.rate
        yield Row(
            series.experiment,
            series.label,
            population.timing,
            units,
            rate,
            len(done),
            **figures,
            notes=tuple(notes),
            faults=faults,
        )


def _troubles(samples: Sequence[Sample]) -> Iterator[str]:
    failures = [sample.failure for sample in samples if sample.failure]
    if failures:
        first = failures[0]
        cause = f"declined ({first.detail})" if first.declined else first.detail
        yield f"{len(failures)} of {len(samples)} markets are left out: the mechanism {cause}{first.where}"
    if breaches := [sample.breach for sample in samples if sample.breach]:
        yield f"The awards are infeasible in {len(breaches)} of {len(samples)} markets: {breaches[0]}."
