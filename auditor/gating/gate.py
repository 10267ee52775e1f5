"""Compares a scan with the baseline, and works out the baseline that would accept it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from auditor.checks import CHECKS, choose, sentence, verify
from auditor.checks.comparison import Standard
from auditor.checks.landscape import with_landscape
from auditor.common.errors import AuditError
from auditor.common.numbers import show
from auditor.common.storage import check_writable
from auditor.gating.baseline import FORMAT, Baseline, Entry, Known, for_storage, mechanism_key, setting_key
from auditor.gating.config import GateConfig
from auditor.gating.stored import open_baseline
from auditor.model.results import CheckResult, Result, Scan, Standing
from auditor.model.witness import Witness
from auditor.probing.effort import WIDE, effort_for
from auditor.running.pool import Pool
from auditor.running.replayer import Replayer
from auditor.running.subject import Rules
from auditor.running.watch import Limits
from auditor.scanning.campaign import Progress
from auditor.scanning.market_audit import Task, audit_market
from auditor.scanning.scan import Assignment, run_assignments
from auditor.scanning.verdicts import NOT_DETERMINISTIC

# The best lie often lies at an open boundary, which two searches may approach a little differently.
_GROWTH = 1e-5


@dataclass(frozen=True)
class Measured:
    """A stored witness as the mechanism answers it now."""

    known: Known
    same_lie: Witness | None  # if the stored lie still holds
    worst: Witness | None  # the worst that its market now shows

    @property
    def grown(self) -> bool:
        if self.worst is None or self.known.fixed:
            return False
        least = self.worst.estimate.low if self.worst.estimate else self.worst.severity
        return least > self.known.worst + _GROWTH * max(self.known.worst, self.worst.payment)

    def accepted(self) -> Known:
        if self.worst is None:
            return replace(self.known, worst=0.0, fixed=True)
        return Known(for_storage(self.same_lie or self.worst), self.worst.severity)


def measure(known: Known, replayer: Replayer) -> Measured:
    """Replay the stored lie, then search its market, because a change can move the best lie as well."""
    witness = known.witness
    outcome = verify(witness, Standard.as_recorded(witness), replayer)
    found = [outcome.witness] if outcome.holds else []
    if CHECKS[witness.check].graded and not replayer.randomised:
        effort = effort_for(witness.instance)
        positions = [witness.instance.position(witness.subjects[0].id)] if effort is WIDE else None
        task = Task(
            witness.instance, (witness.check,), effort, positions=positions, standard=Standard.as_recorded(witness)
        )
        found += audit_market(task, replayer).witnesses.values()
    worst = max(found, key=lambda one: one.severity, default=None)
    return Measured(known, outcome.witness if outcome.holds else None, worst and with_landscape(worst, replayer))


def _measure_all(pool: Pool, knowns: Sequence[Known]) -> list[Measured]:
    limits = Limits(interruptible=False, lives=20)
    measured = (pool.run_fresh(partial(measure, known), limits) for known in knowns)
    return [one or Measured(known, None, None) for one, known in zip(measured, knowns, strict=True)]


def run_gate(config: GateConfig, update: bool, strict: bool, progress: Progress) -> tuple[Scan, Baseline]:
    """The report, and with `update` the baseline to write. Nothing is written here."""
    path = config.baseline
    if update:
        check_writable(path)
    if not path.exists() and not update:
        raise AuditError(f"{path}: no baseline; make one with `gate --update`, and commit it")
    baseline = open_baseline(path) if path.exists() else Baseline(FORMAT, {})

    progress("replaying the baseline", 0.0)
    stored = [_replay_entry(assignment, baseline, path.parent) for assignment in config.assignments]
    report = run_assignments(config.assignments, progress)
    results = []
    for result, assignment, (keys, entry, measured) in zip(report.results, config.assignments, stored, strict=False):
        checks = {name: _compare(check, measured.get(name, []), strict) for name, check in result.checks.items()}
        problem = result.problem or (None if result.deterministic else NOT_DETERMINISTIC)
        notes = result.notes
        if keys[1] not in baseline.mechanisms.get(keys[0], {}) and not update:
            notes += (f"The baseline has no entry for this mechanism in the setting: {keys[1]}",)
        results.append(replace(result, checks=checks, problem=problem, notes=notes))
        if update and not problem and not report.interrupted:
            entry = baseline.mechanisms.get(keys[0], {}).get(keys[1], entry)
            baseline = baseline.with_entry(*keys, _accepted(assignment, result, entry, measured))
    return replace(report, results=tuple(results), baseline=path.as_posix()), baseline


def _replay_entry(
    assignment: Assignment, baseline: Baseline, folder: Path
) -> tuple[tuple[str, str], Entry, dict[str, list[Measured]]]:
    source, options = assignment.source, assignment.options
    with Pool(source, Rules.of(options)) as pool:
        setting = pool.shape.setting
        keys = mechanism_key(source, folder), setting_key(setting, options, folder)
        entry = baseline.mechanisms.get(keys[0], {}).get(keys[1], Entry(setting, {}))
        chosen = choose(options, pool.shape.declaration)
        wanted = {name: knowns for name, knowns in entry.checks.items() if name in chosen}
        return keys, entry, {name: _measure_all(pool, knowns) for name, knowns in wanted.items()}


def _compare(check: CheckResult, measured: list[Measured], strict: bool) -> CheckResult:
    holding = [one for one in measured if one.worst]
    was_open = any(not one.known.fixed for one in measured)
    if not check.counts:
        return check
    if not check.witness and not holding:
        fixed = Standing("fixed", "it no longer holds; record that with `gate --update`", strict)
        return replace(check, standing=fixed if was_open else None)

    returned = [one for one in holding if one.known.fixed]
    grown = [one for one in holding if one.grown]
    telling = [*returned, *grown]
    shown = telling[0].worst if telling else check.witness or holding[0].worst
    assert shown is not None
    if returned or (measured and not was_open):
        standing = Standing("returned", f"It had been fixed. {sentence(shown)}", True)
    elif grown:
        change = f"from {show(grown[0].known.worst, 7)} to {show(shown.severity, 7)}"
        standing = Standing("worse", f"On a stored market it grew {change}.", True)
    else:
        standing = Standing("known" if measured else "new", sentence(shown), not measured)
    return replace(check, verdict="violated", witness=shown, standing=standing)


def _accepted(assignment: Assignment, result: Result, entry: Entry, measured: dict[str, list[Measured]]) -> Entry:
    """Stored witnesses stay while they hold, so that an update changes only what has changed."""
    checks = dict(entry.checks)
    with Pool(assignment.source, Rules.of(assignment.options)) as pool:
        for name, check in result.checks.items():
            knowns = [one.accepted() for one in measured.get(name, [])]
            if check.fails and all(known.fixed for known in knowns):
                found = [*check.witnesses, *filter(None, [check.largest.witness if check.largest else None])]
                fresh = _measure_all(pool, [Known(for_storage(one)) for one in found])
                knowns += [one.accepted() for one in fresh if one.worst]
            if knowns:
                checks[name] = tuple(knowns)
    return Entry(entry.setting, checks, result.params, result.tolerance, result.timeout)
