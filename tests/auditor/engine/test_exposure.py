"""The figures of given markets set like beside like, and count only the agents who were audited."""

import csv
import time
from pathlib import Path

import pytest

import auditor
from auditor.rendering.markdown import render_markdown
from tests.support import sealed

LONE = "lot,bid\nL0,10\nL0,12\nL0,15\nL0,17\n" + "".join(f"L{lot},{10 + lot}\n" for lot in range(1, 9))
DOUBLE = """
def auction(market, reports):
    buyer, seller = reports[0], reports[1]
    return {buyer.id: (1, buyer.bid), seller.id: (1, seller.bid)} if buyer.bid >= 7 and seller.bid <= 5 else {}
"""


def words(report):
    return " ".join(str(report).split())


def as_bid(market, reports):
    return {one.id: (1, one.bid) for one in reports if one.bid <= 10}


def test_each_side_is_set_against_its_own_money(cli, write):
    write("m.py", DOUBLE)
    write("m.csv", "side,bid\nbuy,10\nsell,4\n")
    ran = cli("scan m.py:auction --instance m.csv --check cost --csv gains.csv --markdown r.md --html r.html")
    for text in (ran.words, Path("r.md").read_text().replace("\\", ""), Path("r.html").read_text()):
        assert "add up to 3 against a total payment of 10 (30%)" in text
        assert "add up to 1 against a total payment of 4 (25%)" in text
    assert [row["side"] for row in csv.DictReader(Path("gains.csv").read_text().splitlines())] == ["buy", "sell"]
    exposure = cli("scan m.py:auction --instance m.csv --check cost --json -").result["exposure"]
    assert (exposure["total_payment"], exposure["sellers"]) == (10, {"gain": 1, "payment": 4})


def test_a_samples_gains_are_set_against_the_samples_payments():
    report = auditor.scan(as_bid, instance=sealed(*[8] * 30, units=30), sample=3, check="cost", jobs=1)
    exposure = report.results[0].exposure
    assert (exposure.total_gain, exposure.total_payment) == (6, 24)
    assert "add up to 6 against a total payment of 24 among those audited (25%)." in words(report)


@pytest.mark.parametrize("stop", [{"fail_fast": True}, {"time_limit": 1.5}])
@pytest.mark.parametrize("markets", [1, 40])
def test_a_scan_that_is_cut_short_lists_its_headline_agent_beside_the_same_agents_payments(stop, markets):
    def slow(market, reports):
        time.sleep(0.004)
        return as_bid(market, reports)

    instances = [sealed(*[8] * (400 // markets), units=400)] * markets
    report = auditor.scan(slow, instance=instances, check="cost", jobs=1, **stop)
    result = report.results[0]
    exposure, witness = result.exposure, result.checks["cost"].witness
    assert result.stopped and witness.agent in [one.agent for one in exposure.manipulable]
    assert len(exposure.manipulable) == exposure.audited < 400 and exposure.total_payment == 8 * exposure.audited
    assert "(of 400). Those are no random sample" in words(report)


@pytest.mark.parametrize(
    ("sample", "audited", "sentence"),
    [
        (2, 1, "8 lone bidders, of whom 1 was audited. A gain was found for 1 of those"),
        (12, None, "8 lone bidders. A gain was found for 8 of those"),
    ],
)
def test_lone_bidders_who_were_not_audited_are_not_counted_as_unable_to_gain(write, sample, audited, sentence):
    options = {"group_by": "lot", "max_bid": 100, "sample": sample, "check": "cost", "jobs": 1}
    report = auditor.scan("first-price", instance=write("lone.csv", LONE), **options)
    assert report.results[0].exposure.lone_bidders.audited == audited
    for text in (words(report), render_markdown(report), report._repr_html_()):
        assert text.count(sentence) == 1
    assert ("Manipulable in at least 1 of 2 markets" in words(report)) == (sample == 2)
