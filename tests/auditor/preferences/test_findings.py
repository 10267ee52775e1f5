from functools import partial

import numpy as np
import pytest

import auditor
from auditor.checks import sentence
from auditor.running.loading import mechanisms
from tests import textbook

scan = partial(auditor.scan, jobs=1, instances=6)


def finding(rule, check="preference", **options):
    return scan(rule, check=check, **options).results[0].checks[check].witness


def given(rule, profile, check="preference", **options):
    report = auditor.scan(rule, instance=[profile], check=check, jobs=1, **options)
    return report.results[0].checks[check]


@pytest.mark.parametrize("name", textbook.MANIPULABLE)
def test_a_manipulable_rule_is_caught_with_few_agents(name):
    assert len(finding(textbook.MANIPULABLE[name]).instance.agents) <= 3


@pytest.mark.parametrize("name", textbook.STRATEGYPROOF)
def test_a_strategyproof_rule_passes(name):
    report = scan(textbook.STRATEGYPROOF[name])
    assert report.exit_code == 0 and report.results[0].checks["preference"].verdict == "not-found"


def test_a_shortened_list_reads_as_matching_theory_writes_it():
    market = {
        "market": {"extra": {"priorities": [["2", "1"], ["1", "2"], ["1", "2"]]}},
        "agents": [{"preference": [0, 1]}, {"preference": [1, 0]}],
    }
    witness = auditor.scan(textbook.schools_propose, instance=market, jobs=1).results[0].checks["preference"].witness
    assert sentence(witness) == "Agent 1, who ranks 0 > 1, gets 0 instead of 1 by reporting 0 alone."


def test_a_lottery_may_be_better_for_one_k_alone():
    witness = given("probabilistic-serial", [[0, 1, 2], [0, 1, 2], [1, 2, 0]]).witness
    assert (witness.lies[0].top, witness.gain) == (2, pytest.approx(1 / 12))
    assert sentence(witness).endswith("raises its chance of getting 0 or 1 from 0.667 to 0.75 by reporting 1 > 0 > 2.")


def test_a_given_market_is_proved_only_if_every_lie_was_tried():
    assert given("top-trading-cycles", [[0, 1, 2, 3], [0, 2, 1, 3]]).verdict == "proved"
    assert given("top-trading-cycles", [list(range(8))] * 2, preferences="ranking:8").verdict == "not-found"
    assert given("median", [0.1, 0.5, 0.7]).verdict == "not-found"


def test_many_items_are_searched_where_the_lies_cannot_be_listed():
    assert finding(textbook.borda, preferences="ranking:9").gain >= 1
    priorities = {"priorities": "list:7:ranking:agents"}
    assert finding(textbook.schools_propose, preferences="shortlist:7", market_extra=priorities, instances=16)


def test_a_randomised_rule_is_judged_by_the_lottery_that_it_makes():
    everyone_alike = [[0, 1, 2]] * 3
    assert given(textbook.random_dictatorship, everyone_alike).verdict == "not-found"
    witness = given(textbook.random_boston, everyone_alike).witness
    assert witness.lies[0].top == 2 and witness.estimate.low < 1 / 3 < witness.estimate.high


def test_without_money_no_member_of_a_coalition_may_lose():
    assert given("median", [0.5, 0.1, 0.1, 0.9, 0.9], "coalition", coalition=3).verdict == "not-found"
    assert given("median", [0.5, 0.1, 0.1, 0.9, 0.9], "coalition", coalition=3, collusion="transfers").witness


def test_false_names_add_up_the_chances_of_an_item_with_one_copy():
    witness = given("probabilistic-serial", [[0, 1, 2]] * 2, "false-names").witness
    assert (witness.truthful.utility, witness.deviating.utility) == (0.5, pytest.approx(2 / 3))

    def half_each(rankings):
        return [{0: 0.5} for _ in rankings]

    options = {"preferences": "ranking:1", "check": "false-names"}
    assert given(half_each, [[0]], supply=2, **options).verdict == "not-found"  # both may win at once
    assert given(half_each, [[0]], **options).verdict == "violated"


def first_price(values, fee=0.0):
    winner = max(range(len(values)), key=lambda at: sum(values[at]))
    bundles = [{0, 1} if at == winner else set() for at in range(len(values))]
    return bundles, [sum(own) * bool(bundle) + fee for own, bundle in zip(values, bundles, strict=True)]


def test_rationality_needs_payments():
    assert finding(partial(first_price, fee=0.25), "rationality", preferences="additive:2:0..1").amount == 0.25
    chores = scan(lambda values: [[1 / len(values)] * 2] * len(values), preferences="additive:2:-1..0")
    assert chores.exit_code == 0 and chores.results[0].checks["rationality"].verdict == "not-applicable"
    assert "rationality" not in scan("median", instances=1).results[0].checks


def test_shrinking_keeps_a_small_gain_plain():
    def small_surcharge(values):
        return [[1, 0]], [0.02 * values[0][0]]

    witness = finding(small_surcharge, preferences="additive:2:0..1", agents=1)
    assert witness.gain > 0.012


def test_shrinking_keeps_a_gain_plain_against_a_private_attribute():
    def rule(market, reports):
        return {report.id: (1, 0.02 * report.extra["value"]) for report in reports}

    def utility(agent, units, payment):
        return units * agent.extra["value"] - payment

    setting = {"extra": {"value": "0..1"}, "private": {"value": "any"}, "costs": "0..0", "buyers": True, "units": 1}
    options = {"timing": "offline", "single_unit": True, "agents": 1}
    assert finding(rule, "attribute", utility=utility, **setting, **options).gain > 0.012


@pytest.mark.parametrize(
    "utility",
    [
        lambda agent, outcome: abs(outcome - agent.preference),
        lambda agent, outcome, payment, power=1: abs(outcome - agent.preference) ** power - payment,
        lambda agent, units, payment, goods: abs(goods - agent.preference),
    ],
)
def test_a_utility_replaces_what_agents_want(utility):
    assert given("median", [0.1, 0.4, 0.9], utility=utility).verdict == "violated"  # they want the site far away


def test_a_utility_may_rank_committees_and_exhaustive_uses_it():
    def two_best(rankings):
        return rankings[0][:2]

    options = {"preferences": "ranking:3", "shared": True, "exhaustive": True, "agents": 2, "jobs": 1}
    favourite_in = auditor.scan(two_best, utility=lambda agent, seats: agent.preference[0] in seats, **options)
    worst_in = auditor.scan(two_best, utility=lambda agent, seats: agent.preference[2] in seats, **options)
    assert [report.results[0].checks["preference"].verdict for report in (favourite_in, worst_in)] == [
        "proved",
        "violated",
    ]


def test_lies_about_time_and_preference_together():
    def rule(market, reports):
        """Everybody may have item 0, and item 1 goes to whoever comes late and hides that it wants it."""
        return {one.id: 1 if one.arrival > 1 and one.preference[0] == 0 else 0 for one in reports}

    market = {"market": {"deadline": 2}, "agents": [{"arrival": 1, "departure": 2, "preference": [1, 0]}]}
    report = auditor.scan(rule, instance=market, preferences="ranking:2", timing="interval", jobs=1)
    verdicts = {name: check.verdict for name, check in report.results[0].checks.items()}
    assert [verdicts[name] for name in ("preference", "arrival", "joint")] == ["proved", "proved", "violated"]


@pytest.mark.parametrize("back", [lambda site: site, float])
def test_float32_is_no_alarm(back):
    report = scan(
        lambda points: back(np.sort(np.float32(points))[len(points) // 2]), preferences="location:0..1", shared=True
    )
    assert report.exit_code == 0


def test_a_function_that_needs_an_array_gets_one():
    report = scan(lambda rankings: int(rankings[0, 0]), preferences="ranking:3", shared=True)
    assert report.exit_code == 0 and "NumPy array" in report.results[0].notes[0]


def test_kept_state_never_passes():
    seen = []

    def first_site_for_ever(points):
        seen.append(points[0])
        return seen[0]

    assert scan(first_site_for_ever, preferences="location:0..1", shared=True).exit_code == 2


def test_a_crash_is_shown_with_nobody_lying():
    witness = finding(lambda lists: lists[0][0], "crash", preferences="shortlist:3", shared=True)
    assert [agent.preference for agent in witness.instance.agents] == [[]] and not witness.lie


def test_the_built_ins_on_markets_worked_by_hand():
    rules = mechanisms.BUILT_INS
    assert rules["top-trading-cycles"]([[1, 0, 2], [2, 1, 0], [1, 0, 2], [0, 1, 2]]) == [0, 2, 1, None]
    assert rules["serial-dictatorship"]([[1, 0], [1], [1, 2]]) == [1, None, 2]
    lotteries = rules["probabilistic-serial"]([[0, 1, 2], [0, 2, 1], [1, 0, 2]])
    assert lotteries == [{0: 0.5, 1: 0.25, 2: 0.25}, {0: 0.5, 2: 0.5}, {1: 0.75, 2: 0.25}]
    assert (rules["median"]([0.9, 0.1, 0.2]), rules["mean"]([0, 0.5, 1])) == (0.2, 0.5)
    assert rules["item-by-item"]([[0.5, 0.25], [0.75, 0]]) == ([{1}, {0}], [0, 0.5])


@pytest.mark.parametrize(
    ("name", "kind"),
    [("top-trading-cycles", "shortlist:2"), ("serial-dictatorship", "ranking:3"), ("approval-committee", "approval:3")],
)
def test_the_strategyproof_built_ins_are_proved_in_small_worlds(name, kind):
    checks = auditor.scan(name, preferences=kind, exhaustive=True, agents="1..3", jobs=1).results[0].checks
    expected = ["preference", "crash"] if name == "approval-committee" else ["preference", "feasibility", "crash"]
    assert {checks[check].verdict for check in expected} == {"proved"}


def latest_first(market, reports):
    queue = sorted(reports, key=lambda report: -report.arrival)
    return {queue[0].id: queue[0].preference[0]}


WAITING = {
    "agents": [
        {"preference": [0, 1], "arrival": 1, "departure": 3},
        {"preference": [0, 1], "arrival": 2, "departure": 2},
    ]
}


def test_lies_about_time_are_tried_where_a_given_market_has_waiting():
    options = {"preferences": "ranking:2", "instance": WAITING, "jobs": 1}
    assert auditor.scan(latest_first, **options).results[0].checks["arrival"].verdict == "violated"
    assert auditor.regret(latest_first, **options).largest == 2


@pytest.mark.parametrize(("chance", "verdict"), [(0.5, "proved"), (0.75, "violated")])
def test_a_lottery_takes_its_chance_of_a_unit(chance, verdict):
    options = {"preferences": "ranking:2", "agents": 2, "units": 1, "exhaustive": True, "jobs": 1}
    report = auditor.scan(lambda rankings: [{0: chance}, {1: 0.5}], **options)
    assert report.results[0].checks["feasibility"].verdict == verdict


def test_chances_in_single_floats_can_be_proved():
    def random_dictator(rankings):
        votes = [ranking[0] for ranking in rankings]
        return {item: np.float32(0.7) * np.float32(votes.count(item) / 3) + np.float32(0.1) for item in range(3)}

    report = auditor.scan(random_dictator, preferences="ranking:3", shared=True, agents=3, exhaustive=True, jobs=1)
    assert report.results[0].checks["preference"].verdict == "proved"


def test_a_range_that_rounding_would_swallow_is_refused():
    with pytest.raises(auditor.AuditError, match="too narrow"):
        scan("mean", preferences="location:1000000000..1000000001")
    assert finding("mean", preferences="location:1700000000..1700086400").gain > 1000


@pytest.mark.parametrize(
    ("rule", "array", "advice"),
    [
        ("mean", [[0.1], [0.5]], "ravel"),
        ("first-price", [[3], [5]], "ravel"),
        ("approval-committee", [[1, 0], [0, 1]], "astype"),
    ],
)
def test_an_array_with_a_likelier_reading_is_refused(rule, array, advice):
    options = {"preferences": "approval:2"} if advice == "astype" else {}
    with pytest.raises(auditor.AuditError, match=advice):
        auditor.scan(rule, instance=np.array(array), **options)


def test_profiles_of_one_agent_are_read_when_that_is_said():
    assert auditor.scan("mean", instance=np.array([[0.1], [0.5]]), agents=1, jobs=1).exit_code == 0


def test_an_array_must_have_the_one_number_of_agents_that_was_given():
    with pytest.raises(auditor.AuditError, match="1 profile of 5 agents, but --agents is 2"):
        auditor.regret("item-by-item", instance=np.zeros((5, 3)), agents=2)


@pytest.mark.parametrize("options", [{"instances": 4}, {"exhaustive": True, "agents": 2}, {"instance": [[[0, 1]] * 2]}])
def test_a_rule_that_gives_nobody_anything_does_not_pass(options):
    report = auditor.scan(lambda rankings: None, preferences="ranking:2", shared=True, jobs=1, **options)
    assert report.exit_code == 2 and "no agent ever got anything" in report.results[0].problem


def test_a_rule_that_gives_nobody_anything_has_no_regret():
    with pytest.raises(auditor.AuditError, match="no agent ever got anything"):
        auditor.regret(lambda rankings: None, preferences="ranking:2", shared=True, instances=3, jobs=1)


@pytest.mark.parametrize("batch", [True, False])
def test_a_rule_that_only_charges_has_a_regret(batch):
    def fee(values):
        return 0 * np.array(values), np.sum(values, -1)

    assert auditor.regret(fee, [[[0.5]]], preferences="additive:1:0..1", batch=batch, jobs=1).mean == 0.5


def test_a_rule_that_needs_a_quorum_passes():
    def with_a_quorum(rankings):
        return rankings[0][0] if len(rankings) == 12 else None

    assert auditor.scan(with_a_quorum, preferences="ranking:2", shared=True, effort=0.05, jobs=1).exit_code == 0


@pytest.mark.parametrize("seed", range(3))
def test_screening_finds_that_deferred_acceptance_is_bossy(seed):
    options = {"preferences": "ranking:3", "also": "coalition", "fail_fast": True, "seed": seed, "jobs": 1}
    result = auditor.scan(textbook.pupils_propose, **options).results[0]
    assert sorted(one.deviating.utility > one.truthful.utility for one in result.checks["coalition"].witness.lies) == [
        False,
        True,
    ]


def test_the_largest_regret_of_a_randomised_rule_is_the_confirmed_one():
    def sometimes_the_mean(points, rng):
        return sum(points) / 2 if rng.random() < 0.5 else points[0]

    report = auditor.regret(sometimes_the_mean, preferences="location:0..1", shared=True, agents=2, instances=4, jobs=1)
    assert report.largest == report.witness.gain and "lower bounds" not in str(report)
