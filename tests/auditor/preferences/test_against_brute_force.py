"""The search and --exhaustive against plain loops, on rules that are random tables."""

import random
from itertools import combinations, permutations, product

import pytest

import auditor

ITEMS = range(3)
RANKINGS = [list(one) for one in permutations(ITEMS)]
SHORTLISTS = [list(one) for length in range(4) for one in permutations(ITEMS, length)]
SETS = [list(one) for size in range(4) for one in combinations(ITEMS, size)]


def upper_sets(order):
    """Every set of outcomes that are better than all the others."""
    outcomes = [*order, None]
    return [outcomes[:count] for count in range(1, len(outcomes) + 1)]


def chance(outcome, among):
    lottery = outcome if isinstance(outcome, dict) else {outcome: 1}
    lottery = {None: 1 - sum(lottery.values())} | lottery
    return sum(lottery.get(one, 0) for one in among)


def prefers_item(order, one, other):
    return any(chance(one, among) > chance(other, among) + 1e-9 for among in upper_sets(order))


def prefers_set(approved, one, other):
    return len(set(one) & set(approved)) > len(set(other) & set(approved))


def favourite(profile):
    return next(iter(profile[0]), None)


def favourites_share(profile):
    wanted = [one[0] for one in profile if one]
    return {item: wanted.count(item) / len(profile) for item in wanted}


# The kind, its values, what an agent prefers, a strategyproof rule, and outcomes to put in its place.
WORLDS = {
    "ranking": ("ranking:3", RANKINGS, prefers_item, favourite, [0, 1, 2, None]),
    "shortlist": ("shortlist:3", SHORTLISTS, prefers_item, favourite, [0, 1, 2, None]),
    "lottery": ("ranking:3", RANKINGS, prefers_item, favourites_share, [{0: 0.5, 2: 0.5}, {1: 0.75}, 1]),
    "short lottery": ("shortlist:3", SHORTLISTS, prefers_item, favourite, [{0: 0.5, 2: 0.5}, {1: 0.75}, None]),
    "approval": ("approval:3", SETS, prefers_set, lambda profile: profile[0], SETS),
}


def with_slips(world, slips, seed):
    _, values, _, sound, outcomes = WORLDS[world]
    dice = random.Random(seed)
    changed = {repr([dice.choice(values), dice.choice(values)]): dice.choice(outcomes) for _ in range(slips)}
    return lambda profile: changed[repr(profile)] if repr(profile) in changed else sound(profile)


def manipulators(rule, profile, world):
    _, values, prefers, _, _ = WORLDS[world]
    return {
        str(at + 1)
        for at, told in product(range(len(profile)), values)
        if prefers(profile[at], rule([*profile[:at], told, *profile[at + 1 :]]), rule(profile))
    }


def market(profile):
    agents = tuple(auditor.Agent(str(at), 1, 1, preference=one) for at, one in enumerate(profile, 1))
    return auditor.Instance(auditor.Market(len(agents), 1), agents)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("slips", [0, 1])
def test_exhaustive_agrees_and_counts_the_profiles(world, slips):
    kind, values, *_ = WORLDS[world]
    rule = with_slips(world, slips, seed=3)
    failing = sum(bool(manipulators(rule, list(profile), world)) for profile in product(values, repeat=2))
    assert bool(failing) == bool(slips)
    report = auditor.scan(rule, preferences=kind, shared=True, exhaustive=True, agents=2, jobs=1)
    check = report.results[0].checks["preference"]
    assert (check.verdict, check.markets_violated) == ("violated" if failing else "proved", failing)


@pytest.mark.parametrize("world", WORLDS)
def test_every_manipulator_of_given_markets_is_found_and_no_other(world):
    kind, values, *_ = WORLDS[world]
    rule = with_slips(world, len(values), seed=1)
    profiles = random.Random(0).sample([list(one) for one in product(values, repeat=2)], 18)
    expected = [manipulators(rule, profile, world) for profile in profiles]
    assert any(expected) and not all(expected)
    named = [auditor.Instance(market(one).market, market(one).agents, f"m{at}") for at, one in enumerate(profiles)]
    result = auditor.scan(rule, instance=named, preferences=kind, shared=True, jobs=1).results[0]
    found = {(gain.market, gain.agent) for gain in result.exposure.manipulable}
    assert found == {(f"m{at}", agent) for at, agents in enumerate(expected) for agent in agents}


@pytest.mark.parametrize("world", WORLDS)
def test_one_slip_in_a_table_is_found_unaided(world):
    kind, *_ = WORLDS[world]
    rule = with_slips(world, 1, seed=3)
    report = auditor.scan(rule, preferences=kind, shared=True, agents=2, fail_fast=True, jobs=1)
    witness = report.results[0].checks["preference"].witness
    assert witness.agent in manipulators(rule, [agent.preference for agent in witness.instance.agents], world)


def plurality(rankings):
    return max(ITEMS, key=lambda item: sum(ranking[0] == item for ranking in rankings))


def test_coalitions_and_false_names_agree_where_no_lone_lie_pays():
    def honest(profile):
        return not manipulators(plurality, profile, "ranking")

    def better(profile, at, told):
        return profile[at].index(plurality(told)) < profile[at].index(plurality(profile))

    def has_a_coalition(profile):
        for pair, lies in product(combinations(range(len(profile)), 2), product(RANKINGS, repeat=2)):
            told = [dict(zip(pair, lies, strict=True)).get(at, one) for at, one in enumerate(profile)]
            if all(better(profile, at, told) for at in pair):
                return True
        return False

    def has_a_false_name(profile):
        each = product(range(len(profile)), product(RANKINGS, repeat=2))
        return any(better(profile, at, [*profile[:at], *lies, *profile[at + 1 :]]) for at, lies in each)

    dice = random.Random(0)
    profiles = [one for one in ([dice.choice(RANKINGS) for _ in range(5)] for _ in range(400)) if honest(one)]
    for check, holds in (("coalition", has_a_coalition), ("false-names", has_a_false_name)):
        options = {"preferences": "ranking:3", "shared": True, "check": check, "collusion": "all-gain", "jobs": 1}
        safe = [market(one) for one in profiles if not holds(one)][:6]
        assert auditor.scan(plurality, instance=safe, **options).exit_code == 0
        flawed = [market(one) for one in profiles if holds(one)][:3]
        assert [auditor.scan(plurality, instance=one, **options).exit_code for one in flawed] == [1, 1, 1]
