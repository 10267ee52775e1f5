import re

import numpy as np
import pandas as pd
import pytest

from auditor.common.errors import AuditError
from auditor.model import Agent, Instance, Market
from tests.auditor.files.saving import preferences_in

ORDERS = [[0, 1, 2], [2, 1, 0]]
ABOUT_BIDS = re.compile(r"\b(cost|bid|capacit|seller)|_bid", re.IGNORECASE)


def as_json(*preferences, **market):
    return {"market": market, "agents": [{"preference": one} for one in preferences]}


@pytest.mark.parametrize(
    "instance",
    [
        ORDERS,
        tuple(map(tuple, ORDERS)),
        [range(3), range(2, -1, -1)],
        list(np.array(ORDERS)),
        {"1": ORDERS[0], "2": np.array(ORDERS[1])},
        {"id": [1, 2], "preference": ORDERS},
        [{"preference": one} for one in ORDERS],
        [["voter", "ranking"], [1, "0>1>2"], [2, ORDERS[1]]],
        pd.Series(ORDERS),
        pd.DataFrame({"preference": ORDERS}),
        as_json(*ORDERS),
        Instance(Market(2, 1), (Agent("1", 1, 1, preference=ORDERS[0]), Agent("2", 1, 1, preference=ORDERS[1]))),
    ],
)
def test_every_form_in_python_gives_the_same_market(given, instance):
    (found,) = given(instance, preferences="ranking:3")
    assert found.market == Market(2, 1)
    assert found.agents == (Agent("1", 1, 1, preference=ORDERS[0]), Agent("2", 1, 1, preference=ORDERS[1]))


@pytest.mark.parametrize(
    ("kind", "instance", "expected"),
    [
        ("location:0..1", [0, 0.5], [[0.0, 0.5]]),
        ("location:0..1", {"a": 0, "b": 0.5}, [[0.0, 0.5]]),
        ("location:0..1", [[0, 0.5], [1]], [[0.0, 0.5], [1.0]]),
        ("approval:3", [{2, 0}, set(), [1]], [[[0, 2], [], [1]]]),
        ("approval:3", {"a": {1}, "b": []}, [[[1], []]]),
        ("approval:3", [[{1}], [{2}, {0}]], [[[1]], [[2], [0]]]),
        ("shortlist:3", [[], [2, 0]], [[[], [2, 0]]]),
        ("additive:2:0..1", [[0, 1], [0.5, 0.5]], [[[0.0, 1.0], [0.5, 0.5]]]),
    ],
)
def test_each_kind_is_read_as_plain_values(given, kind, instance, expected):
    assert repr(preferences_in(given(instance, preferences=kind))) == repr(expected)


def test_a_table_of_preferences_takes_the_flags_that_one_of_bids_does(markets):
    table = "year,pupil,wishes,score,late\n1,a,2;0,7,no\n1,b,,3,no\n1,c,1,4,yes\n2,a,9,5,no\n2,b,0 > 1,5,no\n"
    flags = {"column": {"preference": "wishes"}, "group_by": "year", "where": "late=no", "extra": {"score": "int:0..9"}}
    found, said = markets(table, "t.csv", preferences="shortlist:3", skip_invalid=True, units=5, **flags)
    assert preferences_in(found) == [[[2, 0], []], [[0, 1]]]
    assert found[0].agents[0] == Agent("a", 1, 1, extra={"score": 7, "late": "no"}, preference=[2, 0])
    assert found[0].market == Market(5, 1)
    assert "(row 5): outside shortlist:3" in said
    assert not ABOUT_BIDS.search(said)


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("Sites\nid;Location (km)\na;0,25\nb;1\nAverage;0,625\n", {}),
        ("a,0.25\nb,1\n", {"column": {"preference": "2"}}),
        ("id,preference,cost\na,0.25,3\nb,1,3\n", {"column": {"cost": ""}}),
        ("id,preference\na,0.5\na,0.25\nb,1\n", {"repeats": "last"}),
    ],
)
def test_a_table_of_locations_is_read_as_people_save_it(markets, table, flags):
    found, _ = markets(table, "t.csv", preferences="location:0..1", **flags)
    assert preferences_in(found) == [[0.25, 1]]


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        (as_json([0, 1, 2], [1, 2, 3]), "ranking:3", "agents[1], 'preference': [1, 2, 3] does not fit ranking:3"),
        (as_json([0, 0]), "approval:3", "each at most once"),
        (as_json([0.5]), "additive:2:0..1", "takes 2 numbers from 0 to 1"),
        (as_json(True), "location:0..1", "takes a number from 0 to 1"),
        (as_json([0], None), "shortlist:3", "agents[1], 'preference': the preference is missing"),
        ("id,preference\na,0.5\nb,\n", "location:0..1", "row 3, column 'preference': the preference is missing"),
        ("id,preference\na,0\na,1\n", "location:0..1", "duplicate id 'a'"),
        ("id,preference\na,0\n```\n", "shortlist:3", "row 3, column 'preference': the preference is missing"),
        ("id,preference,age\n,,years\na,0,7\n", "shortlist:3", "row 2, column 'preference': the preference is missing"),
        ("id,wish\na,0\n", "location:0..1", "--column preference=NAME"),
        (as_json([0, 1, 2]), None, "--preferences ranking:3"),
        (as_json([2, 0], []), None, "--preferences shortlist:3"),
        ("id,preference\na,0.5\nb,7.5\n", None, "--preferences location:0..8"),
    ],
)
def test_a_bad_preference_is_refused_with_its_place_and_cause(markets, content, kind, cause):
    with pytest.raises(AuditError, match=f"^t.txt: .*{re.escape(cause)}") as error:
        markets(content, "t.txt", preferences=kind)
    assert not ABOUT_BIDS.search(str(error.value))


def test_what_belongs_to_bids_is_refused_beside_a_preference(given):
    with pytest.raises(AuditError, match=r"agents\[1\], 'cost': an agent with a preference has no such field"):
        given({"agents": [{"preference": 0}, {"preference": 1, "cost": 0}]}, preferences="location:0..1")
    with pytest.raises(AuditError, match=r"market\.max_bid"):
        given(as_json(0, max_bid=3), preferences="location:0..1")


def test_a_set_is_no_ranking(given):
    with pytest.raises(AuditError, match="does not fit ranking:2"):
        given([{1, 0}], preferences="ranking:2")


def test_beside_a_cost_a_preference_is_still_an_attribute(given):
    (found,) = given({"agents": [{"cost": 1, "preference": [1, 0]}]})
    assert found.agents[0].extra == {"preference": [1, 0]}


@pytest.mark.parametrize("second", [[1], [1, 2, 3], [1, 3], [1, 1]])
def test_priorities_must_rank_exactly_the_agents(given, second):
    flags = {"preferences": "ranking:3", "market_extra": {"priorities": "list:2:ranking:agents"}}
    (found,) = given(as_json(*ORDERS, priorities=[[2, 1], ["1", "2"]]), **flags)
    assert found.market.extra == {"priorities": [["2", "1"], ["1", "2"]]}
    with pytest.raises(AuditError, match=r"market.extra: priorities is to be .*(exactly the agents 1, 2|distinct)"):
        given(as_json(*ORDERS, priorities=[[2, 1], second]), **flags)


@pytest.mark.parametrize("drawn", ["rng.random(3)", "[0.2, 0.9]", "{'a': 0.2, 'b': 0.9}"])
def test_a_generator_may_return_the_preferences_alone(cli, write, drawn):
    write("own.py", f"def draw(rng): return {drawn}")
    ran = cli("scan mean --markets own.py:draw --check preference --instances 2 --jobs 1 --json -")
    assert ran.code == 1 and ran.result["checks"]["preference"]["verdict"] == "violated"


@pytest.mark.parametrize(
    ("drawn", "cause"),
    [("rng.random((2, 3))", "2 markets at once"), ("[0.5, 7]", "bad table: row 1"), ("'own.py'", "nor a list of")],
)
def test_a_generator_must_return_one_valid_market(cli, write, drawn, cause):
    write("own.py", f"def draw(rng): return {drawn}")
    assert cli("scan mean --markets own.py:draw --jobs 1").refused("--markets returned", cause)
