"""Runs the witnesses of a report or a baseline again, on their own mechanism or on another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from auditor.checks import require_known, verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.explaining.utility_curves import with_utility_curves
from auditor.gating.baseline import Baseline, Entry
from auditor.gating.stored import open_stored
from auditor.model.exit_codes import NOT_DONE, NOTHING_FOUND, VIOLATION
from auditor.model.options import Options
from auditor.model.results import FORMAT, Result, Scan
from auditor.model.witness import Witness
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import Limits


@dataclass(frozen=True)
class Replayed:
    """What became of one stored witness."""

    mechanism: str
    holds: bool
    counts: bool  # towards the exit code
    witness: Witness  # with the figures of this run
    trouble: str | None = None  # why it could not be judged
    declined: bool | None = None  # that is because the mechanism declined the market


@dataclass(frozen=True)
class ReplayReport:
    """What `replay` found."""

    format: int
    replayed: tuple[Replayed, ...]

    @property
    def exit_code(self) -> int:
        """1 if a witness that counts still holds, 2 if one could not be judged, and otherwise 0."""
        counting = [one for one in self.replayed if one.counts]
        if any(one.holds for one in counting):
            return VIOLATION
        # Declining a market is a fair way to fix it, unless that leaves nothing checked.
        failed = any(one.trouble and not one.declined for one in counting)
        return NOT_DONE if failed or (counting and all(one.trouble for one in counting)) else NOTHING_FOUND


class _StoredAudit(NamedTuple):
    """One result of a report, or one entry of a baseline."""

    mechanism: str
    terms: Result | Entry  # with the setting, parameters, tolerance and timeout
    witnesses: list[tuple[Witness, bool]]  # and whether each counts


def replay_file(path: Path, mechanism: str | None, options: Options) -> ReplayReport:
    """Replay every witness in the file, or those of `--check`, each in a fresh process."""
    stored = open_stored(path)
    # A baseline names files from its own folder, and a report from where the scan ran.
    here, beside_the_file = Path.cwd(), path.resolve().parent
    folders = (beside_the_file, here) if isinstance(stored, Baseline) else (here, beside_the_file)
    require_known(vars(options), {name for one in _audits(stored) for name in one.terms.setting.properties or ()})
    replayed = []
    for name, terms, witnesses in _audits(stored):
        if options.check:  # a check that is named counts
            witnesses = [(witness, True) for witness, _ in witnesses if witness.check in options.check]
        if not witnesses and not mechanism:
            continue
        own, params = _find(name, folders), dict(options.param or {})
        setting = replace(terms.setting, bids=options.bids or terms.setting.bids)
        rules = Rules(terms.params | params, terms.tolerance, terms.timeout, settled=setting)
        rules = replace(rules, utility=options.utility, folders=folders, declared_by=own)
        if mechanism:
            rules = replace(rules, params=params, inherited=terms.params)
        with Pool(Source(mechanism) if mechanism else own, rules) as pool:
            replayed += [_replay(pool, witness, counts) for witness, counts in witnesses]
    return ReplayReport(FORMAT, tuple(replayed))


def _replay(pool: Pool, stored: Witness, counts: bool) -> Replayed:
    name = pool.source.name
    outcome = pool.run_fresh(partial(verify, stored, ConfirmationPolicy.as_recorded(stored)), Limits())
    if outcome is None:
        return Replayed(name, False, counts, stored, "the mechanism hung or died too often")
    holds, now, trouble = outcome
    if trouble:
        return Replayed(name, holds, counts, now, trouble.reason, trouble.declined or None)
    if holds:
        now = pool.run(partial(with_utility_curves, now), Limits()) or now
        if now.location is None and now.fault == stored.fault:  # a hang or a death was located when it was found
            now = replace(now, location=stored.location)
    return Replayed(name, holds, counts, now)


def _audits(stored: Scan | Baseline) -> Iterator[_StoredAudit]:
    if isinstance(stored, Baseline):
        for name, settings in stored.mechanisms.items():
            for entry in settings.values():
                witnesses = [(known.witness, True) for knowns in entry.checks.values() for known in knowns]
                yield _StoredAudit(name, entry, witnesses)
    else:
        for result in stored.results:
            witnesses = [(one, check.counts) for check in result.checks.values() for one in check.witnesses]
            yield _StoredAudit(result.mechanism, result, witnesses)


def _find(name: str, folders: Sequence[Path]) -> Source:
    """Return the mechanism as seen from the folder that has most of its files."""
    places = list(folders)
    if Source(name).command:  # it is not renamed for the baseline, and may have run in a folder above it
        places += folders[0].parents
    return max((Source(name, folder=folder) for folder in places), key=lambda source: len(source.files))
