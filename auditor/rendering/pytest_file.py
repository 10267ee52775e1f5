"""The witnesses that count, as one pytest file."""

from auditor.model.results import Scan
from auditor.rendering import summary

_BETWEEN_DEFINITIONS = "\n\n\n"


def render_tests(report: Scan) -> str:
    """Return the source of a file with a test for each failing check."""
    definitions = []
    for finding in summary.findings(report):
        witness = finding.check.witness
        if finding.check.fails and witness and witness.test:
            definitions += witness.test.strip().split(_BETWEEN_DEFINITIONS)
    if not definitions:
        return "# No witness can be written as a test.\n"
    distinct = dict.fromkeys(definitions)  # the tests of one mechanism share their first lines
    return _BETWEEN_DEFINITIONS.join(distinct) + "\n"
