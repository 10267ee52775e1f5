"""Compares a scan with the baseline, and works out the baseline that would accept it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from auditor.checks import CHECKS, sentence
from auditor.checks.abilities import (
    Incidental,
)
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.common.storage import check_writable
from auditor.engine.campaign import Progress
from auditor.engine.scan import Assignment, run_assignments
from auditor.engine.verdicts import NOT_DETERMINISTIC
from auditor.explaining.diagnosis import explained
from auditor.gating.baseline import (
    FORMAT,
    Baseline,
    Entry,
    Known,
    Proved,
    as_seen_from,
    for_storage,
    mechanism_key,
    setting_key,
)
from auditor.gating.config import GateConfig
from auditor.gating.measuring import Measured, measure, same_fault
from auditor.gating.stored import open_baseline
from auditor.model.results import CheckResult, Result, Scan, Standing
from auditor.model.witness import Witness
from auditor.running.loaded import Rules
from auditor.running.pool import Pool
from auditor.running.timer import Limits

_SCAN_SHARE = 0.6  # of a time limit. The rest is for the stored witnesses


def run_gate(config: GateConfig, update: bool, strict: bool, progress: Progress) -> tuple[Scan, Baseline]:
    """The report, and with `update` the baseline to write. Nothing is written here."""
    path, started = config.baseline, time.time()
    if update:
        check_writable(path)
    if not path.exists() and not update:
        raise AuditError(f"{path}: no baseline; make one with `gate --update`, and commit it")
    baseline = open_baseline(path) if path.exists() else Baseline(FORMAT, {})

    entries = [_find_entry(assignment, baseline, path.parent) for assignment in config.assignments]
    planned = [_planned(one, entry, update) for one, (_, entry) in zip(config.assignments, entries, strict=True)]
    report = run_assignments(planned, progress)
    progress.update("replaying the baseline", 1.0)
    results = []
    for result, assignment, (keys, entry) in zip(report.results, config.assignments, entries, strict=False):
        options = assignment.options
        deadline = started + 1.1 * (options.time_limit or math.inf)
        with Pool(assignment.source, Rules.of(options), options.jobs) as pool:
            measure_in = partial(_measure, pool, result, bool(options.sample), deadline)
            # An interrupted scan judges nothing.
            wanted = [] if report.interrupted else [name for name in entry.checks if name in result.checks]
            measured = {name: list(map(measure_in, entry.checks[name])) for name in wanted}
            judged = _judged(result, measured, strict, update)
            judged = judged if report.interrupted else _held_to_proofs(judged, entry)
            if keys[1] not in baseline.mechanisms.get(keys[0], {}) and not update:
                note = f"The baseline has no entry for this mechanism in the setting: {keys[1]}"
                judged = replace(judged, notes=(*judged.notes, note))
            results.append(_illustrated(judged, pool, deadline))
            if update and not judged.problem and not report.interrupted:
                entry = baseline.mechanisms.get(keys[0], {}).get(keys[1], entry)
                fresh = partial(_measure, pool, result, bool(options.sample), math.inf)
                baseline = baseline.with_entry(*keys, _accepted(result, entry, measured, fresh))
    return replace(report, results=tuple(results), baseline=path.as_posix()), baseline


def _find_entry(assignment: Assignment, baseline: Baseline, folder: Path) -> tuple[tuple[str, str], Entry]:
    with Pool(assignment.source, Rules.of(assignment.options)) as pool:
        setting = pool.info.setting
    keys = mechanism_key(assignment.source, folder), setting_key(setting, assignment.options, folder)
    return keys, baseline.mechanisms.get(keys[0], {}).get(keys[1], Entry(as_seen_from(folder, setting), {}))


def _planned(assignment: Assignment, entry: Entry, update: bool) -> Assignment:
    """A known flaw is no reason to stop early, and a baseline is never made from a search that did."""
    options, known = (
        assignment.options,
        tuple(name for name, each in entry.checks.items() if not all(one.fixed for one in each)),
    )
    limit = options.time_limit and options.time_limit * (_SCAN_SHARE if entry.checks or update else 1)
    return assignment._replace(
        options=replace(options, time_limit=limit, fail_fast=options.fail_fast and not update), expected=known
    )


def _scanned(check: CheckResult) -> list[Witness]:
    return [*check.witnesses, *filter(None, [check.largest.witness if check.largest else None])]


def _measure(pool: Pool, result: Result, sampled: bool, deadline: float, known: Known) -> Measured:
    return measure(pool, known, _scanned(result.checks[known.witness.check]), sampled, deadline)


def _judged(result: Result, measured: dict[str, list[Measured]], strict: bool, update: bool) -> Result:
    checks = {name: _compare(check, measured.get(name, []), strict) for name, check in result.checks.items()}
    doubts = list(result.doubts or ())
    for name, each in measured.items() if not update else ():
        stuck = (
            one for one in each if one.unjudged and one.trouble and not one.trouble.declined and not one.known.unjudged
        )
        doubts += [
            f"a stored witness of {name} could not be judged: {one.trouble.reason}" for one in stuck if one.trouble
        ][:1]
    regressed = not update and any(check.standing and check.standing.fails for check in checks.values())
    problem = result.problem or (None if result.deterministic else NOT_DETERMINISTIC)
    if doubts and not regressed:  # a known flaw is no excuse for what else went unexplained
        problem = problem or doubts[0]
    return replace(result, checks=checks, problem=problem, doubts=tuple(doubts) or None)


def _held_to_proofs(result: Result, entry: Entry) -> Result:
    checks = dict(result.checks)
    for name, before in (entry.proved or {}).items():
        check = checks.get(name)
        if check and not (check.standing and check.standing.fails):
            (low, high), (was_low, was_high) = (one.bid_range or (0, math.inf) for one in (check, before))
            if check.verdict != "proved" or low > was_low or high < was_high:
                now = sentence(check.witness) if check.witness else f"Now: {check.scope}."
                checks[name] = replace(check, standing=Standing("unproved", f"It had been proved. {now}", True))
    return replace(result, checks=checks)


def _unknown(check: CheckResult, knowns: list[Known]) -> list[Witness]:
    """The scan's witnesses of faults that none of these is."""
    return [
        one
        for one in check.witnesses
        if not any(not isinstance(CHECKS[one.check], Incidental) or same_fault(known.witness, one) for known in knowns)
    ]


def _compare(check: CheckResult, measured: list[Measured], strict: bool) -> CheckResult:
    holding = [one.worst for one in measured if one.worst]
    if not check.counts and not (check.witness and check.witness.excused and any(not one.excused for one in holding)):
        return check
    still_open = [one for one in measured if not one.known.fixed]
    largest = max((one.known.worst for one in measured), default=0.0)
    new = _unknown(check, [one.known for one in measured])
    back = [one.worst for one in measured if one.worst and one.known.fixed]
    back += _unknown(check, [one.known for one in still_open])
    grown = [(one.known.worst, now) for one in measured if (now := one.grown(largest))]
    if new or back:
        shown = (new or back)[0]
        standing = Standing("new" if new else "returned", "It had been fixed. " * (not new) + sentence(shown), True)
    elif grown:
        before, shown = grown[0]
        standing = Standing(
            "worse", f"On a stored market it grew from {show(before, 7)} to {show(shown.severity, 7)}.", True
        )
    elif check.witness or holding:
        shown = check.witness if check.witness and check.counts else holding[0]
        standing = Standing("known", sentence(shown), False)
    elif stuck := next((one for one in still_open if one.unjudged), None):
        return replace(
            check, standing=Standing("unjudged", f"On a stored market {stuck.trouble and stuck.trouble.reason}.", False)
        )
    else:
        fixed = Standing("fixed", "it no longer holds; record that with `gate --update`", strict)
        return replace(check, standing=fixed if still_open else None)
    others = tuple(
        one for one in check.witnesses if isinstance(CHECKS[one.check], Incidental) and not same_fault(one, shown)
    )
    return replace(check, verdict="violated", counts=True, witness=shown, others=others, standing=standing)


def _illustrated(result: Result, pool: Pool, deadline: float) -> Result:
    """Only a regression is shown in full."""
    checks = dict(result.checks)
    for name, check in checks.items():
        if (
            check.standing
            and check.standing.fails
            and check.witness
            and check.witness.gain
            and not check.witness.diagnosis
        ):
            drawn = pool.run(partial(explained, check.witness), Limits(deadline))
            checks[name] = replace(check, witness=drawn or check.witness)
    return replace(result, checks=checks)


def _accepted(
    result: Result, entry: Entry, measured: dict[str, list[Measured]], fresh: Callable[[Known], Measured]
) -> Entry:
    """Stored witnesses stay while they hold, so that an update changes only what has changed."""
    checks = dict(entry.checks)
    for name, check in result.checks.items():
        knowns = [one.accepted() for one in measured.get(name, [])]
        if check.fails and (new := _unknown(check, [one for one in knowns if not (one.fixed or one.unjudged)])):
            new += [one for one in _scanned(check)[len(check.witnesses) :] if check.witness in new]
            knowns += [now.accepted() for one in new if (now := fresh(Known(for_storage(one)))).worst]
        if knowns:
            checks[name] = tuple(knowns)
    proved = {
        name: Proved(one.bid_range) for name, one in result.checks.items() if result.paths and one.verdict == "proved"
    }
    return Entry(entry.setting, checks, result.params, result.tolerance, result.timeout, proved or None)
