"""One truthful run of a mechanism on each given market."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.explaining.calls import refusal, way_out
from auditor.explaining.crumbs import crumb_that_moves_a_price
from auditor.files import read_markets, require_instance
from auditor.model import NOTHING, Award, Instance, goods_in
from auditor.model.options import FILE_OPTIONS, MARKET_OPTIONS, Options
from auditor.model.reading import Reading
from auditor.model.setting import Setting
from auditor.running.failures import Failure
from auditor.running.incidents import Mishap
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.market_runner import MarketRunner
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits

RUN_OPTIONS = [
    *FILE_OPTIONS, *MARKET_OPTIONS, "units", "reusable", "supply", "buyers", "mixed", "extra", "market_extra",
    "utility",
]  # fmt: skip


@dataclass(frozen=True)
class Run:
    """What every agent of one market gets when all tell the truth."""

    instance: Instance
    awards: dict[str, dict[str, Any]]  # for every agent: units, payment and any goods, or its outcome
    utilities: dict[str, float]  # empty where agents have preferences
    setting: Setting
    remark: str | None = None  # why the market was declined, or which limit the awards break
    declined: bool = False
    bids_only: bool = False  # the mechanism is told nothing of the market, so its terms are not shown
    randomised: bool = False


class Runs(NamedTuple):
    """A run for each given market, how the markets were read, and what else the user should know."""

    runs: list[Run]
    readings: list[Reading]
    notes: list[str]


def run_once(source: Source, options: Options) -> Runs:
    """Run the mechanism on each given market."""
    require_instance("run", options)
    with Pool(source, Rules.of(options)) as pool:
        instances, readings = read_markets(options, pool.info.setting)
        jobs = (partial(_run, instance, options.seed, len(instances) > 1) for instance in instances)
        runs = [run for run in pool.map(jobs, Limits()) if run]
    if all(run.declined for run in runs):
        reason = runs[0].remark if runs else "it gave no result"
        raise AuditError(f"{source.name}: {reason}")
    notes = [pool.info.note_on_bids] if pool.info.note_on_bids else []
    if any(run.randomised for run in runs):
        notes.append("The mechanism is randomised, and this is one draw. --seed gives another.")
    return Runs(runs, readings, notes)


def _run(instance: Instance, seed: int, one_of_many: bool, replayer: Replayer) -> Run:
    runner = MarketRunner(replayer, instance)
    outcome = runner.run((), seed)
    remark = None
    if isinstance(outcome, Failure):
        if not outcome.declined or not one_of_many:
            raise refusal(runner, outcome, seed)
        remark = f"The mechanism {outcome.in_words}{way_out(runner)}."
    elif runner.faults:
        fault = runner.faults[0]
        kind = "A deficit" if fault.mishap is Mishap.DEFICIT else "Infeasible"
        remark = f"{kind}: {fault.detail}."
    elif not runner.outcome_judge and (crumb := crumb_that_moves_a_price(runner, (), seed, outcome)):
        remark = f"Here {crumb}."
    awards = {}
    utilities = {}
    for agent in instance.agents:
        award = NOTHING if isinstance(outcome, Failure) else outcome.get(agent.id, NOTHING)
        awards[agent.id] = _by_name(award, replayer.setting)
        if not runner.outcome_judge:
            utilities[agent.id] = runner.utility(agent, award)
    declined = isinstance(outcome, Failure)
    setting = replayer.setting
    return Run(instance, awards, utilities, setting, remark, declined, runner.has_no_terms, replayer.randomised)


def _by_name(award: Award, setting: Setting) -> dict[str, Any]:
    units, payment = award
    if kind := setting.preference_kind:
        return {"outcome": goods_in(award)} | ({"payment": payment} if kind.has_payments else {})
    named: dict[str, Any] = {"units": units, "payment": payment}
    if (goods := goods_in(award)) is not None:
        named["goods"] = goods
    return named
