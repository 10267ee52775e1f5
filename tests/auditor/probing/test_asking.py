"""A probe answers a list of questions as it would each in turn."""

import pytest

from auditor.model import Agent, Decline, Instance, Market
from auditor.model.lies import honest
from auditor.probing.effort import QUICK
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import run_truthfully
from auditor.running.market_runner import MarketRunner
from auditor.running.timer import Stopped
from tests.support import replayer_of

INSTANCE = Instance(Market(1, 2, 10.0), (Agent("1", 1, 2, 1, 2.0), Agent("2", 1, 2, 1, 5.0)))
QUESTIONS = [(1, 2, 3.0), (2, 2, 3.1), (1, 2, 2.0), (1, 2, 9.0), (1, 2, 3.0), (1, 2, 3.1), (1, 1, 6.0)]


def pay_as_bid(market, reports):
    if any(report.bid == 9 for report in reports):
        raise Decline
    winner = min(reports, key=lambda report: report.bid)
    return {winner.id: (1, winner.bid)}


def with_a_tip(market, reports, rng):
    return {agent: (units, paid + rng.random()) for agent, (units, paid) in pay_as_bid(market, reports).items()}


def probe_of(function, **flags):
    runner = MarketRunner(replayer_of(function, **flags), INSTANCE)
    return Probe(run_truthfully(runner, runner.draws(0, 3)), honest(INSTANCE.agents[0]), QUICK)


@pytest.mark.parametrize("flags", [{}, {"tick": 0.5}])
@pytest.mark.parametrize("function", [pay_as_bid, with_a_tip])
def test_a_list_is_answered_as_each_question_would_be(function, flags):
    singly, together = probe_of(function, **flags), probe_of(function, **flags)
    answers = together.ask_all(QUESTIONS)
    assert answers == [singly.ask(*question) for question in QUESTIONS]
    assert None in answers
    for record in ("answers", "outcomes", "luckiest"):
        assert getattr(together, record) == getattr(singly, record)
    assert together.run.runner.replayer.counts == singly.run.runner.replayer.counts


def test_a_job_that_is_stopped_keeps_the_answers_so_far():
    def stopping(market, reports):
        if any(report.bid == 4 for report in reports):
            raise Stopped
        return pay_as_bid(market, reports)

    probe = probe_of(stopping)
    with pytest.raises(Stopped):
        probe.ask_all([(1, 2, 3.0), (1, 2, 4.0)])
    assert probe.gain((1, 2, 3.0)) == 1
