import csv
from pathlib import Path

import numpy as np
import pytest

import auditor
from auditor.files import read_markets
from auditor.model.options import Options
from auditor.model.setting import Setting
from tests.support import LARGE, sealed, verdicts

KNOWN_GAINS = {"6": 2.1418, "7": 1.4175, "10": 2.4465, "11": 5.1532, "22": 0.5481, "23": 0.018, "25": 0.6032}
LOG = "auction,bidder,bid\nA,ann,2\nA,bob,5\nB,ann,9\nB,cy,6\nC,bob,4\nC,cy,4\n"


@pytest.mark.slow
def test_the_large_market_gives_up_every_known_gain(write):
    # Those who gain have left before the 300th agent comes. benchmarks/scale.py audits all 1,160.
    start = write("start.csv", "\n".join(LARGE.read_text().splitlines()[:301]))
    result = auditor.scan("hetero-omg", instance=start, units=500, deadline=1800, max_bid=10).results[0]
    assert result.gains == pytest.approx(KNOWN_GAINS)
    assert result.replays <= 60 * result.exposure.agents
    assert result.checks["arrival"].verdict == "not-found" and "searched, not enumerated" in " ".join(result.notes)


def test_a_log_lists_who_can_gain_and_exports_it(cli, write):
    write("log.csv", LOG)
    ran = cli("scan first-price --instance log.csv --group-by auction --csv gains.csv --json -")
    exposure = ran.result["exposure"]
    assert ran.code == 1 and ran.result["instances"] == 3 and "gains" not in ran.result
    assert (exposure["agents"], exposure["total_payment"], exposure["share"]) == (6, 12, pytest.approx(1 / 3))
    assert exposure["total_gain"] == pytest.approx(6, abs=1e-4)
    rows = list(csv.DictReader(Path("gains.csv").read_text().splitlines()))
    assert [(row["market"], row["agent"], round(float(row["bid"]))) for row in rows] == [
        ("A", "ann", 5),
        ("B", "cy", 9),
    ]


def test_a_sample_has_an_interval_and_proves_nothing():
    instance = sealed(*[2] * 15, *[9] * 15, units=15)
    report = auditor.scan("first-price", instance=instance, sample=12)
    exposure = report.results[0].exposure
    assert exposure.audited == 12 and exposure.share_interval[0] < 0.5 < exposure.share_interval[1]
    assert "proved" not in verdicts(report).values()
    assert auditor.scan("first-price", instance=instance, sample=99).results[0].exposure.share == 0.5


def test_a_witness_is_an_instance_that_opens_again(cli, write):
    witness = cli("scan first-price --instances 8 --json -").result["checks"]["cost"]["witness"]
    write("witness.json", witness["instance"])
    assert cli("scan first-price --instance witness.json --json -").result["gains"][witness["agent"]] >= witness["gain"]


def test_markets_can_be_given_as_objects_and_mappings():
    instance = read_markets(Options(instance=("example-2",)), Setting())[0][0]
    assert auditor.scan("hetero-omz", instance=instance).results[0].gains == {"1": 9}
    assert auditor.scan("first-price", instance={"agents": [{"cost": 2}, {"cost": 5}]}).results[0].gains == {"1": 3}


def test_an_instance_from_python_keeps_its_own_values():
    def checks_extra(market, reports):
        assert reports[0].extra["place"] == (1, {2}) and reports[0].capacity == 3
        return {}

    agent = auditor.Agent("a", 1, 1, np.int64(3), np.float32(2), extra={"place": (1, {2})})
    instance = auditor.Instance(auditor.Market(np.int64(1), 1, 5.0), (agent,))
    assert auditor.scan(checks_extra, instance=instance).results[0].failed_replays == 0


def test_tolerance_sets_what_counts_as_noise():
    def almost(bids):
        return [bids[0] <= 5], [(5 + 1e-6 * bids[0]) * (bids[0] <= 5)]

    assert auditor.scan(almost, instance=sealed(1)).exit_code == 1
    assert auditor.scan(almost, instance=sealed(1), tolerance=1e-5).exit_code == 0


BUYERS = [{"side": "buy", "cost": 8}, {"side": "buy", "cost": 5}]
SELLERS = [{"side": "sell", "cost": 2}, {"side": "sell", "cost": 6}]
AS_BID = """
def auction(market, reports):
    best = {one.side: one for one in sorted(reports, key=lambda one: one.bid if one.side == "buy" else -one.bid)}
    return {one.id: (1, one.bid) for one in best.values() if one.bid <= market.max_bid}
"""


@pytest.mark.parametrize(
    ("agents", "flags", "heading"),
    [
        (BUYERS, "", "offline, single-unit, buyers"),
        (SELLERS, "--buyers", "offline, single-unit, sellers"),
        (BUYERS + SELLERS, "", "offline, single-unit, buyers and sellers"),
        (
            [{"cost": 2, "capacity": 2}, {"cost": 3, "arrival": 2}],
            "--budget 9",
            "instant, multi-unit, sellers, budgeted",
        ),
        ([{"cost": 2, "departure": 2}], "--timing offline", "interval, single-unit, sellers"),
    ],
)
def test_given_markets_are_headed_by_what_they_hold(cli, write, agents, flags, heading):
    write("m.py", AS_BID)
    write("m.json", {"market": {"max_bid": 10}, "agents": agents})
    outputs = "--json r.json --html r.html --markdown r.md --junit r.xml"
    assert f"m.py:auction ({heading})" in cli(f"scan m.py:auction --instance m.json --check cost {outputs} {flags}").out
    assert f'title="{heading}"' in Path("r.html").read_text()
    for name in ("r.html", "r.md", "r.xml"):
        assert f"auction ({heading.partition(',')[0]})" in Path(name).read_text()
    assert cli("replay r.json").code == 1


def test_a_baseline_keeps_its_key_whatever_the_given_market_holds(cli, write):
    write("m.py", AS_BID)
    write("m.json", {"market": {"max_bid": 10}, "agents": BUYERS})
    gate = "gate m.py:auction --instance m.json --check cost --baseline b.json"
    assert cli(f"{gate} --update").code == 0 and cli(gate).code == 0
    assert '"interval, multi-unit, sellers --instance m.json"' in Path("b.json").read_text()


def test_a_run_adds_up_each_side_by_itself(cli, write):
    write("m.py", AS_BID)
    write("m.json", {"market": {"max_bid": 10}, "agents": BUYERS + SELLERS})
    words = cli("run m.py:auction --instance m.json").words
    assert "Buyers in all: units 1, payment 8. Sellers in all: units 1, payment 2." in words
