"""`--prove` on code as people write it, and in settings beyond one real bid."""

import ast
import builtins
import functools
import linecache
import math
import runpy
import sys

import numpy as np
import pytest

import auditor
from auditor.engine.jobs.proof import Setback, explore
from auditor.probing.symbolic_domain import SymbolicDomain
from tests.support import replayer_of, sealed, verdicts
from tests.truthful import everyday


def proving(mechanism, check="cost", **options):
    defaults = {"agents": "1..2", "instances": 1, "jobs": 1}
    return auditor.scan(mechanism, prove=True, check=check, **defaults | options).results[0]


def paths_of(function, agents=2, **flags):
    """Explore in this process, where what is left behind can be seen."""
    replayer = replayer_of(function, **flags)
    domain = SymbolicDomain(replayer.setting, agents)
    return explore(domain, next(domain.families()), replayer)


@pytest.mark.parametrize("rule", everyday.PROVED, ids=lambda rule: rule.__name__)
def test_everyday_rules_are_proved_for_one_to_three_agents(rule):
    result = proving(rule, agents="1..3", timing="offline", single_unit=True)
    assert result.checks["cost"].verdict == "proved" and "1 to 3 sellers" in result.checks["cost"].scope


@pytest.mark.parametrize("rule", everyday.NOT_PROVED, ids=lambda rule: rule.__name__)
def test_the_rest_are_told_which_line_to_write_in_which_way(rule):
    line, advice = everyday.NOT_PROVED[rule]
    detail = paths_of(rule).detail
    assert " at everyday.py:" in detail and f": {line}" in detail and f"For a proof, {advice}" in detail


@pytest.mark.parametrize(
    ("name", "checks", "options"),
    [
        ("greedy-coverage", ["cost", "rationality"], {"extra": {"tasks": "subset:2"}}),
        ("greedy-bundles", ["cost", "attribute", "rationality"], {"extra": {"bundle": "subset:2"}}),
        ("position-vcg", ["cost", "rationality"], {"agents": "1..4"}),
        ("median", ["preference"], {"agents": "1..3"}),
        ("item-by-item", ["preference", "rationality", "feasibility"], {"preferences": "additive:2:0..1"}),
        ("serial-dictatorship", ["preference", "feasibility"], {"preferences": "shortlist:2"}),
    ],
)
def test_the_catalogue_is_proved_in_small_worlds(name, checks, options):
    result = proving(name, checks, **options)
    assert {check: found.verdict for check, found in result.checks.items()} == dict.fromkeys(checks, "proved")


def reversed_dictatorship(rankings):
    """The first agent gets its worst item, but only with one ranking of the six."""
    return [rankings[0][-1] if rankings[0] == [2, 0, 1] else rankings[0][0], *[None] * (len(rankings) - 1)]


def lottery_for_one(rankings):
    """A ranking that starts with 0 is better off with the other's even chances of its two best."""
    return [{0: 0.6} if rankings[0][0] == 0 else {0: 0.5, 1: 0.5}]


@pytest.mark.parametrize(
    ("mechanism", "check", "options"),
    [
        ("gsp", "cost", {"agents": "1..3"}),
        ("mean", "preference", {}),
        (reversed_dictatorship, "preference", {"preferences": "ranking:3"}),
        (lottery_for_one, "preference", {"preferences": "ranking:2", "agents": 1}),
        (
            lambda points: points[0] - (points[0] == 0.375) / 8,
            "preference",
            {"preferences": "location:0..1", "shared": True},
        ),
        (
            lambda values: ([[1]], [1 + (values[0][0] == 1.375)]),
            "rationality",
            {"preferences": "additive:1:1..2", "agents": 1},
        ),
        (lambda values: [[one[0] / 1.999] for one in values], "feasibility", {"preferences": "additive:1:0..1"}),
    ],
)
def test_thin_flaws_are_refuted(mechanism, check, options):
    assert proving(mechanism, check, **options).checks[check].scope == "refuted by the solver"


@auditor.mechanism(timing="offline", single_unit=True, extra={"quality": "1..2"}, market_extra={"reserve": "4..5"})
def scoring(market, reports, flawed_reserve=None):
    best, *rest = sorted(reports, key=lambda one: one.bid - one.extra["quality"])
    limit = min([market.extra["reserve"], *(one.bid - one.extra["quality"] for one in rest)])
    price = best.bid if market.extra["reserve"] == flawed_reserve else limit + best.extra["quality"]
    return {best.id: (1, price)} if best.bid - best.extra["quality"] <= limit else {}


def test_real_attributes_are_covered_under_the_rule_for_lies():
    proved = proving(scoring, ["cost", "attribute"], private={"quality": "lower"}).checks
    assert proved["attribute"].verdict == proved["cost"].verdict == "proved"
    assert "every quality in 1..2, every reserve in 4..5" in proved["cost"].scope
    refuted = proving(scoring, "attribute", private={"quality": "higher"}).checks["attribute"]
    assert refuted.scope == "refuted by the solver"
    assert refuted.witness.report.extra["quality"] > refuted.witness.subject.extra["quality"]
    flawed = proving(scoring, param={"flawed_reserve": 4.375}).checks["cost"]
    assert flawed.witness.instance.market.extra == {"reserve": 4.375}


def test_a_utility_is_followed_with_its_branches_and_its_numpy():
    def second_price(bids):
        return (0 if bids[0] <= 5 else None), 5.0

    def averse(agent, units, payment):
        return float(np.minimum(1, 2) * np.minimum(payment - units * agent.cost, 2 * (payment - units * agent.cost)))

    def shy_at_one_cost(agent, units, payment):
        return payment - units * (agent.cost + 9 * (agent.cost == 1.2345678))

    assert proving(second_price, utility=averse).checks["cost"].verdict == "proved"
    assert proving(second_price, utility=shy_at_one_cost).checks["cost"].witness.subject.cost == 1.2345678


def test_a_utility_may_tell_apart_goods_that_are_equal():
    def auction(bids):
        return [1], [10], [{"b": 1, "a": 1} if bids[0] == 3.21875 else {"a": 1, "b": 1}]

    def likes_b_first(agent, units, payment, goods):
        return payment - units * agent.cost + (next(iter(goods or "a")) == "b")

    assert proving(auction, agents=1, utility=likes_b_first).checks["cost"].scope == "refuted by the solver"


def test_a_utility_that_escapes_spoils_only_the_checks_that_need_it():
    def concave(agent, units, payment):
        return math.sqrt(1 + payment) - math.sqrt(1 + units * agent.cost)

    checks = proving("vcg", ["cost", "feasibility"], utility=concave, single_unit=True).checks
    assert checks["feasibility"].verdict == "proved" and checks["cost"].verdict == "not-found"
    assert "in the utility" in checks["cost"].scope and "return math.sqrt" in checks["cost"].scope


def discounted(accepts):
    def auction(bids):
        rival = min([10**20, *bids[1:]])
        return (0 if accepts(bids[0], rival) else None), rival * 95 // 100

    return auction


WEI = {"tick": 1, "costs": (1, 10**20), "agents": 2}


def test_a_whole_tick_is_proved_in_integers_of_any_size():
    check = proving(discounted(lambda bid, rival: type(bid) is int and bid <= rival * 95 // 100), **WEI).checks["cost"]
    assert check.verdict == "proved" and "every bid from 0 up, in steps of 1" in check.scope


def test_a_gain_of_one_among_huge_amounts_is_refuted():
    def auction(bids):
        return 0, 10**20 + (bids[0] == 10**18 + 1)

    assert proving(auction, **WEI).checks["cost"].witness.gain == 1


def test_only_multiples_of_the_tick_are_bids():
    def auction(bids):
        return 0, 100 + 5 * (bids[0] % 5 != 0)

    assert proving(auction, tick=5, costs="5..100").checks["cost"].verdict == "proved"


@pytest.mark.parametrize(
    "is_special",
    [
        lambda bid: bid * 0.1 == 0.30000000000000004,
        lambda bid: bid * 0.1 * 3 == 0.9000000000000001,
        lambda bid: bid / 10 == 0.3,
        lambda bid: bid < 4 and bid * 0.1 > 0.3,
        lambda bid: bid == 3 and 1e18 - bid >= 1e18,
        lambda bid: bid == 3 and 1e18 - bid >= 1e18 - 0.5 * bid,
    ],
)
def test_what_floats_make_of_a_whole_amount_is_never_proved_away(is_special):
    """In exact arithmetic no bid is special, but in floats 3 is."""
    found = paths_of(lambda bids: (0, 10 + is_special(min(bids[0], 20))), agents=1, tick=1)
    assert isinstance(found, Setback) or any(leaf == ((1, 11),) for leaf in found[0].tree.leaves)


def test_a_rounded_bid_compares_with_a_decimal_as_its_float_does():
    def auction(bids):
        return 0, 10 + (round(bids[0], 2) == 3.21)

    assert proving(auction).checks["cost"].scope == "refuted by the solver"


def test_too_many_steps_are_blamed_on_the_line_that_needs_them_one_by_one():
    def auction(bids):
        cents = round(bids[0] * 1000)
        return 0, 10 + (cents * 0.001 * 3 == 9.0)

    assert "return 0, 10 + (cents" in paths_of(auction, agents=1).detail


def test_a_rounding_with_many_steps_is_walked_where_it_must_be_a_plain_number():
    prices = dict.fromkeys(range(41), 10)

    def auction(bids):
        return 0, prices[math.floor(min(bids[0], 10) * 4)]

    assert proving(auction, agents=1).checks["cost"].verdict == "proved"


HELPER = """
from numpy import argsort, array, zeros as blank

class Book:
    def __init__(self, bids):
        self.bids = array([*bids, 10], dtype=float)
        self.order = argsort(self.bids)

    @property
    def price(self):
        return float(self.bids[self.order[1]])

def awards(book, count):
    units, payments = blank(count + 1), blank(count + 1)
    units[book.order[0]], payments[book.order[0]] = 1, book.price
    return units[:count], payments[:count]
"""
WITH_A_HELPER = """
def auction(bids):
    import numpy_helper
    return numpy_helper.awards(numpy_helper.Book(bids), len(bids))
"""


@pytest.fixture
def with_a_helper(tmp_path, monkeypatch):
    (tmp_path / "numpy_helper.py").write_text(HELPER)
    (tmp_path / "main.py").write_text(WITH_A_HELPER)
    monkeypatch.syspath_prepend(tmp_path)
    yield runpy.run_path(str(tmp_path / "main.py"))["auction"]
    sys.modules.pop("numpy_helper", None)


def test_helper_modules_are_followed_and_left_as_they_were(with_a_helper):
    import numpy_helper

    def state():
        functions = with_a_helper, numpy_helper.awards, numpy_helper.Book.__init__, numpy_helper.Book.price.fget
        namespaces = numpy_helper, np, math, builtins
        return [id(one.__code__) for one in functions], [{**vars(one)}.items() for one in namespaces]

    with_a_helper([1.0])
    codes, names = state()
    assert not isinstance(paths_of(with_a_helper), Setback)
    after_codes, after_names = state()
    assert after_codes == codes
    for before, after in zip(names, after_names, strict=True):
        assert {name: id(value) for name, value in before} == {name: id(value) for name, value in after}


def test_ordinary_replays_see_no_stand_in():
    seen, kind_of = set(), functools.partial(type)  # in this wrapping, `type` tells the truth in a traced run too

    @functools.cache
    def weights(count):
        return np.ones(count)

    def auction(bids):
        values = np.array(bids) * weights(len(bids))
        if kind_of(bids[0]) is float:
            seen.update(map(kind_of, (values, weights(len(bids)), np.zeros(1), {})))
        return 0, 10.0 + len({bids[0]}) - 1

    assert not isinstance(paths_of(auction), Setback) and seen == {np.ndarray, dict}


class Ledger:
    def __init__(self):
        self.lines, self.latest = [], None

    def auction(self, bids):
        self.latest = {"bids": np.array(bids), "places": {bid: at for at, bid in enumerate(bids)}, "set": ({*bids},)}
        self.lines.append(f"bid {bids[0]:.2f}")
        print("; ".join(self.lines[-3:]))
        return 0, 10.0


def test_what_a_mechanism_keeps_of_a_traced_run_is_plain():
    ledger, kinds, kind_of = Ledger(), set(), functools.partial(type)

    def auction(bids):
        if kept := ledger.latest:
            kinds.update(map(kind_of, (kept["bids"], kept["places"], kept["set"][0], ledger.lines[-1])))
        return ledger.auction(bids)

    assert not isinstance(paths_of(auction), Setback) and kinds == {np.ndarray, dict, set, str}


def test_clearing_up_leaves_the_users_own_containers_alone():
    class Cents(dict):
        def __getitem__(self, key):
            return super().__getitem__(key) / 100

    fees, kept = Cents(fee=1000), {}

    def auction(bids):
        kept["bids"] = np.array(bids)
        return 0, fees["fee"]

    assert not isinstance(paths_of(auction), Setback) and dict.items(fees) == {("fee", 1000)}


def test_a_file_that_changed_after_its_import_is_not_what_gets_proved(tmp_path):
    path = tmp_path / "edited.py"
    source = "def auction(bids):\n    return 0, 10 + (float(bids[0]) == {})\n"
    path.write_text(source.format("2.5"))
    auction = runpy.run_path(str(path))["auction"]
    path.write_text(source.format("-1."))
    assert "converted to a float" in paths_of(auction).detail


def test_a_function_from_a_notebook_is_followed(monkeypatch):
    """A notebook keeps a cell's source in `linecache`, and compiles each statement by itself."""
    cell = "import numpy as np\ndef auction(bids):\n    return 0, 10 + 0 * np.array(bids).min()\n"
    monkeypatch.setitem(linecache.cache, "<cell 1>", (len(cell), None, cell.splitlines(True), "<cell 1>"))
    names = {"__name__": "__main__"}
    for statement in ast.parse(cell).body:
        exec(compile(ast.Module([statement], []), "<cell 1>", "exec"), names)
    assert not isinstance(paths_of(names["auction"]), Setback)


def array_auction(bids):
    order = np.argsort(-bids)
    units, payments = np.zeros(bids.shape), np.zeros_like(bids)
    units[order[0]] = 1
    payments[order[0]] = bids[order[1:]].max(initial=0) - (bids[order[0]] == 7.65625)
    return units, payments


def test_bids_as_an_array_are_traced_in_proofs_and_in_given_markets():
    assert proving(array_auction, buyers=True, bids="array").checks["cost"].witness.report.bid == 7.65625
    given = auditor.scan(array_auction, buyers=True, bids="array", instance=[3, 5], check="cost", jobs=1)
    assert given.results[0].checks["cost"].witness.report.bid == 7.65625


def test_a_given_market_is_proved_for_numpy_code():
    assert verdicts(auditor.scan(everyday.np_argsort, instance=sealed(2, 4, 4), check="cost"))["cost"] == "proved"


def test_a_bid_in_the_reason_for_declining_is_no_escape():
    def auction(bids):
        if bids[0] > 12:
            raise auditor.Decline(f"{bids[0]:.2f} is too much")
        return 0, 10

    assert not isinstance(paths_of(auction), Setback)


def test_the_gate_notices_a_proof_over_fewer_attributes(cli, write):
    def gate(quality, flags=""):
        write(
            "m.py",
            f"import auditor\n@auditor.mechanism(agents=1, extra={{'quality': '{quality}'}})\n"
            "def auction(bids):\n    return 0, 10\n",
        )
        return cli(f"gate {flags}").code

    write(
        "pyproject.toml", '[tool.auditor]\ninstances = 1\ncheck = ["cost"]\nprove = true\nmechanisms = ["m.py:auction"]'
    )
    assert (gate("1..5", "--update"), gate("1..5"), gate("1..2")) == (0, 0, 1)
