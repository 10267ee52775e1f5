"""Items that come in copies, units that come back at every step, and sets that false names split."""

import random
from dataclasses import replace
from itertools import combinations_with_replacement, product

import pytest

import auditor
from auditor.running.supply import Demand, demands_within, fits_a_schedule, items_in

SEALED_BUYERS = {"buyers": True, "single_unit": True, "timing": "offline"}
SEATS = SEALED_BUYERS | {"extra": {"seat": "int:0..2"}}
ROOM = {"buyers": True, "single_unit": True, "units": 1}


def scan(function, **options):
    if not options.keys() & {"instance", "instances", "exhaustive"}:
        options["instances"] = 8
    report = auditor.scan(function, jobs=1, **options)
    return report.exit_code, report.results[0]


def flags_hinted(result):
    return [hint.rpartition("Try ")[2].removesuffix(".") for hint in result.hints or ()]


def test_a_schedule_exists_exactly_when_brute_force_finds_one():
    dice, seen = random.Random(0), set()
    for _ in range(400):
        each_step = dice.randint(1, 2)
        windows = [tuple(sorted(dice.choices(range(1, 5), k=2))) for _ in range(dice.randint(0, 4))]
        demands = [Demand(window, dice.randint(1, 3)) for window in windows]
        ways = (combinations_with_replacement(range(first, last + 1), units) for (first, last), units in demands)
        schedules = ([step for steps in way for step in steps] for way in product(*ways))
        exists = any(all(steps.count(step) <= each_step for step in steps) for steps in schedules)
        stretches = demands_within(demands)
        assert all(total <= each_step * (last - first + 1) for (first, last), total in stretches) == exists
        assert fits_a_schedule(demands, each_step) == exists
        seen.add(exists)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("goods", "items"),
    [
        ([0, 2, 2], {"0": 1, "2": 2}),
        (1.0, {"1": 1}),
        ("aisle", {"aisle": 1}),
        ({"0": 0.5, "1": 0.25}, {"0": 0.5, "1": 0.25}),
        ([[0, 1]], None),
        ({"seats": [0, 1]}, None),
        (-1, {}),
        (None, {}),
    ],
)
def test_goods_hold_items(goods, items):
    assert items_in(goods) == items


# Items


def seats(copies=(1, 1, 1), ties_all_win=False):
    def auction(market, reports):
        awards = {}
        for seat, count in enumerate(copies):
            ranked = sorted((one for one in reports if one.extra["seat"] == seat), key=lambda one: -one.bid)
            price = ranked[count].bid if ranked[count:] else 0
            winners = [one for one in ranked if one.bid >= ranked[0].bid] if ties_all_win else ranked[:count]
            awards |= {one.id: (1, price, [seat]) for one in winners}
        return awards

    return auction


@pytest.mark.parametrize("how", [{}, {"exhaustive": True, "agents": 2}, {"prove": True, "agents": 2}], ids=str)
def test_a_seat_that_is_given_twice_is_a_finding(how):
    code, result = scan(seats(), **SEATS, **how, supply=1)
    assert code == 0 and result.checks["feasibility"].verdict == ("proved" if how else "not-found")
    witness = scan(seats(ties_all_win=True), **SEATS, **how, supply=1)[1].checks["feasibility"].witness
    assert witness.detail.endswith("is awarded 2 times, above its supply of 1") and len(witness.instance.agents) == 2


def test_each_item_has_its_own_supply():
    assert scan(seats((2, 1, 1)), **SEATS, supply="2,1,1")[0] == 0
    assert "item 0 is" in scan(seats((2, 1, 1)), **SEATS, supply=[1, 2, 1])[1].checks["feasibility"].witness.detail
    unlisted = scan(seats(), **SEATS, supply="1,1")[1].checks["feasibility"].witness
    assert unlisted.detail == "item 2 is awarded once, above its supply of 0"


def test_units_are_counted_beside_items_only_if_they_are_given():
    assert "units are awarded" in scan(seats(), **SEATS, supply=1, units=2)[1].checks["feasibility"].witness.detail


@pytest.mark.parametrize(("goods", "cause"), [(None, "a winner has none"), ({"seats": [0]}, "cannot read {'seats'")])
@pytest.mark.parametrize("how", [{}, {"prove": True}], ids=str)
def test_goods_that_cannot_be_counted_never_pass(goods, cause, how):
    def auction(market, reports):
        return {reports[0].id: (1, 0, [0]), reports[1].id: (1, 0, goods)}

    with pytest.raises(auditor.AuditError, match=cause):
        scan(auction, **SEALED_BUYERS, **how, agents=2, supply=1)


def test_an_item_that_is_awarded_twice_and_not_counted_gets_a_note():
    def has_note(function):
        return any("add --supply" in note for note in scan(function, **SEATS, units=12)[1].notes)

    assert has_note(seats((2, 1, 1))) and not has_note(seats())


def test_the_supply_is_stored_and_honoured(cli, write):
    write("seats.py", "def auction(market, reports):\n    return {one.id: (1, 0, 'aisle') for one in reports}\n")
    flags = ["seats.py:auction", "--buyers", "--timing", "offline", "--check", "feasibility", "--instances", "8"]
    assert "--supply 3 " in cli("scan", *flags, "--supply", "3", "--json", "report.json").out
    assert "Item aisle is awarded 4 times" in cli("replay", "report.json").out
    assert cli("gate", *flags, "--supply", "3", "--update").code == 0
    assert cli("gate", *flags, "--supply", "3").code == 0


# Reusable units


def at_every_step(market, reports, spare=0):
    awards = {}
    for step in range(1, market.deadline + 1):
        present = [one for one in reports if one.arrival <= step <= one.departure and one.id not in awards]
        awards |= {one.id: (1, 5) for one in [one for one in present if one.bid >= 5][: market.units + spare]}
    return awards


def counts_only_the_total(market, reports):
    return {one.id: (1, 5) for one in [one for one in reports if one.bid >= 5][: market.units * market.deadline]}


@pytest.mark.parametrize("how", [{}, {"exhaustive": True, "agents": 3}, {"prove": True, "agents": 3}], ids=str)
def test_reusable_units_must_fit_into_the_windows(how):
    options = ROOM | how | {"reusable": True, "deadline": 2, "check": "feasibility"}
    assert scan(at_every_step, **options)[1].checks["feasibility"].verdict == ("proved" if how else "not-found")
    witness = scan(counts_only_the_total, **options)[1].checks["feasibility"].witness
    assert witness.detail.startswith("2 units must be served at step") and witness.detail.endswith("only 1 can be")


def test_the_windows_that_count_are_the_declared_ones():
    agents = [{"side": "buy", "cost": 9, "departure": last} for last in (1, 2)]
    market = {"market": {"units": 1, "deadline": 2, "max_bid": 10}, "agents": agents}
    witness = scan(counts_only_the_total, instance=market, reusable=True)[1].checks["feasibility"].witness
    assert (witness.agent, witness.report.departure) == ("2", 1)


def test_reusable_items_are_each_on_offer_at_every_step():
    def one_desk(market, reports, spare=0):
        return dict.fromkeys(at_every_step(market, reports, spare), (1, 5, "desk"))

    options = ROOM | {"units": 2, "reusable": True, "check": "feasibility"}
    assert scan(one_desk, **options, supply=2)[0] == 0
    assert (
        "item desk is awarded 2 times for use at"
        in scan(one_desk, **options, supply=1)[1].checks["feasibility"].witness.detail
    )


# Hints


def top(count):
    def auction(market, reports):
        return {one.id: (1, 0) for one in sorted(reports, key=lambda one: -one.bid)[: count(market, reports)]}

    return auction


def one_more_at_the_last_step(market, reports):
    early = [one for one in reports if one.arrival < market.deadline][: market.units]
    return {one.id: (1, 0) for one in early + [one for one in reports if one.arrival == market.deadline][:1]}


def one_seat_too_many(market, reports):
    return {one.id: (1, 0, [seat]) for seat, one in enumerate(reports[: market.units + 1])}


TIED = {"market": {"units": 1}, "agents": [{"side": "buy", "cost": 5}] * 3}


@pytest.mark.parametrize(
    ("function", "options", "flags"),
    [
        (at_every_step, ROOM, ["--reusable"]),
        (lambda market, reports: at_every_step(replace(market, units=1), reports), ROOM, ["--reusable"]),
        (seats(), SEATS, ["--supply 1"]),
        (top(lambda market, reports: 3), SEALED_BUYERS, ["--units 3"]),
        # Each of these is a real overbooking, which some flag would hide.
        (at_every_step, ROOM | {"param": {"spare": 1}}, []),
        (one_more_at_the_last_step, ROOM | {"timing": "instant", "deadline": 3}, []),
        (one_seat_too_many, SEALED_BUYERS, []),
        (top(lambda market, reports: 3), SEALED_BUYERS | {"units": 2}, []),
        (top(lambda market, reports: len(reports)), SEALED_BUYERS, []),
        (top(lambda market, reports: len(reports)), SEATS, []),
        (top(lambda market, reports: sum(one.bid == reports[0].bid for one in reports)), {"instance": TIED}, []),
    ],
)
def test_a_hint_names_the_right_supply_and_never_hides_an_excess(function, options, flags):
    code, result = scan(function, check="feasibility", **options)
    assert code == 1 and flags_hinted(result) == flags


# Sets


def a_price_for_each_report(market, reports):
    return {one.id: (1, 5) for one in reports if one.bid <= 5 and one.extra["tasks"]}


def one_cost_for_all(agent, units, payment):
    return payment - agent.cost * (units > 0)


@pytest.mark.parametrize(
    ("kind", "tasks", "gain"), [("subset:2", [0, 1], 5), ("subset:2", [0], None), ("set:2", [0], None)]
)
def test_names_that_split_a_set_may_each_win(kind, tasks, gain):
    market = {"market": {"units": 8, "max_bid": 10}, "agents": [{"cost": 3, "extra": {"tasks": tasks}}]}
    options = {"extra": {"tasks": kind}, "private": {"tasks": "subset"}, "utility": one_cost_for_all}
    witness = (
        scan(a_price_for_each_report, instance=market, check="false-names", **options)[1].checks["false-names"].witness
    )
    assert (witness and witness.gain) == gain
    if witness:
        assert sorted(report.extra["tasks"] for report in witness.lies[0].reports) == [[0], [1]]


def test_a_missing_attribute_gets_a_hint():
    assert flags_hinted(scan(seats(), **SEALED_BUYERS)[1]) == ["--extra seat=KIND"]


def test_a_flag_adds_to_the_decorators_attributes():
    @auditor.mechanism(timing="offline", extra={"tasks": "subset:2", "rank": "int:1..3"}, private={"tasks": "subset"})
    def auction(market, reports):
        return {one.id: (1, one.extra["rank"] + one.extra["zone"]) for one in reports[:1] if one.extra["tasks"]}

    result = scan(auction, extra=["zone=int:0..1", "rank=int:4..5"], check="crash", instances=1)[1]
    assert result.setting.extra == {"tasks": "subset:2", "rank": "int:4..5", "zone": "int:0..1"}
    assert result.setting.private == {"tasks": "subset"} and result.checks["crash"].verdict == "not-found"
