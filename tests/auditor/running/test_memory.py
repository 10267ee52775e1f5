"""A question is asked once, and an answer is recalled only where a call would have given it."""

import copy
import dataclasses
import itertools
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import auditor
from auditor.model import Agent, Instance, Market, Report
from auditor.model.lies import Misreport, alone
from auditor.running.market_runner import MarketRunner
from tests.support import replayer_of

WAYS_TO_READ = {
    "attribute": lambda report: report.bid,
    "asdict": lambda report: dataclasses.asdict(report)["bid"],
    "replace": lambda report: dataclasses.replace(report).bid,
    "copy": lambda report: copy.copy(report).bid,
    "pickle": lambda report: pickle.loads(pickle.dumps(report)).bid,
    "repr": lambda report: float(repr(report).split("bid=")[1].split(",")[0]),
}
SMALL = st.integers(1, 3)


@pytest.mark.parametrize("way", WAYS_TO_READ)
@given(st.lists(st.tuples(SMALL, SMALL, SMALL, SMALL), max_size=40), st.integers(0, 40))
def test_recalled_answers_are_those_of_a_call_also_in_a_later_job(way, questions, new_job_at):
    def reads_now_and_then(market, reports):
        (report,) = reports
        if market.units == 1:
            return {report.id: (1, 0)}
        if report.arrival < market.units:
            return {report.id: (1, report.arrival)}
        return {report.id: (1, WAYS_TO_READ[way](report) + 10 * (report.departure if market.units == 3 else 0))}

    job, plain = replayer_of(reads_now_and_then), replayer_of(reads_now_and_then)
    for number, (units, arrival, stay, bid) in enumerate(questions):
        if number == new_job_at:
            known, job = job.memory.answers, replayer_of(reads_now_and_then)
            job.memory.answers.update(known)
        instance = Instance(Market(units, 6, 10.0), (Agent("1", 1, 6, 1, 2.0),))
        lie = alone("1", Misreport(arrival, arrival + stay, float(bid)))
        assert MarketRunner(job, instance, recalls=True).run_draws(lie, [number]) == [
            MarketRunner(plain, instance).run(lie)
        ]


LONE = Instance(Market(1, 2, 10.0), (Agent("1", 1, 1, 1, 2.0),))


def test_every_term_of_the_market_and_every_draw_makes_a_new_question():
    def reads_no_report(market, reports, rng):
        return {"1": (0, rng.random() + market.units + market.deadline + market.max_bid + len(market.extra))}

    job = replayer_of(reads_no_report)
    changes = [{}, {"units": 2}, {"deadline": 3}, {"max_bid": 11.0}, {"budget": 99.0}, {"extra": {"toll": 1}}]
    for change in changes * 2:
        MarketRunner(job, LONE.with_market(**change), recalls=True).run_draws((), [0, 1])
    assert job.counts.replays == 2 * len(changes)


def test_an_answer_that_breaks_a_limit_is_not_recalled():
    job = replayer_of(lambda market, reports: {"1": (5, 0)})
    for _ in range(2):
        runner = MarketRunner(job, LONE, recalls=True)
        assert runner.run_draws((), [0]) and runner.faults


def test_a_job_with_a_large_market_stops_remembering():
    job = replayer_of(lambda market, reports: {})
    crowd = Instance(LONE.market, tuple(Agent(str(number), 1, 1, 1, 2.0) for number in range(65)))
    MarketRunner(job, crowd, recalls=True).run_draws((), [0])
    assert not job.memory.answers and not job.memory.unread


def test_a_mechanism_cannot_tell_its_reports_from_copies_of_them():
    def second_price(market, reports):
        assert {type(report) for report in reports} == {Report}
        winner = min(copy.deepcopy(reports), key=lambda report: report.bid)
        reports.remove(winner)
        price = min([market.max_bid, *(report.bid for report in reports)])
        return {winner.id: (1, price)} if winner.bid <= price else {}

    assert auditor.scan(second_price, timing="offline", single_unit=True, instances=8, jobs=1).exit_code == 0


def test_a_proof_rests_on_real_calls():
    calls = itertools.count()

    def first_price_later(market, reports):
        return {"1": (1, market.max_bid if next(calls) < 30 else reports[0].bid)}

    report = auditor.scan(first_price_later, instance=LONE, timing="offline", tick=0.1, check="cost", jobs=1)
    assert report.exit_code != 0


def test_bids_are_traced_also_where_nothing_is_screened(cli):
    assert cli("scan vcg --check capacity --instances 4 --json -").result["traced_runs"]


SCHOOLS = """
def utility(agent, units, payment, goods):
    return 3 - agent.extra["ranking"].index(goods)

def assign(choices, reports):
    with open("calls", "a") as calls:
        print([report.extra["ranking"] for report in reports], file=calls)
    seats = {}
    for report, place in choices:
        school = report.extra["ranking"][place]
        if report.id not in seats and school not in seats.values():
            seats[report.id] = school
    return {pupil: (1, 0, school) for pupil, school in seats.items()}

def pupil_by_pupil(market, reports):
    return assign([(report, place) for report in reports for place in range(3)], reports)

def first_choices_first(market, reports):
    return assign([(report, place) for place in range(3) for report in reports], reports)
"""
MATCHING = (
    "--timing offline --buyers --single-unit --units 3 --agents 3 --utility m.py:utility"
    " --extra ranking=ranking:3 --private ranking=any --check attribute --effort 0.2 --json -"
)


def test_a_matching_rule_is_asked_about_every_profile_and_seldom_twice(cli, write, tmp_path):
    write("m.py", SCHOOLS)
    assert cli(f"scan m.py:pupil_by_pupil {MATCHING}").code == 0
    calls = (tmp_path / "calls").read_text().splitlines()
    assert len(set(calls)) == 6**3 and len(calls) < 4 * 6**3


def test_a_manipulable_matching_rule_is_caught_whatever_the_jobs(cli, write):
    write("m.py", SCHOOLS)
    one, two = (cli(f"scan m.py:first_choices_first {MATCHING} --jobs {jobs}").result for jobs in (1, 2))
    assert one["checks"]["attribute"]["verdict"] == "violated"
    assert one["checks"] == two["checks"] and one["replays"] == two["replays"]


def test_a_bid_that_is_read_in_few_markets_is_still_searched():
    def first_price_when_it_is_crowded(market, reports):
        if len(reports) < 9:
            return {reports[0].id: (1, market.max_bid)}
        winner = min(reports, key=lambda report: report.bid)
        return {winner.id: (1, winner.bid)}

    report = auditor.scan(first_price_when_it_is_crowded, timing="offline", check="cost", effort=0.01, jobs=1)
    assert len(report.results[0].checks["cost"].witness.instance.agents) == 9
