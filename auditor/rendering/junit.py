"""The JUnit report: a suite for each audit and a case for each check. Only what sets the exit code fails."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from auditor.model.reading import in_words
from auditor.model.results import CheckResult, Result, Scan
from auditor.rendering import summary, words
from auditor.rendering.parts import plain_text
from auditor.rendering.terminal import finding
from auditor.rendering.words import clean


def render_junit(report: Scan) -> str:
    root, seen = Element("testsuites", name="auditor"), Counter[str]()
    for result in report.results:
        name = clean(summary.title(result))
        seen[name] += 1
        name += f" #{seen[name]}" * (seen[name] > 1)  # GitLab drops cases with the same name
        suite = SubElement(root, "testsuite", name=name, time=str(result.seconds))
        if trouble := result.problem or (result.stopped == "interrupted" and "interrupted"):
            case = SubElement(suite, "testcase", classname=name, name=f"audit of {name}")
            SubElement(case, "error", message=clean(trouble))
        for check_name, check in result.checks.items():
            case = SubElement(suite, "testcase", classname=name, name=f"{check_name} of {name}")
            _describe(case, report, result, check)
        SubElement(suite, "system-out").text = "\n".join(
            map(clean, [*in_words(result.reading or ()), *summary.searched(result), *(result.hints or ())])
        )
    for element in (root, *root):
        for attribute, tag in (
            ("tests", "testcase"),
            ("failures", "failure"),
            ("errors", "error"),
            ("skipped", "skipped"),
        ):
            element.set(attribute, str(len(element.findall(f".//{tag}"))))
    del root.attrib["skipped"]  # Jenkins xUnit's schema allows it only on a suite
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _describe(case: Element, report: Scan, result: Result, check: CheckResult) -> None:
    message = words.sentence(check.witness) if check.witness else f"{check.verdict}: {check.scope}"
    if check.standing:
        message = f"{check.standing.status}: {check.standing.detail}"
    if report.unexpected(check):
        SubElement(case, "failure", message=clean(message)).text = plain_text(finding(result, check))
    elif check.verdict in ("violated", "not-applicable"):
        excuse = "not counted: " if check.witness and not check.standing else ""
        SubElement(case, "skipped", message=clean(excuse + message))
    else:
        SubElement(case, "system-out").text = clean(message)
