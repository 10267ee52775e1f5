"""Opens a stored report or baseline, and refuses one that is damaged or newer than this version."""

from pathlib import Path
from typing import Any

from auditor.checks import CHECKS
from auditor.common.errors import AuditError, unknown
from auditor.common.storage import from_plain
from auditor.files import read_markets
from auditor.files.files import read_json
from auditor.gating import baseline
from auditor.gating.baseline import Baseline
from auditor.gating.migration import add_fault_kinds
from auditor.model import results
from auditor.model.options import Options, convert_options
from auditor.model.results import Scan
from auditor.model.setting import Setting, require_sound_rules
from auditor.model.witness import Witness


def open_stored(path: Path) -> Scan | Baseline:
    document = read_json(path)
    if not isinstance(document, dict) or not {"results", "mechanisms"} & document.keys():
        raise AuditError(f"{path}: not a report or a baseline")
    is_baseline = "mechanisms" in document
    version, newest = document.get("format"), baseline.FORMAT if is_baseline else results.FORMAT
    if type(version) is not int or version < 1:
        raise AuditError(f'{path}: "format" must be a version number, not {version!r:.40}')
    if version > newest:
        raise AuditError(f"{path}: format {version} is newer than this auditor reads ({newest}); upgrade it")
    _name_witnesses(document)
    add_fault_kinds(document)
    if is_baseline:
        stored = from_plain(Baseline, document, str(path))
        for name, settings in stored.mechanisms.items():
            for entry in settings.values():
                _check_rules(entry.tolerance, entry.timeout, entry.setting, f"{path}: {name}")
                for check, knowns in entry.checks.items():
                    for known in knowns:
                        _check(known.witness, check, entry.setting, f"{path}: {name}, {check}")
                        if not 0 <= known.worst < float("inf"):
                            raise AuditError(f'{path}: {name}, {check}: "worst" must be a finite number, 0 or more')
        return stored
    report = from_plain(Scan, document, str(path))
    for one in report.results:
        _check_rules(one.tolerance, one.timeout, one.setting, f"{path}: {one.mechanism}")
        for check, outcome in one.checks.items():
            for witness in outcome.witnesses:
                _check(witness, check, one.setting, f"{path}: {one.mechanism}, {check}")
    return report


def open_baseline(path: Path) -> Baseline:
    stored = open_stored(path)
    if not isinstance(stored, Baseline):
        raise AuditError(f"{path}: this is a scan's report, not a baseline")
    return stored


def _name_witnesses(node: Any) -> None:
    """A report that a script wrote may leave a witness's check to the key above it."""
    if isinstance(node, dict):
        for key, child in node.items():
            if key in CHECKS and isinstance(child, dict) and isinstance(child.get("witness"), dict):
                child["witness"].setdefault("check", key)
            elif key in ("results", "checks"):
                _name_witnesses(child)
    elif isinstance(node, list):
        for child in node:
            _name_witnesses(child)


def _check_rules(tolerance: float, timeout: float, setting: Setting, where: str) -> None:
    try:
        stored = {name: getattr(setting, name) for name in ("extra", "market_extra", "private", "tick")}
        convert_options({"tolerance": tolerance, "timeout": timeout, **stored})
        require_sound_rules(setting)
    except AuditError as error:
        raise AuditError(f"{where}: {str(error).removeprefix('--')}") from None


def _check(witness: Witness, check: str, setting: Setting, where: str) -> None:
    if check not in CHECKS or witness.check != check:
        cause = f"its witness is for {witness.check!r}" if check in CHECKS else unknown("check", check, CHECKS)
        raise AuditError(f"{where}: {cause}")
    try:
        read_markets(Options(instance=(witness.instance,)), Setting())
    except AuditError as error:
        raise AuditError(f"{where}: {error}") from None
    ids = {agent.id for agent in witness.instance.agents}
    named = [witness.agent] if witness.agent is not None or witness.report else []
    for agent in [*named, *(member.agent for member in witness.lies or ()), *(witness.changed_bids or ())]:
        if agent not in ids:
            raise AuditError(f"{where}: agent {agent!r} is not in the witness's market")
    bids = list((witness.changed_bids or {}).values())
    draws = [witness.draw or 0, witness.estimate.first_draw - 2**10 if witness.estimate else 0]
    if not (CHECKS[check].allows(witness, setting) and all(0 <= number < float("inf") for number in bids + draws)):
        raise AuditError(f"{where}: the witness's report is not a legal one for this check")
