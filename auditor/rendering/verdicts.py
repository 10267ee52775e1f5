"""The verdicts as plain text, each beside what its check means."""

from collections.abc import Sequence

from auditor.checks import CHECKS, in_report_order
from auditor.checks.abilities import Measures
from auditor.common.numbers import counted, listed, show
from auditor.model.results import CheckResult, Result
from auditor.rendering.plain import TextTable
from auditor.rendering.summary import title

NOTHING_FOUND = "no violation found"
_WITHOUT_A_VIOLATION = {"not-found": NOTHING_FOUND, "proved": "proved", "not-applicable": "does not apply"}
# The usual meanings of these checks speak of bids and awards.
_MEANINGS_WITH_PREFERENCES = {
    "joint": "no mix of false preference and times pays",
    "feasibility": "outcomes keep within the supply",
}
_MEANINGS_WITH_PAYMENTS = _MEANINGS_WITH_PREFERENCES | {"feasibility": "outcomes and payments keep within the limits"}


def label(check: CheckResult, with_claim: bool = True) -> str:
    """Return a verdict in a few words. One in capitals counts for the exit code."""
    if check.unchecked:
        return "not checked"
    if check.fails:
        return "VIOLATED, though claimed" if check.claimed else "VIOLATED"
    if check.verdict == "violated":
        return "cannot be served, not counted" if check.witness and check.witness.excused else "violated, not counted"
    verdict = _WITHOUT_A_VIOLATION[check.verdict]
    if check.claimed and with_claim:
        verdict += " (claimed)"
    if check.figure:
        return check.figure if check.measured_only else f"{verdict}; {check.figure}"
    return verdict


def with_meaning(name: str, results: Sequence[Result]) -> str:
    """Return a check's name, and the property that it stands for in these audits."""
    meaning = CHECKS[name].meaning
    kinds = [result.setting.preference_kind for result in results if name in result.checks]
    if all(kinds):
        has_payments = any(kind and kind.has_payments for kind in kinds)
        meaning = (_MEANINGS_WITH_PAYMENTS if has_payments else _MEANINGS_WITH_PREFERENCES).get(name, meaning)
    claims = {result.setting.ratio for result in results if name in result.checks}
    if isinstance(CHECKS[name], Measures) and len(claims) == 1 and (claim := claims.pop()):
        meaning = f"never above {show(claim)}"
    return f"{name} ({meaning})" if meaning else name


def applicable(results: Sequence[Result]) -> list[str]:
    """Return the names of the checks that apply to any of these audits, whether or not they were judged."""
    return in_report_order(name for result in results for name, check in result.checks.items() if _applies(check))


def _applies(check: CheckResult) -> bool:
    return check.verdict != "not-applicable" or bool(check.unchecked)


def inapplicable_lines(results: Sequence[Result]) -> list[str]:
    """Return a line for each reason why some checks apply to none of these audits, since tables leave those out."""
    in_table = applicable(results)
    names_by_reason: dict[str, dict[str, None]] = {}
    for result in results:
        for name, check in result.checks.items():
            if name not in in_table:
                names_by_reason.setdefault(check.scope, {})[name] = None
    return [f"No verdict on {listed(names)}: {reason}." for reason, names in names_by_reason.items()]


def verdict_table(results: Sequence[Result]) -> TextTable:
    """Return a row for each check, and a column for each audit."""
    rows = []
    for name in applicable(results):
        labels = [label(result.checks[name]) if name in result.checks else "" for result in results]
        rows.append([with_meaning(name, results), *labels])
    return TextTable(["check", *map(title, results)], rows)


def in_brief(result: Result) -> list[tuple[str, CheckResult]]:
    """Return one audit's verdicts as a line for each kind, those that fail first, each with one of its checks."""
    groups: dict[str, dict[str, CheckResult]] = {}
    for name, check in sorted(result.checks.items(), key=lambda named: not named[1].fails):
        if _applies(check):
            groups.setdefault(label(check, with_claim=False), {})[name] = check
    quiet = groups.pop(NOTHING_FOUND, {})
    lines = [(f"{verdict}: {', '.join(checks)}", next(iter(checks.values()))) for verdict, checks in groups.items()]
    if quiet:
        how_many = counted(len(quiet), "other check" if groups else "check")
        lines.append((f"{NOTHING_FOUND} in {how_many}", next(iter(quiet.values()))))
    return lines
