from dataclasses import replace

import pytest
from hypothesis import given, settings

import auditor
from auditor import Agent, Instance, Market
from auditor.checks.gains import strategies
from auditor.model.lies import Misreport, alone, change_in
from auditor.running.loading import mechanisms
from auditor.testing import markets
from tests.support import gain, sealed, windows


@pytest.mark.parametrize("function", [mechanisms.hetero_omz, mechanisms.hetero_omg, mechanisms.first_price])
@settings(max_examples=20)
@given(markets(agents=(2, 3), deadline=4))
def test_no_grid_of_lies_beats_the_search(function, instance):
    instance = replace(instance, agents=tuple(replace(one, cost=float(round(one.cost))) for one in instance.agents))
    found = auditor.scan(function, instance=instance, check=list(strategies.USUAL), jobs=1).results[0].gains
    for agent in instance.agents:
        lies = [(*window, quarters / 4) for window in windows(agent) for quarters in range(45)]
        best = max(gain(function, instance, agent, lie) for lie in lies)
        assert found.get(agent.id, 0) >= best * (1 - 1e-5) - 1e-9


@pytest.mark.parametrize(
    ("lie", "kind"),
    [
        ((1, 3, 2.0), None),
        ((1, 3, 9.0), "cost"),
        ((2, 3, 2.0), "arrival"),
        ((1, 1, 2.0), "departure"),
        ((2, 2, 2.0), "joint"),
    ],
)
def test_each_lie_has_one_kind(lie, kind):
    assert strategies.kind_of(change_in(alone("a", Misreport(*lie)), [Agent("a", 1, 3, 1, 2.0)])) == kind


def test_only_legal_reports_are_tried_and_bids_span_the_range():
    def strict(market, reports):
        (report,) = reports
        assert 2 <= report.arrival <= report.departure <= 4 and report.capacity == 3 and report.bid >= 0
        return {report.id: (0, 1.0 * (report.bid == 0) + 2.0 * (report.bid > market.max_bid))}

    instance = Instance(Market(3, 8, 10.0), (Agent("a", 2, 4, 3, 5.0),))
    result = auditor.scan(strict, instance=instance).results[0]
    assert result.failed_replays == 0 and result.gains == {"a": 2}


def test_bisection_finds_an_unround_threshold_without_tracing():
    def paid_as_bid(bids):
        return [float(bids[0]) <= 7.123456], [float(bids[0]) * (float(bids[0]) <= 7.123456)]

    assert auditor.scan(paid_as_bid, instance=sealed(2)).results[0].gains["1"] == pytest.approx(5.123456, abs=1e-5)


def test_a_long_wait_is_bisected_to_the_step():
    def pays_from_a_late_step(market, reports):
        return {one.id: (1, 6.0 + (one.arrival >= 777_777)) for one in reports if one.bid <= 6}

    instance = Instance(Market(1, 10**6, 10.0), (Agent("a", 1, 10**6, 1, 5.0),))
    result = auditor.scan(pays_from_a_late_step, instance=instance).results[0]
    assert result.checks["arrival"].witness.report.arrival == 777_777
    assert result.checks["departure"].verdict == "not-found"
    assert result.replays < 2000 and "searched, not enumerated" in " ".join(result.notes)


def test_a_joint_lie_that_only_matches_a_single_one_is_no_joint_finding():
    result = auditor.scan("first-price", timing="interval", instances=40, jobs=1).results[0]
    assert result.checks["cost"].verdict == "violated" and result.checks["joint"].verdict == "not-found"


def test_a_low_bid_with_an_early_exit_is_found_in_a_large_market():
    """No single change gives this agent another award, so nothing leads to the lie."""

    def pays_keen_agents_who_leave_midway(market, reports):
        first = reports[0]
        return {first.id: (1, 6.0 + (first.bid < 2 and 57 <= first.departure <= 130))} if first.bid <= 6 else {}

    crowd = (Agent(str(at), 200, 200, 1, 9.0) for at in range(50))
    instance = Instance(Market(1, 250, 10.0), (Agent("a", 36, 200, 1, 4.0), *crowd))
    assert auditor.scan(pays_keen_agents_who_leave_midway, instance=instance).results[0].gains == {"a": 1}
