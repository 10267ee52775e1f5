import itertools
import json
import random
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import auditor
from auditor.checks import sentence
from tests import textbook

EXAMPLES = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "properties.py"))
scan = partial(auditor.scan, jobs=1, effort=0.02)
FILE = """
import auditor

def price_below_eight(market, agents, awards):
    for agent, (_, payment) in awards.items():
        assert payment < 8, f"[red]agent {agent} pays <b>{payment:g}"

def someone_wins(market, agents, awards):
    return any(units for units, _ in awards.values())

def second_price(bids):
    first, second, *_ = sorted([*bids, 0], reverse=True)
    return bids.index(first), {price}

@auditor.mechanism(buyers=True, properties=[price_below_eight, "m.py:someone_wins"], claims="someone_wins")
def declared(bids):
    return second_price(bids)
"""


def source(price="second"):
    return FILE.replace("{price}", price)


def verdict_of(mechanism, name, **options):
    return scan(mechanism, properties=[EXAMPLES[name]], check=name, **options).results[0].checks[name]


@pytest.mark.parametrize(
    ("mechanism", "name", "options", "verdict"),
    [
        ("second-price", "envy_free", {}, "not-found"),
        (lambda bids: (0, 0), "envy_free", {"buyers": True}, "violated"),
        ("mcafee", "strongly_budget_balanced", {}, "violated"),
        (textbook.pupils_propose, "stable", {}, "not-found"),
        (textbook.pupils_propose, "pareto_efficient", {"effort": 0.2}, "violated"),
        ("top-trading-cycles", "pareto_efficient", {}, "not-found"),
        ("serial-dictatorship", "stable", {"market_extra": {"priorities": "list:4:ranking:agents"}}, "violated"),
    ],
)
def test_the_examples_agree_with_theory_and_a_witness_is_small(mechanism, name, options, verdict):
    found = verdict_of(mechanism, name, **options)
    assert found.verdict == verdict
    assert verdict != "violated" or len(found.witness.instance.agents) <= 4


def test_the_example_of_pareto_efficiency_agrees_with_brute_force():
    market, outcomes = auditor.model.PreferenceMarketView(2, [1, 1], 3, 1, None, {}), (None, 0, 1)
    lists = [[], [0], [0, 1], [1, 0]]
    matchings = [one for one in itertools.product(outcomes, repeat=3) if one.count(0) < 2 and one.count(1) < 2]
    for profile, matching in itertools.product(itertools.product(lists, repeat=3), matchings):
        places = [[*wishes, None, *{0, 1} - set(wishes)].index for wishes in profile]
        changes = [
            [place(new) - place(old) for place, old, new in zip(places, matching, one, strict=True)]
            for one in matchings
        ]
        efficient = not any(max(each) <= 0 > min(each) for each in changes)
        agents = [auditor.Agent(str(at), 1, 1, preference=wishes) for at, wishes in enumerate(profile)]
        try:
            holds = EXAMPLES["pareto_efficient"](market, agents, dict(zip("012", matching, strict=True))) is None
        except AssertionError:
            holds = False
        assert holds == efficient


def test_a_violation_is_shown_with_its_message_and_awards_in_every_format(cli, write):
    write("m.py", source())
    flags = "--buyers --property m.py:price_below_eight --effort 0.02 --json r.json --html r.html --junit r.xml"
    ran = cli(f"scan m.py:second_price {flags} --markdown r.md")
    assert ran.code == 1 and "price_below_eight VIOLATED" in ran.words
    assert "does not hold: [red]agent 1 pays <b>" in ran.words and "buys 1 for" in ran.words and "m.py:6" in ran.words
    assert "--property m.py:price_below_eight" in ran.words
    assert "pays <b>" not in Path("r.html").read_text() and "price_below_eight" in Path("r.xml").read_text()
    witness = json.loads(Path("r.json").read_text())["results"][0]["checks"]["price_below_eight"]["witness"]
    assert len(witness["instance"]["agents"]) == 2
    assert cli("replay r.json --check price_below_eight").code == 1
    write("m.py", source("min(second, 7)"))
    assert cli("replay r.json").code == 0
    assert cli("replay r.json --check price_below_eigt").refused("did you mean")


def test_the_gate_knows_a_property_and_notices_when_it_breaks_again(cli, write):
    def gate(price, flags=""):
        write("m.py", source(price))
        ran = cli(f"gate m.py:declared --check price_below_eight --effort 0.02 --jobs 1 --json - {flags}")
        return ran.code, ran.result["checks"]["price_below_eight"]["standing"]["status"]

    assert gate("second", "--update") == (0, "new")
    assert gate("second") == (0, "known")
    assert cli("replay auditor-baseline.json").code == 1
    assert gate("min(second, 7)", "--update") == (0, "fixed")
    assert gate("second") == (1, "returned")


def test_a_new_property_leaves_the_known_flaws_known(cli, write):
    write("m.py", source("first"))
    table = '[tool.auditor]\nmechanisms = ["m.py:second_price"]\nbuyers = true\neffort = 0.02\njobs = 1\n'
    write("pyproject.toml", table + 'properties = ["m.py:price_below_eight"]')
    assert cli("gate --update").code == 0
    write("pyproject.toml", table + 'properties = ["m.py:someone_wins"]')
    assert cli("gate").code == cli("gate --update").code == cli("gate").code == 0
    assert "price_below_eight" not in Path("auditor-baseline.json").read_text()


def test_a_property_that_draws_is_not_proved():
    def nearly_always(market, agents, awards):
        return random.random() > 1e-9

    report = auditor.scan("second-price", properties=[nearly_always], exhaustive=True, agents=2, jobs=1)
    assert report.results[0].checks["nearly_always"].verdict == "not-found"


def test_a_grid_proves_a_property_or_refutes_it(cli, write):
    write("m.py", source())
    checks = cli("scan m.py:declared --exhaustive --agents 1..3 --jobs 1 --json -").result["checks"]
    assert (checks["someone_wins"]["verdict"], checks["price_below_eight"]["verdict"]) == ("proved", "violated")


@pytest.mark.parametrize("costs", list(itertools.product([1, 5.5, 10], repeat=2)))
def test_a_grid_shows_a_property_every_market(costs):
    def elsewhere(market, agents, awards):
        return (tuple(agent.cost for agent in agents), awards["2"][0]) != (costs, int(costs[1] > costs[0]))

    options = {"exhaustive": True, "agents": 2, "levels": 3, "buyers": True, "jobs": 1}
    report = auditor.scan(lambda bids: (bids.index(max(bids)), min(bids)), properties=[elsewhere], **options)
    assert report.results[0].checks["elsewhere"].verdict == "violated"


def test_one_draw_is_enough():
    def lottery(bids, rng):
        return int(rng.integers(len(bids))), 0

    def first_wins(market, agents, awards):
        return awards[agents[0].id][0] == 1

    witness = (
        scan(lottery, buyers=True, properties=[first_wins], check="first_wins").results[0].checks["first_wins"].witness
    )
    assert witness.draw is not None and "it returned False, on random draw" in sentence(witness)


def test_a_given_market_is_judged_as_it_is():
    report = auditor.scan("second-price", [3, 9], properties=[lambda market, agents, awards: np.False_], jobs=1)
    assert [agent.cost for agent in report.results[0].checks["property_1"].witness.instance.agents] == [3, 9]


def test_awards_are_triples_where_the_mechanism_gives_goods_even_if_nobody_wins():
    def sells_a_lamp(market, reports):
        return {reports[0].id: (1, 5, ["lamp"])} if reports[0].bid >= 5 else {}

    def only_lamps(market, agents, awards):
        for units, _, goods in awards.values():
            assert goods == (["lamp"] if units else None)
            (goods or []).clear()  # which no other call may notice

    assert scan(sells_a_lamp, buyers=True, timing="offline", properties=[only_lamps], check="only_lamps").exit_code == 0


def test_an_additive_outcome_has_its_payment():
    def is_free(market, agents, awards):
        return not any(outcome.payment for outcome in awards.values() if len(outcome) == 3)

    assert scan("item-by-item", properties=[is_free], check="is_free").exit_code == 1


@pytest.mark.parametrize(
    ("code", "fragments"),
    [
        ("def p(market, agents, awards): return 1 / 0", ["the property p raised ZeroDivisionError", "p.py:1"]),
        ("def p(market, agents, awards): return []", ["returned []", "True, False or None"]),
        ("def p(market, agents, awards): yield False", ["True, False or None"]),
        ("def p(market, agents): pass", ["a function of (market, agents, awards)"]),
        ("def q(market, agents, awards): pass", ["--property p.py", "unknown function"]),
        ("def p(market, agents, awards):\n    while True: pass", ["the property p", "fewer --agents"]),
    ],
)
def test_a_mistake_in_a_property_is_no_violation(cli, write, code, fragments):
    write("p.py", code)
    assert cli("scan second-price --property p.py:p --effort 0.01 --timeout 0.3 --jobs 1").refused(*fragments)


def test_a_property_needs_a_name_of_its_own(cli, write):
    write("p.py", "def cost(market, agents, awards): pass")
    assert cli("scan second-price --property p.py:cost").refused("already a check called cost")
    assert cli("scan second-price --property p.py:a --property q.py:a").refused("two functions called a")


def test_a_lie_that_pays_does_not_end_the_search_for_a_property():
    def no_crowd_of_bargains(market, agents, awards):
        return len(agents) != 11 or max(agent.cost for agent in agents) > 3

    report = auditor.scan("first-price", properties=[no_crowd_of_bargains], effort=0.3, jobs=1)
    assert {"cost", "no_crowd_of_bargains"} <= set(report.results[0].violations)


@pytest.mark.parametrize(
    ("body", "warned"),
    [
        ("all(awards)", True),
        ("if agents: return True", True),
        ("return all(awards)", False),
        ("assert agents", False),
        ("dict(awards).clear()", False),
    ],
)
def test_a_property_that_cannot_fail_is_pointed_out(cli, write, body, warned):
    write("p.py", f"def p(market, agents, awards):\n    {body}")
    ran = cli("scan second-price --property p.py:p --check p --instances 1 --jobs 1")
    assert ran.code == 0 and ("Is a return missing?" in ran.words) == warned
