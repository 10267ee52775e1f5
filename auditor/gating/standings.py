"""Decides how each check stands against the baseline. It never runs the mechanism."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from auditor.checks import CHECKS, sentence
from auditor.checks.abilities import Incidental
from auditor.common.numbers import listed, show
from auditor.engine.passing import NOT_DETERMINISTIC
from auditor.gating.baseline import Known, Proved
from auditor.gating.measuring import Measured, same_fault
from auditor.gating.proofs import what_was_lost
from auditor.model.results import CheckResult, Result, Standing
from auditor.model.setting import Setting
from auditor.model.witness import Witness

_DIGITS = 7  # of a gain that has grown: enough to show the least growth that counts


def with_standings(
    scanned: Result,
    measured: Mapping[str, Sequence[Measured]],
    proofs: Sequence[tuple[str, Proved]],
    strict: bool,
    update: bool,
) -> Result:
    """Return the scan's result with each check's standing against the stored witnesses and proofs."""
    checks = {name: _against_witnesses(one, measured.get(name, []), strict) for name, one in scanned.checks.items()}
    for name, before in proofs:
        if name in checks:
            checks[name] = _against_proof(checks[name], before, scanned.setting)

    doubts = [*(scanned.doubts or ()), *([] if update else _unjudged(measured))]
    problem = scanned.problem or (None if scanned.deterministic else NOT_DETERMINISTIC)
    regressed = not update and any(one.standing and one.standing.fails for one in checks.values())
    if doubts and not regressed:  # a known flaw is no excuse for what else went unexplained
        problem = problem or doubts[0]
    notes = scanned.notes
    if not update:
        notes += (*_on_old_proofs(checks, proofs), *_on_unfinished_markets(measured))
    return replace(scanned, checks=checks, problem=problem, doubts=tuple(doubts) or None, notes=notes)


def unknown_faults(check: CheckResult, knowns: Sequence[Known]) -> list[Witness]:
    """Return the scan's witnesses of faults that none of these is. All the lies of one check are one fault."""

    def is_known(witness: Witness) -> bool:
        if isinstance(CHECKS[witness.check], Incidental):
            return any(same_fault(known.witness, witness) for known in knowns)
        return bool(knowns)

    return [witness for witness in check.witnesses if not is_known(witness)]


def _against_witnesses(check: CheckResult, measured: Sequence[Measured], strict: bool) -> CheckResult:
    holding = [one.worst for one in measured if one.worst]
    # An excused witness of the scan does not excuse a stored one that is not.
    hides_a_flaw = check.witness and check.witness.excused and any(not one.excused for one in holding)
    if not (check.counts or hides_a_flaw):
        return check
    still_open = [one for one in measured if not one.known.fixed]

    if new := unknown_faults(check, [one.known for one in measured]):
        return _showing(check, new[0], Standing("new", sentence(new[0]), fails=True))
    returned = [one.worst for one in measured if one.worst and one.known.fixed]
    returned += unknown_faults(check, [one.known for one in still_open])
    if returned:
        detail = f"It had been fixed. {sentence(returned[0])}"
        return _showing(check, returned[0], Standing("returned", detail, fails=True))
    largest = max((one.known.worst for one in measured), default=0.0)
    for one in measured:
        if grown := one.grown(largest):
            detail = (
                f"On a stored market it grew from {show(one.known.worst, _DIGITS)} to {show(grown.severity, _DIGITS)}."
            )
            return _showing(check, grown, Standing("worse", detail, fails=True))
    if check.witness or holding:
        shown = check.witness if check.witness and check.counts else holding[0]
        return _showing(check, shown, Standing("known", sentence(shown), fails=False))
    for one in still_open:
        if one.unjudged and one.trouble:
            return replace(check, standing=Standing("unjudged", f"On a stored market {one.trouble.reason}.", False))
    if still_open:
        return replace(
            check, standing=Standing("fixed", "it no longer holds; record that with `gate --update`", strict)
        )
    return check


def _showing(check: CheckResult, shown: Witness, standing: Standing) -> CheckResult:
    """Return the check as violated by this witness, which may be a stored one that the scan did not find."""
    incidental = isinstance(CHECKS[shown.check], Incidental)
    others = tuple(one for one in check.witnesses if incidental and not same_fault(one, shown))
    scope = "a stored witness holds" if check.verdict != "violated" else check.scope
    return replace(
        check,
        verdict="violated",
        scope=scope,
        counts=True,
        witness=shown,
        others=others,
        standing=standing,
        unchecked=None,
    )


def _against_proof(check: CheckResult, before: Proved, setting: Setting) -> CheckResult:
    if check.standing and check.standing.fails:
        return check
    if check.proof is None:
        now = sentence(check.witness) if check.witness else f"Now: {check.scope}."
    elif lost := what_was_lost(before, check.proof, setting):
        now = f"The proof now {lost}: {check.scope}."
    else:
        return check
    return replace(check, standing=Standing("unproved", f"It had been proved. {now}", fails=True))


def _unjudged(measured: Mapping[str, Sequence[Measured]]) -> list[str]:
    """Return a doubt for each check with a stored witness on which the mechanism has started to fail."""
    doubts: dict[str, str] = {}
    for name, each in measured.items():
        for one in each:
            if one.unjudged and one.trouble and not one.trouble.declined and not one.known.unjudged:
                doubts.setdefault(name, f"a stored witness of {name} could not be judged: {one.trouble.reason}")
    return list(doubts.values())


def _on_old_proofs(checks: Mapping[str, CheckResult], proofs: Sequence[tuple[str, Proved]]) -> list[str]:
    declining = [name for name, one in checks.items() if one.proof and one.proof.declined]
    if names := [name for name, before in proofs if name in declining and before.scope is None]:
        return [
            f"The baseline does not say which markets were declined when it proved {listed(names)}, "
            "so the gate cannot tell whether more are now. `gate --update` records them."
        ]
    return []


def _on_unfinished_markets(measured: Mapping[str, Sequence[Measured]]) -> list[str]:
    if names := [name for name, each in measured.items() if any(one.cut_short for one in each)]:
        return [f"The search of a stored market of {listed(names)} was cut short, so that flaw may have grown unseen."]
    return []
