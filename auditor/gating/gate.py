"""Runs the gate: a scan, then the stored witnesses, and then the comparison of both with the baseline."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.common.numbers import listed
from auditor.common.writing import check_writable
from auditor.engine.assignment import Assignment
from auditor.engine.progress import Progress
from auditor.engine.scan import run_assignments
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
from auditor.gating.measuring import Measured, measure
from auditor.gating.migration import as_once_resolved
from auditor.gating.ratios import to_store, with_growth, worst_now
from auditor.gating.standings import unknown_faults, with_standings
from auditor.gating.stored import open_baseline
from auditor.model.results import CheckResult, Result, Scan
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.running.loaded import Rules
from auditor.running.pool import Pool
from auditor.running.timer import Limits

_SCAN_SHARE = 0.6  # of a time limit. The rest is for the stored witnesses
_LAST_SHARE = 1.1  # by which those must be judged: that is worth running a little over


class _Slot(NamedTuple):
    """An assignment's place in the baseline."""

    mechanism: str
    setting: str
    entry: Entry  # empty if the baseline has none
    is_stored: bool
    properties: tuple[str, ...]  # that the assignment has now


def run_gate(config: GateConfig, update: bool, strict: bool, progress: Progress) -> tuple[Scan, Baseline]:
    """Return the report, and with `update` the baseline that accepts it. Nothing is written here."""
    path, started = config.baseline, time.time()
    before = baseline = _starting_baseline(path, update)
    slots = [_slot_of(assignment, baseline, path.parent) for assignment in config.assignments]
    planned = [_planned(one, slot.entry, update) for one, slot in zip(config.assignments, slots, strict=True)]
    report = run_assignments(planned, progress)
    if report.interrupted:  # what is left of such a scan says nothing about the stored witnesses
        results = [with_standings(result, {}, [], strict, update) for result in report.results]
        return replace(report, results=tuple(results), baseline=path.as_posix()), baseline

    progress.update("replaying the baseline", 1.0)
    results = []
    # `--fail-fast` may have left later assignments without a result.
    for scanned, assignment, slot in zip(report.results, config.assignments, slots, strict=False):
        options = assignment.options
        deadline = started + _LAST_SHARE * (options.time_limit or math.inf)
        with Pool(assignment.source, Rules.of(options), options.jobs) as pool:
            stored = _StoredWitnesses(pool, scanned, sampled=bool(options.sample))
            measured = stored.measure_all(slot.entry, deadline)
            proofs = _required_proofs(slot, slots, before, options.prove)
            result = with_standings(scanned, measured, proofs, strict, update)
            worst = worst_now(pool, slot.entry.ratio, scanned, deadline)
            result = with_growth(result, slot.entry.ratio, worst)
            if not update:
                result = replace(result, notes=(*result.notes, *_what_was_not_compared(slot, scanned)))
            results.append(_with_regressions_explained(result, pool, deadline))
            if update and not result.problem:
                # An earlier assignment may have updated the same entry, for other checks.
                entry = baseline.entry(slot.mechanism, slot.setting) or slot.entry
                entry = _without_lost_properties(_with_claims_of(slot.entry.setting, entry), slot, slots)
                entry = replace(stored.accepting(entry, measured), ratio=to_store(entry.ratio, worst))
                baseline = baseline.with_entry(slot.mechanism, slot.setting, entry)
    return replace(report, results=tuple(results), baseline=path.as_posix()), baseline


def _starting_baseline(path: Path, update: bool) -> Baseline:
    if update:
        check_writable(path)
    if path.exists():
        return open_baseline(path)
    if not update:
        raise AuditError(f"{path}: no baseline; make one with `gate --update`, and commit it")
    return Baseline(FORMAT, {})


def _slot_of(assignment: Assignment, baseline: Baseline, folder: Path) -> _Slot:
    with Pool(assignment.source, Rules.of(assignment.options)) as pool:
        setting = pool.info.setting
    options, stored_setting = assignment.options, as_seen_from(folder, setting)
    mechanism, key = mechanism_key(assignment.source, folder), setting_key(setting, options, folder)
    entry = baseline.entry(mechanism, key)
    if entry is None:
        earlier = baseline.entry(mechanism, setting_key(as_once_resolved(setting, options), options, folder))
        entry = earlier and replace(earlier, setting=stored_setting)
    else:
        entry = _with_claims_of(stored_setting, entry)
    return _Slot(mechanism, key, entry or Entry(stored_setting, {}), entry is not None, tuple(setting.properties or ()))


def _with_claims_of(setting: Setting, entry: Entry) -> Entry:
    """Return the entry with this claimed ratio, and with these properties beside its own."""
    properties = (entry.setting.properties or {}) | (setting.properties or {})
    return replace(entry, setting=replace(entry.setting, properties=properties or None, ratio=setting.ratio))


def _without_lost_properties(entry: Entry, slot: _Slot, slots: Sequence[_Slot]) -> Entry:
    """Return the entry without the properties that no audit of it has now, whose witnesses could not be replayed."""
    alike = (one for one in slots if (one.mechanism, one.setting) == (slot.mechanism, slot.setting))
    lost = set(entry.setting.properties or ()).difference(*(one.properties for one in alike))

    def kept(by_check: dict[str, Any] | None) -> dict[str, Any]:
        return {name: one for name, one in (by_check or {}).items() if name not in lost}

    setting = replace(entry.setting, properties=kept(entry.setting.properties) or None)
    return replace(entry, setting=setting, checks=kept(entry.checks), proved=kept(entry.proved) or None)


def _required_proofs(
    slot: _Slot, slots: Sequence[_Slot], baseline: Baseline, proving: bool
) -> list[tuple[str, Proved]]:
    """Return the stored proofs that a scan must match, each after its check.

    A setting that has no entry answers for the settings that it may have replaced. Otherwise, to narrow the
    agents in a decorator would drop a proof without a word.
    """
    entries = [slot.entry]
    if proving and not slot.is_stored:
        in_use = {one.setting for one in slots if one.mechanism == slot.mechanism}
        stored = baseline.mechanisms.get(slot.mechanism, {})
        entries = [entry for setting, entry in stored.items() if setting not in in_use]
    return [proof for entry in entries for proof in (entry.proved or {}).items()]


def _what_was_not_compared(slot: _Slot, scanned: Result) -> list[str]:
    if not slot.is_stored:
        return [f"The baseline has no entry for this mechanism in the setting: {slot.setting}"]
    if left_out := sorted({*slot.entry.checks, *(slot.entry.proved or ())} - scanned.checks.keys()):
        return [f"The baseline also holds {listed(left_out)}, which this scan left out."]
    return []


def _planned(assignment: Assignment, entry: Entry, update: bool) -> Assignment:
    """Return the scan to make. A known flaw is no reason to stop, and an update needs every flaw."""
    options = assignment.options
    if options.time_limit and (entry.checks or update):
        options = replace(options, time_limit=_SCAN_SHARE * options.time_limit)
    if update:
        options = replace(options, fail_fast=False)
    known = tuple(name for name, knowns in entry.checks.items() if not all(one.fixed for one in knowns))
    return assignment._replace(options=options, expected=known)


class _StoredWitnesses:
    """Measures witnesses against the mechanism as it is now, beside one scan of it."""

    def __init__(self, pool: Pool, scanned: Result, sampled: bool) -> None:
        self._pool, self._scanned, self._sampled = pool, scanned, sampled

    def _measure(self, known: Known, deadline: float = math.inf) -> Measured:
        check = self._scanned.checks[known.witness.check]
        measured = measure(self._pool, known, [*check.witnesses, *_largest_witness(check)], self._sampled, deadline)
        # A flaw that has gained an excuse is fixed, unless excuses do not count here.
        newly_excused = measured.worst and measured.worst.excused and not known.witness.excused
        excuses_count = check.claimed or (check.fails and check.witness and check.witness.excused)
        if newly_excused and not excuses_count:
            return replace(measured, same_lie=None, worst=None)
        return measured

    def measure_all(self, entry: Entry, deadline: float) -> dict[str, list[Measured]]:
        """Return what has become of the entry's witnesses, for each check that the scan made."""
        wanted = (name for name in entry.checks if name in self._scanned.checks)
        return {name: [self._measure(known, deadline) for known in entry.checks[name]] for name in wanted}

    def accepting(self, entry: Entry, measured: dict[str, list[Measured]]) -> Entry:
        """Return the entry that accepts the scan. Witnesses stay while they hold, so only what has changed changes."""
        scanned, checks = self._scanned, dict(entry.checks)
        for name, check in scanned.checks.items():
            knowns = [one.accepted() for one in measured.get(name, [])]
            if check.fails:
                new = unknown_faults(check, [one for one in knowns if not (one.fixed or one.unjudged)])
                if check.witness in new:
                    new += _largest_witness(check)
                fresh = (self._measure(Known(for_storage(witness))) for witness in new)
                knowns += [one.accepted() for one in fresh if one.worst]
            if knowns:
                checks[name] = tuple(knowns)
        proved = {name: one for name, one in (entry.proved or {}).items() if _keeps_its_proof(name, scanned)}
        proved |= {name: Proved(one.bid_range, one.proof) for name, one in scanned.checks.items() if one.proof}
        return Entry(entry.setting, checks, scanned.params, scanned.tolerance, scanned.timeout, proved or None)


def _keeps_its_proof(name: str, scanned: Result) -> bool:
    """Return whether the scan says nothing against a stored proof: it left the check out, or ran out of time."""
    check = scanned.checks.get(name)
    return check is None or (scanned.stopped is not None and check.witness is None)


def _largest_witness(check: CheckResult) -> list[Witness]:
    return [check.largest.witness] if check.largest and check.largest.witness else []


def _with_regressions_explained(result: Result, pool: Pool, deadline: float) -> Result:
    """Return the result with a diagnosis for each stored witness that fails the gate. Only those are shown in full."""
    checks = dict(result.checks)
    for name, check in result.checks.items():
        witness, regressed = check.witness, check.standing and check.standing.fails
        if regressed and witness and witness.gain and not witness.diagnosis:
            checks[name] = replace(check, witness=pool.run(partial(explained, witness), Limits(deadline)) or witness)
    return replace(result, checks=checks)
