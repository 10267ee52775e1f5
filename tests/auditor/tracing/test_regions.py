from collections import Counter
from operator import eq, ge, gt, le, lt, ne

import pytest

from auditor.probing.profile_paths import ProfilePaths
from auditor.tracing import regions
from auditor.tracing.regions import RegionPath
from auditor.tracing.solver import Solver
from tests.piecewise import KINDS, compare, with_and_without_a_style
from tests.styles import FOLLOWED, LOSSY, Float32, ReadBack, SetOrder, SolverInC, Table

FALSE_PROOF = "proved", True


def test_nothing_is_proved_that_exact_brute_force_breaks():
    pairs = list(map(with_and_without_a_style, range(29)))
    assert {pair.style for pair in pairs} == {*FOLLOWED, *LOSSY} and {pair.kind for pair in pairs} == {*KINDS}
    assert not any(pair.false_proofs for pair in pairs)
    assert {pair.kind for pair in pairs if {*pair.plain} - {("open", True), ("open", False)}} == {*KINDS}
    outcomes = Counter(outcome for pair in pairs if pair.style in FOLLOWED for outcome in pair.styled)
    assert outcomes["proved", False] > 30 and outcomes["refuted", True] > 8
    assert outcomes["open", True] + outcomes["open", False] < 8


@pytest.mark.parametrize("style", [Float32, ReadBack, Table, SetOrder, SolverInC])
def test_that_comparison_fails_when_an_escape_goes_unnoticed(monkeypatch, style):
    monkeypatch.setattr(RegionPath, "leak_at", lambda *_: None)
    monkeypatch.setattr(ProfilePaths, "_hold_against_floats", lambda *_: None)
    monkeypatch.setattr(regions, "_MOST_PATHS", 50)
    assert any(FALSE_PROOF in compare(seed, style=style) for seed in range(20))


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
