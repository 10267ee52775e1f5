"""Plans an evaluation, and runs its series in parallel."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.engine.progress import Progress
from auditor.evaluation import paper
from auditor.evaluation.arrivals import Population
from auditor.evaluation.figures import FORMAT, Evaluation, Row
from auditor.evaluation.measuring import OPTIMUM, Sample, Series, sample_markets
from auditor.evaluation.summarising import rows_of
from auditor.files import read_markets
from auditor.model import Instance, Market, Quantity
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import Limits

DEFAULT_MARKETS = 200  # makes each interval about a seventh of one market's standard deviation on either side
DEFAULT_UNITS = 500  # as in the paper's sweep over arrival rates
_MARKETS_PER_JOB = 5  # few enough to keep the workers evenly busy, and the progress moving


class _PlannedSeries(NamedTuple):
    """A series, with the mechanism to load for it and the rules to run it by."""

    source: Source
    rules: Rules
    series: Series


@dataclass(frozen=True)
class Workload:
    """The options that only `evaluate` has."""

    units: tuple[Quantity, ...] = ()
    rate: float = Population.rate
    capacities: tuple[int, int] = Population.capacities
    wait: int = Population.wait
    model: str | None = None


def evaluate(names: Sequence[str], options: Options, workload: Workload, progress: Progress) -> Evaluation:
    """Return what the named mechanisms pay and complete. With no names, run the paper's experiments."""
    started = time.perf_counter()
    plan = _plan_mechanisms(names, options, workload) if names else _plan_paper(options)
    rows = tuple(_run(plan, options, progress))
    model = "secretary" if plan[0].series.population.given else "iid"
    claims = () if names else tuple(paper.claims(rows))
    seconds = round(time.perf_counter() - started, 3)  # to the millisecond
    return Evaluation(FORMAT, options.seed, model, rows, claims, seconds)


def _plan_paper(options: Options) -> list[_PlannedSeries]:
    return [
        _PlannedSeries(Source(name), Rules(params, timeout=options.timeout), series)
        for name, params, series in paper.experiments()
    ]


def _plan_mechanisms(names: Sequence[str], options: Options, workload: Workload) -> list[_PlannedSeries]:
    """Return a series for each mechanism, and one of the optimum for single-unit and for multi-unit agents."""
    plan = [_plan_mechanism(Source(name), options, workload) for name in names]
    by_single_unit = {planned.series.population.single_unit: planned.series for planned in plan}
    # The optimum needs no mechanism, but every series runs beside one, so it takes the first.
    optima = [plan[0]._replace(series=replace(series, label=OPTIMUM)) for series in by_single_unit.values()]
    return plan + optima


def _plan_mechanism(source: Source, options: Options, workload: Workload) -> _PlannedSeries:
    # The deadline also sets how many agents come, so an offline mechanism may have one here.
    rules = Rules.of(replace(options, deadline=None))
    with Pool(source, rules) as pool:
        setting = pool.info.setting
    if setting.preferences:
        raise AuditError(f"{source.name}: `evaluate` measures procurement, and these agents have preferences")
    rules = replace(rules, settled=replace(setting, units=DEFAULT_UNITS))  # so that a short form's units are checked
    if options.instance:
        if workload.model == "iid":
            raise AuditError("a given market is evaluated in random orders, so drop --model iid")
        given = _one_market(options, setting)
        population = Population(setting.timing, given=given)
        market = given.market
        experiment = "given market"
    else:
        population, market = _generated(source, options, workload, setting)
        experiment = "single-unit" if setting.single_unit else "multi-unit"
    agents = population.given.agents if population.given else ()
    if setting.buyers or setting.mixed or any(agent.side == "buy" for agent in agents):
        raise AuditError(f"{source.name}: `evaluate` measures procurement, so every agent must sell")
    if min([agent.cost for agent in agents] or setting.costs) < 0:
        raise AuditError(f"{source.name}: `evaluate` measures ratios to the least cost, so no cost may be negative")
    series = Series(experiment, source.name, population, market, workload.units or (market.units,))
    return _PlannedSeries(source, rules, series)


def _generated(source: Source, options: Options, workload: Workload, setting: Setting) -> tuple[Population, Market]:
    """Return the population and the market to use where no `--instance` is given."""
    deadline = options.deadline or setting.deadline or Population.deadline
    if workload.rate * deadline > limits.AGENTS:
        raise AuditError(f"--rate times --deadline is above the limit of {limits.AGENTS:,} agents")
    if setting.budgeted and setting.budget is None:
        raise AuditError(f"{source.name}: the setting is budgeted, so the market needs --budget")
    population = Population(
        timing=setting.timing,
        single_unit=setting.single_unit,
        deadline=deadline,
        rate=workload.rate,
        costs=setting.costs,
        capacities=workload.capacities,
        wait=workload.wait,
    )
    last_step = 1 if setting.timing == "offline" else deadline
    market = Market(setting.units or DEFAULT_UNITS, last_step, setting.ceiling, setting.budget, min_bid=setting.min_bid)
    if workload.model == "secretary":
        population = replace(population, given=Instance(market, population.draw(options.seed, 0)))
    return population, market


def _one_market(options: Options, setting: Setting) -> Instance:
    instances, _ = read_markets(options, setting)
    if len(instances) > 1:
        raise AuditError(f"the secretary model reorders one market, and --instance gives {len(instances):,}")
    return instances[0]


def _run(plan: Sequence[_PlannedSeries], options: Options, progress: Progress) -> Iterator[Row]:
    markets = options.instances or DEFAULT_MARKETS
    batches = [range(start, min(markets, start + _MARKETS_PER_JOB)) for start in range(0, markets, _MARKETS_PER_JOB)]
    total_samples = markets * sum(len(planned.series.units) for planned in plan)
    done = 0
    for source, rules, series in plan:
        samples: list[list[Sample]] = []
        samples_per_job = _MARKETS_PER_JOB * len(series.units)
        with Pool(source, rules, options.jobs, scheduler=options.scheduler) as pool:
            jobs = (partial(sample_markets, series, options.seed, batch) for batch in batches)
            # A job goes on even if the mechanism kills its process in every sample.
            for found in pool.map(jobs, Limits(max_fatal_calls=samples_per_job + 1)):
                if found:
                    samples += found
                    done += len(found) * len(series.units)
                progress.update(f"{series.label}: {series.experiment}", done / total_samples)
        rows = list(rows_of(series, samples))
        if not any(row.markets for row in rows):
            raise AuditError(f"{source.name}: no market could be evaluated: {rows[0].notes[0]}")
        yield from rows
