"""Holds each row of the manual's lists of what is followed, and of what escapes."""

import itertools
import re
import runpy
from functools import partial

import numpy as np
import pytest
from quicktions import Fraction

from auditor.checks import CHECKS
from auditor.engine.jobs.proof import Setback, answer, explore
from auditor.probing.family_paths import FamilyPaths
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.tracing.number import as_amount, at_the_point, variable
from auditor.tracing.regions import RegionPath
from auditor.tracing.runs import runs_of
from tests.auditor.tracing.everyday import CORNERS, ESCAPES, FOLLOWED, MORE_ESCAPES, PRELUDE
from tests.support import ROOT, replayer_of

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*", "ignore::RuntimeWarning")

# The bonus is paid where the example has the value that it has at 2.5, which for most is that one bid.
AUCTION = """
def example(x):
    a, m = np.array([x, 4, 1]), np.array([[x, 4], [1, 3]])
    return {}

AT_THE_FLAW = example(2.5)

def auction(bids):
    won = bids[0] <= 5
    return [won], [won * (5 + bool(example(bids[0]) == AT_THE_FLAW))]
"""
_numbers = itertools.count()


@pytest.fixture
def module_with(tmp_path):
    def load(example):
        path = tmp_path / f"example_{next(_numbers)}.py"
        path.write_text(PRELUDE + AUCTION.format(example))
        return runpy.run_path(str(path))["auction"]

    return load


def explored(auction):
    replayer = replayer_of(auction, agents=(1, 1))
    domain = SymbolicDomain(replayer.setting, 1, bids=(0, 20))
    (family,) = domain.families()
    return replayer, domain, family, explore(domain, family, replayer)


def listed_under(heading):
    section = (ROOT / "docs" / "proofs.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = [line.split(" | ") for line in section.splitlines() if line.startswith("| ")][2:]
    assert all("`" in row[1] for row in rows)
    return {name for row in rows for name in re.findall(r"`([^`]+)`", row[1])}


def test_the_manual_lists_just_these():
    assert listed_under("What is followed") == FOLLOWED.keys()
    assert listed_under("What escapes") == ESCAPES.keys()


@pytest.mark.parametrize("name", FOLLOWED | CORNERS)
def test_a_thin_flaw_behind_what_is_followed_is_refuted_by_the_solver(module_with, name):
    replayer, domain, family, found = explored(module_with((FOLLOWED | CORNERS)[name]))
    assert not isinstance(found, Setback), found.detail
    paths = FamilyPaths(domain, family, [one.tree for one in found], checks_units=False)
    (lie,), (limits,) = (
        answer(domain, list(CHECKS[check].questions(paths)), replayer) for check in ("cost", "feasibility")
    )
    assert lie.witness.gain == pytest.approx(1) and not isinstance(limits, Setback)


@pytest.mark.parametrize("name", FOLLOWED | CORNERS)
def test_what_is_followed_gives_the_value_and_the_type_of_an_ordinary_run(module_with, name):
    auction = module_with((FOLLOWED | CORNERS)[name])
    example, replayer = auction.__globals__["example"], replayer_of(auction)

    def run(number, tracer):
        with replayer.following(tracer):
            return replayer.timed(partial(example, number))

    for bid in (0.0, 1.0, 2.25, 2.5, 3.0, 4.0, 7.75):
        path = RegionPath([Fraction(bid)], largest=10)
        traced = runs_of(replayer).outcome(path, partial(run, variable(path)), partial(run, bid))
        value, plain = at_the_point(as_amount(traced)), example(bid)
        assert path.escape is None and type(value) is type(plain) and np.isclose(value, plain, rtol=1e-13), bid


@pytest.mark.parametrize("name", ESCAPES | MORE_ESCAPES)
def test_an_escape_ends_the_proof_with_a_line_and_advice(module_with, name):
    example, words = (ESCAPES | MORE_ESCAPES)[name]
    *_, found = explored(module_with(example))
    assert isinstance(found, Setback) and words in found.detail, found
    assert re.search(r" at example_\d+\.py:\d+: .*\. For a proof, ", found.detail), found.detail
