"""One truthful run of a mechanism on each given market."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from auditor.common.errors import AuditError
from auditor.files import read_markets
from auditor.model import NOTHING, Instance, goods_in
from auditor.model.attributes import Spec
from auditor.model.options import Options
from auditor.model.reading import Reading
from auditor.running.failures import Failure
from auditor.running.incidents import Mishap
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.market_runner import MarketRunner
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits


@dataclass(frozen=True)
class Run:
    instance: Instance
    awards: dict[str, dict[str, Any]]  # units, payment and any goods, for every agent
    utilities: dict[str, float]
    kinds: dict[str, Spec]
    remark: str | None = None
    declined: bool = False


def run_once(source: Source, options: Options) -> tuple[list[Run], list[Reading]]:
    """The runs, and how their markets were read."""
    with Pool(source, Rules.of(options)) as pool:
        instances, readings = read_markets(options, pool.info.setting)
        jobs = (partial(_run, instance, options.seed, len(instances) > 1) for instance in instances)
        runs = [run for run in pool.map(jobs, Limits()) if run]
    if all(run.declined for run in runs):
        raise AuditError(f"{source.name}: {runs[0].remark if runs else 'it gave no result'}")
    return runs, readings


def _run(instance: Instance, seed: int, one_of_many: bool, replayer: Replayer) -> Run:
    runner = MarketRunner(replayer, instance)
    awards = runner.run((), seed)
    remark, declined = None, isinstance(awards, Failure)
    if isinstance(awards, Failure):
        if not awards.declined or not one_of_many:
            raise AuditError(f"{replayer.mechanism.source.name}: on {instance.name} it {awards.in_words}")
        remark, awards = f"The mechanism {awards.in_words}.", {}
    elif runner.faults:
        fault = runner.faults[0]
        remark = f"{'A deficit' if fault.mishap is Mishap.DEFICIT else 'Infeasible'}: {fault.detail}."
    won = {agent.id: awards.get(agent.id, NOTHING) for agent in instance.agents}
    goods = {agent: {"goods": goods_in(award)} for agent, award in won.items() if goods_in(award) is not None}
    rows = {agent: {"units": units, "payment": paid} | goods.get(agent, {}) for agent, (units, paid) in won.items()}
    utilities = {agent.id: runner.utility(agent, won[agent.id]) for agent in instance.agents}
    return Run(instance, rows, utilities, replayer.setting.extra, remark, declined)
