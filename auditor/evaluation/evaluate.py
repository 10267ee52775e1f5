"""Plans an evaluation, and runs its series in parallel."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.engine.progress import Progress
from auditor.evaluation import paper
from auditor.evaluation.arrivals import Population
from auditor.evaluation.figures import FORMAT, Evaluation, Row
from auditor.evaluation.measuring import OPTIMUM, Sample, Series, rows_of, sample_markets
from auditor.files import read_markets
from auditor.model import Instance, Market, Quantity
from auditor.model.options import Options
from auditor.model.setting import Setting
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import Limits

DEFAULT_MARKETS, DEFAULT_UNITS = 200, 500
_MARKETS_A_JOB = 5
Planned = tuple[Source, Rules, Series]


@dataclass(frozen=True)
class Workload:
    """The options that only `evaluate` has."""

    units: tuple[Quantity, ...] = ()
    rate: float = Population.rate
    capacities: tuple[int, int] = Population.capacities
    wait: int = Population.wait
    model: str | None = None


def evaluate(names: Sequence[str], options: Options, workload: Workload, progress: Progress) -> Evaluation:
    """With no names, run the paper's experiments."""
    started = time.perf_counter()
    if names:
        plan = [_plan(Source(name), options, workload) for name in names]
        source, rules, _ = plan[0]
        populations = {one.population.single_unit: one for _, _, one in plan}
        plan += [(source, rules, replace(one, label=OPTIMUM)) for one in populations.values()]
    else:
        plan = [
            (Source(name), Rules(params, timeout=options.timeout), series)
            for name, params, series in paper.experiments()
        ]
    rows = tuple(_run(plan, options, progress))
    model = "secretary" if plan[0][2].population.given else "iid"
    claims = () if names else tuple(paper.claims(rows))
    return Evaluation(FORMAT, options.seed, model, rows, claims, round(time.perf_counter() - started, 3))


def _plan(source: Source, options: Options, workload: Workload) -> Planned:
    # The deadline also sets how many agents come, so an offline mechanism may have one here.
    rules = Rules.of(replace(options, deadline=None))
    with Pool(source, rules) as pool:
        setting = pool.info.setting
    rules = replace(rules, settled=replace(setting, units=DEFAULT_UNITS))  # so that a short form's units are checked
    if options.instance:
        if workload.model == "iid":
            raise AuditError("a given market is evaluated in random orders, so drop --model iid")
        given = _one_market(options, setting)
        population, market = Population(setting.timing, given=given), given.market
    else:
        deadline = options.deadline or setting.deadline or Population.deadline
        if workload.rate * deadline > limits.AGENTS:
            raise AuditError(f"--rate times --deadline is above the limit of {limits.AGENTS:,} agents")
        if setting.budgeted and setting.budget is None:
            raise AuditError(f"{source.name}: the setting is budgeted, so the market needs --budget")
        shape = deadline, workload.rate, setting.costs, workload.capacities, workload.wait
        population = Population(setting.timing, setting.single_unit, *shape)
        last = 1 if setting.timing == "offline" else deadline
        market = Market(setting.units or DEFAULT_UNITS, last, setting.ceiling, setting.budget)
        if workload.model == "secretary":
            population = replace(population, given=Instance(market, population.draw(options.seed, 0)))
    agents = population.given.agents if population.given else ()
    if setting.buyers or setting.mixed or any(agent.side == "buy" for agent in agents):
        raise AuditError(f"{source.name}: `evaluate` measures procurement, so every agent must sell")
    experiment = "given market" if options.instance else "single-unit" if setting.single_unit else "multi-unit"
    return (
        source,
        rules,
        Series(experiment, source.name, population, market, workload.units or (market.units,)),
    )


def _one_market(options: Options, setting: Setting) -> Instance:
    instances, _ = read_markets(options, setting)
    if len(instances) > 1:
        raise AuditError(f"the secretary model reorders one market, and --instance gives {len(instances):,}")
    return instances[0]


def _run(plan: Sequence[Planned], options: Options, progress: Progress) -> Iterator[Row]:
    count = options.instances or DEFAULT_MARKETS
    spans = [range(start, min(count, start + _MARKETS_A_JOB)) for start in range(0, count, _MARKETS_A_JOB)]
    total, done = sum(len(series.units) for _, _, series in plan) * count, 0
    for source, rules, series in plan:
        samples: list[list[Sample]] = []
        with Pool(source, rules, options.jobs, scheduler=options.scheduler) as pool:
            jobs = (partial(sample_markets, series, options.seed, span) for span in spans)
            for found in pool.map(jobs, Limits(max_fatal_calls=_MARKETS_A_JOB * len(series.units) + 1)):
                samples += found or []
                done += len(found or []) * len(series.units)
                progress.update(f"{series.label}: {series.experiment}", done / total)
        rows = list(rows_of(series, samples))
        if not any(row.markets for row in rows):
            raise AuditError(f"{source.name}: no market could be evaluated: {rows[0].notes[0]}")
        yield from rows
