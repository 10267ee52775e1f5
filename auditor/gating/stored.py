"""Opens a stored report or baseline, and refuses one that is damaged or newer than this version."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from auditor.checks import CHECKS
from auditor.checks.auctioneer import Auctioneer
from auditor.common import limits
from auditor.common.errors import AuditError, unknown
from auditor.common.storage import from_plain
from auditor.files import read_markets
from auditor.files.json_parsing import read_json
from auditor.gating import baseline
from auditor.gating.baseline import Baseline, Entry
from auditor.gating.migration import add_fault_kinds
from auditor.gating.private_fields import require_private_fields
from auditor.model import Instance, results
from auditor.model.attributes import kind_of
from auditor.model.options import Options, convert_options
from auditor.model.ratio import Ratio
from auditor.model.results import Declined, Scan
from auditor.model.setting import Setting, require_sound_rules, resolve_setting
from auditor.model.witness import Witness

_FORMULA_WORD = re.compile(r"true|false|ite|distinct|[-+*/=]|[<>]=?|x\d+|\d+\.0")
_DRAWS_BEFORE = 2**10  # simpler lies are measured on draws just below a witness's first, so those must exist


def open_stored(path: Path) -> Scan | Baseline:
    """Return the report or the baseline in this file, brought up to date and checked."""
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
    require_private_fields(document, str(path))
    if is_baseline:
        stored = from_plain(Baseline, document, str(path))
        for name, settings in stored.mechanisms.items():
            for entry in settings.values():
                _check_entry(entry, f"{path}: {name}")
        return stored
    report = from_plain(Scan, document, str(path))
    for one in report.results:
        _check_rules(one.tolerance, one.timeout, one.setting, f"{path}: {one.mechanism}")
        for check, outcome in one.checks.items():
            for witness in outcome.witnesses:
                _check_witness(witness, check, one.setting, f"{path}: {one.mechanism}, {check}")
    return report


def open_baseline(path: Path) -> Baseline:
    """Return the baseline in this file."""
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


def _check_entry(entry: Entry, where: str) -> None:
    _check_rules(entry.tolerance, entry.timeout, entry.setting, where)
    for check, knowns in entry.checks.items():
        for known in knowns:
            _check_witness(known.witness, check, entry.setting, f"{where}, {check}")
            if not 0 <= known.worst < math.inf:
                raise AuditError(f'{where}, {check}: "worst" must be a finite number, 0 or more')
    if entry.ratio:
        _check_witness(entry.ratio, "ratio", entry.setting, f"{where}, the worst ratio")
        _check_ratio(entry.ratio.ratio, f"{where}, the worst ratio")
    for check, proved in (entry.proved or {}).items():
        if proved.scope:
            _check_declined(proved.scope.declined or (), f"{where}, the proof of {check}")


def _check_ratio(ratio: Ratio | None, where: str) -> None:
    """Raise `AuditError` for figures that nothing could be worse than, unless they say so."""
    if ratio is None or (ratio.worst is None) != bool(ratio.unbounded):
        raise AuditError(f'{where}: "ratio" must have either "worst" or "unbounded"')
    if not all(0 <= figure < math.inf for figure in (ratio.worst, ratio.most) if figure is not None):
        raise AuditError(f'{where}: "worst" and "most" must be finite numbers, 0 or more')


def _check_declined(declined: Sequence[Declined], where: str) -> None:
    for one in declined:
        runs = list(one.profiles)
        in_range = all(0 <= first <= last for first, last in runs)
        if not in_range or sum(last - first + 1 for first, last in runs) > limits.PROFILES:
            raise AuditError(f'{where}: "profiles" must be runs of profile numbers, each from its first to its last')
        if not _is_one_formula(one.where):
            raise AuditError(f'{where}: "where" must be one formula over the bids, not {one.where!r:.60}')


def _is_one_formula(text: str) -> bool:
    """Return whether the text can be nothing else to the solver, which would also take commands."""
    depths = list(accumulate((char == "(") - (char == ")") for char in text))
    words = text.replace("(", " ").replace(")", " ").split()
    return bool(words) and min(depths) >= 0 == depths[-1] and all(map(_FORMULA_WORD.fullmatch, words))


def _check_rules(tolerance: float, timeout: float, setting: Setting, where: str) -> None:
    try:
        stored = {name: getattr(setting, name) for name in ("extra", "market_extra", "private", "tick", "supply")}
        convert_options({"tolerance": tolerance, "timeout": timeout, **stored})
        require_sound_rules(setting)
        about_preferences = {name: getattr(setting, name) for name in ("preferences", "shared", "supply")}
        if resolve_setting({}, convert_options(about_preferences)).preferences != setting.preferences:
            raise AuditError(f"preferences is not spelt as the auditor writes it: {setting.preferences!r:.60}")
    except AuditError as error:
        raise AuditError(f"{where}: {str(error).removeprefix('--')}") from None


def _check_witness(witness: Witness, check: str, setting: Setting, where: str) -> None:
    known = [*CHECKS, *(setting.properties or ())]
    if check not in known or witness.check != check:
        cause = f"its witness is for {witness.check!r}" if check in known else unknown("check", check, known)
        raise AuditError(f"{where}: {cause}")
    if (witness.preferences, bool(witness.shared)) != (setting.preferences, setting.shared):
        raise AuditError(f'{where}: the witness differs from its setting in "preferences" or "shared"')
    _check_market(witness.instance, setting, where)
    ids = {agent.id for agent in witness.instance.agents}
    named: list[str | None] = [*(member.agent for member in witness.lies or ()), *(witness.changed_bids or ())]
    if witness.agent is not None or witness.report:
        named.insert(0, witness.agent)
    for agent in named:
        if agent not in ids:
            raise AuditError(f"{where}: agent {agent!r} is not in the witness's market")
    bids = list((witness.changed_bids or {}).values())
    draws = [witness.draw or 0, witness.estimate.first_draw - _DRAWS_BEFORE if witness.estimate else 0]
    in_range = min(draws) >= 0 and all(witness.instance.market.min_bid <= bid < math.inf for bid in bids)
    if not (CHECKS[check].allows(witness, setting) and in_range) or (witness.tampering and check != Auctioneer.name):
        raise AuditError(f"{where}: the witness's report is not a legal one for this check")


def _check_market(instance: Instance, setting: Setting, where: str) -> None:
    """Raise `AuditError` unless the market is valid as it stands, since it is replayed without being tidied."""
    priorities = {name: spec for name, spec in setting.market_extra.items() if kind_of(spec).names_agents}
    rules = Setting(min_bid=setting.min_bid, preferences=setting.preferences, market_extra=priorities)
    try:
        (read,), _ = read_markets(Options(instance=(instance,)), rules)
    except AuditError as error:
        raise AuditError(f"{where}: {error}") from None
    for stored, agent in zip(instance.agents, read.agents, strict=True):
        if stored.preference != agent.preference:
            raise AuditError(f"{where}: the preference of agent {stored.id!r} must be written as {agent.preference}")
    for name in priorities:
        if instance.market.extra.get(name) != read.market.extra.get(name):
            raise AuditError(f"{where}: market.extra: {name} must be written as lists of ids, each of them text")
