import itertools
import json
import random
import runpy
from functools import partial

import numpy as np
import pytest

import auditor
from auditor import Agent, Instance, Market
from auditor.model import MarketView, Report

scan = partial(auditor.scan, check="auctioneer", jobs=1, effort=0.02)
SEALED = {"timing": "offline", "single_unit": True}
BUYERS = {**SEALED, "buyers": True}
FILE = """
import auditor

@auditor.mechanism(buyers={buyers})
def auction(bids):
    first, second, *_ = sorted([*bids, 0 if {buyers} else 10], reverse={buyers})
    return (bids.index(first), {share} * second + (1 - {share}) * first) if first in bids else (None, 0)
"""
QUICKLY = "--check auctioneer --effort 0.02 --jobs 1"


def ranked(reports):
    return sorted(reports, key=lambda report: -report.bid if report.side == "buy" else report.bid)


def second_price(bids):
    first, second, *_ = sorted([*bids, 0], reverse=True)
    return bids.index(first), second


def first_price(bids):
    return bids.index(max(bids)), max(bids)


def third_price(bids):
    return bids.index(max(bids)), sorted(bids)[-3]


def pay_as_bid(market, reports):
    return {one.id: (1, one.bid) for one in ranked(reports)[: market.units]}


def first_losing_bid(market, reports):
    order = ranked(reports)
    unopposed = 0 if order[0].side == "buy" else market.max_bid
    price = order[market.units].bid if len(order) > market.units else unopposed
    return {one.id: (1, price) for one in order[: market.units]}


def last_winning_bid(market, reports):
    winners = ranked(reports)[: market.units]
    return {one.id: (1, winners[-1].bid) for one in winners}


def mean_bid(market, reports):
    price = sum(one.bid for one in reports) / len(reports)
    return {one.id: (1, price) for one in ranked(reports)[: market.units] if one.bid >= price}


def posted_fee(market, reports):
    return {one.id: (1, 4) for one in ranked(reports)[: market.units] if one.bid >= 4}


def posted_fee_with_tips(market, reports):
    return {one.id: (1, one.bid) for one in ranked(reports)[: market.units] if one.bid >= 4}


def found(report):
    return report.results[0].checks["auctioneer"]


def market_of(costs, side="buy", units=1):
    agents = tuple(Agent(str(number), 1, 1, 1, cost, side) for number, cost in enumerate(costs, 1))
    return Instance(Market(units, 1, 6), agents)


def plain_gain(function, instance, added, left_out, burn=0):
    """`added` are (bid, first) pairs. It shares no code with the auditor, and is -1 if a seller's unit is lost."""
    side, market = instance.agents[0].side, instance.market

    def play(bids):
        reports = [Report(name, 1, 1, 1, bid, side, {}) for name, bid in bids]
        awards = function(MarketView(market.units, 1, market.max_bid, None, {}), reports)
        real = [award for name, award in awards.items() if not name.startswith("fake")]
        return sum(units for units, _ in real), sum(paid for _, paid in real), sum(one[0] for one in awards.values())

    real = [(agent.id, agent.cost) for agent in instance.agents]
    before, after = (
        [(f"fake{at}", bid) for at, (bid, first) in enumerate(added) if first == wanted] for wanted in (True, False)
    )
    units, paid, awarded = play(real)
    new_units, new_paid, new_awarded = play([*before, *(one for one in real if one[0] not in left_out), *after])
    if side == "buy":
        return new_paid - paid - burn * (new_awarded - awarded)
    return paid - new_paid if new_units >= units else -1


def gain_of(function, witness, burn=0):
    added = [(fake.bid, fake.first) for fake in witness.tampering.added]
    return plain_gain(function, witness.instance, added, witness.tampering.left_out, burn)


def best_by_brute_force(function, instance, burn):
    ids = [agent.id for agent in instance.agents]
    fakes = list(itertools.product(range(13), (False, True)))
    additions = [one for size in range(3) for one in itertools.combinations_with_replacement(fakes, size)]
    removals = [one for size in range(len(ids) + 1) for one in itertools.combinations(ids, size)]
    lies = (one for one in itertools.product(additions, removals) if one[0] or len(one[1]) < len(ids))
    return max(plain_gain(function, instance, *lie, burn) for lie in lies)


@pytest.mark.parametrize(
    ("function", "side", "burn"),
    [
        (first_losing_bid, "buy", 0),
        (first_losing_bid, "buy", 2),
        (first_losing_bid, "sell", 0),
        (last_winning_bid, "buy", 1),
        (last_winning_bid, "sell", 0),
        (mean_bid, "buy", 1),
        (pay_as_bid, "buy", 3),
        (pay_as_bid, "sell", 0),
    ],
)
def test_the_search_finds_the_gain_that_brute_force_does(function, side, burn):
    dice = random.Random(burn)
    for _ in range(4):
        instance = market_of([dice.randint(1, 6) for _ in range(dice.randint(1, 4))], side, dice.randint(1, 3))
        report = scan(function, instance=instance, effort=None, tick=1, burn=burn, **SEALED)
        witness = found(report).witness
        assert (witness.gain if witness else 0) == pytest.approx(best_by_brute_force(function, instance, burn))
        assert not witness or gain_of(function, witness, burn) == pytest.approx(witness.gain)


@pytest.mark.parametrize("buyers", [True, False])
def test_a_second_price_falls_to_one_round_fake_bid(buyers):
    witness = found(scan(first_losing_bid, buyers=buyers, **SEALED)).witness
    ((agent,), (fake,)) = witness.instance.agents, witness.tampering.added
    assert agent.cost % 1 == fake.bid % 1 == 0 and not witness.tampering.left_out
    assert gain_of(first_losing_bid, witness) == witness.gain >= 0.5


@pytest.mark.parametrize(
    ("function", "setting"),
    [
        (first_price, {"buyers": True}),
        (lambda bids: (bids.index(max(bids)), np.float32(max(bids))), {"buyers": True}),
        (pay_as_bid, SEALED),
        (posted_fee, {**BUYERS, "burn": 4, "units": 2}),
        (posted_fee, {**BUYERS, "burn": 4, "units": 100}),
        (posted_fee_with_tips, {**BUYERS, "burn": 4}),
        ("posted-price", {}),
    ],
)
def test_a_first_price_and_a_burnt_fee_stand(function, setting):
    report = scan(function, **setting)
    assert (report.exit_code, found(report).verdict) == (0, "not-found")


def test_a_uniform_price_rises_when_a_low_bid_is_left_out():
    witness = found(scan(last_winning_bid, instance=market_of([6, 1], units=2), effort=None, **BUYERS)).witness
    assert (witness.gain, witness.tampering.added, witness.tampering.left_out) == (4, (), ("2",))


def test_what_a_fake_bid_wins_is_burnt_too():
    def dearer_when_full(market, reports):
        return {one.id: (1, 5 if len(reports) > 1 else 3) for one in reports}

    audit = partial(scan, dearer_when_full, instance=market_of([6], units=9), effort=None, **BUYERS)
    assert found(audit(burn=1.5)).witness.gain == 0.5
    assert found(audit(burn=2)).verdict == "not-found"


def test_names_limits_the_fake_bids():
    def fourth_price(bids):
        return bids.index(max(bids)), sorted([*bids, 0, 0, 0])[-4]

    audit = partial(scan, fourth_price, instance=market_of([6]), effort=None)
    assert found(audit()).verdict == "not-found"
    assert len(found(audit(names=3)).witness.tampering.added) == 3


def test_fake_bids_may_pass_the_most_agents_and_none_is_left_out_below_the_fewest():
    def dearer_for_a_pair(bids):
        return bids.index(max(bids)), max(bids) * (1 if len(bids) < 3 else 0.5)

    assert found(scan(dearer_for_a_pair, buyers=True, agents="3..5")).verdict == "not-found"
    assert found(scan(dearer_for_a_pair, buyers=True, agents="2..5")).witness.tampering.left_out
    witness = found(scan(third_price, buyers=True, agents=3)).witness
    assert len(witness.instance.agents) == 3 and witness.tampering.added


def test_a_threshold_that_is_no_bid_is_approached():
    def price_from_a_rival(bids):
        rival = sorted([*bids, 0])[-2]
        return bids.index(max(bids)), rival if rival**2 < max(bids) else 0

    witness = found(scan(price_from_a_rival, instance=market_of([5.0]), effort=None)).witness
    assert witness.gain == pytest.approx(5**0.5, rel=1e-5)


def test_long_amounts_keep_every_digit():
    value = 10**20 + 7
    witness = found(scan(second_price, instance=market_of([value, value - 1]), effort=None, tick=1, burn=3)).witness
    assert witness.gain == 1 and witness.tampering.added[0].bid == value


def test_a_fake_bid_is_legal_in_every_part():
    illegal = []

    def dearer_after_a_red_pair(market, reports):
        for one in reports:
            is_timely = 1 <= one.arrival == one.departure <= market.deadline
            if not (
                is_timely and one.bid % 0.5 == 0 and one.capacity % 1 == 0 and one.extra["tint"] in ("red", "blue")
            ):
                illegal.append(one)
        lured = any(one.extra["tint"] == "red" and one.capacity == 2 for one in reports[:-1])
        return {reports[-1].id: (1, 1000 if illegal else reports[-1].bid * (1 if lured else 0.5))}

    agent = Agent("1", 3, 3, 1, 4.0, "buy", {"tint": "blue"})
    setting = {"timing": "instant", "tick": 0.5, "extra": {"tint": "choice:red,blue"}}
    report = scan(dearer_after_a_red_pair, instance=Instance(Market(3, 3, 10.0), (agent,)), effort=None, **setting)
    (fake,) = found(report).witness.tampering.added
    assert (found(report).witness.gain, fake.capacity, fake.extra) == (2, 2, {"tint": "red"})


@pytest.mark.parametrize("name", ["gsp", "vcg", "hetero-omz"])
def test_built_ins_fall_in_a_small_market(name):
    witness = found(scan(name)).witness
    assert len(witness.instance.agents) <= 2 and witness.tampering.changes == 1


def test_a_randomised_gain_is_judged_in_expectation():
    def random_reserve(bids, rng):
        winner, price = second_price(bids)
        reserve = rng.uniform(0, 6)
        return (winner, max(price, reserve)) if bids[winner] >= reserve else (None, 0)

    witness = found(scan(random_reserve, instance=market_of([6.0]), effort=None)).witness
    assert witness.estimate.low < 3 < witness.estimate.high and witness.draw is None


def test_luck_on_one_draw_counts_only_if_that_is_asked_for():
    def random_price(bids, rng):
        return bids.index(max(bids)), max(bids) * rng.random(len(bids))[-1]

    assert found(scan(random_price, buyers=True)).verdict == "not-found"
    assert found(scan(random_price, buyers=True, universal=True)).witness.draw is not None


def test_an_audit_that_could_try_no_lie_does_not_pass(cli, write):
    write(
        "m.py",
        "def auction(market, reports):\n    (one,) = reports\n    assert one.id == '1'\n    return {'1': (1, 0)}",
    )
    ran = cli("scan m.py:auction --buyers --agents 1 --check auctioneer --check rationality --effort 0.02 --jobs 1")
    assert ran.code == 2 and "auctioneer could try no lie" in ran.words + ran.err
    assert cli("scan second-price --exhaustive --agents 2 --also auctioneer --jobs 1").code == 2


def test_settings_without_one_side_are_refused_and_idle_flags_are_noted(cli):
    assert cli("scan mcafee --also auctioneer").refused("auctioneer does not apply")
    assert cli("scan median --also auctioneer").refused("auctioneer does not apply")
    assert cli("scan second-price --burn -1").refused("--burn")
    assert "--burn had no effect: add --also auctioneer" in cli("scan second-price --burn 1 --instances 1").words
    assert "had no effect" not in cli(f"scan second-price --burn 1 --names 3 {QUICKLY}").words


@pytest.mark.parametrize("buyers", [True, False])
def test_a_finding_is_reported_replayed_and_written_as_a_test(cli, write, tmp_path, buyers):
    write("m.py", FILE.format(buyers=buyers, share=1))
    files = "--json r.json --html r.html --markdown r.md --junit r.xml --pytest test_it.py"
    ran = cli(f"scan m.py:auction --burn 0.5 {QUICKLY} {files}")
    assert ran.code == 1 and "2 (fake)" in ran.words
    for name in ("r.html", "r.md", "r.xml"):
        assert "by adding a fake bid of" in (tmp_path / name).read_text()
    assert cli("replay r.json").code == 1
    with pytest.raises(AssertionError, match=r"^$"):
        runpy.run_path("test_it.py")["test_auctioneer_witness"]()

    write("m.py", FILE.format(buyers=buyers, share=0))
    assert cli("replay r.json").code == 0
    runpy.run_path("test_it.py")["test_auctioneer_witness"]()


@pytest.mark.parametrize(
    "damage",
    [
        lambda lie: lie.update(left_out=["nobody"]),
        lambda lie: lie.update(added=lie["added"] * 3),
        lambda lie: lie.update(added=[]),
        lambda lie: lie["added"][0].update(bid=-1),
        lambda lie: lie["added"][0].update(departure=9),
    ],
)
def test_a_damaged_witness_is_refused(cli, write, damage):
    write("bids.csv", "value\n5\n")
    report = cli("scan second-price --instance bids.csv --check auctioneer --jobs 1 --json -").json
    damage(report["results"][0]["checks"]["auctioneer"]["witness"]["tampering"])
    write("r.json", json.dumps(report))
    assert cli("replay r.json").refused("not a legal one")


def test_the_gate_notices_a_gain_that_grows(cli, write):
    def gate(share, flags=""):
        write("m.py", FILE.format(buyers=True, share=share))
        ran = cli(f"gate m.py:auction --baseline b.json {QUICKLY} --json - {flags}")
        return ran.code, ran.result["checks"]["auctioneer"]["standing"]["status"]

    assert gate(0.5, "--update")[0] == 0
    assert gate(0.5) == (0, "known")
    assert gate(0.75) == (1, "worse")
    assert gate(0) == (0, "fixed")
