"""Written against the first release, and passes there. It runs in a copy of this folder."""

import csv
import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import subjects

import auditor
from auditor import Agent, AuditError, Decline, Instance, Market, ScanReport
from auditor.model import MarketView, Report
from auditor.testing import assert_truthful, markets

CHECKS = ["cost", "arrival", "departure", "joint", "rationality", "sovereignty", "strict-sovereignty"]
CHECKS += ["feasibility", "causality", "crash"]


def command(line):
    ran = subprocess.run([sys.executable, "-m", "auditor", *line.split()], capture_output=True, text=True)
    return ran.returncode, ran.stdout


report = auditor.scan("hetero-omz", instance="example-2", params={"delta": 2}, jobs=1)
(result,) = report.results
assert isinstance(report, ScanReport) and report.exit_code == 1 and list(result.checks) == CHECKS
assert result.gains == {"1": 9} and result.exposure.manipulable[0].report.declared == (5, 5, 2)
witness = result.violations["arrival"].witness
assert (witness.agent, witness.position, witness.report.arrival, witness.gain) == ("1", 0, 5, 9)
assert (witness.truthful.payment, witness.deviating.utility, witness.subject.truth) == (5, 12, (1, 5, 2))
assert witness.subject.may_declare(witness.report.declared) and witness.subject.utility(4, 20) == 12
assert json.loads(report.to_json()) == report.to_dict() and "<table" in report._repr_html_()
assert report.to_dict()["results"][0]["checks"]["arrival"]["witness"]["report"] == {
    "arrival": 5,
    "departure": 5,
    "bid": 2,
}
assert dataclasses.replace(report, seed=1).exit_code == 1


@auditor.mechanism(timing="offline", extra={"quality": (1, 2)}, claims=["cost"])
def posted(market: MarketView, reports: list[Report], price=5):
    if len(reports) > 3:
        raise Decline("too many")
    assert all(1 <= one.extra["quality"] <= 2 for one in reports)
    return {one.id: (1, price) for one in [one for one in reports if one.bid <= price][: market.units]}


assert assert_truthful(posted, instances=16, param={"price": 4}).results[0].setting.extra == {"quality": (1, 2)}
market = Instance(Market(1, 1, 10.0), (Agent("a", 1, 1, 1, 2.0), Agent("b", 1, 1, 1, 5.0, "sell", {})))
assert auditor.scan("first-price", instance=market, checks=["cost"]).results[0].gains == {"a": 3}
assert auditor.scan("first-price", instance=market, utility=lambda agent, units, payment: units).exit_code == 1
assert auditor.scan(subjects.coin, exhaustive=True, levels=2).results[0].randomised
assert markets(timing="offline", agents=(1, 2)) is not None
for bad in (lambda: auditor.scan("vcg", check="cots"), lambda: auditor.mechanism(claims=["cots"])):
    try:
        bad()
    except AuditError as error:
        assert "did you mean 'cost'" in str(error)
    else:
        raise AssertionError("a misspelt check was accepted")

assert command("scan hetero-omg --instance omg-overbid --csv gains.csv --json mine.json")[0] == 1
assert next(csv.reader(Path("gains.csv").read_text().splitlines())) == [
    *("mechanism", "market", "agent", "check", "gain", "truthful_utility", "arrival", "departure", "cost"),
    *("declared_arrival", "declared_departure", "bid"),
]
edited = json.loads(Path("mine.json").read_text())
edited["results"][0]["checks"]["cost"]["witness"]["report"]["bid"] = 1
Path("mine.json").write_text(json.dumps(edited))
assert command("replay mine.json --check cost")[0] == 0

for stored in ("report.json", "baseline.json"):
    code, printed = command(f"replay {stored} --json -")
    replayed = json.loads(printed)["replayed"]
    assert code == 1 and all(one["holds"] for one in replayed), printed
    assert {one["witness"]["check"] for one in replayed} >= {*CHECKS} - {"strict-sovereignty", "arrival", "departure"}
before = Path("baseline.json").read_text()
assert command("gate --strict")[0] == 0 and Path("baseline.json").read_text() == before
