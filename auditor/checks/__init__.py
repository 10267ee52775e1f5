"""The checks, in the order that reports show them. A new one is one module and one call of `register`."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from auditor.checks.abilities import Incidental, JudgesFailures, JudgesMarkets, Measures
from auditor.checks.auctioneer import Auctioneer
from auditor.checks.causality import Causality
from auditor.checks.check import Check
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.checks.crash import Crash
from auditor.checks.deficit import Deficit
from auditor.checks.feasibility import Feasibility
from auditor.checks.gains import strategies
from auditor.checks.misreport import check_for
from auditor.checks.property import Property
from auditor.checks.ratio import WithinRatio
from auditor.checks.rationality import Rationality
from auditor.checks.sovereignty import Sovereignty, StrictSovereignty
from auditor.common.errors import AuditError, unknown
from auditor.model.options import Options
from auditor.model.setting import Declaration, Setting
from auditor.model.witness import Witness
from auditor.running.objectives import require_an_objective
from auditor.running.replayer import Replayer

Able = TypeVar("Able", bound=Check)


class _Checks(dict[str, Check]):
    """Lists our own checks. Any other name is taken for a property of the user's, which its setting must have."""

    def __missing__(self, name: str) -> Check:
        return Property(name)


CHECKS = _Checks()


def register(*checks: Check) -> None:
    """Add checks, after those that are there. The flags, the engine, the gate and every report then know them."""
    for check in checks:
        if check.name in CHECKS:
            raise AuditError(f"there is already a check called {check.name!r}")
        CHECKS[check.name] = check


register(
    *map(check_for, strategies.DEVIATIONS),
    Auctioneer(),
    Rationality(),
    Sovereignty(),
    StrictSovereignty(),
    Feasibility(),
    Deficit(),
    Causality(),
    Crash(),
    WithinRatio(),
)


def checks_that_are(ability: type[Able], names: Iterable[str]) -> list[Able]:
    """Return those of the named checks that have this ability."""
    return [check for name in names if isinstance(check := CHECKS[name], ability)]


def screened_as_a_whole(names: Iterable[str]) -> list[JudgesMarkets]:
    """Return those of the named checks that screening shows each market. One that measures has a phase of its own."""
    return [check for check in checks_that_are(JudgesMarkets, names) if not isinstance(check, Measures)]


def in_report_order(names: Iterable[str]) -> list[str]:
    """Return these checks as reports show them: ours in their order, and then the user's in this one."""
    each = dict.fromkeys(names)
    return [*(name for name in CHECKS if name in each), *(name for name in each if name not in CHECKS)]


def require_known(options: Mapping[str, Any], properties: Collection[str]) -> None:
    """Raise an `AuditError` if an option names a check that is neither ours nor one of these properties."""
    for name in properties:
        if name in CHECKS:
            raise AuditError(f"there is already a check called {name}; give the property's function another name")
    known = [*CHECKS, *properties]
    for option in ("--check", "--also", "--skip", "claims", "flaws"):
        for name in options.get(option.lstrip("-"), ()):
            if name not in known:
                raise AuditError(f"{option} names an {unknown('check', name, known)}")


def choose(options: Options, declared: Declaration, setting: Setting, two_sided: bool) -> tuple[str, ...]:
    """Return the names of the checks of one audit. Flags win over the decorator."""
    require_known(vars(options), setting.properties or ())
    require_an_objective(setting)
    suitable = [name for name in (*CHECKS, *(setting.properties or ())) if CHECKS[name].suits(setting)]
    for name in (*options.check, *options.also, *declared.claims, *declared.also):
        if name not in suitable:
            if name == WithinRatio.name:
                raise AuditError(f"the check {name} needs --objective, as in --objective welfare")
            others = ", ".join(suitable)
            raise AuditError(f"the check {name} does not apply to {setting.summary()} (those that do: {others})")
    usual = {name for name in suitable if CHECKS[name].is_usual(setting, two_sided)}
    chosen = set(options.check) or {*usual, *declared.claims, *declared.also} - set(declared.skip)
    if not (chosen := chosen.union(options.also) - set(options.skip)):
        raise AuditError("--skip leaves no check to make")
    return tuple(name for name in suitable if name in chosen)


def verify(witness: Witness, policy: ConfirmationPolicy, replayer: Replayer) -> Outcome:
    """Run a witness again, with ordinary replays. Nothing is reported that has not passed through here."""
    return CHECKS[witness.check].verify(replayer, witness, policy)


def witnesses_met(chosen: Collection[str], replayer: Replayer) -> list[Witness]:
    """Return what a job's replays ran into. A failure is never passed over, even where its check was left out."""
    reporting = (
        check
        for check in checks_that_are(Incidental, CHECKS)
        if check.name in chosen or isinstance(check, JudgesFailures)
    )
    return [witness for check in reporting for witness in check.witnesses_met(replayer)]


def sentence(witness: Witness) -> str:
    """Return a finding in words, as a whole sentence."""
    words = CHECKS[witness.check].sentence(witness).rstrip(".")
    if witness.draw is not None:
        return f"{words}, on random draw {witness.draw}."
    return f"{words}."
