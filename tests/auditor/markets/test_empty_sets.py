"""The kind `set:N`, which may be empty, beside `subset:N`, which may not."""

import pytest
from hypothesis import find

import auditor
from auditor.common.dice import Dice
from auditor.model.attributes import draw_attributes, kind_of
from auditor.testing import markets

INVITATIONS = {
    "market": {"units": 1, "max_bid": 10},
    "agents": [
        {"id": "1", "side": "buy", "cost": 5, "extra": {"invites": [1]}},
        {"id": "2", "side": "buy", "cost": 9, "extra": {"invites": [0]}},
    ],
}
SEALED = {"timing": "offline", "single_unit": True, "jobs": 1}


def among_those_invited(market, reports):
    heard = [one for seat, one in enumerate(reports) if seat == 0 or seat in reports[0].extra["invites"]]
    heard.sort(key=lambda one: -one.bid)
    return {heard[0].id: (1, heard[1].bid if heard[1:] else 0)}


def pays_the_idle(market, reports):
    return {one.id: (0, 1) for one in reports if not one.extra["tasks"]}


def divides_by_the_tasks(market, reports):
    return {one.id: (0, 0 / len(one.extra["tasks"])) for one in reports}


def test_an_agent_gains_by_inviting_nobody_only_where_the_set_may_be_empty():
    def scan(kind):
        options = {"extra": {"invites": kind}, "private": {"invites": "subset"}, "instance": INVITATIONS}
        return auditor.scan(among_those_invited, buyers=True, **options)

    witness = scan("set:2").results[0].checks["attribute"].witness
    assert (witness.agent, witness.gain, witness.report.extra) == ("1", 5, {"invites": []})
    assert "reporting invites {} instead of {1}" in str(witness)

    report = scan("subset:2")
    assert report.exit_code == 0 and "(with non-empty invites)" in report.results[0].checks["cost"].scope
    assert "Only non-empty sets were tried for invites. If one can be empty, use the kind set:2." in (
        report.results[0].notes
    )


@pytest.mark.parametrize("how", [{"instances": 6}, {"exhaustive": True, "levels": 2}, {"prove": True, "instances": 2}])
def test_every_way_to_make_markets_has_the_empty_set(how):
    def crash(kind):
        report = auditor.scan(divides_by_the_tasks, extra={"tasks": kind}, agents=2, check="crash", **SEALED, **how)
        return report.results[0].checks["crash"].witness

    assert [] in [agent.extra["tasks"] for agent in crash("set:2").instance.agents]
    assert crash("subset:2") is None


def test_a_large_set_is_emptied_as_a_lie_and_shrunk():
    options = {"extra": {"tasks": "set:40"}, "private": {"tasks": "subset"}, "check": "attribute", "instances": 4}
    witness = auditor.scan(pays_the_idle, **options, **SEALED).results[0].checks["attribute"].witness
    assert [agent.extra for agent in witness.instance.agents] == [{"tasks": [0]}]
    assert witness.report.extra == {"tasks": []}


def test_drawn_sets_are_sometimes_empty_and_mostly_not():
    drawn = [one["s"] for seed in range(100) for one in draw_attributes({"s": "set:8"}, 4, Dice(seed))]
    assert 40 < drawn.count([]) < 140
    found = find(markets(extra={"s": "list:2:set:3"}, agents=1), lambda market: [] in market.agents[0].extra["s"])
    assert kind_of("list:2:set:3").holds(found.agents[0].extra["s"])


@pytest.mark.parametrize("how", [{"exhaustive": True, "levels": 2}, {"prove": True, "instances": 2}])
@pytest.mark.parametrize(("kind", "words"), [("subset:2", "every non-empty tasks"), ("set:2", "every tasks")])
def test_a_proof_says_whether_it_leaves_out_the_empty_set(how, kind, words):
    report = auditor.scan(pays_the_idle, extra={"tasks": kind}, agents=1, check="cost", **SEALED, **how)
    assert words in report.results[0].checks["cost"].scope


@pytest.mark.parametrize("cell", ["", "{}", "[]", "()", "set()", "∅"])
def test_a_file_can_hold_the_empty_set(cli, write, cell):
    write("m.py", "def f(market, reports): return {one.id: (0, 0, one.extra['tasks']) for one in reports}")
    write("m.csv", f"id,cost,tasks\na,1,{cell}\nb,2,0;2\n")
    awards = cli("run m.py:f --instance m.csv --extra tasks=set:3 --json -").json["awards"]
    assert (awards["a"]["goods"], awards["b"]["goods"]) == ([], [0, 2])
    assert cli("run m.py:f --instance m.csv --extra tasks=subset:3").refused("row 2", "tasks")
