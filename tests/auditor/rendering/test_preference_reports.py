"""Reports on preferences: in their own words, with honest figures, in every format."""

import csv
import re
from dataclasses import replace
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

import auditor
from auditor.model.results import Largest
from auditor.rendering.summary import extent
from tests.support import ROOT

ABOUT_BIDS = re.compile(r"(?<![a-z])(cost|bid|capacit|sell|buy)\w*", re.IGNORECASE)
FILES = {"json": "r.json", "markdown": "r.md", "html": "r.html", "junit": "r.xml", "pytest": "r.py"}
EVERY_FORMAT = " ".join(f"--{flag} {file}" for flag, file in FILES.items())
FEW = "--instances 12 --agents 2..3"
IDS = ["<script>x</script>", "=1+1", "[/red]a|b", "\x1b[31m"]
RULES = """
def in_turn(reports):
    rooms = {}
    for report in reports:
        rooms[report.id] = next((room for room in report.preference if room not in rooms.values()), None)
    return rooms

def latest_first(market, reports): return in_turn(sorted(reports, key=lambda one: (-one.arrival, one.departure)))
def neediest_first(market, reports): return in_turn(sorted(reports, key=lambda one: -one.extra["need"]))
def both_lies(market, reports):
    return {one.id: 0 for one in reports if one.arrival == 2 and one.preference == [2, 1, 0]}
def favourites(rankings): return [ranking[0] for ranking in rankings]
def least_liked(ballots): return [min(range(3), key=lambda item: sum(item in ballot for ballot in ballots))]
def overcharges(values): return [[1, 1]] + [[0, 0]] * (len(values) - 1), [2 * sum(values[0])] + [0] * (len(values) - 1)
def broken(rankings): return 1 / 0
def unreadable(market, reports): return "x"
def first_site(points):
    if len(points) > 50:
        return 0
    return points[0]
def own_sites(points): return points
def squared(agent, item): return -agent.preference.index(item) ** 2
"""


@pytest.fixture(autouse=True)
def rules(write):
    write("rules.py", RULES)
    write("textbook.py", (ROOT / "tests/textbook.py").read_text())
    write("points.json", {"agents": [{"id": name, "preference": at / 5} for at, name in enumerate(IDS, 1)]})


@pytest.mark.parametrize(
    ("command", "violated"),
    [
        (f"textbook.py:borda --also false-names {FEW}", "false-names"),
        (f"textbook.py:borda --utility rules.py:squared {FEW}", "preference"),
        ("textbook.py:borda --exhaustive --agents 2", "preference"),
        ("serial-dictatorship --preferences shortlist:2 --exhaustive --agents 2", None),
        ("textbook.py:random_boston --instances 4 --agents 3", "preference"),
        ("probabilistic-serial --instances 12 --agents 3", "preference"),
        ("item-by-item --preferences additive:1:0..1 --check coalition --instances 1 --agents 2", "coalition"),
        ("mean --instance points.json --csv r.csv", "preference"),
        (f"rules.py:least_liked --preferences approval:3 --shared {FEW}", "preference"),
        (f"rules.py:favourites --preferences ranking:3 --also coalition {FEW}", "feasibility"),
        ("rules.py:overcharges --preferences additive:2:0..1 --instances 2 --agents 2", "rationality"),
        (f"rules.py:latest_first --preferences ranking:3 --timing interval {FEW}", "arrival"),
        (f"rules.py:latest_first --preferences shortlist:2 --timing interval {FEW}", "departure"),
        ("rules.py:both_lies --preferences ranking:3 --timing interval --instances 20 --agents 1", "joint"),
        (
            f"rules.py:neediest_first --preferences shortlist:3 --extra need=int:1..3 --private need=any {FEW}",
            "attribute",
        ),
        (f"rules.py:broken --preferences ranking:3 {FEW}", "crash"),
        (f"rules.py:unreadable --preferences approval:3 {FEW}", "crash"),
        ("rules.py:first_site --preferences location:0..1 --shared --instances 2", None),
    ],
)
def test_no_format_speaks_of_bids(cli, command, violated):
    ran = cli(f"scan {command} --jobs 1 --verbose {EVERY_FORMAT}")
    assert "the auditor itself failed" not in ran.err
    assert re.search(rf"^{violated} .*VIOLATED", ran.out, re.MULTILINE) if violated else ran.code == 0
    written = {file.name: file.read_text() for file in Path().glob("r.*")}
    assert set(written) >= set(FILES.values())
    for name, text in (written | {"terminal": ran.out + ran.err}).items():
        assert not ABOUT_BIDS.findall(text), name


@pytest.mark.parametrize("output", ["", "--json -", "--csv -"])
def test_run_does_not_speak_of_bids(cli, output):
    ran = cli(f"run mean --instance points.json {output}")
    assert ran.code == 0 and "0.5" in ran.out
    assert not ABOUT_BIDS.findall(ran.out)


@pytest.mark.parametrize("command", ["plot mean --instance points.json --out figure.pdf", "evaluate mean"])
def test_commands_for_bids_refuse_in_one_line(cli, command):
    assert cli(command).refused("preferences")


def test_ids_stay_text_in_every_format(cli):
    ran = cli(f"scan mean --instance points.json --jobs 1 --csv r.csv {EVERY_FORMAT}")
    shown = [*IDS[:3], "\\x1b[31m"]
    assert "\x1b" not in ran.out and all(name in ran.out for name in shown)
    for page in (Path("r.html").read_text(), MarkdownIt().enable("table").render(Path("r.md").read_text())):
        assert "<script>x" not in page and all(name in unescape(page) for name in shown)
    failure = "".join(ElementTree.parse("r.xml").getroot().itertext())
    assert all(name in failure for name in shown)
    agents = {row["agent"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())}
    assert agents == {*shown, "'=1+1"} - {"=1+1"}


@pytest.mark.parametrize(
    ("command", "verdict"),
    [
        ("textbook.py:borda --exhaustive --agents 2", None),
        ("rules.py:favourites --preferences ranking:3 --supply 2 --exhaustive --agents 2", "proved"),
        ("rules.py:own_sites --preferences location:0..1 --instances 1 --agents 2", None),
        ("rules.py:own_sites --preferences location:0..1 --instances 1 --agents 2 --units 1", "violated"),
    ],
)
def test_feasibility_has_a_verdict_only_where_something_can_run_out(cli, command, verdict):
    checks = cli(f"scan {command} --jobs 1 --json -").result["checks"]
    assert checks.get("feasibility", {}).get("verdict") == verdict


def test_an_excess_is_shown_with_who_gets_the_item(cli):
    ran = cli(f"scan rules.py:favourites --preferences ranking:3 --jobs 1 {FEW}")
    assert "feasibility (outcomes keep within the supply) VIOLATED" in ran.words
    assert "agent true ranking outcome" in ran.words


def test_the_scope_of_a_proof_names_the_priorities_in_english(cli):
    ran = cli(
        "scan textbook.py:pupils_propose --preferences shortlist:2 --market-extra priorities=list:2:ranking:agents "
        "--exhaustive --agents 2 --supply 1,2 --jobs 1"
    )
    assert "every shortlist of 2 items, supplies of 1 and 2, every value of priorities." in ran.words


@pytest.mark.parametrize(
    ("shown", "largest", "written"),
    [(0.1, 0.14675, "0.147"), (0.133333, 0.133333, "0.133333"), (0.1332, 0.13341, "0.1334")],
)
def test_the_largest_gain_is_rounded_but_not_below_the_witness(cli, shown, largest, written):
    (result,) = auditor.scan("mean", instance="points.json", jobs=1).results
    check = result.checks["preference"]
    check = replace(check, witness=replace(check.witness, gain=shown), largest=Largest(largest))
    assert extent(result, check) == f"Largest fall in distance found: {written}."
