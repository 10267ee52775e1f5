import itertools
import json
import time
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import auditor
from auditor import Agent, Instance, Market
from auditor.running.market_runner import MarketRunner
from auditor.running.objectives import optimum_of
from tests.support import replayer_of

scan = partial(auditor.scan, check="ratio", jobs=1)
FILE = """
def auction(bids):
    first, second, *_ = sorted([*bids, 0], reverse=True)
    return bids.index(first), max(second, {reserve})
"""


def ratio_of(mechanism, instance=None, **options):
    return scan(mechanism, instance, **options).results[0].ratio


def first_come(bids):
    return 0, 0


def second_price(bids):
    return bids.index(max(bids)), sorted([*bids, 0])[-2]


@given(
    st.lists(st.tuples(st.sampled_from(["buy", "sell"]), st.integers(1, 9), st.integers(1, 3)), min_size=1, max_size=4),
    st.integers(1, 5),
)
def test_the_built_in_optima_agree_with_brute_force(rows, units):
    agents = tuple(Agent(str(at), 1, 1, capacity, cost, side) for at, (side, cost, capacity) in enumerate(rows))
    instance, sides = Instance(Market(units, 1, 7), agents), {agent.side for agent in agents}
    welfares, costs = [], []
    for amounts in itertools.product(*(range(agent.capacity + 1) for agent in agents)):
        bought, sold = (
            sum(n for n, one in zip(amounts, agents, strict=True) if one.side == side) for side in ("buy", "sell")
        )
        worth = sum(agent.utility(amount, 0) for amount, agent in zip(amounts, agents, strict=True))
        if max(bought, sold) <= units and (bought == sold or len(sides) == 1):
            welfares.append(worth + (7 * sold if sides == {"sell"} else 0))
        if sold == min(units, sum(agent.capacity for agent in agents)):
            costs.append(-worth)

    def optimum(objective):
        return optimum_of(MarketRunner(replayer_of(lambda market, reports: {}, objective=objective), instance))

    assert optimum("welfare") == max(welfares)
    assert sides != {"sell"} or optimum("payment") == min(costs)


@pytest.mark.parametrize(
    ("options", "objective", "optimum", "worst"),
    [
        ({"buyers": True, "objective": "welfare"}, 2, 8, 4),
        ({"buyers": True, "objective": "revenue"}, 3, 8, 8 / 3),
        ({"objective": "payment"}, 3, 1, 3),
        ({"objective": "welfare", "minimise": True}, 2, 1, 2),
        ({"objective": "welfare", "max_bid": 10}, 8, 9, 9 / 8),
        ({"objective": lambda market, agents, awards: awards["1"][1], "optimum": lambda market, agents: 12}, 3, 12, 4),
    ],
)
def test_the_figures_of_a_given_market(options, objective, optimum, worst):
    found = ratio_of(lambda bids: (0, 3), [2, 8, 1], **options)
    assert (found.objective, found.optimum, found.worst) == (objective, optimum, pytest.approx(worst))


@pytest.mark.parametrize(("claim", "code"), [(None, 0), (4, 0), (3.999, 1)])
def test_only_a_ratio_above_the_claim_is_a_violation(claim, code):
    assert scan(first_come, [2, 8], buyers=True, objective="welfare", ratio=claim).exit_code == code


def test_an_unbounded_ratio_has_no_figure():
    report = scan(first_come, [2, 8], buyers=True, objective="revenue", ratio=1e6)
    stored = json.loads(report.to_json())["results"][0]["ratio"]
    assert report.exit_code == 1 and stored["unbounded"] and "worst" not in stored
    assert "The ratio is unbounded" in str(report)


def test_rounding_is_no_ratio():
    def spread(market, agents, awards):
        return abs(0.1 + 0.2 - 0.3)

    options = {"objective": spread, "optimum": lambda market, agents: 0, "minimise": True, "ratio": 1}
    assert scan(first_come, [2, 8], **options).exit_code == 0


def test_a_random_order_gives_the_exact_mean():
    found = ratio_of(first_come, [1, 2, 9], buyers=True, objective="welfare", random_order=True)
    assert (found.objective, found.worst, found.orders) == (4, 2.25, 6)


def test_a_random_order_keeps_the_times_of_arrival():
    def last_step(market, reports):
        return {report.id: (1, 0) for report in reports if report.arrival == 2}

    market = {"market": {"units": 1}, "agents": [{"cost": 8, "arrival": 1}, {"cost": 2, "arrival": 2}]}
    assert ratio_of(last_step, market, buyers=True, objective="welfare", random_order=True).objective == 5


def lottery(bids, rng):
    return int(rng.integers(len(bids))), 0


@pytest.mark.parametrize("seed", range(4))
def test_an_expected_objective_raises_no_alarm_at_its_bound(seed):
    report = scan(lottery, [1, 9], buyers=True, objective="welfare", ratio=1.8, seed=seed)
    low, high = report.results[0].ratio.interval
    assert report.exit_code == 0 and low < 5 < high < low + 0.5


def test_an_expected_objective_above_its_claim_is_a_violation():
    assert scan(lottery, [1, 9], buyers=True, objective="welfare", ratio=1.6).exit_code == 1
    assert scan(first_come, [1] * 8 + [9], buyers=True, objective="welfare", random_order=True, ratio=4).exit_code == 1


@pytest.mark.parametrize("options", [{"effort": 0.01}, {"exhaustive": True, "agents": 2}, {"instance": [3, 4]}])
def test_an_optimum_that_is_beaten_is_doubted(options):
    report = scan(
        second_price,
        buyers=True,
        objective="welfare",
        optimum=lambda market, agents: agents[0].cost,
        ratio=1,
        **options,
    )
    beaten = report.results[0].ratio.beaten
    assert beaten.objective > beaten.optimum and "probably a mistake in the optimum" in " ".join(str(report).split())


@pytest.mark.parametrize(("mechanism", "verdict", "worst"), [(second_price, "proved", 1), (first_come, "violated", 10)])
def test_a_grid_proves_a_claim_or_refutes_it(mechanism, verdict, worst):
    result = scan(mechanism, buyers=True, objective="welfare", ratio=1, exhaustive=True, agents="1..3").results[0]
    assert (result.checks["ratio"].verdict, result.ratio.worst) == (verdict, worst)


def test_a_grid_proves_nothing_where_nothing_is_claimed():
    result = scan(first_come, buyers=True, objective="welfare", exhaustive=True, agents=2).results[0]
    assert (result.checks["ratio"].verdict, result.ratio.worst) == ("not-found", 10)


def test_a_users_markets_are_measured_as_they_are_drawn():
    def markets(rng):
        return {"agents": [{"cost": 2}, {"cost": int(rng.integers(3, 7))}]}

    assert ratio_of(first_come, buyers=True, objective="welfare", markets=markets, instances=40).worst == 3


def test_a_crash_in_a_market_that_is_only_measured_does_not_pass():
    def fragile(bids):
        return second_price(bids) if bids != [1, 10] * 2 else 1 / 0

    report = auditor.scan(
        fragile, [[{"cost": 1}, {"cost": 10}] * 2, [{"cost": 3}]], buyers=True, objective="welfare", jobs=1
    )
    assert report.exit_code == 1 and "crash" in report.results[0].violations


def test_every_format_shows_the_worst_market(cli, write):
    write("m.py", FILE.format(reserve=2))
    flags = "--objective revenue --check ratio --effort 0.05 --json r.json --html r.html --markdown r.md --junit r.xml"
    ran = cli(f"scan m.py:auction --buyers --costs 2..10 {flags}")
    assert ran.code == 0 and "the worst found is 5" in ran.words and "buys 1 for 2" in ran.words
    assert "lower bound" in ran.words and "range of costs (--costs)" in ran.words
    assert all("lower bound" in Path(name).read_text() for name in ("r.html", "r.md", "r.xml"))
    assert cli("replay r.json").code == 0


def test_the_gate_fails_when_the_worst_ratio_grows(cli, write):
    def gate(reserve, flags=""):
        write("m.py", FILE.format(reserve=reserve))
        return cli(f"gate m.py:auction --buyers --objective revenue --check ratio --effort 0.02 --jobs 1 {flags}")

    assert gate(1, "--update").code == gate(1).code == 0
    stored = Path("auditor-baseline.json").read_text()
    assert gate(1, "--update").code == 0 and Path("auditor-baseline.json").read_text() == stored
    worse = gate(0.5)
    assert worse.code == 1 and "grew from 10 to 20" in worse.words
    assert gate(2, "--update").code == 0 and gate(1).code == 1


def test_the_gate_knows_a_broken_claim(cli, write):
    def gate(reserve, flags=""):
        write("m.py", FILE.format(reserve=reserve))
        options = "--buyers --objective revenue --ratio 6 --check ratio --effort 0.02 --jobs 1 --json -"
        ran = cli(f"gate m.py:auction {options} {flags}")
        return ran.code, ran.result["checks"]["ratio"]["standing"]["status"]

    assert gate(1, "--update") == (0, "new")
    assert gate(1) == (0, "known") and cli("replay auditor-baseline.json").code == 1
    assert gate(0.5) == (1, "worse")
    assert gate(0) == (1, "worse")
    assert gate(2) == (0, "fixed")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ratio 2", "--ratio needs --objective"),
        ("--check ratio", "needs --objective"),
        ("--objective profit", "welfare, revenue, payment or FILE.py:FUNCTION"),
        ("--objective f.py:seven", "no optimum is built in for an objective of your own"),
        ("--objective welfare --budgeted", "no optimum is built in for --budgeted"),
        ("--objective payment --buyers", "to minimise where there are buyers"),
        ("--objective f.py:text --optimum f.py:minus", "--objective returned 'a'"),
        ("--objective welfare --optimum f.py:minus", "not negative"),
        ("--objective welfare --optimum f.py:seven", "--optimum must be a function of (market, agents)"),
        ("--objective welfare --optimum f.py:broken", "--optimum raised ZeroDivisionError"),
    ],
)
def test_a_bad_set_up_is_refused(cli, write, flags, cause):
    functions = "def seven(m, a, w): return 7\ndef text(m, a, w): return 'a'\ndef minus(m, a): return -1\n"
    write("f.py", functions + "def broken(m, a): return 1 / 0\ndef auction(bids): return 0, 1")
    assert cli(f"scan f.py:auction {flags} --effort 0.01 --jobs 1").refused(cause)


def test_a_count_is_not_lost_among_large_costs():
    options = {"objective": lambda market, agents, awards: 1, "optimum": lambda market, agents: 2}
    assert ratio_of(first_come, [1e9, 2e9], **options).worst == 2


def test_a_solvers_error_in_the_optimum_is_no_violation():
    options = {"objective": "welfare", "optimum": lambda market, agents: 8 + 1e-7, "ratio": 1}
    assert scan(second_price, [2, 8], buyers=True, **options).exit_code == 0


@pytest.mark.parametrize("options", [{"exhaustive": True, "agents": 2}, {"instance": [1, 2]}])
def test_a_market_with_no_mean_is_not_passed_over(options):
    def in_rising_order(bids):
        if bids != sorted(bids):
            raise auditor.Decline
        return 0, 0

    with pytest.raises(auditor.AuditError, match="a result in every order"):
        scan(in_rising_order, buyers=True, objective="welfare", ratio=1, random_order=True, **options)


def test_a_grid_runs_every_order():
    options = {"exhaustive": True, "agents": 2, "random_order": True, "buyers": True, "objective": "welfare"}
    verdicts = [scan(first_come, ratio=claim, **options).results[0].checks["ratio"].verdict for claim in (1.82, 1.81)]
    assert verdicts == ["proved", "violated"]  # 10 / 5.5


def test_given_markets_are_ranked_by_their_exact_means():
    markets = [[{"cost": cost} for cost in [1, 1, 1, 1, 9 + step / 100]] for step in (1, 5, 2, 9, 3, 0, 4, 6, 7, 8)]
    for market in markets[::2]:
        market.reverse()
    assert ratio_of(first_come, markets, buyers=True, objective="welfare", random_order=True).optimum == 9.09


def test_a_rare_win_is_not_taken_for_none():
    def rare(bids, rng):
        return 0 if rng.random() < 1e-6 else None, 0

    found = ratio_of(rare, [5], buyers=True, objective="welfare")
    assert not found.unbounded and found.most is None and 100 < found.worst < 1e6


@pytest.mark.parametrize("damage", [{"worst": None}, {"worst": -1}, {"unbounded": True}])
def test_a_damaged_ratio_does_not_open_the_gate(cli, write, damage):
    write("m.py", FILE.format(reserve=1))
    gate = "gate m.py:auction --buyers --objective revenue --check ratio --instance b.csv --jobs 1"
    write("b.csv", "bid\n4\n8\n")
    assert cli(f"{gate} --update").code == 0
    assert "no entry" not in cli(f"{gate} --no-minimise").words
    stored = json.loads(Path("auditor-baseline.json").read_text())
    (entry,) = stored["mechanisms"]["m.py:auction"].values()
    entry["ratio"]["ratio"] |= damage
    write("auditor-baseline.json", stored)
    assert cli(gate).refused("the worst ratio")


def test_a_mean_that_grows_with_the_crowd_is_measured_in_the_largest():
    found = ratio_of(lottery, buyers=True, objective="welfare", effort=0.3)
    assert len(found.instance.agents) == 12 and found.worst > 5


def test_a_time_limit_keeps_a_violation():
    def slow(bids):
        time.sleep(0.05)
        return 0, 0

    report = scan(slow, buyers=True, objective="welfare", ratio=1, time_limit=2)
    assert report.exit_code == 1 and report.results[0].problem is None


@pytest.mark.parametrize(
    ("options", "hint"),
    [({"optimum": lambda market, agents: 1}, "Try --minimise."), ({"ratio": 0.5}, "Try --ratio 2."), ({}, None)],
)
def test_a_likely_slip_gets_a_hint(options, hint):
    hints = scan(second_price, [2, 8], buyers=True, objective="welfare", **options).results[0].hints
    assert hints[0].endswith(hint) if hint else hints is None
