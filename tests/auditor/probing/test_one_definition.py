"""Utility, tolerance and feasibility give the same answers over plain numbers, arrays and a solver's terms."""

import random
from dataclasses import replace

import numpy as np
import pytest

from auditor.model import Agent, Instance, Market
from auditor.model.faults import Cause
from auditor.model.setting import Setting
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.probing.terms import Term
from auditor.running.constraints import MarketConstraints
from auditor.running.feasibility import FeasibilityValidator
from auditor.running.incidents import Mishap
from auditor.running.result_forms import Handed, read_columns
from auditor.running.tolerance import ProofTolerance, Tolerance, elementwise_max, market_floor
from auditor.tracing.formulas import between, name_of, number
from auditor.tracing.regions import Tree
from auditor.tracing.solver import Solver

TOLERANCE = 1e-3
MAX_BID = 10.0


def holds(formula):
    pytest.importorskip("z3")
    solver = Solver(4, lambda: None)
    with solver.assuming(formula):
        return solver.is_possible()


def quarters(dice, low, high):
    """Floats add and multiply these without rounding."""
    return dice.randint(4 * low, 4 * high) / 4


def some_agent(dice, name="1", side=None):
    return Agent(name, 1, 1, dice.randint(1, 3), quarters(dice, 1, 10), side or dice.choice(["sell", "buy"]))


def some_market(dice):
    sides = dice.choice([["sell"] * 3, ["buy"] * 3, ["sell", "buy", "buy"], ["buy", "sell", "sell"]])
    agents = tuple(some_agent(dice, str(at), side) for at, side in enumerate(sides, 1))
    return Instance(Market(dice.randint(2, 6), 1, MAX_BID, dice.choice([None, 12.0])), agents)


def some_awards(dice, instance):
    """Mostly within the limits, and often exactly on one."""
    awards = {}
    for agent in instance.agents:
        units = dice.choice([0, 1, agent.capacity]) if dice.random() < 0.9 else quarters(dice, -1, 4)
        payment = dice.choice([0.0, 4.0, 8.0]) if dice.random() < 0.8 else quarters(dice, -4, 4)
        awards[agent.id] = units, payment
    return awards


def is_mixed(instance):
    return len({agent.side for agent in instance.agents}) > 1


def constraints_of(instance):
    return MarketConstraints.of(instance, checks_units=True, setting=Setting(mixed=is_mixed(instance)))


def broken(instance, awards, tolerance):
    return [one for one in constraints_of(instance).on(awards) if one.is_broken(tolerance)]


def paths_of(instance, awards):
    """A mechanism with one path, which gives these awards."""
    setting = Setting(mixed=is_mixed(instance), budget=instance.market.budget)
    leaf = tuple((Term(number(units)), Term(number(payment))) for units, payment in awards.values())
    return FamilyPaths(SymbolicDomain(setting, len(awards)), [instance], [Tree([leaf], [[]])], checks_units=True)


def test_a_seller_keeps_its_payment_and_a_buyer_its_units():
    seller = Agent("1", 1, 1, 3, 2.0)
    assert seller.utility(3, 10.0) == 4
    assert replace(seller, side="buy").utility(3, 10.0) == -4


def test_utility_is_the_same_for_numbers_arrays_and_terms():
    dice = random.Random(0)
    for _ in range(20):
        agent = some_agent(dice)
        awards = [(quarters(dice, 0, 3), quarters(dice, -5, 30)) for _ in range(3)]
        plain = [agent.utility(*award) for award in awards]
        assert agent.utility(*np.array(awards).T).tolist() == plain
        term = agent.utility(*(Term(number(amount)) for amount in awards[0]))
        assert holds(f"(= {term.text} {number(plain[0])})")


def test_noise_is_the_same_for_numbers_and_arrays():
    dice = random.Random(1)
    awards = [(dice.uniform(-1, 3), dice.uniform(-5, 30)) for _ in range(200)]
    plain = [Tolerance(TOLERANCE).in_utility(4.5, [award], floor=6.0) for award in awards]
    arrays = Tolerance(TOLERANCE, elementwise_max).in_utility(4.5, [np.array(awards).T], floor=6.0)
    assert arrays.tolist() == plain


def test_a_proof_forgives_a_tiny_loss_but_none_that_a_replay_would_count():
    dice = random.Random(2)
    tolerance = ProofTolerance.of(TOLERANCE, MAX_BID, has_magnitude=True)
    for _ in range(10):
        agent = some_agent(dice)
        instance = Instance(Market(3, 1, MAX_BID), (agent,))
        noise = Tolerance(TOLERANCE).in_utility(agent.cost, [(1, agent.cost)], market_floor(MAX_BID))
        for loss, counts in ((1.01 * noise, True), (0.1 * noise, False)):
            payment = agent.cost - loss if agent.side == "sell" else agent.cost + loss
            question = Question("rationality", paths_of(instance, {"1": (1, payment)}).loses(instance, 0), instance)
            true_cost = between(name_of(0), agent.cost, agent.cost)
            assert holds(f"(and {true_cost} {question.posed(*tolerance)})") == counts


def test_the_validators_shortcuts_accept_only_what_the_constraints_do():
    dice = random.Random(3)
    causes, shortcuts = set(), 0
    for _ in range(3000):
        instance = some_market(dice)
        awards = some_awards(dice, instance)
        validator = FeasibilityValidator(constraints_of(instance), Tolerance(TOLERANCE))
        expected = [(one.cause, one.agent, one.excess) for one in broken(instance, awards, TOLERANCE)]
        faults = validator.faults(read_columns(awards, Handed(awards.keys(), list, list, saw_ids=True)))
        assert [(fault.kind.cause, fault.agent, fault.amount) for fault in faults] == expected
        if validator.plainly_fine(awards):
            assert not expected
            shortcuts += 1
        causes |= {fault.kind.cause for fault in faults}
    assert shortcuts > 300
    assert causes == {
        Cause.NEGATIVE_UNITS,
        Cause.NEGATIVE_PAYMENT,
        Cause.OVER_CAPACITY,
        Cause.OVER_SUPPLY,
        Cause.OVER_BUDGET,
        Cause.MORE_BOUGHT_THAN_SOLD,
        Cause.DEFICIT,
    }


@pytest.mark.parametrize("mishap", [Mishap.EXCESS, Mishap.DEFICIT])
def test_constraints_are_the_same_for_numbers_and_terms(mishap):
    dice = random.Random(4)
    tolerance = ProofTolerance.of(TOLERANCE, MAX_BID, has_magnitude=False)
    seen = set()
    for _ in range(80):
        instance = some_market(dice)
        awards = some_awards(dice, instance)
        expected = any(one.mishap is mishap for one in broken(instance, awards, TOLERANCE))
        question = Question("", paths_of(instance, awards).breaks_a_constraint(instance, mishap), instance)
        assert holds(question.posed(*tolerance)) == expected
        seen.add(expected)
    assert seen == {True, False}
