"""The JUnit report: a suite for each audit and a case for each check. Only what sets the exit code fails."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from auditor.model.reading import in_words
from auditor.model.results import CheckResult, Result, Scan
from auditor.rendering import ratios, summary, words
from auditor.rendering.findings import finding
from auditor.rendering.parts import plain_text, text
from auditor.rendering.plain import clean
from auditor.rendering.searched import what_was_searched
from auditor.rendering.verdicts import label

# Each attribute that holds a count, and the tag that it counts. Jenkins xUnit allows `skipped` only on a suite.
_ROOT_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error"}
_SUITE_COUNTS = _ROOT_COUNTS | {"skipped": "skipped"}


def render_junit(report: Scan) -> str:
    """Return the report as JUnit XML, which CI services show as test results."""
    root = Element("testsuites", name="auditor")
    times_seen = Counter[str]()
    for result in report.results:
        name = clean(summary.title(result))
        times_seen[name] += 1
        if times_seen[name] > 1:  # GitLab drops cases with the same name
            name += f" #{times_seen[name]}"
        root.append(_suite(name, report, result))
    _set_counts(root, _ROOT_COUNTS)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(name: str, report: Scan, result: Result) -> Element:
    suite = Element("testsuite", name=name, time=str(result.seconds))
    if result.problem or result.stopped == "interrupted":
        case = SubElement(suite, "testcase", classname=name, name=f"audit of {name}")
        _add_message(case, "error", result.problem or "interrupted")
    for check_name, check in result.checks.items():
        case = SubElement(suite, "testcase", classname=name, name=f"{check_name} of {name}")
        _add_outcome(case, report, result, check)
    cases = suite.findall("testcase")
    for case in cases:  # the checks share their replays, and GitLab adds up the cases' times
        case.set("time", f"{result.seconds / len(cases):.3f}")
    lines = [
        *(result.hints or ()),
        *in_words(result.reading or ()),
        *what_was_searched(result),
        *ratios.remarks(result),
    ]
    SubElement(suite, "system-out").text = "\n".join(map(clean, lines))
    _set_counts(suite, _SUITE_COUNTS)
    return suite


def _set_counts(element: Element, counts: dict[str, str]) -> None:
    for attribute, tag in counts.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))


def _add_outcome(case: Element, report: Scan, result: Result, check: CheckResult) -> None:
    message = clean(_message(check))
    if report.unexpected(check):
        parts = [*map(text, result.hints or ()), *finding(result, check)]
        if check.standing or not check.witness:  # otherwise the finding starts with the message
            parts.insert(0, text(message))
        SubElement(case, "failure", message=message).text = plain_text(parts)
    elif check.unchecked:
        _add_message(case, "skipped", check.scope)
    elif check.verdict in ("violated", "not-applicable"):
        excuse = "not counted: " if check.witness and not check.standing else ""
        _add_message(case, "skipped", excuse + message)
    else:
        SubElement(case, "system-out").text = message


def _add_message(case: Element, tag: str, message: str) -> None:
    """Say it twice: Jenkins shows the attribute, and GitLab only the text."""
    SubElement(case, tag, message=clean(message)).text = clean(message)


def _message(check: CheckResult) -> str:
    if check.standing:
        return f"{check.standing.status}: {check.standing.detail}"
    if check.witness:
        return words.sentence(check.witness)
    return check.scope if check.figure else f"{label(check, with_claim=False)}: {check.scope}"
