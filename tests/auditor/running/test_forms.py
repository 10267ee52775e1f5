"""The function that a newcomer already has: how it gets its bids, and how its result is read."""

import ast
import json
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import auditor
from auditor import AuditError
from tests.support import sealed, verdicts

# With `rank=0` each charges the winner its own bid.
AUCTIONS = """
import numpy as np
import pandas as pd

def from_a_list(bids, rank=1):
    return bids.index(max(bids)), sorted([*bids, 0], reverse=True)[rank]

def from_a_dict(bids, rank=1):
    return max(bids, key=bids.get), sorted([*bids.values(), 0], reverse=True)[rank]

def from_an_array(bids, rank=1):
    return bids.argmax(), np.sort(np.append(bids, 0))[::-1][rank]

def prices_by_position(bids, rank=1):
    return dict([from_a_list(bids, rank)])

def winner_and_payments(bids, rank=1):
    winner, price = from_a_dict(bids, rank)
    return winner, {winner: price}

def winners_and_payments(bids, rank=1):
    winner, payments = winner_and_payments(bids, rank)
    return [winner], payments

def two_dicts(market, reports, rank=1):
    winner, price = from_a_dict({one.id: one.bid for one in reports}, rank)
    return {winner: 1}, {winner: price}

def sorted_frame(bids, rank=1):
    frame = pd.DataFrame({"bid": bids}).sort_values("bid", ascending=False, kind="stable")
    losers = [0] * (len(bids) - 1)
    return frame.assign(units=[1, *losers], payment=[[*frame.bid, 0][rank], *losers])

def sorted_series(bids, rank=1):
    frame = sorted_frame(bids, rank)
    return frame.units, frame.payment
"""
FORMS = {
    "from_a_list": "list",
    "from_a_dict": "dict",
    "from_an_array": "array",
    "prices_by_position": "list",
    "winner_and_payments": "dict",
    "winners_and_payments": "dict",
    "two_dicts": None,
    "sorted_frame": "list",
    "sorted_series": "list",
}
SCAN = "--buyers --timing offline --single-unit --instances 3 --jobs 1"


@pytest.mark.parametrize("name", FORMS)
def test_a_second_price_passes_and_its_first_price_twin_fails(cli, write, name):
    write("m.py", AUCTIONS)
    ran = cli(f"scan m.py:{name} {SCAN} --json -")
    assert ran.code == 0 and ran.result.get("bids") == FORMS[name] and not ran.result["failed_replays"]
    assert any("--bids" in note for note in ran.result["notes"]) == (FORMS[name] in ("dict", "array"))

    ran = cli(f"scan m.py:{name} {SCAN} --param rank=0 --json r.json --pytest test_it.py")
    checks = json.loads(Path("r.json").read_text())["results"][0]["checks"]
    assert ran.code == 1 and [name for name in checks if checks[name]["verdict"] == "violated"] == ["cost"]
    assert cli("replay r.json").code == 1 and cli("replay r.json --param rank=1").code == 0

    def pasted_test():
        script = "from test_it import *; test_cost_witness()"
        return subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True).stderr

    assert pasted_test().endswith("AssertionError\n")
    write("test_it.py", Path("test_it.py").read_text().replace("'rank': 0", "'rank': 1"))
    assert pasted_test() == ""


def test_the_side_is_never_guessed_and_its_hint_comes_first(cli, write):
    write("m.py", AUCTIONS)
    ran = cli("scan m.py:from_a_list --instances 4 --markdown r.md --html r.html --junit r.xml")
    assert ran.code == 1 and ran.words.startswith("== Check this first Only the higher bid wins")
    for text in (Path(name).read_text() for name in ("r.md", "r.html")):
        assert text.index("Try --buyers") < text.index("VIOLATED")
    assert '">Only the higher bid wins' in Path("r.xml").read_text().partition("<failure")[2].partition("\n")[0]


def awards(result, form=None):
    """Returns what three agents with the ids c, a and 2 get, if a function with this form of bids returns `result`."""
    rows = [{"id": "c", "bid": 4}, {"id": "a", "bid": 7}, {"id": "2", "bid": 5}]
    function = (lambda bids: result) if form else (lambda market, reports: result)
    run = auditor.run(function, rows, bids=form, units=3)
    return {agent: tuple(award.values()) for agent, award in run.awards.items() if any(award.values())}


@pytest.mark.parametrize(
    ("result", "form"),
    [
        ((1, 5), "list"),
        ((np.int64(1), np.array(5.0)), "array"),
        ((1, 5), "dict"),
        (("a", 5), None),
        ({"a": 5}, None),
        (("a", {"a": 5, "c": 0}), "dict"),
        ((1, [0, 5, 0]), "list"),
        ((["a"], {"a": 5}), None),
        (({1}, {1: 5}), "list"),
        ({"a": 5, "c": None, "2": None}, "dict"),
        ({1: 5}, "list"),
        ({1: (1, 5)}, "array"),
        (({"a": True}, {"a": 5}), None),
        (({"a": 1, "c": 0}, {"2": 0, "a": 5}), None),
        (({1: 1}, {1: 5}), "list"),
        (pd.Series({"a": 5}), None),
        ((pd.Series([1, 0, 0], index=[1, 2, 0]), pd.Series([0, 0, 5], index=[0, 2, 1])), "list"),
        ((pd.Series({"a": 1}), {"a": 5}), None),
        ((pd.Series([0, 1, 0]), [0, 5, 0]), None),
        (pd.DataFrame({"units": [1, 0], "payment": [5, 0]}, index=[1, 0]), None),
        (pd.DataFrame({"units": [1], "payment": [5]}, index=["a"]), "dict"),
        (pd.DataFrame({"payment": [5, 0], "id": ["a", "2"], "units": [1, 0]}), None),
        (pd.DataFrame({"bidder": ["c", "a"], "bid": [4, 7], "units": [0, 1], "payment": [0, 5]}), None),
        (pd.DataFrame({"winner": [False, True], "bid": [2, 3.5], "units": [0, 1], "payment": [0, 5]}), "list"),
        (namedtuple("Result", "items columns")([0, 1, 0], [0, 5, 0]), "list"),
        (pd.DataFrame({"id": [1], "units": [1], "payment": [5]}), "list"),
    ],
)
def test_every_form_of_result_means_the_same(result, form):
    assert awards(result, form) == {"a": (1, 5)}


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ((None, 0), {}),
        ((None, None), {}),
        ((None, {"c": 2}), {"c": (0, 2)}),
        (([], {}), {}),
        (("a", {"a": 5, "c": -1}), {"a": (1, 5), "c": (0, -1)}),
        ({"c": 0, "a": 0, "2": 0}, {"c": (1, 0), "a": (1, 0), "2": (1, 0)}),
        ({"c": 0, "a": 3}, {"c": (1, 0), "a": (1, 3)}),
        (({"a": 1}, {"a": 5, "c": 2}), {"a": (1, 5), "c": (0, 2)}),
        (({"a": 1}, {"a": 5}, {"a": {2, 0}}), {"a": (1, 5, [0, 2])}),
        (pd.DataFrame({"id": ["a"], "units": [1], "payment": [5], "goods": ["red"]}), {"a": (1, 5, "red")}),
    ],
)
def test_no_sale_free_units_losers_who_pay_and_goods(result, expected):
    assert awards(result) == expected


def test_the_winner_may_be_its_report():
    assert auditor.run(lambda market, reports: (reports[1], 5), sealed(4, 2)).awards["2"] == {"units": 1, "payment": 5}


@pytest.mark.parametrize(
    ("result", "form", "readings"),
    [
        ({"c": 0, "a": 5, "2": 0}, None, ("wins for free", "loses")),
        ({2: 5}, None, ("could be the id '2'", "the position of agent '2'")),
        ({1: (1, 5)}, "dict", ("an unknown id", "the position of agent 'a'")),
        (pd.DataFrame({"id": [0], "units": [1], "payment": [5]}), None, ("an unknown id", "of agent 'c'")),
        ((-1, 0), "list", ("nobody", "from the end")),
        (([0, 1], 5), "list", ("what each winner pays", "what all pay together")),
        (({"a": 2}, 5), None, ("what each winner pays", "what all pay together")),
        ((pd.Series([1, 0, 0], index=[1, 2, 0]), [5, 0, 0]), "list", ("order of the bids", "that of the mapping")),
        (([1], [5]), "list", ("1 units and 1 payments for 3", "the winners and their prices")),
        ((3, 5), "list", ("position 3", "start at 0")),
        ((7.0, 5), "list", ("7.0 as the winner",)),
        ((True, 5), "list", ("True as the winner",)),
        ({"a": True}, None, ("not a pair",)),
        (("a", None), None, ("None as the payment",)),
        (pd.Series([5, 5], index=["a", "a"]), None, ("more than one award for agent a",)),
        (pd.DataFrame({"winner": [1], "units": [1], "payment": [5]}), "list", ("index", "column 'winner'")),
        (pd.DataFrame({"Bidder": ["a"], "units": [1], "payment": [5]}), None, ("index", "column 'Bidder'")),
        (pd.DataFrame({"bid": [7.0], "units": [1], "payment": [5]}), "list", ("column 'bid'", "do not reset")),
        ((pd.Series([0, 1, 0], index=list("xyz")), pd.Series([0, 5, 0])), "list", ("'x'", ".tolist()")),
        (pd.DataFrame({"won": [1]}), None, ("['won']", "'units' and 'payment'")),
    ],
)
def test_a_result_that_is_unclear_is_refused_with_each_reading(result, form, readings):
    with pytest.raises(AuditError) as refusal:
        awards(result, form)
    for fragment in (*readings, "The call was:", "a result of the right form"):
        assert fragment in str(refusal.value)


def test_code_for_an_array_is_recognised_though_a_list_gets_as_far_as_no_sale():
    def auction(bids, reserve=500):
        if max(bids) < reserve:
            return None, 0
        return bids.argmax(), np.sort(np.append(bids, reserve))[-2]

    report = auditor.scan(auction, instance=[600, 700], buyers=True)
    assert report.exit_code == 0 and report.results[0].bids == "array"


def test_a_crash_on_some_lists_is_reported_though_an_array_would_hide_it():
    def auction(bids):
        return int(np.argmax(bids)), 0 / (max(bids) - min(bids))

    (result,) = auditor.scan(auction, buyers=True, agents="2..3", check="crash", instances=16).results
    assert result.bids == "list" and "ZeroDivisionError" in result.checks["crash"].witness.detail


def test_a_form_that_is_named_is_used_stored_and_honoured(cli, write):
    write("m.py", "def f(bids):\n    return (0, 99) if type(bids) is not list else (None, 0)")
    assert cli("scan m.py:f --buyers --check rationality --instances 2").code == 0
    assert cli("gate m.py:f --buyers --bids array --check rationality --instances 2 --update").code == 0
    assert cli("replay auditor-baseline.json").code == 1 and cli("replay auditor-baseline.json --bids list").code == 0
    assert cli("scan vcg --bids dict").refused("--bids is for a function of one parameter")
    declared = auditor.mechanism(bids="dict", buyers=True)(lambda bids: (0, 99 * (type(bids) is dict)))
    assert auditor.scan(declared, check="rationality", instances=2).exit_code == 1


@pytest.mark.parametrize("name", ["from_a_list", "from_a_dict", "prices_by_position", "from_an_array"])
def test_a_winner_and_a_price_can_be_proved(cli, write, name):
    write("m.py", AUCTIONS)
    cost = cli(f"scan m.py:{name} --buyers --prove --agents 1..2 --check cost --instances 2 --json -").result["checks"]
    assert cost["cost"]["verdict"] == "proved"


COUNTED = "def f({parameters}):\n    open('calls', 'a').write('.')\n    {body}"


@pytest.mark.parametrize("flags", ["", "--instances 500", "--prove --agents 1..3", "--exhaustive --agents 3", "lots"])
@pytest.mark.parametrize(("parameters", "body"), [("bids", "pass"), ("market, reports", "return reports.winner")])
def test_a_function_that_always_fails_is_given_up_within_a_few_dozen_calls(cli, write, parameters, body, flags):
    write("m.py", COUNTED.format(parameters=parameters, body=body))
    write("lots.csv", "lot,cost\n" + "".join(f"{row // 2},{1 + row % 7}\n" for row in range(1000)))
    ran = cli(f"scan m.py:f {'--instance lots.csv --group-by lot' if flags == 'lots' else flags}")
    assert ran.refused("no market could be audited", "The call was f(", "a result of the right form would be")
    assert 24 <= len(Path("calls").read_text()) <= 60
    assert "no violation found" not in ran.out


@pytest.mark.parametrize(
    ("code", "call", "returned", "right"),
    [
        ("def f(bids): return max(bids)", "f([4.0, 7.0, 5.0])", "7.0", "(1, 5.0)"),
        ("def f(bids): return [*bids.keys()]", "f({'1': 4.0, '2': 7.0, '3': 5.0})", "['1', '2', '3']", "('2', 5.0)"),
        ("def f(market, reports): return 'x'", "Report(id='2', arrival=1,", "'x'", "{'2': (1, 5.0)}"),
    ],
)
def test_the_report_shows_the_call_what_came_back_and_results_that_are_right(cli, write, code, call, returned, right):
    write("m.py", code)
    ran = cli("scan m.py:f --buyers --timing offline --json r.json --markdown r.md")
    for text in (ran.out, Path("r.md").read_text()):
        assert call in text and f"It returned: {returned} For that" in " ".join(text.split()) and right in text

    witness = json.loads(Path("r.json").read_text())["results"][0]["checks"]["crash"]["witness"]
    write("market.json", witness["instance"])
    for result in witness["call"]["right"].values():
        write("right.py", f"{code.partition(':')[0]}: return {result}")
        run = cli("run right.py:f --instance market.json --json -")
        assert run.json["awards"]["2"] == {"units": 1, "payment": 5}


def test_a_function_that_suits_one_size_of_market_is_still_audited():
    def eleven(bids):
        assert len(bids) == 11
        return bids.index(max(bids)), max(bids)

    report = auditor.scan(eleven, buyers=True, instances=24)
    assert report.exit_code == 1 and verdicts(report)["cost"] == "violated"


def test_a_crash_with_a_lone_bidder_gets_a_hint_that_removes_it():
    def auction(bids):
        return bids.index(max(bids)), sorted(bids)[-2]

    (result,) = auditor.scan(auction, buyers=True, instances=16).results
    assert result.hints[0].endswith("Try --agents 2..12.")
    assert result.checks["crash"].witness.call.made[0].startswith("auction([")
    assert auditor.scan(auction, buyers=True, instances=16, agents="2..12").exit_code == 0
    assert not auditor.scan(auction, buyers=True, instance=[4]).results[0].hints


def test_findings_beside_an_unreadable_result_are_put_in_doubt():
    def pairs(bids):
        return [(bid == max(bids), min(bids) * (bid == max(bids))) for bid in bids]

    assert "may have been misread" in auditor.scan(pairs, buyers=True, instances=8).results[0].hints[0]


CLASS = """
class Auction:
    def __init__(self, reserve=0):
        self.bids = {None: reserve}
    def add_bid(self, bidder, amount):
        self.bids[bidder] = amount
    def run(self):
        return max(self.bids, key=self.bids.get), sorted(self.bids.values())[-2]
made = Auction()
"""


@pytest.mark.parametrize("name", ["Auction", "Auction.run", "made", "made.run"])
def test_a_class_is_refused_with_an_adapter_that_works(cli, write, name):
    write("m.py", CLASS)
    ran = cli(f"scan m.py:{name}")
    message, *adapter = ran.errors
    assert ran.code == 2 and "each call needs a new Auction" in message and len(adapter) == 4
    write("m.py", CLASS + "\n".join(line.removeprefix("    ") for line in adapter))
    assert cli("scan m.py:auction --buyers --instances 4").code == 0


def test_a_class_in_hand_gets_an_adapter_with_its_own_names():
    class Sale:
        def __init__(self, reserve): ...
        def submit(self, amount): ...
        def close(self): ...

    for given in (Sale, Sale(1), Sale(1).close):
        with pytest.raises(
            AuditError, match=r"(?s)Sale\(reserve=\.\.\.\).*in bids: mine.submit\(bid\).*mine.close\(\)"
        ):
            auditor.scan(given)


@pytest.mark.parametrize(
    ("parameters", "loop"),
    [
        ("bidder, amount=0, note=None", "in bids.items(): mine.add_bid(bidder, bid)"),
        ("price, someone", "in bids.items(): mine.add_bid(bid, bidder)"),
        ("trader, side, price, tag", "in reports: mine.add_bid(report.id, report.side, report.bid, ...)"),
    ],
)
def test_an_adapter_follows_the_methods_parameters(cli, write, parameters, loop):
    methods = ("accept(self)", f"add_bid(self, {parameters})", "clear(self)", "run(self)")
    write("m.py", "class Market:\n" + "".join(f"    def {method}: ...\n" for method in methods))
    *_, entering, running = cli("scan m.py:Market").errors
    assert entering.endswith(loop) and running.endswith("mine.run()")


@pytest.mark.parametrize(
    ("code", "error", "advice"),
    [
        ("def f(bids): return bids.items(), 1 / 0", "ZeroDivisionError", "(--bids dict)"),
        ("def f(bids): return [bids[name] for name in bids]", "cannot be read", "(--bids dict)"),
        ("def f(rows): return rows[0]['price']", "'float' object is not subscriptable", "If yours needs records"),
        ("def f(bids, k): return sorted(bids)[k]", "not iterable", "--param NAME=VALUE"),
    ],
)
def test_a_function_that_always_raises_is_shown_its_own_mistake_and_what_it_is_given(cli, write, code, error, advice):
    write("m.py", code)
    ran = cli("scan m.py:f")
    assert ran.refused(error) and advice in ran.words and "--tick" not in ran.words


def test_a_right_result_for_two_sides_has_a_buyer_and_a_seller():
    witness = auditor.scan(lambda market, reports: None, mixed=True).results[0].checks["crash"].witness
    (right,) = witness.call.right.values()
    assert sorted(witness.instance.agent(one).side for one in ast.literal_eval(right)) == ["buy", "sell"]


def test_given_markets_are_audited_if_any_size_works():
    def auction(bids):
        return bids.index(max(bids)), max(bids) + 0 * sorted(bids)[-2]

    markets = [[4]] * 300 + [[4, 6]]
    assert verdicts(auditor.scan(auction, [sealed(*bids) for bids in markets]))["cost"] == "violated"


def test_a_crash_in_a_trial_is_a_finding_if_its_market_is_part_of_the_audit():
    def auction(bids):
        assert bids != [10, 5.5, 1]
        return bids.index(max(bids)), sorted([0, *bids])[-2]

    assert verdicts(auditor.scan(auction, buyers=True, instances=1))["crash"] == "violated"
    assert auditor.scan(auction, [4, 6], buyers=True).exit_code == 0


def test_a_function_that_declines_small_markets_still_gets_its_form():
    def auction(bids):
        if len(bids) < 6:
            raise auditor.Decline("too few")
        return max(bids, key=bids.get), sorted(bids.values())[-2]

    report = auditor.scan(auction, buyers=True, instances=8)
    assert report.exit_code == 0 and report.results[0].bids == "dict"


def test_the_trials_of_a_function_that_hangs_end_with_the_time_limit():
    report = auditor.scan(lambda bids: time.sleep(3600), timeout=3600, time_limit=1)
    assert report.exit_code == 2 and report.results[0].stopped == "time-limit"


@pytest.mark.parametrize(
    ("reserve", "options", "flag"),
    [(50, {}, "--costs 1..100"), (50, {"costs": "1..10"}, None), (5, {}, None), (0.5, {}, "--costs 0..10")],
)
def test_a_pass_states_its_range_and_names_a_reserve_outside_it(reserve, options, flag):
    def tender(bids):
        winner = bids.index(min(bids))
        return (winner, sorted([*bids, reserve])[1]) if bids[winner] <= reserve else (None, 0)

    words = " ".join(str(auditor.scan(tender, check="cost", instances=4, **options)).split())
    assert "They had 1 to 12 sellers (--agents), with costs from 1 to 10 (--costs)." in words
    hint = "== Check this first The mechanism seems to have a reserve price outside the costs tried"
    assert words.startswith(hint) and f"Try {flag}." in words if flag else "reserve price" not in words


def test_a_class_that_takes_all_its_bids_at_once_gets_an_adapter_too():
    class Sale:
        def __init__(self, wants): ...
        def run(self, bids): ...

    with pytest.raises(AuditError, match=r"(?s)Sale\(wants=\.\.\.\).*return mine.run\(bids\)"):
        auditor.scan(Sale)
