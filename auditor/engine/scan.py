"""Runs the audits of one scan, one mechanism after another."""

import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import NamedTuple

from auditor.checks import CHECKS, choose, sentence
from auditor.checks.abilities import (
    HasMagnitude,
    Incidental,
    Provable,
)
from auditor.common.storage import to_plain
from auditor.engine.campaign import Campaign, Progress
from auditor.engine.confirming import settle
from auditor.engine.exhaustive import audit_exhaustive
from auditor.engine.generated import EFFORT, audit_generated, own_markets
from auditor.engine.given import audit_given, exposure_of
from auditor.engine.proof_verdicts import with_proof
from auditor.engine.proving import Proof, prove
from auditor.engine.regret import regret_of
from auditor.engine.requests import require_generable
from auditor.engine.verdicts import doubts_of, judge, notes_of, problem_of
from auditor.explaining.hints import hints_for
from auditor.explaining.test_source import as_a_test
from auditor.files import read_markets
from auditor.markets.generator import Generator
from auditor.model import Instance
from auditor.model.options import Options
from auditor.model.reading import in_words
from auditor.model.results import FORMAT, CheckResult, Result, Scan
from auditor.model.setting import declaration_of
from auditor.running.counts import Counts
from auditor.running.loaded import Rules
from auditor.running.loading import Source, mechanisms
from auditor.running.pool import Pool, catching_interrupts
from auditor.running.timer import Limits
from auditor.tracing.code import Code, read_code

# A bare scan has ten audits to make, so each gets a part of the usual effort.
_SURVEY_EFFORT = EFFORT // 6
_WITHOUT_LIES = 40


class Assignment(NamedTuple):
    source: Source
    options: Options
    effort: int = EFFORT
    flaws: tuple[str, ...] = ()  # documented, beyond those that the mechanism declares
    cases: tuple[str, ...] = ()  # given markets whose witnesses are shown first
    expected: tuple[str, ...] = ()  # checks whose violation is no news


SILENT = Progress()


def scan_sources(sources: Sequence[Source], options: Options, progress: Progress = SILENT) -> Scan:
    """With no sources, survey the built-ins."""
    if sources:
        return run_assignments([Assignment(source, options) for source in sources], progress)
    plain = not (options.instance or options.exhaustive or options.prove)
    survey = [
        Assignment(
            Source(row.mechanism),
            replace(options, timing=options.timing or row.timing),
            _SURVEY_EFFORT,
            row.flaws,
            row.cases if plain else (),
            (*row.flaws, *declaration_of(mechanisms.BUILT_INS[row.mechanism]).flaws),
        )
        for row in mechanisms.SURVEY
    ]
    return replace(run_assignments(survey, progress), survey=True)


def run_assignments(assignments: Sequence[Assignment], progress: Progress) -> Scan:
    started = time.time()
    if len(assignments) > 1:  # a wrong name should not surface after minutes of work
        for assignment in assignments:
            with Pool(assignment.source, Rules.of(assignment.options)):
                pass
    results: list[Result] = []
    with catching_interrupts() as stop:
        for index, assignment in enumerate(assignments):
            if stop.is_set() or (results and results[-1].stopped == "fail-fast"):
                break
            limit, left = assignment.options.time_limit or math.inf, len(assignments) - index
            # An even share of the time that is left, but no less than half of an even share of the whole.
            seconds = max((limit - (time.time() - started)) / left, limit / len(assignments) / 2)
            results.append(audit(assignment, stop, _part_of(progress, assignments, index), seconds))
    return Scan(FORMAT, assignments[0].options.seed, tuple(results), interrupted=stop.is_set())


def _part_of(progress: Progress, assignments: Sequence[Assignment], index: int) -> Progress:
    name = assignments[index].source.name
    return Progress(
        lambda stage, share: progress.update(f"{name}: {stage}", (index + share) / len(assignments)),
        lambda finding: progress.announce(f"{name}: {finding}"),
    )


def audit(assignment: Assignment, stop: threading.Event, progress: Progress, seconds: float) -> Result:
    source, options = assignment.source, assignment.options
    started = time.time()
    with Pool(source, Rules.of(options), options.jobs, stop, options.scheduler) as pool:
        setting = pool.info.setting
        if not options.instance:
            require_generable(setting)
        instances, readings = read_markets(options, setting)
        own = setting.markets and not (instances or options.exhaustive)
        samples = own_markets(pool, options.seed, range(8)) if own else []
        two_sided = setting.mixed or any(
            len({agent.side for agent in one.agents}) > 1 for one in (*instances, *samples)
        )
        chosen = choose(options, pool.info.declaration, setting, two_sided)
        campaign = Campaign(
            pool, options, setting, chosen, progress, started, seconds, assignment.expected, notes=in_words(readings)
        )
        campaign.code = pool.run(read_code, Limits(interruptible=False)) or Code()
        generator = world = proof = None
        if instances:
            waits = any(agent.arrival < agent.departure for one in instances for agent in one.agents)
            if waits and setting.timing == "instant":
                campaign.setting = replace(setting, timing="interval")
            audit_given(campaign, instances)
        elif options.exhaustive:
            world = audit_exhaustive(campaign)
        else:
            generator = Generator(setting, pool.info.checks_units)
            if options.prove:
                proof = prove(campaign)
                _search_the_rest(campaign, proof, generator, assignment.effort)
            else:
                audit_generated(campaign, generator, assignment.effort)
        pool.resume()
        hints = _hints(campaign)
        settled = settle(campaign, generator)
        checks = {name: judge(campaign, name, settled.get(name, []), world) for name in chosen}
        checks = with_proof(campaign, checks, proof) if proof else checks
        if samples and any(settled.values()):
            campaign.notes.append("Witnesses were shrunk, and so may lie outside the range of the --markets generator.")
        for witness in (one for name in settled.keys() - chosen for one in settled[name]):
            campaign.notes.append(f"Not counted, since {witness.check} was left out: {sentence(witness)}")

    checks = {name: _signed(check, name, assignment, campaign) for name, check in checks.items()}
    result = _result(campaign, checks, instances)
    result = replace(result, paths=proof.paths) if proof else result
    for case in reversed(assignment.cases):
        result = _with_case(result, assignment, case, stop)
    return replace(
        result,
        reading=tuple(readings) or None,
        hints=tuple(hints) if hints and any(check.fails for check in checks.values()) else None,
        seconds=round(time.time() - started, 3),
    )


def _search_the_rest(campaign: Campaign, proof: Proof, generator: Generator, effort: int) -> None:
    every, tally = campaign.checks, campaign.tally
    spent, tally.counts = tally.counts, Counts()  # the proof's replays come out of no search's effort
    campaign.checks = tuple(name for name in every if name not in proof.proved | proof.refuted)
    left = [
        CHECKS[name] for name in campaign.checks if name in proof.obstacles or not isinstance(CHECKS[name], Provable)
    ]
    if left or not proof.proved | proof.refuted:
        # Nearly all the usual effort goes on lies and on the faults that they bring about.
        tells_lies = any(isinstance(check, HasMagnitude) or isinstance(check, Incidental) for check in left)
        audit_generated(campaign, generator, effort if tells_lies else effort // _WITHOUT_LIES)
    campaign.checks, tally.counts = every, tally.counts + spent
    campaign.cut_short |= proof.out_of_time


def _hints(campaign: Campaign) -> list[str]:
    """Made before shrinking, which would take all the time that is left. A documented flaw is no accident."""
    documented = (*campaign.expected, *campaign.pool.info.declaration.flaws)
    worst = [one for one in campaign.tally.largest.values() if one.check in campaign.checks]
    worst = [one for one in worst if campaign.counts(one.check, one) and one.check not in documented]
    return (worst and campaign.pool.run(partial(hints_for, worst), campaign.finishing)) or []


def _signed(check: CheckResult, name: str, assignment: Assignment, campaign: Campaign) -> CheckResult:
    """Add the test and the command that show each witness again."""
    check = replace(check, documented=check.documented or name in assignment.flaws)
    options = assignment.options
    if check.witness and isinstance(CHECKS[name], HasMagnitude):
        test = as_a_test(check.witness, assignment.source, campaign.pool.info, options.param or {})
        check = replace(check, witness=replace(check.witness, test=test))
    if not (options.instance or options.exhaustive or options.prove) and (
        campaign.cut_short or assignment.effort != EFFORT
    ):
        options = replace(options, instances=max(1, campaign.tally.markets.total()))
    typeable = all(isinstance(one, str | PathLike) for one in options.instance)
    if (
        not check.witness
        or assignment.source.function
        or callable(options.utility)
        or callable(options.markets)
        or not typeable
    ):
        return check
    first, *others = (replace(one, command=options.command(assignment.source.name)) for one in check.witnesses)
    return replace(check, witness=first, others=tuple(others))


def _result(campaign: Campaign, checks: dict[str, CheckResult], instances: list[Instance]) -> Result:
    tally, options = campaign.tally, campaign.options
    # With --instances, screening only chooses that many markets.
    screened = Counter[str]() if options.instances else tally.screened
    upheld = [name for name, check in checks.items() if check.witness]
    exposure = exposure_of(campaign, instances, upheld) if instances else None
    causes = {
        "interrupted": campaign.pool.stop.is_set(),
        "fail-fast": campaign.failed_fast,
        "time-limit": campaign.cut_short,
    }
    stopped = next((cause for cause, applies in causes.items() if applies), None)
    return Result(
        mechanism=campaign.pool.source.name,
        timing=campaign.setting.timing,
        instances=tally.markets.total() + screened.total(),
        screened=screened.total() or None,
        unreached=_unreached(campaign, checks) if not (instances or options.exhaustive or options.prove) else None,
        replays=tally.counts.replays,
        checks=checks,
        setting=campaign.setting,
        params=to_plain(options.param or {}, verbatim=True),
        tolerance=options.tolerance,
        timeout=options.timeout,
        source="given" if instances else "exhaustive" if options.exhaustive else "generated",
        traced_runs=tally.counts.traced,
        failed_replays=tally.counts.failed,
        declined_replays=tally.counts.declined,
        failed_markets=tally.markets["failed"] + screened["failed"],
        declined_markets=tally.markets["declined"] + screened["declined"],
        randomised=tally.randomised,
        deterministic=not tally.counts.unrepeatable,
        gains={one.agent: one.gain for one in exposure.manipulable} if exposure and len(instances) == 1 else None,
        exposure=exposure,
        regret=regret_of(tally.drawn, upheld) if not tally.counts.unrepeatable else None,
        notes=(*campaign.notes, *notes_of(campaign)),
        stopped=stopped,
        doubts=tuple(doubts_of(campaign)) or None,
        problem=problem_of(campaign, checks),
    )


def _unreached(campaign: Campaign, checks: dict[str, CheckResult]) -> dict[str, list[int]] | None:
    """By file. Beside a finding it is left out, since that may come from a replay that was not watched."""
    if any(check.fails for check in checks.values()) or not campaign.tally.lines:
        return None
    missed: dict[str, list[int]] = {}
    for file, line in sorted(campaign.code.lines - campaign.tally.lines):
        missed.setdefault(file, []).append(line)
    return missed or None


def _with_case(result: Result, assignment: Assignment, case: str, stop: threading.Event) -> Result:
    """Audit a published market too. Its lies take the place of generated ones, which readers cannot look up."""
    options = replace(assignment.options, instance=(case,), instances=None, scheduler=None)
    given = audit(Assignment(assignment.source, options), stop, SILENT, math.inf)
    checks = dict(result.checks)
    for name, found in given.violations.items():
        if found.witness and found.witness.gain:
            own = checks[name]
            published = tuple(one for one in own.witnesses if one.instance.name)
            checks[name] = replace(
                own if own.witness else replace(found, documented=own.documented, markets_violated=0),
                witness=found.witness,
                others=published,
                largest=max(own.largest, found.largest, key=lambda one: one.gain if one else 0.0),
            )
    return replace(result, checks=checks, replays=result.replays + given.replays)
