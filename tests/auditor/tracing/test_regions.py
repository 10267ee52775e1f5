from collections import Counter
from operator import eq, ge, gt, le, lt, ne

import pytest

from auditor.probing.profile_paths import ProfilePaths
from auditor.tracing.regions import RegionPath
from auditor.tracing.solver import Solver
from tests.piecewise import compare

FALSE_PROOF = "proved", True


def test_nothing_is_proved_that_exact_brute_force_breaks():
    outcomes = Counter(outcome for seed in range(24) for outcome in compare(seed))
    assert not outcomes[FALSE_PROOF]
    assert outcomes["proved", False] > 35 and outcomes["refuted", True] > 8
    assert outcomes["open", True] + outcomes["open", False] < 10


def test_reading_a_point_leaves_the_interpreters_constants_alone():
    solver = Solver(1, keep_going=lambda: None)
    solver.assume("(= x0 7.0)")
    assert solver.is_possible() and solver.point() == [7]
    assert list(b"\0") == [0]


@pytest.mark.parametrize("forgotten", [(eq, ne), (lt, le, gt, ge)])
def test_that_comparison_fails_when_the_tracer_forgets_decisions(monkeypatch, forgotten):
    decide = RegionPath.against_zero

    def forgetful(path, compare, polynomial):
        return decide(RegionPath(path.values) if compare in forgotten else path, compare, polynomial)

    monkeypatch.setattr(RegionPath, "against_zero", forgetful)
    monkeypatch.setattr(ProfilePaths, "_hold_against_floats", lambda *_: None)
    assert any(FALSE_PROOF in compare(seed) for seed in range(60))
