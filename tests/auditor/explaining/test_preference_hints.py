"""A hint is given where its flag mends the finding, and is withheld where the finding is a real bug."""

import re

import pytest

RULES = """
def in_turn(rankings, copies):
    left, rooms = list(copies), []
    for ranking in rankings:
        room = next((room for room in ranking if left[room]), None)
        if room is not None:
            left[room] -= 1
        rooms.append(room)
    return rooms

def doubles(rankings): return in_turn(rankings, [2, 2, 2])
def uneven(rankings): return in_turn(rankings, [2, 1, 3])
def five_rooms(rankings): return in_turn([[ranking[at] for at in range(5)] for ranking in rankings], [1] * 5)
def three_rooms(rankings): return in_turn(rankings, [1, 1, 1])
def dictator(rankings): return rankings[0][0]
def repeated(rankings): return [rankings[0][0]] * len(rankings)
def committee(ballots): return [0, 1]
def site(points): return points[0]
def runner_up(rankings): return rankings[1][0]
def own_house(rankings): return list(range(len(rankings)))
def wraps_round(rankings): return [at % 3 for at in range(len(rankings))]
def square(rankings):
    assert len(rankings) == len(rankings[0])
    return three_rooms(rankings)

def by_priority(market, reports): return {market.extra["priorities"][0][0]: 0}
def by_queue(market, reports): return {market.extra["queue"][-1] + "": 0}

def favourites(rankings): return [ranking[0] for ranking in rankings]
def oversells(market, reports):
    rooms = in_turn([one.preference for one in reports], [copies + 1 for copies in market.supply])
    return {one.id: room for one, room in zip(reports, rooms)}
def equal_chances(rankings): return [{0: 0.5, 1: 0.5}] * len(rankings)
def broken(rankings): return 1 / 0
def broken_market(market, reports): return 1 / 0
def rare(rankings):
    assert rankings[0] != [2, 1, 0]
    return in_turn(rankings, [1] * len(rankings[0]))
def large(rankings):
    assert len(rankings) < 7
    return three_rooms(rankings)
"""
QUICK = "--instances 12 --jobs 1 --json -"


@pytest.fixture
def scan(cli, write):
    write("rules.py", RULES)
    return lambda command: cli(f"scan rules.py:{command} {QUICK}")


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("doubles --preferences ranking:3", "--supply 2"),
        ("uneven --preferences shortlist:3", "--supply 2,1,3"),
        ("dictator --preferences ranking:3", "--shared"),
        ("committee --preferences approval:3", "--shared"),
        ("site --preferences location:0..1", "--shared"),
        ("three_rooms --preferences ranking:3 --shared", "--no-shared"),
        ("runner_up --preferences ranking:3 --shared --agents 1..3", "--agents 2..3"),
        ("own_house --preferences ranking:3", "--agents 1..3"),
        ("wraps_round --preferences ranking:3", "--agents 1..3"),
        ("square --preferences ranking:3", "--agents 3"),
        ("five_rooms --preferences ranking:3", "--preferences ranking:5"),
        ("three_rooms --preferences ranking:5", "--preferences ranking:3"),
        ("by_priority --preferences ranking:3", "--market-extra priorities=list:3:ranking:agents"),
        ("by_queue --preferences ranking:3", "--market-extra queue=ranking:agents"),
        ("three_rooms", "--preferences ranking:3"),
        ("dictator", "--preferences ranking:3 --shared"),
    ],
)
def test_the_flag_that_a_hint_offers_mends_the_finding(scan, command, flags):
    ran = scan(command)
    assert ran.code != 0
    (hint,) = ran.result["hints"]
    assert hint.endswith(f". Try {flags}.")
    assert scan(f"{command} {flags}").code == 0


def test_a_rule_that_repeats_one_outcome_is_told_to_return_it_once(scan):
    (hint,) = scan("repeated --preferences ranking:3").result["hints"]
    assert hint.endswith("return it only once. Try --shared.")


@pytest.mark.parametrize(
    "command",
    [
        "favourites --preferences ranking:3",
        "oversells --preferences ranking:3",
        "doubles --preferences ranking:3 --supply 1",
        "broken --preferences ranking:3",
        "rare --preferences ranking:3",
        "large --preferences ranking:3",
        "equal_chances --preferences ranking:3",
        "broken",
        "dictator --buyers",
    ],
)
def test_a_real_bug_gets_no_hint(scan, command):
    ran = scan(command)
    assert ran.code != 0
    assert "hints" not in ran.result


@pytest.mark.parametrize("rule", ["broken", "broken_market"])
def test_the_advice_on_a_crash_speaks_of_preferences(scan, rule):
    advice = scan(f"{rule} --preferences ranking:3").result["checks"]["crash"]["witness"]["call"]["advice"]
    assert "the preferences" in advice
    assert not re.search("bid", advice)
