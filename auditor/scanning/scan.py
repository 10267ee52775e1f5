"""Runs the audits of one scan, one mechanism after another."""

import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import NamedTuple

from auditor.checks import choose
from auditor.common.storage import to_plain
from auditor.markets.generator import Generator
from auditor.markets.reading import read_markets
from auditor.model import Instance
from auditor.model.options import Options
from auditor.model.results import FORMAT, CheckResult, Result, Scan
from auditor.running.loading import Source, mechanisms
from auditor.running.pool import Pool, catching_interrupts
from auditor.running.subject import Rules
from auditor.scanning.campaign import Campaign, Progress
from auditor.scanning.confirming import settle
from auditor.scanning.exhaustive import audit_exhaustive
from auditor.scanning.generated import EFFORT, audit_generated
from auditor.scanning.given import audit_given, exposure_of
from auditor.scanning.requests import require_generable
from auditor.scanning.verdicts import judge, notes_of, problem_of

# A bare scan has ten audits to make, so each gets a part of the usual effort.
_SURVEY_EFFORT = EFFORT // 6


class Assignment(NamedTuple):
    source: Source
    options: Options
    effort: int = EFFORT
    flaws: tuple[str, ...] = ()  # documented, beyond those that the mechanism declares
    cases: tuple[str, ...] = ()  # given markets whose witnesses are shown first


def no_progress(stage: str, share: float) -> None:
    pass


def scan_sources(sources: Sequence[Source], options: Options, progress: Progress = no_progress) -> Scan:
    """With no sources, survey the built-ins."""
    if sources:
        return run_assignments([Assignment(source, options) for source in sources], progress)
    plain = not options.instance and not options.exhaustive
    survey = [
        Assignment(
            Source(row.mechanism),
            replace(options, timing=options.timing or row.timing),
            _SURVEY_EFFORT,
            row.flaws,
            row.cases if plain else (),
        )
        for row in mechanisms.SURVEY
    ]
    return replace(run_assignments(survey, progress), survey=True)


def run_assignments(assignments: Sequence[Assignment], progress: Progress) -> Scan:
    if len(assignments) > 1:  # a wrong name should not surface after minutes of work
        for assignment in assignments:
            with Pool(assignment.source, Rules.of(assignment.options)):
                pass
    results, started = [], time.time()
    with catching_interrupts() as stop:
        for index, assignment in enumerate(assignments):
            if stop.is_set():
                break

            def overall(stage: str, share: float, index: int = index) -> None:
                progress(f"{assignments[index].source.name}: {stage}", (index + min(1, share)) / len(assignments))

            limit = assignment.options.time_limit or float("inf")
            deadline = time.time() + max(limit - (time.time() - started), limit / 2) / (len(assignments) - index)
            results.append(audit(assignment, stop, overall, deadline))
    return Scan(FORMAT, assignments[0].options.seed, tuple(results), interrupted=stop.is_set())


def audit(assignment: Assignment, stop: threading.Event, progress: Progress, deadline: float) -> Result:
    source, options = assignment.source, assignment.options
    started = time.perf_counter()
    with Pool(source, Rules.of(options), options.jobs, stop, options.scheduler) as pool:
        setting = pool.shape.setting
        if not options.instance:
            require_generable(setting)
        chosen = choose(options, pool.shape.declaration)
        campaign = Campaign(pool, options, setting, chosen, progress, deadline)
        instances: list[Instance] = []
        generator = world = None
        if options.instance:
            instances, campaign.notes = read_markets(options, setting)
            waits = any(agent.arrival < agent.departure for one in instances for agent in one.agents)
            if waits and setting.timing == "instant":
                campaign.setting = replace(setting, timing="interval")
            audit_given(campaign, instances)
        elif options.exhaustive:
            world = audit_exhaustive(campaign)
        else:
            generator = Generator(setting, pool.shape.checks_units)
            audit_generated(campaign, generator, assignment.effort)
        settled = settle(campaign, generator)
        checks = {name: judge(campaign, name, settled.get(name, []), world) for name in chosen}

    checks = {name: _signed(check, name, assignment, campaign) for name, check in checks.items()}
    result = _result(campaign, checks, instances)
    for case in reversed(assignment.cases):
        result = _with_case(result, assignment, case, stop)
    return replace(result, seconds=round(time.perf_counter() - started, 3))


def _signed(check: CheckResult, name: str, assignment: Assignment, campaign: Campaign) -> CheckResult:
    """Add the command that shows each witness again."""
    check = replace(check, documented=check.documented or name in assignment.flaws)
    options = assignment.options
    if not options.instance and not options.exhaustive and (campaign.cut_short or assignment.effort != EFFORT):
        options = replace(options, instances=max(1, campaign.tally.markets.total()))
    typeable = all(isinstance(one, str | PathLike) for one in options.instance)
    if not check.witness or assignment.source.function or options.utility or not typeable:
        return check
    first, *others = (replace(one, command=options.command(assignment.source.name)) for one in check.witnesses)
    return replace(check, witness=first, others=tuple(others))


def _result(campaign: Campaign, checks: dict[str, CheckResult], instances: list[Instance]) -> Result:
    tally, options = campaign.tally, campaign.options
    upheld = [name for name, check in checks.items() if check.witness]
    exposure = exposure_of(campaign, instances, upheld) if instances else None
    stopped = "interrupted" if campaign.pool.stop.is_set() else "time-limit" if campaign.cut_short else None
    return Result(
        mechanism=campaign.pool.source.name,
        timing=campaign.setting.timing,
        instances=tally.markets.total(),
        replays=tally.counts["replays"],
        checks=checks,
        setting=campaign.setting,
        params=to_plain(options.param or {}, verbatim=True),
        tolerance=options.tolerance,
        timeout=options.timeout,
        source="given" if instances else "exhaustive" if options.exhaustive else "generated",
        traced_runs=tally.counts["traced"],
        failed_replays=tally.counts["failed"],
        declined_replays=tally.counts["declined"],
        failed_markets=tally.markets["failed"],
        declined_markets=tally.markets["declined"],
        randomised=tally.randomised,
        deterministic=not tally.counts["unrepeatable"],
        gains={one.agent: one.gain for one in exposure.manipulable} if exposure and len(instances) == 1 else None,
        exposure=exposure,
        notes=(*campaign.notes, *notes_of(campaign)),
        stopped=stopped,
        problem=problem_of(campaign, checks),
    )


def _with_case(result: Result, assignment: Assignment, case: str, stop: threading.Event) -> Result:
    """Audit a published market too. Its lies take the place of generated ones, which readers cannot look up."""
    options = replace(assignment.options, instance=(case,), instances=None, scheduler=None)
    given = audit(Assignment(assignment.source, options), stop, no_progress, float("inf"))
    checks = dict(result.checks)
    for name, found in given.violations.items():
        if found.witness and found.witness.gain:
            own = checks[name]
            published = tuple(one for one in own.witnesses if one.instance.name)
            checks[name] = replace(
                own if own.witness else replace(found, documented=own.documented, markets_violated=0),
                witness=found.witness,
                others=published,
                markets_violated=own.markets_violated + 1,
                largest=max(own.largest, found.largest, key=lambda one: one.gain if one else 0.0),
            )
    return replace(result, checks=checks, instances=result.instances + 1, replays=result.replays + given.replays)
