"""Short scans. benchmarks/power.py makes the same claims at the default effort, on 20 seeds."""

import pytest

import auditor
from auditor import Agent, Instance, Market
from auditor.checks import CHECKS
from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.model.setting import Setting, declaration_of
from tests.faulty import FAULTY, hidden, randomised, rich
from tests.support import entered_in, gains_of, play, rich_gain
from tests.truthful import TRUTHFUL


def test_the_faulty_set_covers_every_check():
    flaws = {flaw for function in FAULTY.values() for flaw in declaration_of(function).flaws}
    assert flaws == set(CHECKS) - {"preference", "ratio"}  # whose subjects are in tests/textbook.py and tests/ratios.py


def assert_diagnosed(function, witness, randomly):
    """Read from their code: in each that falls to a bid alone, keener bids go first or pass a limit, so units are
    monotone and the payment is at fault. tests/auditor/checks/test_diagnosis.py has one where they are not."""
    by_check = dict.fromkeys(("arrival", "departure", "joint"), "window") | {"cost": "payment"}
    beyond_myerson = witness.check == "cost" and (randomly or "utility" in declaration_of(function).setting)
    cause = witness.diagnosis
    assert cause.kind == ("other" if beyond_myerson else by_check.get(witness.check, "other"))
    if cause.kind == "payment":
        truthful = witness.subject.utility(witness.truthful.units, cause.truthful_payment)
        assert witness.subject.utility(witness.deviating.units, cause.deviating_payment) <= truthful + 1e-9
        assert truthful >= -1e-9


HIDDEN = [name for name, function in FAULTY.items() if function.__module__ == hidden.__name__]


@pytest.mark.parametrize("name", HIDDEN)
@pytest.mark.slow
def test_a_fault_that_needs_a_special_market_is_caught(name):
    (flaw,) = declaration_of(FAULTY[name]).flaws
    result = auditor.scan(FAULTY[name], check=flaw, fail_fast=True, jobs=1).results[0]
    witness = result.checks[flaw].witness
    assert witness.severity > 0
    if witness.gain and not result.randomised:
        assert sum(gains_of(FAULTY[name], witness.instance, entered_in(witness))) == pytest.approx(witness.gain)
        again = auditor.scan(FAULTY[name], instance=witness.instance, check=flaw, jobs=1).results[0].checks[flaw]
        assert_diagnosed(FAULTY[name], again.witness, False)


@pytest.mark.slow
def test_hetero_omgs_four_faults_are_found_unaided():
    violations = auditor.scan("hetero-omg").results[0].violations
    assert {"cost", "arrival", "departure", "joint"} <= set(violations)
    witness = violations["joint"].witness
    assert witness.gain > witness.best_single_gain and len(witness.instance.agents) <= 6


@pytest.mark.parametrize("name", [name for name in FAULTY if name not in HIDDEN])
@pytest.mark.slow
def test_every_fault_is_caught_and_its_witness_is_real(name):
    function = FAULTY[name]
    drawing = function.__module__ == randomised.__name__
    dear = drawing or declaration_of(function).also or declaration_of(function).setting.get("private")
    result = auditor.scan(function, instances=16 if dear else 56, jobs=1).results[0]
    assert set(declaration_of(function).flaws) <= set(result.violations)
    for check, found in result.violations.items():
        witness = found.witness
        assert len(witness.instance.agents) <= (9 if "eight" in name else 4)
        if witness.tampering:  # tests/auditor/theorems/test_auctioneer.py works out such gains
            continue
        if witness.gain:
            assert_diagnosed(function, witness, drawing)
        if witness.gain and function.__module__ == rich.__name__:
            assert rich_gain(function, witness) == pytest.approx(witness.gain)
        elif witness.gain and not drawing:
            assert all(
                agent.may_declare(report[:3]) for agent in witness.subjects for report in entered_in(witness)[agent.id]
            )
            assert sum(gains_of(function, witness.instance, entered_in(witness))) == pytest.approx(witness.gain)
        elif check == "rationality" and not result.setting.utility:
            assert witness.subject.utility(*play(function, witness.instance)[witness.agent]) < 0


@pytest.mark.parametrize("name", TRUTHFUL)
def test_truthful_mechanisms_raise_no_alarm(name):
    report = auditor.scan(TRUTHFUL[name], instances=4 if "solver" in name else 24, seed=2, jobs=1)
    assert report.exit_code == 0
    assert report.results[0].checks["cost"].verdict == "not-found"


@pytest.mark.parametrize(("name", "checks"), [("hetero-omz", ["arrival"]), ("hetero-omg", ["cost", "departure"])])
@pytest.mark.slow
def test_the_papers_faults_are_found_unaided_and_shrunk(name, checks):
    result = auditor.scan(name, timing="interval", check=checks, instances=96, jobs=1).results[0]
    for found in map(result.checks.get, checks):
        witness = found.witness
        assert len(witness.instance.agents) <= 3 and witness.instance.market.deadline <= 4
        assert all(agent.cost.is_integer() for agent in witness.instance.agents)
        assert witness.gain >= 0.049 * witness.payment
        assert found.largest.gain >= witness.gain and found.largest.share_of_payment > 0
        assert 0 < found.markets_violated < result.instances


def test_shrinking_stays_inside_the_setting():
    setting = {"agents": "3..5", "costs": "2.5..4.5", "units": 2, "deadline": 6, "max_bid": 7}
    witness = auditor.scan("first-price", timing="instant", instances=8, **setting).results[0].checks["cost"].witness
    market, agents = witness.instance.market, witness.instance.agents
    assert (len(agents), market.units, market.deadline, market.max_bid) == (3, 2, 6, 7)
    assert all(2.5 <= agent.cost <= 4.5 and agent.arrival == agent.departure for agent in agents)


def test_generated_markets_are_varied_and_legal():
    instances = [Generator(Setting()).fresh(Dice(0, index)) for index in range(600)]
    supply = [sum(agent.capacity for agent in one.agents) - one.market.units for one in instances]
    costs = [[agent.cost for agent in one.agents] for one in instances]
    assert {len(one.agents) for one in instances} == set(range(1, 13))
    assert min(supply) < 0 < max(supply) and 0 in supply
    assert {2, 3, 8, 12} <= {one.market.deadline for one in instances}
    assert any(len(each) > 2 and len(set(each)) == 1 for each in costs)
    assert any(not cost.is_integer() for each in costs for cost in each)
    for one in instances:
        for agent in one.agents:
            assert 1 <= agent.arrival <= agent.departure <= one.market.deadline and 1 <= agent.cost <= 10


@pytest.mark.parametrize("units", [1, 101, 5000])
@pytest.mark.parametrize(("excess", "verdict"), [(1e-8, "not-found"), (1e-3, "violated")])
def test_a_solvers_miss_is_forgiven_at_any_size_and_a_real_excess_is_not(units, excess, verdict):
    def sells_a_little_more(market, reports):
        return {"1": (market.units * (1 + excess), market.units * market.max_bid)}

    instance = Instance(Market(units, 1, 10.0), (Agent("1", 1, 1, units, 2.0),))
    result = auditor.scan(sells_a_little_more, instance=instance, check="feasibility", no_trace=True, jobs=1).results[0]
    assert result.checks["feasibility"].verdict == verdict
