"""Attributes of every kind, goods, and the user's own utility and generator."""

import json
import random
from itertools import permutations, product
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given

import auditor
from auditor import Agent, Instance, Market
from auditor.common.dice import Dice
from auditor.model.attributes import draw_attributes, kind_of, spec_of
from auditor.running.loading import mechanisms
from auditor.testing import markets
from tests.faulty import FAULTY
from tests.support import rich_gain, rich_utility

KINDS = [
    "1..9",
    "int:-2..3",
    "choice:red,green",
    "subset:4",
    "set:1",
    "set:4",
    "list:2:set:2",
    "ranking:3",
    "list:2:int:0..2",
    "list:2:subset:2",
    "list:3:0..5",
]


@pytest.mark.parametrize("text", KINDS)
def test_what_a_kind_draws_shrinks_and_tells_stays_inside_it(text):
    spec = spec_of(text)
    kind = kind_of(spec)
    for seed in range(30):
        for value in (extra["x"] for extra in draw_attributes({"x": spec}, 3, Dice(seed))):
            assert kind.holds(value) and kind.read(json.dumps(value).strip('"')) == value
            assert all(map(kind.holds, kind.simpler(value)))
            for rule in kind.rules:
                likely = kind.legal(value, kind.likely_lies(value, Dice(seed)), rule)
                assert all(map(kind.holds, likely))
                if (every := kind.every_lie(value, rule, 1000)) is not None:
                    assert sorted(every) == sorted(
                        one for one in kind.values() if one != value and obeys(value, one, rule)
                    )
                assert all(obeys(value, lie, rule) for lie in likely)


def obeys(true, told, rule):
    if true and isinstance(true, list) and (rule in ("lower", "higher") or isinstance(true[0], list)):
        return all(obeys(*pair, rule) for pair in zip(true, told, strict=True))
    if rule in ("subset", "superset"):
        return set(told) <= set(true) if rule == "subset" else set(told) >= set(true)
    return rule == "any" or (told <= true if rule == "lower" else told >= true)


def test_drawn_sets_and_rankings_stand_in_awkward_relations():
    drawn = [draw_attributes({"s": "subset:12", "r": "ranking:6"}, 3, Dice(seed)) for seed in range(400)]
    sets = [[set(one["s"]) for one in each] for each in drawn]
    for relation in (set.__eq__, set.__lt__, set.__gt__, set.isdisjoint):
        assert sum(relation(first, second) for first, second, _ in sets) >= 10
    assert any(first & second and second & third and not first & third for first, second, third in sets)
    apart = [sum(one != other for one, other in zip(each[0]["r"], each[1]["r"], strict=True)) for each in drawn]
    assert apart.count(0) >= 15 and apart.count(2) >= 15 and max(apart) == 6


@given(markets(extra={"tasks": "subset:3"}, market_extra={"need": "list:2:int:1..3"}, agents=(1, 3)))
def test_the_hypothesis_strategy_has_them_too(instance):
    assert len(instance.market.extra["need"]) == 2 and all(
        set(one.extra["tasks"]) <= {0, 1, 2} for one in instance.agents
    )


def students(*rankings):
    extras = ({"schools": list(one), "score": [1, 1, 1]} for one in rankings)
    return Instance(
        Market(3, 1, 10.0), tuple(Agent(str(at), 1, 1, 1, 1.0, "buy", one) for at, one in enumerate(extras, 1))
    )


def test_every_ranking_is_tried_as_brute_force_does():
    for profile in random.Random(0).sample(list(product(permutations(range(3)), repeat=3)), 24):
        instance, expected = students(*profile), {}
        for agent in instance.agents:
            each = [
                rich_utility(mechanisms.boston, instance, agent, [(1, agent.extra | {"schools": list(one)})])
                for one in permutations(range(3))
            ]
            if gain := max(each) - rich_utility(mechanisms.boston, instance, agent, [(1, agent.extra)]):
                expected[agent.id] = gain
        result = auditor.scan("boston", instance=instance, check="attribute", jobs=1).results[0]
        assert result.gains == expected and result.checks["attribute"].verdict == ("violated" if expected else "proved")


@pytest.mark.slow
def test_no_grid_of_values_beats_the_search_of_a_list():
    function, dice, found = FAULTY["discount_on_all_three_items"], random.Random(0), 0
    for _ in range(5):
        extras = [{"values": [dice.randint(0, 18) / 2 for _ in range(3)]} for _ in range(2)]
        instance = Instance(
            Market(3, 1, 10.0), tuple(Agent(str(at), 1, 1, 1, 1.0, "buy", one) for at, one in enumerate(extras, 1))
        )
        gains = auditor.scan(function, instance=instance, check="attribute", jobs=1).results[0].gains
        for agent in instance.agents:
            each = (
                rich_utility(function, instance, agent, [(1, {"values": list(one)})])
                for one in product(range(11), repeat=3)
            )
            best = max(each) - rich_utility(function, instance, agent, [(1, agent.extra)])
            assert gains.get(agent.id, 0) >= best - 1e-6
            found += best > 0
    assert found >= 2


def test_an_attribute_lie_that_pays_only_with_another_bid_is_found():
    def bargain_tier(market, reports):
        (one,) = reports
        return {one.id: (1, 6 + (one.extra["tier"] == "b" and one.bid < 1))} if one.bid <= 6 else {}

    options = {
        "extra": "tier=choice:a,b",
        "private": "tier=any",
        "instance": {"market": {"max_bid": 9}, "agents": [{"cost": 3, "tier": "a"}]},
    }
    witness = auditor.scan(bargain_tier, **options).results[0].checks["attribute"].witness
    assert (witness.gain, witness.report.extra, witness.best_single_gain) == (
        1,
        {"tier": "b"},
        0,
    ) and witness.report.bid < 1


def test_false_names_split_a_private_set():
    function = FAULTY["bundles_cost_the_square_of_their_size"]
    witness = (
        auditor.scan(function, instance={"agents": [{"cost": 5, "bundle": [0, 1]}]})
        .results[0]
        .checks["false-names"]
        .witness
    )
    assert sorted(report.extra["bundle"] for report in witness.lies[0].reports) == [[0], [1]]
    assert sorted(witness.deviating.goods) == [0, 1] and witness.gain == rich_gain(function, witness) == 2


def test_sets_shrink_to_few_and_small_elements():
    witness = (
        auditor.scan(FAULTY["divides_by_the_new_tasks"], extra={"tasks": "subset:30"}, instances=30)
        .results[0]
        .checks["crash"]
        .witness
    )
    assert [agent.extra["tasks"] for agent in witness.instance.agents] == [[0], [0]]


def test_a_small_world_enumerates_the_finite_kinds(cli):
    world = "--exhaustive --agents 3 --costs 1 --extra schools=ranking:3 --extra score=list:3:int:1..1 --json -"
    fair, unfair = (cli(f"scan {name} {world}").result for name in ("deferred-acceptance", "boston"))
    assert fair["instances"] == 6**3 and fair["checks"]["attribute"]["verdict"] == "proved"
    assert unfair["checks"]["attribute"]["witness"]["gain"] == 1
    result = auditor.scan(FAULTY["urgent_tasks_admit_a_dearer_bid"], exhaustive=True, agents=1, levels=4).results[0]
    assert result.instances == 7 * 31 * 4 and result.checks["rationality"].markets_violated == 7
    assert cli("scan multi-item-vcg --exhaustive --agents 2").refused("cannot enumerate", "values")


def test_reports_show_attributes_and_goods_and_no_cost_that_plays_no_part(cli):
    ran = cli("scan boston --instances 16 --json r.json --html r.html --markdown r.md")
    finding = ran.out.partition("== boston")[2].partition("Show it again")[0]
    assert " > " in finding and "goods" in finding and not {"cost", "value", "bid", "payment"} & set(finding.split())
    assert " &gt; " in Path("r.html").read_text() and " &gt; " in Path("r.md").read_text()
    jsonschema.validate(json.loads(Path("r.json").read_text()), cli("schema report").json)
    assert cli("replay r.json").code == 1 and cli("replay r.json --mechanism deferred-acceptance").code == 0
    damaged = json.loads(Path("r.json").read_text())
    damaged["results"][0]["checks"]["attribute"]["witness"]["report"]["extra"]["schools"] = [0, 0, "x"]
    Path("r.json").write_text(json.dumps(damaged))
    assert cli("replay r.json").refused("not a legal one")


@pytest.mark.parametrize("cells", [("0;2;5", "3"), ('"[0, 2, 5]"', "[3]"), ('"{5, 0, 2}"', "3.0"), ("0 2 5", "3;")])
def test_a_table_holds_sets(cli, write, cells):
    write("m.csv", "id,cost,Tasks\na,2,{}\nb,3,{}\n".format(*cells))
    ran = cli("run greedy-coverage --instance m.csv --json -")
    assert ran.json["awards"] == {
        "a": {"units": 1, "payment": 3, "goods": [0, 2, 5]},
        "b": {"units": 1, "payment": 3, "goods": [3]},
    }
    assert "{0, 2, 5}" in cli("scan first-price --instance m.csv --extra tasks=subset:6").out


def test_without_a_kind_a_list_stays_text_and_the_report_says_so(cli, write):
    write("m.csv", "cost,zones\n2,0;2\n")
    write("m.py", "def f(market, reports): return {'1': (1, 9, reports[0].extra['zones'])}")
    assert cli("run m.py:f --instance m.csv --json -").json["awards"]["1"]["goods"] == "0;2"
    assert "--extra" in cli("run m.py:f --instance m.csv").out
    assert cli("run m.py:f --instance m.csv --extra zones=subset:3 --json -").json["awards"]["1"]["goods"] == [0, 2]


def test_a_table_needs_no_costs_where_the_utility_has_none(cli, write):
    write("m.csv", "name,schools,score\nann,0>1>2,3;3;3\nbob,0>1>2,2;2;2\ncy,1>0>2,1;1;1\n")
    ran = cli("scan boston --instance m.csv --csv gains.csv")
    assert "Agent bob gains 1 by reporting schools 1 > 0 > 2 instead of 0 > 1 > 2." in ran.words
    assert "reporting schools" in Path("gains.csv").read_text()


OWN = """
def posted(market, reports):
    return {one.id: (1, 6, ["lot", one.id]) for one in [one for one in reports if one.bid <= 6][: market.units]}
def vain(agent, units, payment):
    return payment - units * agent.cost + 3 * units
def choosy(agent, units, payment, goods):
    assert goods == (["lot", agent.id] if units else None)
    return payment - units * agent.cost
def cautious(agent, units, payment, risk=1.0):
    return risk * (payment - units * agent.cost)
def crowd(rng):
    agents = [{"cost": rng.uniform(100, 200), "zone": 7} for _ in range(9)]
    return {"market": {"units": 2, "max_bid": 500}, "agents": agents}
def picky(market, reports):
    import auditor
    if len(reports) < 3 or any(one.extra["zone"] != 7 for one in reports):
        raise auditor.Decline
    lowest = min(reports, key=lambda one: one.bid)
    return {lowest.id: (1, lowest.bid)}
"""


def test_replay_and_the_gate_honour_the_utility(cli, write, tmp_path, monkeypatch):
    write("src/own.py", OWN)
    for name, code in (("choosy", 0), ("cautious", 0), ("vain", 1)):
        assert cli(f"scan src/own.py:posted --utility src/own.py:{name} --instances 16 --json r.json").code == code
    assert cli("replay r.json").code == 1 and cli("replay r.json --utility src/own.py:choosy").code == 0
    table = ['baseline = "ci/b.json"', 'mechanisms = ["src/own.py:posted"]', 'utility = "src/own.py:vain"']
    write("pyproject.toml", "\n".join(["[tool.auditor]", "instances = 16", *table]))
    assert cli("gate --update").code == 0 and str(tmp_path) not in Path("ci/b.json").read_text()
    monkeypatch.chdir("src")
    assert cli("gate --strict --json -").result["checks"]["cost"]["standing"]["status"] == "known"
    assert cli("replay ../ci/b.json").code == 1


def test_a_utility_that_cannot_be_loaded_again_is_never_replaced_by_the_standard_one(cli, write):
    write("r.json", auditor.scan("vcg", instances=8, utility=lambda agent, units, payment: units).to_json())
    assert cli("replay r.json").refused("utility", "--utility")


def test_markets_from_the_users_generator_are_audited_and_shrunk(cli, write):
    write("own.py", OWN)
    first, again = (
        cli(f"scan own.py:picky --markets own.py:crowd --instances 6 --json - --jobs {jobs}").result for jobs in (1, 2)
    )
    agents = first["checks"]["cost"]["witness"]["instance"]["agents"]
    assert first["instances"] == 6 and not first["declined_markets"] and first["checks"] == again["checks"]
    assert len(agents) == 3 and all(agent["cost"] % 10 == 0 for agent in agents)
    assert "outside the range" in " ".join(first["notes"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        *(
            (f"--extra x={kind}", "--extra")
            for kind in (
                "sets:3",
                "subset:0",
                "subset:x",
                "int:5..1",
                "choice:a,a",
                "choice:",
                "list:2",
                "list:2:no",
                "9..1",
                "red",
            )
        ),
        ("--market-extra x=ranking:", "--market-extra"),
        ("--private x=any", "give its kind with --extra"),
        ("--extra x=1..2 --private x=less", "--private"),
        ("--extra x=ranking:3 --private x=subset", "the rule is one of any"),
        ("--utility own.py", "FILE.py:FUNCTION"),
        ("--utility none.py:f", "--utility none.py: no such file"),
        ("--utility own.py:crowd", "(agent, units, payment)"),
        ("--utility bad.py:raises", "ZeroDivisionError: division by zero at bad.py:1"),
        ("--utility bad.py:wordy", "not a finite number"),
        ("--markets bad.py:nothing", "--markets returned None"),
        ("--markets bad.py:negative", "the cost must be"),
        ("--markets bad.py:raises", "--markets raised TypeError"),
        ("--markets bad.py:hangs --timeout 0.2", "--markets did not return"),
        ("--markets own.py:crowd --instance example-1", "drop it"),
        ("--instance m.csv --extra x=subset:3", "row 2: x is to be subset:3, but {0, 7} lies outside it"),
        ("--instance m.csv --extra x=int:1..3", "not a number"),
        ("--instance m.csv --extra y=1..2 --private y=any", "y is missing"),
    ],
)
def test_bad_input_gets_one_line(cli, write, flags, cause):
    write("own.py", OWN)
    write("m.csv", "cost,x\n1,0;7\n")
    lines = ["def raises(a, b, c): 1 / 0", "def wordy(a, b, c): return 'x'", "def nothing(rng): pass"]
    lines += ["def negative(rng): return {'agents': [{'cost': -1}]}", "def hangs(rng):", "    while True: pass"]
    write("bad.py", "\n".join(lines))
    assert cli(f"scan vcg {flags}").refused(cause)


def test_goods_that_are_no_json_are_a_crash():
    def returns(goods):
        report = auditor.scan(lambda market, reports: {reports[0].id: (0, 0, goods)}, instances=2, check="crash")
        return report.results[0].checks["crash"].witness

    assert "not a JSON value" in returns(object()).detail and returns({"slots": (1, {2, 3})}) is None
