"""Runs the witnesses of a report or a baseline again, on their own mechanism or on another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from auditor.checks import verify
from auditor.checks.comparison import ConfirmationPolicy, Trouble
from auditor.explaining.utility_curves import with_utility_curves
from auditor.gating.baseline import Baseline, Entry
from auditor.gating.stored import open_stored
from auditor.model.options import Options
from auditor.model.results import FORMAT, Result, Scan
from auditor.model.witness import Witness
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import Limits


@dataclass(frozen=True)
class Replayed:
    mechanism: str
    holds: bool
    counts: bool  # towards the exit code
    witness: Witness  # with the figures of this run
    trouble: str | None = None  # why it could not be judged
    declined: bool | None = None  # that is because the mechanism declined the market


@dataclass(frozen=True)
class ReplayReport:
    format: int
    replayed: tuple[Replayed, ...]

    @property
    def exit_code(self) -> int:
        counting = [one for one in self.replayed if one.counts]
        if any(one.holds for one in counting):
            return 1
        # Declining a market is a fair way to fix it, unless that leaves nothing checked.
        failed = [one for one in counting if one.trouble and not one.declined]
        return 2 if failed or (counting and all(one.trouble for one in counting)) else 0


def replay_file(path: Path, mechanism: str | None, options: Options) -> ReplayReport:
    stored, replayed, params, checks = open_stored(path), [], options.param or {}, options.check
    # A baseline names files from its own folder, and a report from where the scan ran.
    folders = (Path.cwd(), path.resolve().parent)[:: -1 if isinstance(stored, Baseline) else 1]
    for name, audit, witnesses in _audits(stored):
        chosen = [(witness, counts) for witness, counts in witnesses if witness.check in checks or not checks]
        own = _find(name, folders)
        source = Source(mechanism) if mechanism else own
        rules = Rules(audit.params | dict(params), audit.tolerance, audit.timeout, settled=audit.setting)
        rules = replace(rules, utility=options.utility, folders=folders, declared_by=own)
        if mechanism:
            rules = replace(rules, params=dict(params), inherited=audit.params)
        if not chosen and not mechanism:
            continue
        with Pool(source, rules) as pool:
            for witness, counts in chosen:
                outcome = pool.run_fresh(partial(verify, witness, ConfirmationPolicy.as_recorded(witness)), Limits())
                holds, now, trouble = outcome or (False, witness, Trouble("the mechanism hung or died too often"))
                now = (pool.run(partial(with_utility_curves, now), Limits()) or now) if holds else now
                if holds and now.location is None and now.fault == witness.fault:
                    now = replace(now, location=witness.location)
                reason, declined = trouble or (None, False)
                replayed.append(Replayed(source.name, holds, counts or bool(checks), now, reason, declined or None))
    return ReplayReport(FORMAT, tuple(replayed))


def _audits(
    stored: Scan | Baseline,
) -> Iterator[tuple[str, Result | Entry, list[tuple[Witness, bool]]]]:
    if isinstance(stored, Baseline):
        for name, settings in stored.mechanisms.items():
            for entry in settings.values():
                yield (
                    name,
                    entry,
                    [(known.witness, True) for knowns in entry.checks.values() for known in knowns],
                )
    else:
        for result in stored.results:
            checks = result.checks.values()
            yield (
                result.mechanism,
                result,
                [(one, check.counts) for check in checks for one in check.witnesses],
            )


def _find(name: str, folders: Sequence[Path]) -> Source:
    """A command is not renamed for the baseline, and may have run in a folder above it."""
    places = [*folders, *(folders[0].parents if Source(name).command else ())]
    return max((Source(name, folder=folder) for folder in places), key=lambda source: len(source.files))
