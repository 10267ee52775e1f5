"""A check that applies but was never judged must not pass for one that does not apply."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

import auditor
from auditor.model.results import CheckResult, Standing
from auditor.rendering.html import render_html
from auditor.rendering.junit import render_junit
from auditor.rendering.markdown import render_markdown
from auditor.rendering.parts import plain_text
from auditor.rendering.summary import conclusion
from auditor.rendering.terminal import render_scan
from tests.support import sealed

STOPPED = "not checked: the audit stopped at the first violation"
LATE = "not checked: the time ran out"


@pytest.fixture(scope="module")
def complete():
    report = auditor.scan("vcg", instance=sealed(2, 6, 9), jobs=1)
    assert report.exit_code == 0
    return report


@pytest.fixture(scope="module")
def partial(complete):
    (result,) = complete.results
    scopes = {"cost": STOPPED, "rationality": STOPPED, "crash": LATE}
    unchecked = {
        name: CheckResult("not-applicable", scope, claimed=True, unchecked=True) for name, scope in scopes.items()
    }
    return replace(complete, results=(replace(result, checks=result.checks | unchecked),))


def terminal(report):
    return plain_text(render_scan(report))


def rows(report):
    return [line.split() for line in terminal(report).splitlines()]


def test_it_keeps_its_place_in_every_matrix(partial):
    assert "cost (no false bid pays) not checked" in map(" ".join, rows(partial))
    assert render_markdown(partial).count("| not checked ") == 3
    assert render_html(partial).count(">not checked</td>") == 3


def test_it_is_not_listed_as_inapplicable(complete, partial):
    def inapplicable(report):
        return [line for line in render_markdown(report).splitlines() if line.startswith("No verdict")]

    assert inapplicable(partial) == inapplicable(complete) != []


def test_a_table_of_many_audits_names_it_and_does_not_count_it_as_clean(complete, partial):
    shown = terminal(replace(partial, results=partial.results + complete.results * 3))
    assert shown.count("not checked: cost, rationality, crash\n") == 1
    assert shown.count("no violation found in 1 other check\n") == 1
    assert "not checked" not in terminal(replace(complete, results=complete.results * 4))


@pytest.mark.parametrize("render", [terminal, render_markdown, render_html, render_junit])
@pytest.mark.parametrize("survey", [False, True])
def test_what_was_searched_gives_each_reason_once(partial, render, survey):
    generated = replace(partial.results[0], source="generated")
    words = " ".join(render(replace(partial, results=(generated,), survey=survey)).split())
    assert words.count(f"cost and rationality were {STOPPED}.") == 1
    assert words.count(f"crash was {LATE}.") == 1


@pytest.mark.parametrize("standing", [None, Standing("unjudged", "it is in the baseline", fails=False)])
def test_junit_skips_it_with_its_scope(partial, standing):
    (result,) = partial.results
    checks = result.checks | {"cost": replace(result.checks["cost"], standing=standing)}
    root = ElementTree.fromstring(render_junit(replace(partial, results=(replace(result, checks=checks),))))
    (case,) = (case for case in root.iter("testcase") if case.get("name").startswith("cost of"))
    assert case.find("skipped").get("message") == STOPPED


def test_a_pass_names_what_it_does_not_cover(complete, partial):
    assert "Not checked" not in conclusion(complete)
    for passing in (partial, replace(partial, baseline="baseline.json")):
        assert conclusion(passing).endswith(" Not checked: cost, rationality and crash.")
    both = replace(partial, results=complete.results + partial.results)
    assert conclusion(both).endswith(" Not checked: cost, rationality and crash in vcg (offline).")
    assert "Not checked" not in conclusion(replace(partial, interrupted=True))


def test_an_interrupted_survey_says_what_its_count_leaves_out(complete):
    assert conclusion(replace(complete, interrupted=True)) == "Interrupted, with 0 checks failing so far."
    line = conclusion(replace(complete, interrupted=True, survey=True))
    assert "beyond the documented flaws" in line and "not listed above was not audited" in line
