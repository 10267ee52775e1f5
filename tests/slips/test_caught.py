"""A default scan catches each slip, and leaves the repaired mechanism alone. benchmarks/rivals.py tries many seeds."""

import pytest

import auditor
from benchmarks.first_finding import LIES, first_finding, options_in
from tests.slips import held_out, literature, practice

CASES = [*practice.CASES, *held_out.CASES]
FLAGS = literature.FLAGS | {case.mechanism: case.flags for case in CASES}


@pytest.mark.parametrize("mechanism", FLAGS)
@pytest.mark.slow
def test_a_slip_is_caught(mechanism):
    assert first_finding(mechanism, LIES, **options_in(FLAGS[mechanism]))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.mechanism.__name__)
@pytest.mark.slow
def test_no_lie_is_reported_once_it_is_repaired(case):
    options = options_in(case.flags) | {"param": {"slip": False}, "effort": 0.1, "check": LIES, "jobs": 1}
    result = auditor.scan(case.mechanism, **options).results[0]
    assert not result.violations and result.checks["cost"].verdict == "not-found"


def test_most_slips_are_announced_within_a_thousand_calls():
    catches = [
        first_finding(case.mechanism, LIES, **options_in(case.flags) | {"effort": 0.02}) for case in practice.CASES
    ]
    assert sum(one is not None and one.calls < 1000 for one in catches) >= 4
