import json
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import NamedTuple

import pytest

BASELINE = Path("auditor-baseline.json")
DICTATOR = "def f(tastes): return tastes[0][0]"
MEDIAN = "def f(points): return sorted(points)[len(points) // 2]"
IN_TURN = """
def f(orders):
    got = []
    for order in orders:
        got.append(next((item for item in order if item not in got), None))
    return got
"""
BOSTON = """
def f(market, reports):
    wishes, got = {one.id: one.preference for one in reports}, {}
    for turn in range(3):
        for item, queue in enumerate(market.extra["priorities"]):
            for pupil in queue:
                if pupil not in got and item not in got.values() and wishes[pupil][turn : turn + 1] == [item]:
                    got[pupil] = item
    return got
"""
BY_PRIORITY = """
def f(market, reports):
    wishes, got = {one.id: one.preference for one in reports}, {}
    for pupil in market.extra["priorities"][0]:
        got[pupil] = next((item for item in wishes[pupil] if item not in got.values()), None)
    return got
"""
LEANING = "def f(points): return 0.5 + {} * (sum(points) / len(points) - 0.5)"
ONE_ITEM = """
import numpy as np
def f(values):
    wins = np.arange(values.shape[1])[:, None] == values.argmax(1)[:, None]
    return wins * 1.0, (wins * np.sort(values, 1)[:, [{}]]).sum(2)
"""
ADDITIVE = 'preferences = "additive:2:0..1"\nbatch = true'
LOCATION = 'preferences = "location:0..1"\nshared = true'


class Case(NamedTuple):
    check: str
    keys: str
    flawed: str
    sound: str


CASES = {
    "ranking": Case(
        "preference",
        'preferences = "ranking:3"\nshared = true\nexhaustive = true\nagents = 2',
        "def f(orders): return min(range(3), key=lambda item: sum(order.index(item) for order in orders))",
        DICTATOR,
    ),
    "priorities": Case(
        "preference",
        'preferences = "shortlist:3"\nmarket-extra = "priorities=list:3:ranking:agents"',
        BOSTON,
        BY_PRIORITY,
    ),
    "lottery": Case(
        "preference",
        'preferences = "ranking:3"\nshared = true',
        "def f(orders): return {orders[0][0]: 0.4, orders[0][1]: 0.6}",
        "def f(orders): return {orders[0][0]: 0.6, orders[0][1]: 0.4}",
    ),
    "approval": Case(
        "preference",
        'preferences = "approval:3"\nshared = true',
        "def f(sets): return sets[0] if len(sets[0]) == 1 else []",
        "def f(sets): return sets[0][:1]",
    ),
    "location": Case("preference", LOCATION, LEANING.format(0.5), MEDIAN),
    "batch": Case("preference", ADDITIVE, ONE_ITEM.format(-1), ONE_ITEM.format(-2)),
    "coalition": Case("coalition", ADDITIVE, ONE_ITEM.format(-2), "def f(values): return values * 0 + 0.25"),
    "false-names": Case("false-names", LOCATION, MEDIAN, "def f(points): return min(points)"),
    "crash": Case("crash", 'preferences = "shortlist:3"\nshared = true', DICTATOR, "def f(lists): return 0"),
    "feasibility": Case(
        "feasibility", 'preferences = "ranking:3"', "def f(all): return [one[0] for one in all]", IN_TURN
    ),
}


@pytest.fixture
def gate(cli, write):
    def run(case, source, flags=""):
        size = "" if "exhaustive" in case.keys else 'agents = "2..3"\ninstances = 6'
        write(
            "pyproject.toml", f'[tool.auditor]\nmechanisms = ["m.py:f"]\ncheck = "{case.check}"\n{size}\n{case.keys}\n'
        )
        write("m.py", source)
        ran = cli(f"gate --jobs 1 --json - {flags}")
        found = ran.result["checks"][case.check]
        return ran.code, found.get("standing", {}).get("status", found["verdict"])

    return run


@pytest.mark.parametrize("name", CASES)
def test_a_flaw_is_new_then_known_and_then_fixed(cli, gate, name):
    case = CASES[name]
    assert gate(case, case.flawed, "--update") == (0, "new")
    assert gate(case, case.flawed) == (0, "known")
    assert cli(f"replay {BASELINE} --check {case.check}").code == 1
    assert gate(case, case.sound) == (0, "fixed")
    assert cli(f"replay {BASELINE}").code == 0


def test_a_larger_gain_is_worse_unless_it_is_tiny_beside_the_range(gate):
    gate(CASES["location"], LEANING.format(0.01), "--update")
    assert gate(CASES["location"], LEANING.format(0.010001)) == (0, "known")
    assert gate(CASES["location"], LEANING.format(0.011)) == (1, "worse")


def test_a_flaw_where_every_market_was_tried_fails_the_gate(gate):
    case = CASES["ranking"]
    assert gate(case, case.sound, "--update") == (0, "proved")
    assert gate(case, case.flawed) == (1, "new")


LOST = object()
AGENT = ("instance", "agents", 0)
ENTERED = ("lies", 0, "reports", 0)


def assert_each_is_refused(cli, check, damages):
    """Damage the baseline in each way in turn. A path starts at the witness, unless it starts with "setting"."""
    whole = BASELINE.read_text()
    for path, value, cause in damages:
        document = json.loads(whole)
        ((entry,),) = (settings.values() for settings in document["mechanisms"].values())
        holder = reduce(getitem, path[:-1], entry if path[0] == "setting" else entry["checks"][check][0]["witness"])
        if value is LOST:
            del holder[path[-1]]
        else:
            holder[path[-1]] = value
        BASELINE.write_text(json.dumps(document))
        assert cli(f"replay {BASELINE}").refused(str(BASELINE), cause)


def test_a_witness_about_bids_needs_all_its_fields(cli):
    cli("gate first-price --instances 4 --jobs 1 --update")
    required = [(*AGENT, "cost"), (*AGENT, "capacity"), ("instance", "market", "max_bid"), ("report", "bid")]
    required += [(*ENTERED, "bid"), (*ENTERED, "capacity")]
    damages = [(path, LOST, f"{'.'.join(map(str, path))}: Field required") for path in required]
    assert_each_is_refused(cli, "cost", [*damages, ((*AGENT, "preference"), [0], "without preferences")])


def test_a_damaged_witness_about_preferences_is_refused(cli, gate):
    gate(CASES["priorities"], BOSTON, "--update")
    priority = ("instance", "market", "extra", "priorities", 0)
    damages = [
        ((*AGENT, "preference"), LOST, "agents.0.preference: Field required"),
        ((*ENTERED, "preference"), LOST, "reports.0.preference: Field required"),
        ((*AGENT, "preference"), [7], "does not fit shortlist:3"),
        ((*AGENT, "preference"), "0>1", "must be written as [0, 1]"),
        ((*AGENT, "cost"), 1, "no such field"),
        (("report", "preference"), [0, 0], "not a legal one"),
        (("report", "preference"), LOST, "not a legal one"),
        (priority, ["1"], "does not rank exactly the agents"),
        (("preferences",), "ranking:3", "differs from its setting"),
        (("setting", "preferences"), "ballot:3", "unknown kind"),
        (("setting", "preferences"), LOST, "Field required"),
        (("setting", "supply"), [1, 1], "has 2 numbers"),
    ]
    assert_each_is_refused(cli, "preference", damages)
