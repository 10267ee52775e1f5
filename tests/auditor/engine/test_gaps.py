"""One job that is lost, or one replay that fails, leaves a gap. No proof and no pass may reach across it."""

import math
import os
import signal

import pytest

import auditor
from auditor.checks import verify
from auditor.engine import audit, repeatability
from auditor.engine.context import Context
from auditor.engine.jobs import market, proof
from auditor.engine.phases import prove
from auditor.running.timer import Stopped
from auditor.tracing.solver import Undecided
from tests.auditor.engine.overclaimed import first_price, second_price
from tests.support import sealed, verdicts

SEALED = {"timing": "offline", "single_unit": True, "units": 1, "check": "cost", "jobs": 1}


def stopped(*_, **__):
    raise Stopped


def lose_fresh_jobs(monkeypatch, function):
    run_fresh = Context.run_fresh

    def unless_lost(context, job, limits):
        return run_fresh(context, stopped if job.func is function else job, limits)

    monkeypatch.setattr(Context, "run_fresh", unless_lost)


def posted(bonus=lambda report: 0):
    def auction(market, reports):
        return {report.id: (1, 5 + bonus(report)) for report in reports if report.bid <= 5}

    return auction


def test_nothing_passes_if_no_fresh_process_answers(monkeypatch):
    lose_fresh_jobs(monkeypatch, repeatability._repeat)
    report = auditor.scan(second_price, instance=sealed(2, 4), **SEALED)
    assert verdicts(report) == {"cost": "not-found"} and "fresh process" in report.results[0].problem


def test_a_candidate_that_could_not_be_confirmed_is_a_doubt(monkeypatch):
    lose_fresh_jobs(monkeypatch, verify)
    report = auditor.scan(first_price, instance=sealed(2, 4), **SEALED)
    assert report.exit_code == 2 and "no time to confirm" in report.results[0].problem


def test_a_sign_that_could_not_be_checked_is_a_doubt(monkeypatch):
    lose_fresh_jobs(monkeypatch, verify)
    run_all = Context.run_all

    def without_verifying(context, jobs, *terms):
        return run_all(context, (stopped if job.func is verify else job for job in jobs), *terms)

    monkeypatch.setattr(Context, "run_all", without_verifying)
    (result,) = auditor.scan(first_price, exhaustive=True, agents=2, **SEALED).results
    assert result.checks["cost"].unchecked and "saw a sign that cost fails" in result.problem


def test_a_market_is_proved_only_if_every_share_of_its_agents_is():
    last = str(market.AGENTS_A_TASK + 1)
    instance = sealed(*[3] * int(last), units=99)
    options = SEALED | {"instance": instance, "units": 99}
    hides_one_bid = posted(lambda report: 0 * math.sqrt(report.bid) if report.id == last else 0)
    assert verdicts(auditor.scan(posted(), **options)) == {"cost": "proved"}
    assert verdicts(auditor.scan(hides_one_bid, **options)) == {"cost": "not-found"}


@pytest.mark.parametrize("where", [{"instance": sealed(2), "tick": 1}, {"exhaustive": True, "agents": 1, "levels": 10}])
def test_a_bid_that_crashes_the_mechanism_is_not_covered(where):
    assert verdicts(auditor.scan(posted(), **where, **SEALED)) == {"cost": "proved"}
    crashes_at_three = posted(lambda report: 0 / (report.bid - 3))
    assert verdicts(auditor.scan(crashes_at_three, **where, **SEALED)) == {"cost": "not-found"}


def test_a_gain_on_a_grid_is_not_proved_away_by_a_simpler_lie_beside_the_grid():
    def bonus(report):
        return report.bid < 1 or (report.arrival, report.departure) == (2, 2)

    report = auditor.scan(posted(bonus), exhaustive=True, agents=1, deadline=3, single_unit=True, check="joint", jobs=1)
    assert verdicts(report) == {"joint": "not-found"}


def test_questions_that_the_solver_never_got_prove_nothing(monkeypatch):
    monkeypatch.setattr(prove, "answer", stopped)
    assert verdicts(auditor.scan(second_price, prove=True, agents=2, instances=8, **SEALED)) == {"cost": "not-found"}


def test_a_question_that_the_solver_leaves_open_proves_nothing(monkeypatch):
    def undecided(*_):
        raise Undecided("too hard")

    monkeypatch.setattr(proof.Question, "posed", lambda *_: "true")
    monkeypatch.setattr(proof.Solver, "points_for_floats", undecided)
    cost = auditor.scan(second_price, prove=True, agents=2, instances=8, **SEALED).results[0].checks["cost"]
    assert cost.verdict == "not-found" and "no proof: too hard" in cost.scope


def test_ctrl_c_after_the_search_is_still_reported(monkeypatch):
    compare = audit.compare_with_fresh_processes

    def interrupted(context, record):
        os.kill(os.getpid(), signal.SIGINT)
        assert context.pool.stop.wait(5)
        return compare(context, record)

    monkeypatch.setattr(audit, "compare_with_fresh_processes", interrupted)
    report = auditor.scan(second_price, instance=sealed(2, 4), **SEALED)
    assert report.results[0].stopped == "interrupted" and verdicts(report) == {"cost": "not-found"}
