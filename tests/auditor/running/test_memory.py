"""A question is asked once, and an answer is recalled only where a call would have given it."""

import copy
import dataclasses
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import auditor
from auditor.model import Agent, Instance, Market
from auditor.model.lies import Misreport, alone
from auditor.running.loaded import Rules, load_mechanism
from auditor.running.loading import Source
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.seeding import Seeding
from auditor.running.timer import CallTimer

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

    def new_job():
        return Replayer(load_mechanism(Source.of(reads_now_and_then), Rules()), CallTimer(10), Seeding.UNUSED)

    job, plain = new_job(), new_job()
    for number, (units, arrival, stay, bid) in enumerate(questions):
        if number == new_job_at:
            known, job = job.memory.answers, new_job()
            job.memory.answers.update(known)
        instance = Instance(Market(units, 6, 10.0), (Agent("1", 1, 6, 1, 2.0),))
        lie = alone("1", Misreport(arrival, arrival + stay, float(bid)))
        assert MarketRunner(job, instance).run_draws(lie, [number]) == [MarketRunner(plain, instance).run(lie)]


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
