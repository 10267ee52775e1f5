"""Where agents have preferences too, a file from `--pytest` fails before a fix, and passes after it."""

import re
import textwrap
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import auditor
from auditor.explaining import test_outcome_helpers as helpers
from auditor.explaining.test_outcome_kinds import reading
from auditor.model import Agent, Instance, Market, award_of, goods_in
from auditor.model.setting import resolve_setting
from auditor.running.counts import Counts
from auditor.running.market_tolerance import MarketTolerance
from auditor.running.outcome_forms import OutcomeReader
from auditor.running.outcome_judge import OutcomeJudge
from auditor.running.result_forms import Handed
from auditor.running.tolerance import Tolerance

OPENING = """
import random
import numpy as np

FIXED = False

def in_turn(rankings):
    taken = []
    for ranking in rankings:
        taken.append(next((item for item in ranking if item not in taken), None))
    return taken

def squared(agent, outcome):
    return -((outcome - agent.preference) ** 2)

def thrifty(agent, outcome, payment):
    return agent.preference[0] * outcome[0] - 2 * payment

def by_units(agent, units, payment, goods):
    return units * (agent.preference[0] in (goods or ()))
"""
DECLINES = "import auditor\n\ndef rule(*given, **more):\n    raise auditor.Decline('not for me')\n"
LONG = "market, reports"
ABC, BAC, CBA = [0, 1, 2], [1, 0, 2], [2, 1, 0]
MEAN = "return sorted(told)[len(told) // 2] if FIXED else sum(told) / len(told)"
FIRST_PRICE = "best = max(range(2), key=lambda one: told[one][0])\nprice = told[1 - best if FIXED else best][0]\n"


def case(flags, preferences, body, parameters="told", **terms):
    agents = [one if isinstance(one, dict) else {"preference": one} for one in preferences]
    source = f"{OPENING}\ndef rule({parameters}):\n" + textwrap.indent(textwrap.dedent(body), "    ") + "\n"
    named = re.findall(r"--(\S+)(?: ([^-]\S*))?", f"--preferences {flags}")
    options = {name.replace("-", "_"): value or True for name, value in named}
    return options, {"market": terms, "agents": agents}, source


CASES = {
    "Borda's winner": case(
        "ranking:3 --shared --check preference",
        [BAC, ABC],
        "return told[1][0] if FIXED else min(range(3), key=lambda item: sum(one.index(item) for one in told))",
    ),
    "a shortened list, in a dict": case(
        "shortlist:3 --bids dict --check preference",
        [[0, 1]],
        "return {'1': told['1'][0 if FIXED else -1]} if told['1'] else {}",
    ),
    "an item that is not listed": case(
        "shortlist:2 --check preference", [[0]], "return [1 if told[0] and not FIXED else None]"
    ),
    "rankings in an array": case(
        "ranking:3 --bids array --check preference", [ABC], "return told[:, 0 if FIXED else 1]"
    ),
    "a lottery": case(
        "ranking:3 --check preference",
        [ABC],
        "return [dict(zip(told[0], (0.5, 0.3, 0.2) if FIXED else (0.5, 0.2, 0.3)))]",
    ),
    "priorities": case(
        "shortlist:2 --market-extra priorities=list:2:ranking:agents --check preference",
        [[0, 1], [1, 0]],
        """
        told = {one.id: one.preference for one in reports}
        if FIXED:
            return dict(zip(told, in_turn(told.values())))
        first = [order[0] for order in market.extra['priorities']]
        wanted = [item in told[first[item]] for item in range(market.items)]
        return dict(zip(first, (0, 1))) if all(wanted) else dict(zip(told, in_turn(told.values())))
        """,
        LONG,
        extra={"priorities": [["2", "1"], ["1", "2"]]},
    ),
    "a committee": case(
        "approval:3 --shared --check preference",
        [[0, 1]],
        "return set(told[0]) if FIXED else {2, *range(2)} - {*told[0]}",
    ),
    "the mean": case("location:0..1 --shared --check preference", [0.2, 0.6, 0.7], MEAN),
    "sites for each": case(
        "location:0..1 --check preference", [0.4], "return [(told[0] * (1 if FIXED else 0.5), 5.0)]"
    ),
    "a utility of the outcome": case(
        "location:0..1 --shared --utility m.py:squared --check preference", [0.2, 0.6, 0.7], MEAN
    ),
    "payments": case(
        "additive:1:0..1 --check preference",
        [[0.8], [0.3]],
        FIRST_PRICE + "return np.eye(2, dtype='float32')[best][:, None], np.eye(2, dtype='float32')[best] * price",
    ),
    "a utility of the payment": case(
        "additive:1:0..1 --utility m.py:thrifty --check preference",
        [[0.8], [0.3]],
        FIRST_PRICE + "return {best: ({0}, price / 2)}",
    ),
    "a utility of units, and lists of items": case(
        "ranking:3 --utility m.py:by_units --check preference", [ABC], "return [told[0][:2] if FIXED else told[0][1:]]"
    ),
    "a shared project": case(
        "additive:1:0..1 --shared --check preference", [[0.8]], "return [1], [0 if FIXED else told[0][0]]"
    ),
    "rationality": case(
        "additive:2:0..1 --check rationality", [[0.5, 0.2]], "return [[1, 0]], [told[0][0] + (0 if FIXED else 0.1)]"
    ),
    "a false name with a priority": case(
        "ranking:3 --market-extra order=ranking:agents --check false-names",
        [ABC, ABC],
        """
        told = {one.id: one.preference for one in reports}
        order = market.extra['order'][:: 1 if FIXED or len(told) == 2 else -1]
        assert len(order) == len(told)
        return dict(zip(order, in_turn(told[one] for one in order)))
        """,
        LONG,
        extra={"order": ["1", "2"]},
    ),
    "false names in a lottery": case(
        "ranking:2 --check false-names",
        [[0, 1], [0, 1]],
        "return [{0: 1 / (2 * len(told) if FIXED and len(told) > 2 else len(told))} for _ in told]",
    ),
    "false votes": case("ranking:3 --shared --check false-names", [ABC], "return 1 if FIXED or len(told) == 1 else 0"),
    "false names that collect items": case(
        "approval:2 --check false-names", [[0, 1]], "return [[at] if at < 2 - FIXED else [] for at in range(len(told))]"
    ),
    "false names that pay": case(
        "additive:1:0..1 --check false-names",
        [[0.9]],
        "return [[1 / len(told)]] * len(told), [0.5 / len(told) ** (1 if FIXED else 2)] * len(told)",
    ),
    "false names with a site each": case(
        "location:0..1 --check false-names", [0.9], "return [0.1] + [0.1 if FIXED else 0.8] * (len(told) - 1)"
    ),
    "a coalition in which one would lose": case(
        "ranking:3 --supply 2 --check coalition",
        [ABC, ABC],
        f"return [2, 1] if told[0] == {ABC} or told[1] == {ABC} else [0, 2 if FIXED else 1]",
    ),
    "a coalition in which one would not gain": case(
        "ranking:3 --supply 2 --check coalition --collusion all-gain",
        [ABC, ABC],
        f"return [2, 1] if told[0] == {ABC} or told[1] == {ABC} else [0, 1 if FIXED else 0]",
    ),
    "a late arrival": case(
        "ranking:3 --timing interval --check arrival",
        [{"preference": ABC, "departure": 2}],
        "return {'1': reports[0].preference[0] if FIXED or reports[0].arrival > 1 else None}",
        LONG,
    ),
    "an attribute": case(
        "ranking:3 --extra need=0..1 --private need=any --check attribute",
        [{"preference": ABC, "extra": {"need": 0}}],
        "return {'1': 0 if FIXED or reports[0].extra['need'] else None}",
        LONG,
    ),
    "an item given twice": case("ranking:3 --supply 2,1,1 --check feasibility", [ABC, BAC], "return [1 - FIXED] * 2"),
    "too many shares": case(
        "additive:1:0..1 --check feasibility", [[0.8], [0.3]], "return [[0.5], [0.5 if FIXED else 0.6]]"
    ),
    "an item given twice at once": case(
        "ranking:2 --timing interval --reusable --check feasibility",
        [[0, 1], [0, 1], {"preference": [0, 1], "arrival": 2}],
        "return [0, 1 if FIXED else 0, 0]",
    ),
    "too many served": case(
        "ranking:3 --units 1 --check feasibility", [ABC, BAC], "return [0, None if FIXED else 1]", units=1
    ),
    "rebates": case(
        "additive:1:0..1 --check feasibility", [[0.8], [0.3]], "return [[1], [0]], [0.3, -0.1 if FIXED else -0.4]"
    ),
    "a budget": case(
        "additive:1:0..1 --check feasibility", [[0.8]], "return [[1]], [0.2 if FIXED else 0.3]", budget=0.2
    ),
    "one random draw": case(
        "ranking:3 --check feasibility",
        [ABC, BAC],
        "return [0, int(FIXED or random.random() + rng.random() > 0.6)]",
        "told, rng",
    ),
    "an exception under a lie": case(
        "shortlist:2 --check crash", [[0]], "return [None if FIXED and not told[0] else told[0][0]]"
    ),
    "an item that does not exist": case("ranking:3 --check crash", [CBA], "return [told[0][0] + (not FIXED)]"),
    "a death": case("ranking:3 --check crash --fail-fast", [ABC], "import os\nreturn [0] if FIXED else os._exit(0)"),
}


def write_tests(**options):
    (result,) = auditor.scan("m.py:rule", jobs=1, **options).results
    (witness,) = (check.witness for check in result.checks.values() if check.fails)
    Path("test_it.py").write_text(witness.test)


@pytest.mark.parametrize("name", CASES)
def test_it_fails_before_a_fix_and_passes_after_it_or_a_decline(cli, write, outcomes, name):
    options, instance, source = CASES[name]
    write("m.py", source)
    write("market.json", instance)
    write_tests(instance="market.json", **options)
    assert not re.search(r"(?i)cost|bid|capacit|sell|buy", Path("test_it.py").read_text())
    assert set(outcomes()) == {False}
    write("m.py", source.replace("FIXED = False", "FIXED = True"))
    assert set(outcomes()) == {True}
    write("m.py", source + DECLINES)
    assert set(outcomes()) == {True}


def test_a_gain_that_moves_to_another_chance_is_no_fix(cli, write, outcomes):
    _, instance, source = case(
        "", [ABC], f"return [{{1: 0.5}} if told[0] == {ABC} else {{0: 0.1}} if FIXED else {{1: 0.9}}]"
    )
    write("m.py", source)
    write_tests(preferences="ranking:3", instance=write("market.json", instance))
    write("m.py", source.replace("FIXED = False", "FIXED = True"))
    assert outcomes() == [False]


IDS = ["a", "b"]
OUTCOMES = [
    *(None, 0, 2, 3, -1, -2, 1.0, 0.5, True, "1", np.nan, np.int64(1), np.array(1)),
    *([], [0], [0, 2], [1, 1], (2, 0), [0.5, 0, 0.5], [-1, 0, 0], [True], [[0]], {0, 2}, {5}, np.array([1, 0, 0])),
    *({}, {0: 0.5, 2: 0.5}, {"1": 1}, {0: 0.5, None: 0.5}, {0: 0.7, 1: 0.7}, {0: -0.5}, {3: 1}, {0: 0, 1: "1"}),
    pd.Series([0.5, 0.25, 0.25]),
]
RESULTS = [
    *OUTCOMES,
    *(form for one in OUTCOMES for form in ([one, one], {"b": one}, {1: one}, (one, [1, 2]), {"a": (one, 1)})),
    *(([one, None], paid) for one in OUTCOMES for paid in ([1, 0], np.array([1.5, 0]), {"a": 1}, [1], [None, 0], None)),
    *(({"a": one}, {"a": 2}) for one in OUTCOMES),
    *({"z": 0}, {"a": 0, 0: 1}, np.eye(3)[:2], pd.Series([2, 0]), pd.DataFrame({"a": [0], "b": [1]}), range(2)),
]
KINDS = ["ranking:3", "approval:3", "location:0..1", "additive:3:0..1"]


@pytest.mark.parametrize(("spec", "shared", "saw_ids"), list(product(KINDS, [False, True], [False, True])))
def test_a_written_test_reads_every_result_as_the_auditor_does(spec, shared, saw_ids):
    setting = resolve_setting({}, {"preferences": spec, "shared": shared})
    kind, names = setting.preference_kind, dict(vars(helpers))
    exec("def read(result, ids):\n" + textwrap.indent("\n".join(reading(kind, setting, saw_ids, 1e-9)), "    "), names)

    def by_the_auditor(result, ids):
        read = OutcomeReader(setting, kind, Tolerance(1e-9)).read(result, Handed(set(ids), lambda: ids, list, saw_ids))
        awards = read if isinstance(read, dict) else read.awards()
        return {agent: (goods_in(one), one[1]) if kind.has_payments else goods_in(one) for agent, one in awards.items()}

    def read(reader, result):
        try:
            return reader(result, IDS)
        except Exception:
            return "refused"

    assert [one for one in RESULTS if read(names["read"], one) != read(by_the_auditor, one)] == []


ITEMS = st.integers(0, 2)
ITEM_OR_LOTTERY = st.none() | ITEMS | st.dictionaries(ITEMS, st.sampled_from([0.125, 0.25]))


@given(st.lists(ITEMS, unique=True), ITEM_OR_LOTTERY, st.lists(ITEM_OR_LOTTERY, min_size=2, max_size=3))
def test_a_written_test_compares_and_joins_lotteries_as_the_auditor_does(shortlist, before, won):
    setting = resolve_setting({}, {"preferences": "shortlist:3", "supply": (1, 2, 1)})
    agent = Agent("1", 1, 1, preference=shortlist)
    tolerance = MarketTolerance(1e-9, None, Instance(Market(1, 1), (agent,)), Counts(), 1)
    judge = OutcomeJudge(setting, setting.preference_kind, None, tolerance)
    joined = goods_in(judge.joined(agent, [award_of(1, 0, one) for one in won]))
    for ours, its in ((won[0], won[0]), (helpers.best_prize(shortlist, won, [1, 2, 1]), joined)):
        gain = judge.gain(agent, award_of(1, 0, before), award_of(1, 0, its))
        assert helpers.rise(shortlist, before, ours, noise=1e-9) == gain
