"""Capacity lies, false names and coalitions: every lie on a grid, against the search.

benchmarks/wider_lies.py runs the same comparisons on many more markets.
"""

import random
from itertools import combinations, product

import pytest

import auditor
from auditor import Agent, Instance, Market
from auditor.running.loading import mechanisms
from tests.faulty import FAULTY
from tests.support import entered_in, gains_of, windows

SUBJECTS = [
    (mechanisms.hetero_omg, "sell", 2),
    (mechanisms.hetero_omv, "sell", 2),
    (mechanisms.hetero_omz, "sell", 2),
    (mechanisms.vcg, "sell", 1),
    (mechanisms.first_price, "sell", 1),
    (FAULTY["uniform_price_with_multi_unit_demand"], "buy", 1),
]
each_subject = pytest.mark.parametrize(("function", "side", "deadline"), SUBJECTS)
GRID = range(13)
FINE = [step / 2 + nudge for step in range(25) for nudge in (0, 1e-9, -1e-9) if step / 2 + nudge >= 0]


def small_markets(side, deadline, count):
    for seed in range(1, count + 1):
        dice = random.Random(seed)
        stays = (sorted(dice.choices(range(1, deadline + 1), k=2)) for _ in range(dice.randint(2, 3)))
        agents = [
            Agent(str(at), *stay, dice.randint(1, 3), float(dice.randint(1, 9)), side)
            for at, stay in enumerate(stays, 1)
        ]
        yield Instance(Market(dice.randint(1, 4), deadline, 10.0), tuple(agents))


def reports_of(agent, bids, smaller=False):
    capacities = range(1 if smaller else agent.capacity, agent.capacity + 1)
    return [(*window, bid, capacity) for window in windows(agent) for bid in bids for capacity in capacities]


def best(function, instance, agent, lies):
    return max([0, *(sum(gains_of(function, instance, {agent.id: lie}) or [0]) for lie in lies)])


def best_alone(function, instance, agent, smaller=False):
    return best(function, instance, agent, ([report] for report in reports_of(agent, FINE, smaller)))


def found(function, instance, check, **options):
    """The result, once plain replays agree with its witness."""
    result = auditor.scan(function, instance=instance, check=check, jobs=1, **options).results[0]
    if witness := result.checks[check].witness:
        assert sum(gains_of(function, instance, entered_in(witness))) == pytest.approx(witness.gain)
    return result


@each_subject
def test_capacity(function, side, deadline, markets=6):
    for instance in small_markets(side, deadline, markets):
        result = found(function, instance, "capacity")
        for agent in instance.agents:
            hiding = best(function, instance, agent, ([(*agent.truth, less)] for less in range(1, agent.capacity)))
            anything = best_alone(function, instance, agent, smaller=True)
            expected = anything if anything > best_alone(function, instance, agent) + 1e-4 else hiding
            assert result.gains.get(agent.id, 0) >= expected - 1e-4, instance
            assert result.checks["capacity"].verdict != "proved" or not expected


@each_subject
def test_false_names(function, side, deadline, markets=1):
    for instance in small_markets(side, deadline, markets):
        gains = found(function, instance, "false-names").gains
        for agent in instance.agents:
            single = best_alone(function, instance, agent, smaller=True)
            double = best(function, instance, agent, product(reports_of(agent, GRID, smaller=True), repeat=2))
            assert max(single, gains.get(agent.id, 0)) >= double - 1e-4, instance
            assert agent.id not in gains or gains[agent.id] > single


@each_subject
@pytest.mark.parametrize("collusion", ["transfers", "none-lose", "all-gain"])
@pytest.mark.slow
def test_coalitions(function, side, deadline, collusion, markets=1):
    agreeable = {"transfers": lambda gains: True, "none-lose": lambda gains: min(gains) >= -1e-9}
    agreeable["all-gain"] = lambda gains: min(gains) > 1e-9
    for instance in small_markets(side, deadline, markets):
        check = found(function, instance, "coalition", collusion=collusion).checks["coalition"]
        for pair in combinations(instance.agents, 2):
            honest = {agent.id: [(*agent.truth, agent.capacity)] for agent in pair}
            alone = [0.0]
            for at, agent in enumerate(pair):
                each = [gains_of(function, instance, honest | {agent.id: [one]}) for one in reports_of(agent, FINE)]
                most = max(gains[at] for gains in each)
                alone += [most, *(sum(gains) for gains in each if gains[at] > most - 1e-6 > 0)]
            lies = product(*(reports_of(agent, GRID) for agent in pair))
            each = (gains_of(function, instance, {pair[0].id: [one], pair[1].id: [other]}) for one, other in lies)
            together = max([0, *map(sum, filter(agreeable[collusion], each))])
            assert max(*alone, check.largest.gain if check.largest else 0) >= together - 1e-4, instance
        if witness := check.witness:
            assert agreeable[collusion](gains_of(function, instance, entered_in(witness)))
            assert all(witness.gain > best_alone(function, instance, agent) for agent in witness.subjects)


def test_a_small_world_covers_capacity_as_plain_loops_do():
    levels, largest = [1.0, 5.5, 10.0], 0
    types = [(*stay, capacity, cost) for stay in ((1, 1), (1, 2), (2, 2)) for capacity in (1, 2) for cost in levels]
    for profile in product(types, repeat=2):
        instance = Instance(Market(2, 2, 10.0), tuple(Agent(str(at), *one) for at, one in enumerate(profile, 1)))
        for agent in instance.agents:

            def most(reports, instance=instance, agent=agent):
                return best(mechanisms.hetero_omg, instance, agent, ([report] for report in reports))

            anything = most(reports_of(agent, levels, smaller=True))
            largest = max(largest, most([(*agent.truth, 1)]), anything * (anything > most(reports_of(agent, levels))))
    world = {"exhaustive": True, "agents": 2, "levels": 3, "units": 2, "deadline": 2, "check": "capacity"}
    assert auditor.scan("hetero-omg", **world).results[0].checks["capacity"].witness.gain == largest > 0
    assert auditor.scan("posted-price", **world).results[0].checks["capacity"].verdict == "proved"
