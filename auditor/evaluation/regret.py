"""Measures how much agents can gain by lying. It gives a figure, and no verdict."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from auditor.checks import CHECKS, checks_that_are, choose, verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.checks.misreport import Misreporting
from auditor.common.dice import Dice
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.engine.figures import regret_among
from auditor.engine.passing import NOBODY_GETS_ANYTHING, NOT_DETERMINISTIC
from auditor.engine.plan import require_generable
from auditor.engine.progress import SILENT, Progress
from auditor.engine.requests import checked_options, parse_options
from auditor.engine.schedule import Schedule
from auditor.evaluation.regret_jobs import Markets, Measured, Terms, climbs_in_arrays, measure_markets
from auditor.files import read_markets
from auditor.markets.generator import Generator
from auditor.markets.own import draw_own
from auditor.markets.uniform import uniform_market
from auditor.model import Instance
from auditor.model.options import FILE_OPTIONS, SETTING, Options, names_in
from auditor.model.regret import MeasuredRegret
from auditor.model.witness import Witness
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool, catching_interrupts
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits

_OF_OTHER_CHECKS = (
    "names", "coalition", "collusion", "burn", "properties", "objective", "optimum", "minimise", "ratio",
    "random_order",
)  # fmt: skip
REGRET_OPTIONS = [
    *(name for name in names_in(SETTING) if name not in _OF_OTHER_CHECKS), *FILE_OPTIONS, "param", "check", "also",
    "skip", "seed", "instances", "effort", "tolerance", "timeout", "no_trace", "jobs", "scheduler", "time_limit",
]  # fmt: skip
_SEVERAL_REPORTS = ("false-names", "coalition")  # regret is what one agent gains with one report
# Markets, unless --instances says. The first gives an interval of about a twentieth of a typical mean.
_USUAL_MARKETS_IN_BATCHES = 1000
_USUAL_MARKETS = 100
_MANY_MARKETS = 20  # above which each gets less effort
# The most markets of one job: enough to fill the calls, and few enough that a stop loses little.
_MARKETS_A_JOB_IN_ARRAYS = 128
_MARKETS_A_JOB = 4
_MOST_FATAL_CALLS = 12  # hangs and deaths, after which the rest is given up, since each costs seconds
_SAME_GAIN = 0.01  # the share by which a gain may differ, when it is replayed by itself


def regret_options(given: Mapping[str, Any]) -> Options:
    """Return the options of `regret`. Here --effort is for each agent, so it may go with --instances."""
    chosen = checked_options(given, REGRET_OPTIONS)
    others = {name: value for name, value in given.items() if name != "effort"}
    return replace(parse_options(others), effort=chosen.get("effort"))


def measure_regret(source: Source, options: Options, progress: Progress = SILENT) -> MeasuredRegret:
    """Search every agent of the markets for its best lie. Raise an `AuditError` if nothing could be measured."""
    started = time.time()
    with (
        catching_interrupts() as interrupt,
        Pool(source, Rules.of(options), options.jobs, interrupt, options.scheduler) as pool,
    ):
        setting, schedule = pool.info.setting, Schedule(pool, started, options.time_limit or math.inf)
        given = read_markets(options, setting)[0] if options.instance else []
        if not given:
            require_generable(setting)
        wanted = len(given) or options.instances or (_USUAL_MARKETS_IN_BATCHES if setting.batch else _USUAL_MARKETS)
        checks = _checks(options, pool, given)
        terms = Terms(checks, options.seed, options.effort or 1, one_of_many=not given or wanted > _MANY_MARKETS)
        in_arrays = pool.run(partial(climbs_in_arrays, terms), Limits(interruptible=False))
        jobs = [
            partial(measure_markets, terms, block.start, _markets(given, options.seed, block))
            for block in _blocks(wanted, _MARKETS_A_JOB_IN_ARRAYS if in_arrays else _MARKETS_A_JOB)
        ]
        found = Measured()
        for part in pool.map(jobs, schedule.searching):
            if part and found.counts.fatal < _MOST_FATAL_CALLS:
                found.add(part)
                progress.update(f"{source.name}: searching", _ended(found) / wanted)
            if found.counts.fatal >= _MOST_FATAL_CALLS:
                schedule.fail_fast()
        _require_a_figure(source, found)
        if setting.preferences and not found.anyone_wins:
            raise AuditError(f"{source.name}: {NOBODY_GETS_ANYTHING}")
        pool.resume()
        witness = _confirm_largest(found, pool, schedule, options.seed)

    figures = regret_among(found.gains)
    return MeasuredRegret(
        mean=figures.mean,
        interval=figures.interval if figures.markets > 1 else None,
        largest=_largest(found, witness, figures.mean),
        share=figures.share,
        markets=figures.markets,
        agents=figures.agents,
        failed=len(found.failed),
        declined=len(found.declined),
        unfinished=wanted - _ended(found),
        unanswered=found.unanswered,
        mechanism=source.name,
        setting=setting,
        source="given" if given else "drawn" if setting.markets else "uniform",
        checks=checks,
        seed=options.seed,
        replays=found.counts.replays,
        seconds=round(time.time() - started, 3),  # to the millisecond
        witness=witness,
        notes=tuple(_notes(found, witness, options)),
        interrupted=interrupt.is_set(),
        randomised=found.randomised,
    )


def _checks(options: Options, pool: Pool, given: Sequence[Instance]) -> tuple[str, ...]:
    """Return the kinds of lie that one agent can tell here with one report."""
    setting = pool.info.setting.with_waiting_in(given)
    lies = [check.name for check in checks_that_are(Misreporting, CHECKS) if check.name not in _SEVERAL_REPORTS]
    for name in (*options.check, *options.also):
        if name not in lies:
            raise AuditError(f"regret is what one agent gains with one report, so it cannot measure {name}; use scan")
    chosen = choose(options, pool.info.declaration, setting, two_sided=False)
    if checks := tuple(name for name in chosen if name in lies and not CHECKS[name].why_not(setting)):
        return checks
    raise AuditError("--check and --skip leave no lie that an agent could tell in this setting")


def _blocks(count: int, most: int) -> Iterator[range]:
    """Yield the markets of each job. The first jobs are small, so that even a short time limit gives a figure."""
    start = 0
    while start < count:
        end = min(count, start + min(most, max(1, 3 * start)))
        yield range(start, end)
        start = end


def _markets(given: Sequence[Instance], seed: int, block: range) -> Markets:
    return partial(_these, given[block.start : block.stop]) if given else partial(_drawn, seed, block)


def _these(instances: Sequence[Instance], _: Replayer) -> Sequence[Instance]:
    return instances


def _drawn(seed: int, block: range, replayer: Replayer) -> Sequence[Instance]:
    if replayer.setting.markets:
        return draw_own(seed, block, replayer)
    generator = Generator(replayer.setting, replayer.mechanism.info.checks_units)
    return [uniform_market(generator, Dice(seed, index)) for index in block]


def _ended(found: Measured) -> int:
    return len(found.gains) + len(found.failed) + len(found.declined)


def _require_a_figure(source: Source, found: Measured) -> None:
    if found.counts.unrepeatable:
        advice = "Draw from `rng`, `random` or `numpy.random`, and keep no state between calls"
        raise AuditError(f"{source.name}: {NOT_DETERMINISTIC}. {advice}")
    if found.gains:
        return
    if found.failed:
        cause = f"the mechanism {found.failed[0]}"
    elif found.declined:
        cause = f"the mechanism declined them all ({found.declined[0] or 'no reason given'})"
    elif found.counts.fatal:
        cause = "the mechanism kept hanging or ending its process; `scan` shows where"
    else:
        cause = "the search was stopped before the first was done"
    raise AuditError(f"{source.name}: no market could be measured: {cause}")


def _confirm_largest(found: Measured, pool: Pool, schedule: Schedule, seed: int) -> Witness | None:
    """Return the largest case that holds by itself in a fresh process. Raise an `AuditError` if all are refuted."""
    policy = ConfirmationPolicy.for_report(seed, max(1, found.counts.replays))
    # A mean over draws can take long to confirm. Anything else is worth its few replays after any limit.
    limits = schedule.confirming if found.randomised else Limits(interruptible=False)
    for case in found.cases:
        outcome = pool.run_fresh(partial(verify, case, policy), limits)
        if outcome and outcome.holds and (found.randomised or _is_same_gain(outcome.witness, case)):
            return outcome.witness
    if found.cases and not found.randomised:
        raise AuditError(
            f"{pool.source.name}: no figure can be given, since a fresh process does not repeat the largest gains "
            "that the search saw. Keep no state between calls"
        )
    return None


def _largest(found: Measured, witness: Witness | None, mean: float) -> float:
    """Return the largest gain. The highest of many estimates is too high, so there it is the one measured afresh."""
    if not found.cases:
        return max(map(max, found.gains))
    if found.randomised:
        return max(mean, witness.severity if witness else 0)
    return witness.severity if witness and _is_same_gain(witness, found.cases[0]) else found.cases[0].severity


def _is_same_gain(one: Witness, other: Witness) -> bool:
    # A gain near the rounding of coarse floats changes with the size of its batch.
    return math.isclose(one.severity, other.severity, rel_tol=_SAME_GAIN, abs_tol=_SAME_GAIN**2 * one.payment)


def _notes(found: Measured, witness: Witness | None, options: Options) -> Iterator[str]:
    if found.failed:
        yield f"In the first market that failed, the mechanism {found.failed[0]}"
    if found.declined:
        yield f"The first market declined: {found.declined[0] or 'no reason given'}"
    if found.counts.fatal >= _MOST_FATAL_CALLS:
        yield "The search was given up, because the mechanism kept hanging or ending its process."
    if found.randomised:
        yield "A gain counts only if it is clearly above 0, so the mean tends to be low. --effort adds draws."
    if found.cases and not (witness and (found.randomised or _is_same_gain(witness, found.cases[0]))):
        yield "A fresh process did not confirm the largest gain that the search saw."
    if precision := found.counts.precision:
        tolerance = show(max(options.tolerance, precision.tolerance), 1)
        yield (
            f"Its results are {precision.name.lower()}, so the tolerance follows their precision: "
            f"a gain below about {tolerance} of the amounts counts as none."
        )
