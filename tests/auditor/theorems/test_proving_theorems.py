"""`--prove` for the user's properties and for `--ratio`."""

import itertools
import math
import random
import runpy
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import auditor
from auditor.checks import sentence
from auditor.engine.phases import prove
from auditor.gating.baseline import Proved
from auditor.gating.proofs import what_was_lost
from auditor.model import Agent, Decline, Market
from auditor.tracing import regions
from tests.sabotage import Saboteur

EXAMPLES = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "properties.py"))
SEALED = {"timing": "offline", "single_unit": True, "units": 1}
NARROW = (7.123456, 7.123457)  # no search comes upon these values by chance


def proving(mechanism, name, **options):
    options = {"agents": 3, "jobs": 1, "effort": 0.01, "check": name} | options
    return auditor.scan(mechanism, prove=True, **options).results[0]


def of_property(mechanism, holds, **options):
    return proving(mechanism, holds.__name__, properties=[holds], **options).checks[holds.__name__]


def of_ratio(mechanism, ratio, objective="welfare", **options):
    return proving(mechanism, "ratio", objective=objective, ratio=ratio, **options).checks["ratio"]


def second_price(bids):
    first, second, *_ = sorted([*bids, 0], reverse=True)
    return bids.index(first), second


def posted_price(market, reports):
    buyers = [one for one in reports if one.side == "buy" and one.bid >= 5]
    sellers = [one for one in reports if one.side == "sell" and one.bid <= 5]
    return {one.id: (1, 5) for pair in zip(buyers, sellers, strict=False) for one in pair}


def split_the_difference(market, reports):
    buyers = [one for one in reports if one.side == "buy"]
    sellers = [one for one in reports if one.side == "sell"]
    pairs = [pair for pair in zip(buyers, sellers, strict=False) if pair[0].bid >= pair[1].bid]
    price = sum(one.bid for pair in pairs for one in pair) / (2 * len(pairs) or 1)
    share = {"buy": price, "sell": price / 2 + price / 2}
    return {one.id: (1, share[one.side]) for pair in pairs for one in pair}


def price_is_positive(market, agents, awards):
    return all(payment > 0 for units, payment in awards.values() if units)


# Properties


@pytest.mark.parametrize(
    ("mechanism", "name", "options", "verdict"),
    [
        ("second-price", "envy_free", {}, "proved"),
        (second_price, "envy_free", {"buyers": True}, "proved"),
        (lambda bids: (bids.index(max(bids)), min(bids)), "envy_free", {"buyers": True}, "violated"),
        ("mcafee", "strongly_budget_balanced", {"agents": "2..4"}, "violated"),
        (posted_price, "strongly_budget_balanced", {"mixed": True}, "proved"),
        (split_the_difference, "strongly_budget_balanced", {"mixed": True}, "proved"),
    ],
)
def test_the_examples_are_proved_or_refuted_as_theory_says(mechanism, name, options, verdict):
    if options.get("mixed"):
        options = {"timing": "offline", "single_unit": True} | options
    found = of_property(mechanism, EXAMPLES[name], **options)
    assert found.verdict == verdict
    assert ("with truthful bids" if verdict == "proved" else "refuted by the solver") in found.scope


def test_a_branch_of_the_property_itself_is_found_and_its_message_may_format_a_cost():
    def avoids(market, agents, awards):
        assert not NARROW[0] < agents[1].cost < NARROW[1], f"it is {agents[1].cost:.3f}"

    found = of_property(second_price, avoids, buyers=True)
    assert found.scope == "refuted by the solver"
    assert "it is 7.123" in sentence(found.witness)


def test_an_error_on_one_narrow_path_is_the_users_mistake():
    def breaks(market, agents, awards):
        return {}["x"] if NARROW[0] < agents[1].cost < NARROW[1] else True

    with pytest.raises(auditor.AuditError, match="the property breaks raised KeyError"):
        of_property(second_price, breaks, buyers=True)


def swallows(cost):
    try:
        return Decimal(cost) > 0
    except TypeError:
        return True


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        (lambda cost: math.sqrt(cost) > 0, "converted to a float"),
        (lambda cost: bool(np.array([cost], dtype=np.float32).min() > 0), "np.array"),
        (lambda cost: any(map(type, [cost])), "type tested"),
        (lambda cost: Decimal(cost) > 0, "caused TypeError"),
        (swallows, "caused TypeError"),
    ],
)
def test_what_cannot_be_followed_is_named_and_searched_instead(test, reason):
    def positive(market, agents, awards):
        return test(agents[0].cost)

    found = of_property(second_price, positive, buyers=True)
    assert found.verdict == "not-found"
    assert reason in found.scope
    assert "test_proving_theorems.py" in found.scope


@pytest.mark.parametrize(
    "test", [lambda cost: not math.isclose(cost, 2.375), lambda cost: np.array([cost]).min() != 2.375]
)
def test_everyday_code_in_a_property_is_followed(test):
    def avoids_one_cost(market, agents, awards):
        return test(agents[0].cost)

    assert of_property(second_price, avoids_one_cost, buyers=True).scope == "refuted by the solver"
    assert of_property(second_price, avoids_one_cost, buyers=True, costs="3..10").verdict == "proved"


def test_too_many_paths_give_no_proof(monkeypatch):
    monkeypatch.setattr(regions, "_MOST_PATHS", 2)
    found = of_property(second_price, price_is_positive, buyers=True)
    assert found.verdict == "not-found"
    assert "more than 2 paths" in found.scope


def test_one_property_that_escapes_spoils_no_other_proof():
    def converts(market, agents, awards):
        return math.sqrt(agents[0].cost) > 0

    names = ["converts", "price_is_positive", "cost"]
    checks = proving(second_price, names, properties=[converts, price_is_positive], buyers=True).checks
    assert [checks[name].verdict for name in names] == ["not-found", "proved", "proved"]


def test_no_lie_is_traced_for_a_property():
    def escapes_on_a_lie(bids):
        return second_price([math.sqrt(bid) ** 2 if bid > 10 or bid < 1 else bid for bid in bids])

    assert of_property(escapes_on_a_lie, price_is_positive, buyers=True).verdict == "proved"


@pytest.mark.parametrize(
    ("options", "is_corner"),
    [
        ({"timing": "interval"}, lambda market, last: last.arrival < last.departure),
        ({"single_unit": False, "units": 2}, lambda market, last: last.capacity == 2),
        ({"extra": {"colour": "choice:red,green"}}, lambda market, last: last.extra["colour"] == "green"),
        ({"market_extra": {"day": "choice:mon,tue"}}, lambda market, last: market.extra["day"] == "tue"),
        ({"budgeted": True}, lambda market, last: 11 < market.budget < 11.001),
        ({"mixed": True}, lambda market, last: last.side == "sell"),
    ],
)
def test_every_part_of_the_scope_is_covered(options, is_corner):
    def outside(market, agents, awards):
        return not (is_corner(market, agents[-1]) and NARROW[0] < agents[-1].cost < NARROW[1])

    found = of_property(lambda market, reports: {}, outside, agents=2, **SEALED | options)
    assert found.scope == "refuted by the solver"


def test_goods_reach_the_property():
    def sells(market, reports):
        return {reports[0].id: (1, 1, "b" if NARROW[0] < reports[0].bid < NARROW[1] else "a")}

    def gets_a(market, agents, awards):
        return awards[agents[0].id][2] == "a"

    assert of_property(sells, gets_a, **SEALED).scope == "refuted by the solver"


def test_units_that_the_mechanism_is_not_told_are_still_searched():
    def one_unit(market, agents, awards):
        return market.units == 1

    assert of_property(second_price, one_unit, buyers=True).verdict == "violated"


def declining_below(least):
    def mechanism(bids):
        if max(bids) < least:
            raise Decline("too low")
        return second_price(bids)

    return mechanism


def test_declined_markets_are_stated_and_the_gate_notices_more_of_them():
    name = price_is_positive.__name__
    run = partial(proving, name=name, properties=[price_is_positive], buyers=True)
    result, more = run(declining_below(2)), run(declining_below(3)).checks[name]
    fewer = result.checks[name]
    assert "wherever it does not decline" in fewer.scope
    assert "more are declined" in what_was_lost(Proved(None, fewer.proof), more.proof, result.setting)
    assert what_was_lost(Proved(None, more.proof), fewer.proof, result.setting) is None


def test_nothing_is_proved_of_a_mechanism_that_declines_everything():
    assert of_property(declining_below(11), price_is_positive, buyers=True).verdict != "proved"


def test_nothing_is_proved_of_a_mechanism_that_fails_on_one_path():
    def fails(bids):
        return [][0] if NARROW[0] < bids[0] < NARROW[1] else second_price(bids)

    found = of_property(fails, price_is_positive, buyers=True)
    assert found.verdict == "not-found"
    assert "IndexError" in found.scope


def test_nothing_is_proved_by_chance():
    def lucky(market, agents, awards):
        return random.random() < 2

    def lottery(bids):
        return random.randrange(len(bids)), 1

    assert "no proof" in of_property(second_price, lucky, buyers=True).scope
    assert of_property(lottery, price_is_positive, buyers=True).verdict == "not-found"


def test_a_lost_job_proves_no_flaw_away(monkeypatch):
    def outside(market, agents, awards):
        is_green = all(agent.extra["colour"] == "green" for agent in agents)
        return not (is_green and NARROW[0] < agents[-1].cost < NARROW[1])

    monkeypatch.setattr(prove, "_JOBS", 2)
    verdicts = set()
    for seed in range(12):
        with monkeypatch.context() as patch:
            harms = Saboteur(patch, f"truthful {seed}").done
            try:
                found = of_property(
                    lambda market, reports: {}, outside, agents=2, extra={"colour": "choice:red,green"}, **SEALED
                )
            except auditor.AuditError:
                assert "fail" in harms
            else:
                verdicts.add(found.verdict)
    assert "proved" not in verdicts
    assert verdicts - {"violated"}


# Ratios


def list_scheduling(market, reports):
    """Each job goes to the less loaded of two machines. Its units say which."""
    loads, awards = [0, 0], {}
    for job in reports:
        machine = loads.index(min(loads))
        loads[machine] += job.bid
        awards[job.id] = (machine, 0)
    return awards


def longest_load(agents, machines):
    return max(sum(one.cost for one, at in zip(agents, machines, strict=True) if at == side) for side in (0, 1))


def makespan(market, agents, awards):
    return longest_load(agents, [awards[agent.id][0] for agent in agents])


def best_makespan(market, agents):
    return min(longest_load(agents, machines) for machines in itertools.product((0, 1), repeat=len(agents)))


def greedy_matching(bids):
    """The three bids are the edges of a path, so the middle one excludes the others."""
    chosen = [1] if bids.index(max(bids)) == 1 else [0, 2]
    return {at: (1, 0) for at in chosen if at < len(bids)}


def best_matching(market, agents):
    return max(agents[1].cost, agents[0].cost + agents[2].cost)


SCHEDULING = {"objective": makespan, "optimum": best_makespan, "minimise": True, **SEALED, "units": 3}


@pytest.mark.parametrize(
    ("mechanism", "bound", "options"),
    [
        (list_scheduling, 1.5, SCHEDULING),
        (greedy_matching, 2, {"optimum": best_matching, "buyers": True}),
        (lambda bids: (0, 0), 10, {"buyers": True}),
        (second_price, 10, {"buyers": True, "objective": "revenue"}),
    ],
)
def test_a_rule_is_proved_at_its_true_bound_and_refuted_just_below(mechanism, bound, options):
    assert of_ratio(mechanism, bound, **options).verdict == "proved"
    refuted = of_ratio(mechanism, bound * (1 - 1e-5), **options)
    assert refuted.scope == "refuted by the solver"
    assert refuted.witness.ratio.worst == pytest.approx(bound, rel=1e-5)


@pytest.mark.parametrize(("mechanism", "options"), [(second_price, {"buyers": True}), ("second-price", {})])
def test_a_second_price_auction_is_proved_efficient(mechanism, options):
    assert of_ratio(mechanism, 1, **options).verdict == "proved"


def test_an_objective_of_zero_is_refuted_whatever_the_claim():
    def sells_mostly(bids):
        return {} if NARROW[0] < max(bids) < NARROW[1] else second_price(bids)

    assert of_ratio(sells_mostly, 1e6, buyers=True).witness.ratio.unbounded


def test_a_proof_forgives_no_more_than_a_replay():
    def a_little_more(market, agents):
        return max(agent.cost for agent in agents) * 1.0011

    assert of_ratio(second_price, 1, optimum=a_little_more, buyers=True, tolerance=1e-3).verdict == "violated"
    assert of_ratio(second_price, 1, optimum=a_little_more, buyers=True, tolerance=1e-2).verdict == "proved"


@pytest.mark.parametrize(("figure", "words"), [(-1, "not negative"), (None, "finite number"), (math.nan, "finite")])
def test_a_bad_optimum_on_one_narrow_path_is_the_users_mistake(figure, words):
    def optimum(market, agents):
        return figure if NARROW[0] < agents[0].cost < NARROW[1] else agents[0].cost

    with pytest.raises(auditor.AuditError, match=words):
        of_ratio(second_price, 1, optimum=optimum, buyers=True)


def test_an_optimum_that_differs_when_traced_gives_no_proof():
    kind_of = type

    def optimum(market, agents):
        return agents[0].cost / (2 if kind_of(agents[0].cost) is float else 3)

    result = proving(second_price, "ratio", objective="welfare", optimum=optimum, ratio=1, buyers=True)
    assert result.checks["ratio"].verdict != "proved"


@pytest.mark.parametrize(
    ("options", "words"), [({}, "no bound to prove"), ({"ratio": 1, "random_order": True}, "--random-order")]
)
def test_the_report_says_when_there_is_nothing_to_prove(options, words):
    result = proving(second_price, "ratio", objective="welfare", buyers=True, **options)
    assert result.checks["ratio"].verdict != "proved"
    assert any(note.startswith("No proof of ratio") and words in note for note in result.notes)


def test_the_gate_notices_a_looser_bound():
    result = proving(second_price, "ratio", objective="welfare", ratio=2, buyers=True)
    proof = result.checks["ratio"].proof
    assert "looser" in what_was_lost(Proved(None, replace(proof, ratio=1.5)), proof, result.setting)
    assert what_was_lost(Proved(None, replace(proof, ratio=3)), proof, result.setting) is None


# Against brute force

COMPARISONS = [lambda a, b: a < b, lambda a, b: a <= b, lambda a, b: a == b, lambda a, b: a != b]
GRID = [1 + step / 4 for step in range(37)]  # on which floats are exact, and every kind of tie occurs


def random_amount(dice, size):
    """Return a random piecewise linear function of a list of numbers."""
    one, other, shift = dice.randrange(size), dice.randrange(size), dice.randint(0, 6)
    factor, join = dice.choice([0.5, 1, 2]), dice.choice([min, max, lambda a, b: a + b, lambda a, b: abs(a - b)])
    return lambda numbers: join(numbers[one] * factor, numbers[other] + shift)


def random_test(dice, size):
    left, right, compare = random_amount(dice, size), random_amount(dice, size), dice.choice(COMPARISONS)
    return lambda numbers: compare(left(numbers), right(numbers))


def random_mechanism(dice):
    sells, first_wins, price = random_test(dice, 2), random_test(dice, 2), random_amount(dice, 2)
    always_sells = dice.random() < 0.6

    def mechanism(market, reports):
        bids = [report.bid for report in reports]
        return {"1" if first_wins(bids) else "2": (1, price(bids))} if always_sells or sells(bids) else {}

    return mechanism


def runs_on_the_grid(mechanism):
    for costs in itertools.product(GRID, repeat=2):
        agents = [Agent(str(at), 1, 1, 1, cost, "buy") for at, cost in enumerate(costs, 1)]
        reports = [auditor.model.Report(one.id, 1, 1, 1, one.cost, "buy", {}) for one in agents]
        market = Market(1, 1, 10)
        yield market, agents, {"1": (0, 0), "2": (0, 0)} | mechanism(market, reports)


def random_property(dice):
    tests = [random_test(dice, 6) for _ in range(dice.randint(1, 3))]

    def holds(market, agents, awards):
        numbers = [amount for agent in agents for amount in (agent.cost, *awards[agent.id])]
        return any(test(numbers) for test in tests)

    return holds


SEEDS = [range(20), pytest.param(range(20, 100), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS)
def test_no_random_property_is_proved_that_brute_force_refutes(seeds):
    verdicts = set()
    for seed in seeds:
        dice = random.Random(seed)
        mechanism, holds = random_mechanism(dice), random_property(dice)
        found = of_property(mechanism, holds, agents=2, buyers=True, **SEALED)
        assert found.verdict != "proved" or all(holds(*run) for run in runs_on_the_grid(mechanism)), seed
        verdicts.add(found.verdict)
    assert verdicts >= {"proved", "violated"}


@pytest.mark.parametrize("seeds", SEEDS)
def test_no_random_ratio_is_proved_that_brute_force_refutes(seeds):
    verdicts = set()
    for seed in seeds:
        dice = random.Random(seed)
        mechanism, objective = random_mechanism(dice), dice.choice(["welfare", "revenue"])
        worst = 1
        for _, agents, awards in runs_on_the_grid(mechanism):
            welfare = sum(agent.cost * awards[agent.id][0] for agent in agents)
            achieved = welfare if objective == "welfare" else sum(paid for _, paid in awards.values())
            worst = max(worst, max(agent.cost for agent in agents) / achieved if achieved else math.inf)
        claim = max(1, min(worst, 50) * dice.choice([0.9, 0.9999, 1, 1.5]))
        found = of_ratio(mechanism, claim, objective, agents=2, buyers=True, **SEALED)
        assert found.verdict != "proved" or worst <= claim, seed
        verdicts.add(found.verdict)
    assert verdicts >= {"proved", "violated"}
