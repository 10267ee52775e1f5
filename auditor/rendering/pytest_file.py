"""The witnesses that count, as one pytest file."""

from auditor.model.results import Scan
from auditor.rendering import summary


def render_tests(report: Scan) -> str:
    witnesses = (one.check.witness for one in summary.findings(report) if one.check.fails)
    parts = (block for one in witnesses if one and one.test for block in one.test.strip().split("\n\n\n"))
    # The tests of one mechanism share their first lines.
    return ("\n\n\n".join(dict.fromkeys(parts)) or "# No witness can be written as a test.") + "\n"
