"""A bare scan runs its audits side by side, unless one depends on how the one before it ended."""

import threading
from dataclasses import replace

import pytest

from auditor.common.errors import AuditError
from auditor.engine import scan
from auditor.engine.progress import Progress
from auditor.engine.requests import parse_options


@pytest.fixture(autouse=True)
def short_survey(monkeypatch):
    rows = [row for row in scan.mechanisms.SURVEY if row.mechanism in ("posted-price", "vcg", "first-price")]
    monkeypatch.setattr(scan.mechanisms, "SURVEY", rows)
    monkeypatch.setattr(scan, "_SURVEY_EFFORT", 50)


def test_side_by_side_gives_the_same_results_in_the_same_order():
    def results(jobs):
        shares = []
        found = scan.scan_sources([], parse_options({"jobs": jobs}), Progress(lambda _, share: shares.append(share)))
        assert min(shares) >= 0 and 2 / 3 < max(shares) <= 1
        return [replace(result, seconds=0) for result in found.results]

    in_turn = results(1)
    assert len(in_turn) == 3 and in_turn[-1].violations
    assert results(3) == in_turn


def test_as_many_audits_as_jobs_run_at_once_with_one_worker_each(monkeypatch):
    together, workers = threading.Barrier(3, timeout=30), []

    def audit(assignment, *_):
        workers.append(assignment.options.jobs)
        together.wait()

    monkeypatch.setattr(scan, "audit", audit)
    scan.scan_sources([], parse_options({"jobs": 3}))
    assert workers == [1, 1, 1]


@pytest.mark.parametrize(
    "flag", [{"fail_fast": True}, {"time_limit": 60}, {"instances": 99}, {"effort": 2}, {"prove": True}]
)
def test_with_these_flags_the_audits_take_turns_and_each_has_every_worker(monkeypatch, flag):
    calls = []
    monkeypatch.setattr(scan, "audit", lambda one, *_: calls.append((one.options.jobs, threading.current_thread())))
    scan.scan_sources([], parse_options({"jobs": 3, **flag}))
    assert calls == [(3, threading.current_thread())] * 3


def test_an_error_in_one_audit_stops_those_beside_it_and_starts_no_more(monkeypatch):
    started, stopped = [], []

    def audit(assignment, interrupt, *_):
        started.append(assignment.source.name)
        if assignment.source.name == "vcg":
            raise AuditError("no worker")
        stopped.append(interrupt.wait(30))

    monkeypatch.setattr(scan, "audit", audit)
    with pytest.raises(AuditError, match="no worker"):
        scan.scan_sources([], parse_options({"jobs": 2}))
    assert "first-price" not in started and all(stopped)
