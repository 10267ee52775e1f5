"""The matrix of verdicts as plain text: its labels, and which checks have a place in it."""

from collections.abc import Sequence

from auditor.checks import CHECKS
from auditor.model.results import CheckResult, Result, Scan
from auditor.rendering.plain import TextTable
from auditor.rendering.summary import title

_LABELS = {"violated": "violated", "not-found": "not found", "proved": "proved", "not-applicable": "n/a"}


def label(check: CheckResult) -> str:
    """Return a verdict in a few characters, with its claim. One in capitals counts for the exit code."""
    if check.unchecked:
        return "not checked"
    if check.witness and check.witness.excused and not check.counts:
        return "cannot be served"
    verdict = _LABELS[check.verdict]
    if check.fails:
        verdict = verdict.upper()
    if not check.claimed:
        return verdict
    return f"{verdict} (claimed!)" if check.verdict == "violated" else f"{verdict} (claimed)"


def applicable(results: Sequence[Result]) -> list[str]:
    """Return the names of the checks that apply to any of these audits, whether or not they were judged."""
    applying = set()
    for result in results:
        for name, check in result.checks.items():
            if check.verdict != "not-applicable" or check.unchecked:
                applying.add(name)
    return [name for name in CHECKS if name in applying]


def inapplicable_line(results: Sequence[Result]) -> str | None:
    """Return one line for the checks that apply to none of these audits, since the matrix leaves them out."""
    in_matrix = applicable(results)
    names_by_reason: dict[str, list[str]] = {}
    for result in results:
        for name, check in result.checks.items():
            if name in in_matrix:
                continue
            names = names_by_reason.setdefault(check.scope, [])
            if name not in names:
                names.append(name)
    if not names_by_reason:
        return None
    return "n/a: " + "; ".join(f"{', '.join(names)} ({reason})" for reason, names in names_by_reason.items())


def verdict_table(report: Scan) -> TextTable:
    """Return the matrix with a row for each audit and a column for each check."""
    names = applicable(report.results)
    rows = []
    for result in report.results:
        labels = [label(result.checks[name]) if name in result.checks else "" for name in names]
        rows.append([title(result), *labels])
    return TextTable(["mechanism", *names], rows)
