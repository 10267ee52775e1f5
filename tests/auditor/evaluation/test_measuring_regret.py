"""`regret`: its figures against those worked out by hand, for every way in which a mechanism can be searched."""

import itertools
import os
import signal
import sys
import time

import numpy as np
import pytest

import auditor
from tests import known_regret

TWO_ITEMS = {"preferences": "additive:2:0..1", "batch": True}


def everyones(worked_out, profiles):
    return np.transpose([worked_out(np.roll(profiles, -agent, axis=1)) for agent in range(profiles.shape[1])])


def first_price(bids):
    wins = bids > known_regret.best_rival(bids)
    return wins, wins * bids


def test_the_figures_are_those_of_the_true_regrets(cli, tmp_path):
    profiles = np.random.default_rng(0).random((200, 3, 2))
    np.save(tmp_path / "p.npy", profiles)
    flags = "--batch --preferences additive:2:0..1 --instance p.npy --json -"
    ran = cli(f"regret {flags}", f"{known_regret.__file__}:first_price")
    true = everyones(known_regret.first_price_regret, profiles)
    margin = 1.972 * true.mean(axis=1).std(ddof=1) / 200**0.5
    assert ran.code == 0 and list(ran.json)[:4] == ["mean", "interval", "largest", "share"]
    assert ran.json["interval"] == pytest.approx([true.mean() - margin, true.mean() + margin], rel=1e-3)
    figures = [ran.json[name] for name in ("mean", "largest", "share")]
    assert figures == pytest.approx([true.mean(), true.max(), (true > 0).mean()], rel=1e-4)
    witness = ran.json["witness"]
    assert witness["gain"] == ran.json["largest"]
    assert [agent["preference"] for agent in witness["instance"]["agents"]] == profiles[true.argmax() // 3].tolist()


@pytest.mark.parametrize("batch", [True, False])
def test_the_mean_of_locations_with_and_without_batches(batch):
    points = np.random.default_rng(0).random((21, 2))
    mechanism = known_regret.mean if batch else np.vectorize(np.mean, signature="(n)->()")
    measured = auditor.regret(lambda x: mechanism(x), points, preferences="location:0..1", shared=True, batch=batch)
    assert measured.mean == pytest.approx(everyones(known_regret.mean_regret, points).mean(), rel=2e-3)


def test_markets_are_uniform_and_do_not_depend_on_the_jobs():
    def measure(**options):
        return auditor.regret(first_price, batch=True, buyers=True, costs=(0, 1), agents=2, instances=600, **options)

    one, two, other = measure(jobs=1), measure(jobs=2), measure(seed=1)
    assert (one.mean, one.witness) == (two.mean, two.witness) and one.mean != other.mean
    assert one.mean == pytest.approx(1 / 6, rel=0.08) and one.share == 0.5  # the scan's markets have ties
    assert measure(effort=3).replays > 2.5 * one.replays


def test_sellers_gain_by_asking_for_more():
    def lowest_ask(bids):
        wins = bids == bids.min(axis=1, keepdims=True)
        return wins, wins * bids

    assert auditor.regret(lowest_ask, [2, 5, 9], batch=True).mean == pytest.approx(1, rel=1e-3)


def test_the_report_leads_with_its_figure_and_shows_the_case_unshrunk(cli, write):
    write("bids.csv", "id,bid\na,7.25\nb,3.25\nc,1")
    write("m.py", "def f(bids): return bids.index(max(bids)), max(bids)")
    ran = cli("regret m.py:f --buyers --instance bids.csv")
    assert ran.code == 0 and ran.out.startswith("Mean regret 1.333\n")
    assert "lower bounds" in ran.words and "Agent a gains 4 by bidding 3.25 instead of 7.25" in ran.words
    assert cli("regret m.py:f --buyers --instance bids.csv --json -").json["interval"] is None


def test_a_truthful_mechanism_has_none():
    measured = auditor.regret("vcg", instances=4, agents="2..3")
    assert (measured.mean, measured.share, measured.witness, measured.markets) == (0, 0, None, 4)


def test_an_online_mechanism_is_searched_for_lies_about_time():
    def rising(market, reports):
        return {report.id: (1, 10 + report.arrival) for report in reports}

    agents = [{"id": "1", "arrival": 1, "departure": 4, "cost": 2}]
    measured = auditor.regret(rising, {"market": {"units": 1, "deadline": 4, "max_bid": 10}, "agents": agents})
    assert (measured.largest, measured.witness.check) == (3, "arrival")


def test_rankings_against_brute_force():
    def borda(rankings):
        return min(range(3), key=lambda item: sum(ranking.index(item) for ranking in rankings))

    orders = list(map(list, itertools.permutations(range(3))))
    profiles = [list(pair) for pair in itertools.product(orders, repeat=2)]
    gains = [
        max(own.index(borda([own, other])) - own.index(borda([lie, other])) for lie in orders)
        for own, other in profiles
    ]
    measured = auditor.regret(borda, np.array(profiles), preferences="ranking:3", shared=True)
    assert measured.mean == pytest.approx(np.mean(gains)) and measured.mean > 0


def test_a_utility_of_the_users_own_counts_with_batches_too():
    def twice(agent, outcome, payment):
        return 2 * (np.dot(agent.preference, outcome) - payment)

    profile = np.array([[[0.8, 0.3], [0.5, 0.6]]])
    assert auditor.regret(known_regret.first_price, profile, utility=twice, **TWO_ITEMS).mean == pytest.approx(
        0.6, 1e-4
    )


def test_the_users_own_markets():
    def markets(rng):
        return {"agents": [{"preference": [0.9, 0.1]}, {"preference": [0.4, 0.3]}]}

    measured = auditor.regret(known_regret.first_price, markets=markets, instances=5, **TWO_ITEMS)
    assert measured.mean == pytest.approx(0.35, rel=1e-4) and measured.markets == 5


def test_a_randomised_mechanism_gets_an_estimate():
    def sometimes(bids, rng):
        return ([1], bids) if rng.random() < 0.5 else ([0], [0])

    measured = auditor.regret(sometimes, [8], buyers=True)
    assert measured.mean == pytest.approx(4, rel=0.1) and measured.witness.estimate and "estimates" in str(measured)


def test_a_program(cli, write):
    write("p.py", 'import sys\nfor line in sys.stdin: print(\'{"awards": {"1": [1, 1]}}\', flush=True)')
    ran = cli("regret --timing offline --instances 2 --agents 1 --json -", f"exec:{sys.executable} p.py")
    assert ran.code == 0 and (ran.json["markets"], ran.json["mean"]) == (2, 0)


@pytest.mark.parametrize("batch", [True, False])
def test_markets_without_a_result_are_counted_and_left_out(batch):
    def picky(bids):
        bids = np.array(bids, ndmin=2)
        if (bids == 1).any():
            raise auditor.Decline("too low")
        if (bids == 2).any() or (bids > 9).any():
            raise ValueError("odd")
        return first_price(bids) if batch else tuple(part[0] for part in first_price(bids))

    markets = [{"agents": [{"cost": low}, {"cost": 7}]} for low in (1, 1, 2, 3, 5)]
    measured = auditor.regret(picky, markets, buyers=True, batch=batch)
    assert (measured.markets, measured.declined, measured.failed, measured.unfinished) == (2, 2, 1, 0)
    assert measured.mean == pytest.approx(1.5, rel=1e-3) and measured.unanswered
    assert "leave out 1 market in which the mechanism failed and 2 markets that" in " ".join(str(measured).split())


@pytest.mark.parametrize(
    ("body", "flags", "cause"),
    [
        ("return 1 / 0", "", "no market could be measured: the mechanism raised ZeroDivisionError"),
        ("import os; os._exit(1)", "--bids list", "no market could be measured"),
        ("import time; return 0, time.time() % 1", "", "not deterministic"),
        ("import os; return 0, bids[0] * (2 + os.getpid() % 997) ** 9", "", "fresh process does not repeat"),
        ("return 0, 1", "--check coalition", "cannot measure coalition"),
    ],
)
def test_what_cannot_be_measured_exits_with_2(cli, write, body, flags, cause):
    write("m.py", f"def f(bids): {body}")
    assert cli(f"regret m.py:f --instances 3 --agents 1 {flags}").refused(cause)


@pytest.mark.parametrize("interrupted", [True, False])
def test_a_stop_gives_the_figure_so_far(tmp_path, interrupted):
    parent, calls = os.getpid(), itertools.count()

    def stalls(bids):
        if len(bids) > 16 and next(calls) == 100:
            if interrupted:
                os.kill(parent, signal.SIGINT)
            while True:
                time.sleep(0.01)
        return first_price(bids)

    limit = None if interrupted else 2
    measured = auditor.regret(stalls, batch=True, buyers=True, agents=2, instances=5000, jobs=1, time_limit=limit)
    assert measured.markets + measured.unfinished == 5000 and measured.markets and measured.unfinished
    assert measured.witness and measured.exit_code == (130 if interrupted else 0)
