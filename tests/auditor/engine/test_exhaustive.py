from itertools import product

import pytest

import auditor
from auditor import Agent, Instance, Market
from auditor.running.loading import mechanisms
from tests.faulty import FAULTY
from tests.support import SECOND_PRICE, gain, kind_of, verdicts, windows
from tests.truthful import TRUTHFUL


def test_a_second_price_auction_is_proved_with_one_run_a_profile(cli, write):
    write("m.py", SECOND_PRICE)
    ran = cli("scan m.py:auction --exhaustive --agents 4 --levels 10 --json -")
    assert ran.code == 0 and ran.result["instances"] == 10**4 and ran.result["replays"] < 10_100
    check = ran.result["checks"]["cost"]
    assert check["verdict"] == "proved" and "4 agents, 10 levels from 1 to 10" in check["scope"]


@pytest.mark.parametrize("function", [mechanisms.hetero_omg, mechanisms.hetero_omz, FAULTY["earliest_departure_first"]])
def test_numpy_comparisons_match_plain_loops(function):
    levels = [1.0, 5.5, 10.0]
    types = [(*window, capacity, cost) for window in ((1, 1), (1, 2), (2, 2)) for capacity in (1, 2) for cost in levels]
    manipulable, largest = dict.fromkeys(["cost", "arrival", "departure"], 0), {}
    for profile in product(types, repeat=2):
        instance = Instance(Market(2, 2, 10.0), tuple(Agent(str(at), *one) for at, one in enumerate(profile, 1)))
        best = {}
        for agent in instance.agents:
            for lie in ((*window, bid) for window in windows(agent) for bid in levels):
                if (size := gain(function, instance, agent, lie)) > 1e-9:
                    kind = kind_of(agent, lie)
                    best[kind], largest[kind] = True, max(size, largest.get(kind, 0))
        manipulable = {kind: count + (kind in best) for kind, count in manipulable.items()}

    scope = {"exhaustive": True, "timing": "interval", "agents": 2, "levels": 3, "units": 2, "deadline": 2}
    checks = auditor.scan(function, **scope).results[0].checks
    assert any(manipulable.values())
    for kind, count in manipulable.items():
        assert (checks[kind].verdict, checks[kind].markets_violated) == ("violated" if count else "proved", count)
        assert not count or checks[kind].witness.gain == pytest.approx(largest[kind])


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("payments_rounded_down", "rationality"),
        ("ties_all_win", "feasibility"),
        ("loop_starts_at_one", "sovereignty"),
        ("price_from_every_other_bid", "causality"),
        ("crashes_on_equal_bids", "crash"),
        ("reserve_filters_but_does_not_price", "cost"),
        ("bonus_for_one_step_at_half_time", "joint"),
    ],
)
def test_each_kind_of_fault_shows_in_a_small_world(name, check):
    deadline = 4 if check == "joint" else None
    assert (
        verdicts(auditor.scan(FAULTY[name], exhaustive=True, agents=2, levels=5, deadline=deadline))[check]
        == "violated"
    )


def test_a_randomised_mechanism_is_never_proved():
    report = auditor.scan(TRUTHFUL["second_price_with_random_ties"], exhaustive=True, agents=2, levels=3)
    assert report.exit_code == 0 and "proved" not in verdicts(report).values()


def test_a_world_that_is_too_large_is_refused_with_its_size(cli):
    assert cli("scan vcg --exhaustive --agents 9 --levels 10").refused("1,000,000,000 profiles")
    assert cli("scan hetero-omg --exhaustive --agents 5000 --deadline 1000000").refused("about 10^")
