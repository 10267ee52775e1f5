"""The witnesses that count, as one pytest file."""

from auditor.common.numbers import listed
from auditor.explaining.test_source import BETWEEN_DEFINITIONS, import_order
from auditor.model.results import Scan
from auditor.rendering import summary


def render_tests(report: Scan) -> str:
    """Return the source of a file with a test for each witness of a failing check. It names those that have none."""
    imports: set[str] = set()
    definitions: dict[str, None] = {}  # the tests of one mechanism share most of theirs
    untested: dict[str, None] = {}
    for finding in summary.findings(report):
        for witness in finding.check.witnesses if finding.check.fails else ():
            if not witness.test:
                untested[finding.name] = None
                continue
            first, *rest = witness.test.strip().split(BETWEEN_DEFINITIONS)
            imports.update(first.splitlines())
            definitions |= dict.fromkeys(rest)
    if not definitions:
        return "# No witness can be written as a test.\n"
    opening = sorted(imports, key=import_order)
    if untested:
        opening.insert(0, f"# A violation of {listed(untested)} could not be written as a test.")
    tests_last = sorted(definitions, key=lambda definition: definition.startswith("def test_"))
    return BETWEEN_DEFINITIONS.join(["\n".join(opening), *tests_last]) + "\n"
