import pytest

import auditor
from auditor.common.dice import Dice
from auditor.model.attributes import draw_values, kind_of
from auditor.model.preferences import preference_kind

SPECS = ["ranking:1", "ranking:4", "shortlist:1", "shortlist:4", "approval:4", "location:-1..1", "additive:3:0..1"]


@pytest.mark.parametrize("spec", SPECS)
def test_whatever_a_kind_draws_varies_or_shrinks_can_be_reported(spec):
    kind = preference_kind(spec)
    assert kind.text == spec
    for seed in range(40):
        dice = Dice(seed)
        for value in draw_values(kind.values, 3, dice):
            lies = kind.values.legal(value, kind.values.likely_lies(value, dice), "any")
            assert all(map(kind.may_report, [value, *lies, *kind.values.simpler(value)]))


@pytest.mark.parametrize(("spec", "count"), [("ranking:4", 24), ("shortlist:3", 16), ("approval:4", 16)])
def test_a_finite_kind_lists_each_value_once_and_draws_them_all(spec, count):
    values = preference_kind(spec).values
    every = {tuple(one) for one in values.values()}
    assert len(every) == values.count == count
    assert {tuple(one) for seed in range(150) for one in draw_values(values, 4, Dice(seed))} == every
    assert len(values.every_lie(list(max(every)), "any", count)) == count - 1


@pytest.mark.parametrize(
    ("spec", "truth", "from_the_best"),
    [
        ("ranking:3", [2, 0, 1], [2, 0, 1, None]),
        ("shortlist:3", [1], [1, None, 0]),
        ("approval:3", [0, 2], [[0, 2], [0, 1], [1]]),
        ("location:0..1", 0.3, [0.3, [0.0, 0.4], 0.1, [0.6, 0.9]]),
        ("additive:2:0..1", [0.2, 0.6], [[1, 1], [0, 1], [1, 0.5], [1, 0]]),
    ],
)
def test_how_each_kind_ranks_outcomes(spec, truth, from_the_best):
    worths = [preference_kind(spec).worth(truth, outcome) for outcome in from_the_best]
    assert worths == sorted(set(worths), reverse=True)


def test_priorities_follow_the_agents():
    kind = kind_of("list:2:ranking:agents")
    assert kind.among(["1", "2", "3"]).count == 36
    renamed = kind.with_agents([["3", "1", "2"], ["2", "3", "1"]], {"1": "1", "3": "2", "9": "9"})
    assert renamed == [["2", "1", "9"], ["2", "1", "9"]]


@pytest.mark.parametrize(
    ("flags", "fragments"),
    [
        ("--preferences rank:3", ["unknown kind", "ranking:4", "additive:3:0..1"]),
        ("--preferences ranking", ["number of items", "like ranking:4"]),
        ("--preferences shortlist:0", ["1 or more", "like shortlist:4"]),
        ("--preferences location:1..1", ["LOW below HIGH", "like location:0..1"]),
        ("--preferences additive:0..1", ["like additive:3:0..1"]),
        ("--shared", ["--shared needs --preferences"]),
        ("--preferences ranking:3 --buyers", ["--buyers is about bids"]),
        ("--preferences ranking:3 --min-bid 1", ["--min-bid is about bids"]),
        ("--preferences ranking:3 --check cost", ["cost does not apply", "preference"]),
        ("--preferences ranking:12 --prove --agents 2", ["--prove cannot try every ranking", "fewer items"]),
        ("--preferences location:0..1 --exhaustive --agents 2", ["every location"]),
        ("--preferences ranking:6 --exhaustive --agents 6", ["too large", "number of items"]),
        ("--preferences ranking:3 --supply 1,1", ["2 numbers", "3 items"]),
        ("--preferences ranking:3 --shared --supply 1", ["--supply counts"]),
        ("--preferences shortlist:3 --bids array", ["one length"]),
        ("--preferences ranking:3 --extra p=ranking:agents", ["--market-extra"]),
    ],
)
def test_a_bad_setting_is_refused_in_one_line(cli, write, flags, fragments):
    write("rule.py", "def rule(preferences):\n    return [None] * len(preferences)\n")
    assert cli(f"scan rule.py:rule {flags}").refused(*fragments)


def test_a_long_form_function_sees_preferences_and_no_bid():
    def rule(market, reports):
        assert (market.items, market.supply) == (3, [2, 2, 2]) and not hasattr(market, "max_bid")
        assert all(sorted(one.preference) == [0, 1, 2] and not hasattr(one, "bid") for one in reports)
        assert sorted(market.extra["queue"]) == sorted(one.id for one in reports)  # false names too
        for report in reports:
            report.preference.clear()  # which no other call may notice
        return {"1": 0}

    setting = {"preferences": "ranking:3", "supply": 2, "market_extra": {"queue": "ranking:agents"}}
    report = auditor.scan(rule, also="false-names", instances=4, jobs=1, **setting)
    assert report.exit_code == 0
    assert list(report.results[0].checks) == ["preference", "false-names", "feasibility", "crash"]
