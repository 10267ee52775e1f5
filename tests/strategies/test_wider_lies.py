"""Capacity lies, false names and coalitions, as a user meets them."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest

import auditor
from auditor import Agent, Instance, Market
from auditor.running.loading import mechanisms
from tests.faulty import FAULTY
from tests.support import LARGE, SECOND_PRICE, gains_of, sealed, verdicts

WIDER = ["capacity", "false-names", "coalition"]
# check: mechanism, units, agents, the lie, each member's gain
PUBLISHED = {
    "capacity": ("hetero-omg", 2, [(1, 2, 2, 7), (1, 1, 1, 7)], {"1": [(1, 2, 7, 1)]}, [3]),
    "false-names": ("hetero-omv", 3, [(1, 1, 2, 5), (1, 2, 4, 5)], {"2": [(1, 2, 5, 1), (1, 1, 10, 3)]}, [5]),
    "coalition": ("hetero-omz", 2, [(1, 1, 2, 6), (2, 2, 1, 3)], {"1": [(1, 1, 10, 2)], "2": [(2, 2, 3, 1)]}, [0, 4]),
}


def market_of(check):
    _, units, agents, _, _ = PUBLISHED[check]
    return Instance(Market(units, 2, 10.0), tuple(Agent(str(at), *one) for at, one in enumerate(agents, 1)))


def as_json(instance):
    agents = [
        {name: getattr(one, name) for name in ("id", "arrival", "departure", "capacity", "cost")}
        for one in instance.agents
    ]
    return {"market": {"units": instance.market.units, "deadline": 2, "max_bid": 10}, "agents": agents}


@pytest.mark.parametrize("check", WIDER)
def test_the_published_lies_pay_and_are_found(check):
    name, _, _, lie, gains = PUBLISHED[check]
    assert gains_of(mechanisms.BUILT_INS[name], market_of(check), lie) == gains
    assert check not in verdicts(auditor.scan(name, instance=market_of(check)))
    witness = auditor.scan(name, instance=market_of(check), also=check).results[0].checks[check].witness
    assert witness.gain >= sum(gains) and [member.agent for member in witness.lies] == list(lie)
    assert witness.gain == sum(member.deviating.utility - member.truthful.utility for member in witness.lies)


@pytest.mark.parametrize("check", WIDER)
@pytest.mark.slow
def test_each_is_found_unaided_with_few_agents(check):
    result = auditor.scan(PUBLISHED[check][0], check=check, instances=150 if check == "capacity" else 8, fail_fast=True)
    assert len(result.results[0].checks[check].witness.instance.agents) <= 3


def test_a_second_price_auction_has_a_ring_only_with_side_payments(cli, write):
    write("m.py", SECOND_PRICE)
    ran = cli("scan m.py:auction --also coalition --instances 24")
    assert ran.code == 1 and "together gain" in ran.words and "telling the truth" in ran.words
    assert cli("scan m.py:auction --also coalition --collusion all-gain --instances 24").code == 0


def test_a_ring_of_three_is_needed_where_two_losers_tie():
    instance = sealed(2, 5, 5)
    assert auditor.scan("vcg", instance=instance, check="coalition").exit_code == 0
    witness = (
        auditor.scan("vcg", instance=instance, check="coalition", coalition=3).results[0].checks["coalition"].witness
    )
    assert (len(witness.lies), witness.gain, witness.agent, witness.report) == (3, 5, None, None)


def test_three_names_gain_more_than_two():
    instance = Instance(Market(5, 1, 10.0), (Agent("a", 1, 1, 5, 4.0),))
    for names in (2, 3):
        result = auditor.scan(FAULTY["one_unit_a_name"], instance=instance, names=names).results[0]
        assert result.gains == {"a": 2 * (names - 1)}


def test_a_posted_price_with_units_for_everyone_shows_nothing():
    report = auditor.scan("posted-price", also=WIDER, units=10**4, instances=24)
    assert report.exit_code == 0 and {verdicts(report)[check] for check in WIDER} == {"not-found"}


@pytest.mark.parametrize("crowd", [0, 70])
def test_a_false_name_takes_the_next_number_and_stands_behind_its_owner(crowd):
    def strict(market, reports):
        ids = [report.id for report in reports]
        assert [report.arrival for report in reports] == sorted(report.arrival for report in reports)
        if false := next((report for report in reports if report.id == "108"), None):
            owner = next(report for report in reports if report.extra == false.extra and report is not false)
            assert owner.arrival != false.arrival or ids.index("108") == ids.index(owner.id) + 1
            assert isinstance(false.capacity, int) and 1 <= false.capacity <= 3 and type(false) is type(owner)
        assert len(ids) == len(set(ids)) == 2 + crowd + bool(false)
        return {}

    names = ["107", "ann", *(f"x{at}" for at in range(crowd))]
    agents = (Agent(name, 1, 1 + (at < 2), 3, 4.0, extra={"at": at}) for at, name in enumerate(names))
    result = auditor.scan(strict, instance=Instance(Market(1, 2, 10.0), tuple(agents)), check=["false-names", "crash"])
    assert verdicts(result) == {"false-names": "not-found", "crash": "not-found"}


@pytest.mark.parametrize(("side", "payment", "gains"), [("sell", 6, {}), ("buy", 1, {}), ("buy", -1, {"1": 1})])
def test_units_beyond_capacity_cannot_be_delivered_or_used(side, payment, gains):
    def serves_everyone(market, reports):
        return {report.id: (1, payment) for report in reports}

    instance = Instance(Market(9, 1, 10.0), (Agent("1", 1, 1, 1, 4.0, side),))
    assert auditor.scan(serves_everyone, instance=instance, check="false-names").results[0].gains == gains


def test_false_names_do_not_use_up_the_units_of_a_market_that_has_enough():
    def within_budget(market, reports):
        return {one.id: (1, 6) for one in [one for one in reports if one.bid <= 6][: int(market.budget // 6)]}

    options = {"timing": "offline", "budgeted": True, "single_unit": True, "instances": 16}
    assert auditor.scan(within_budget, check=["false-names", "feasibility"], **options).exit_code == 0


def test_a_fractional_capacity_is_cut_to_fractions():
    def pays_more_for_less(market, reports):
        return {one.id: (one.capacity, one.capacity * (40 if one.capacity < 0.3 else 5)) for one in reports}

    instance = Instance(Market(9, 1, 10.0), (Agent("1", 1, 1, 0.5, 4.0),))
    witness = (
        auditor.scan(pays_more_for_less, instance=instance, check="capacity").results[0].checks["capacity"].witness
    )
    assert witness.report.capacity < 0.3 and witness.gain >= 8.5


@pytest.mark.parametrize("check", WIDER)
@pytest.mark.slow
def test_randomised_mechanisms_are_judged_in_expectation(check):
    def noisy(market, reports, rng):
        awards = mechanisms.BUILT_INS[PUBLISHED[check][0]](market, reports)
        return awards if rng.random() < 0.8 else {}

    witness = auditor.scan(noisy, instance=market_of(check), check=check).results[0].checks[check].witness
    assert 0 < witness.estimate.low < witness.gain and witness.gain > 0.7 * sum(PUBLISHED[check][4])


def test_partners_in_a_large_market_are_those_whose_awards_move():
    instance = sealed(*[9] * 40, 2, *[9] * 40, 4, *[9] * 10)
    result = auditor.scan("vcg", instance=instance, check="coalition").results[0]
    witness = result.checks["coalition"].witness
    assert ([member.agent for member in witness.lies], witness.gain) == (["41", "82"], 5)
    assert result.replays < 40 * len(instance.agents) and not result.gains


@pytest.mark.slow
def test_all_three_run_on_the_start_of_a_market_of_the_papers_size(write):
    start = write("start.csv", "\n".join(LARGE.read_text().splitlines()[:46]))
    report = auditor.scan("hetero-omg", instance=start, units=500, deadline=1800, max_bid=10, check=WIDER)
    assert {"false-names", "coalition"} <= set(report.results[0].violations)


@pytest.mark.parametrize("check", WIDER)
@pytest.mark.slow
def test_every_format_replay_and_the_gate_carry_the_lie(cli, write, check):
    name = PUBLISHED[check][0]
    write("m.json", as_json(market_of(check)))
    flags = f"{name} --no-trace --instance m.json --check {check}"
    ran = cli(f"scan {flags} --json r.json --html r.html --markdown r.md --junit r.xml --csv r.csv")
    words = {"capacity": "declaring capacity 1 instead of 2", "false-names": "entering again", "coalition": "together"}
    (failure,) = ElementTree.parse("r.xml").iter("failure")
    for shown in (ran.words, Path("r.html").read_text(), Path("r.md").read_text(), " ".join(failure.text.split())):
        assert words[check] in shown and "truthful" in shown
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert not rows if check == "coalition" else words[check] in rows[0]["lie"]
    jsonschema.validate(json.loads(Path("r.json").read_text()), cli("schema report").json)

    assert cli("replay r.json").code == 1
    write("fair.py", "def f(market, reports): return {one.id: (one.capacity, 9 * one.capacity) for one in reports}")
    assert cli("replay r.json --mechanism fair.py:f").code == 0
    assert cli(f"gate {flags} --update").code == 0
    assert cli(f"gate {flags} --strict --json -").result["checks"][check]["standing"]["status"] == "known"


def test_replay_honours_the_stored_rule_of_collusion(cli, write):
    write("m.py", SECOND_PRICE)
    cli("scan m.py:auction --check coalition --instances 8 --json r.json")
    write("strict.json", Path("r.json").read_text().replace('"transfers"', '"all-gain"'))
    assert (cli("replay r.json").code, cli("replay strict.json").code) == (1, 0)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"agent": "2",', '"agent": "9",', "not in the witness's market"),
        ('"id": "3", "arrival": 1', '"id": "3", "arrival": 0', "not a legal one"),
    ],
)
def test_a_damaged_lie_is_refused(cli, write, old, new, cause):
    write("m.json", as_json(market_of("false-names")))
    stored = json.dumps(cli("scan hetero-omv --instance m.json --check false-names --json -").json)
    assert old in stored and cli("replay", write("r.json", stored.replace(old, new))).refused("r.json", cause)


def test_choosing_checks(cli, write):
    write(
        "m.py",
        "import auditor\n" + SECOND_PRICE.replace("def ", "@auditor.mechanism(claims='coalition', skip='crash')\ndef "),
    )

    def checks(flags):
        return set(cli(f"scan m.py:auction --instances 2 --json - {flags}").result["checks"])

    assert {"cost", "coalition"} <= checks("") and not {"capacity", "false-names", "crash"} & checks("")
    assert checks("--check cost") == {"cost"} and checks("--check cost --also crash") == {"cost", "crash"}
    assert checks("") - checks("--skip coalition --skip cost") == {"coalition", "cost"}
    assert cli("scan vcg --check cost --skip cost").refused("no check")
    assert cli("scan vcg --also colition").refused("--also", "did you mean 'coalition'")
    assert cli("scan vcg --names 1").refused("--names") and cli("scan vcg --collusion some").refused("--collusion")
    assert "--names had no effect" in cli("scan vcg --names 3 --instances 2").words


def test_a_small_world_says_what_it_leaves_out(cli):
    ran = cli("scan vcg --exhaustive --agents 2 --also coalition --also false-names")
    assert ran.code == 0 and "--exhaustive does not cover false-names and coalition" in ran.words
    assert cli("scan vcg --exhaustive --agents 2 --check coalition").refused("does not cover")
