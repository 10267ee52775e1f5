import csv
import io
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest
from markdown_it import MarkdownIt
from rich.console import Console

import auditor
from auditor.files import built_in_cases
from auditor.rendering import markdown
from tests.support import ROOT

HOSTILE = ["[/x]", "<script>alert(1)</script>", "a|b", "=1+1", "\x1b[31m", ":smile:", "`*x*`\n# y"]
SHOWN = [*HOSTILE[:4], "\\x1b[31m", ":smile:", "`*x*`\\n# y"]
MECHANISM = f"""
def f(market, reports):
    if reports[0].bid == 0:
        raise ValueError({" ".join(HOSTILE[:6])!r})
    return {{report.id: (1, min(report.bid, 9)) for report in reports}}
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data + "\n"


def test_users_text_stays_text_in_every_format(cli, write):
    write("m.py", MECHANISM)
    write("market.json", {"market": {"units": 9}, "agents": [{"id": name, "cost": 2} for name in HOSTILE]})
    ran = cli(
        "scan m.py:f --instance market.json --json r.json --junit r.xml --markdown r.md --html r.html --csv r.csv"
    )
    files = {kind: Path(f"r.{kind}").read_text() for kind in ("json", "xml", "md", "html", "csv")}
    assert ran.code == 1 and not any("\x1b" in content for content in (ran.out, *files.values()))
    assert set(json.loads(files["json"])["results"][0]["gains"]) == set(HOSTILE)

    html, rendered = Page(files["html"]), Page(MarkdownIt().enable("table").render(files["md"]))
    assert not {"script", "em", "img"} & (html.tags | rendered.tags)
    failures = "\n".join(one.text + one.get("message") for one in ElementTree.fromstring(files["xml"]).iter("failure"))
    for text in (ran.out, html.text, rendered.text, failures):
        assert all(shown in text for shown in SHOWN)
        assert f"raised ValueError: {' '.join(SHOWN[:6])}" in " ".join(text.split())
    agents = {row["agent"] for row in csv.DictReader(io.StringIO(files["csv"]))}
    assert agents == {"'" * (shown == "=1+1") + shown for shown in SHOWN}


def test_junit_fails_only_what_sets_the_exit_code_and_names_are_unique(cli):
    root = ElementTree.fromstring(cli("scan hetero-omg hetero-omg --instance omg-overbid --junit -").out)
    names = [case.get("name") for case in root.iter("testcase")]
    assert len(names) == len(set(names)) == int(root.get("tests")) == 20
    failing = [case.get("name").split()[0] for case in root.iter("testcase") if case.find("failure") is not None]
    assert failing == ["cost", "departure"] * 2 and root.get("failures") == "4"


def test_markdown_fits_a_step_summary(cli, monkeypatch):
    monkeypatch.setattr(markdown, "_MOST_BYTES", 900)
    out = cli("scan hetero-omg --instance omg-overbid --markdown -").out
    assert len(out) < 1000 and "bid pays) | VIOLATED, though claimed |" in out and "The rest is cut" in out


def test_pictures_mark_the_truth_and_the_lie(cli):
    out = cli("scan hetero-omg --instance omg-overbid").out
    assert re.search(r"3 \| +\.+L\.+\n", out) and re.search(r"2 \|\.+T\.+\n", out)
    assert re.search(r"arrive 1 +L 3 +T 2\n", out)


def test_the_result_renders_itself():
    report = auditor.scan("hetero-omz", instance="example-2")
    Console(file=(screen := io.StringIO()), width=80).print(report)
    for text in (screen.getvalue(), Page(report._repr_html_()).text):
        assert "Agent 1 gains 9 by arriving at step 5 instead of 1." in text


def test_the_page_loads_nothing_from_outside(cli):
    html = cli("scan hetero-omg --instance omg-overbid --html -").out
    page = Page(html)
    assert {"svg", "polyline", "table"} <= page.tags and not re.search(r"url\(|@import|https?:", html)
    assert all(value.startswith("#") for name, value in page.attributes if name in ("href", "src"))


def test_the_page_draws_in_chromium(cli, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("no Chromium on the PATH")
    from matplotlib.image import imread

    cli("scan hetero-omg --instance omg-overbid --html page.html")
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-sync"
    quiet += " --disable-background-networking --disable-component-update"
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    where = [f"--user-data-dir={tmp_path / 'profile'}", "--screenshot=page.png", "--window-size=1200,1500"]
    subprocess.run(
        [browser, "--headless", *quiet.split(), *as_root, *where, (tmp_path / "page.html").as_uri()],
        check=True,
        capture_output=True,
        timeout=120,
    )
    pixels = (imread("page.png")[..., :3] * 255).round()
    for part, colour in {"matrix": "a40e26", "timeline": "6e7b8a", "curve": "0b5cad", "truth": "137333"}.items():
        assert (pixels == list(bytes.fromhex(colour))).all(axis=-1).sum() > 50, part


@pytest.mark.parametrize("committed", [False, True])
def test_schemas_accept_real_output_and_reject_damage(cli, committed):
    def validator(kind):
        copy = ROOT / "docs" / "schemas" / f"{kind}.schema.json"
        schema = json.loads(copy.read_text()) if committed else cli(f"schema {kind}").json
        jsonschema.Draft202012Validator.check_schema(schema)
        return jsonschema.Draft202012Validator(schema)

    report = cli("gate hetero-omg first-price --instance omg-overbid --update --json -").json
    baseline = json.loads(Path("auditor-baseline.json").read_text())
    for document in (report, cli("scan first-price --instances 8 --json -").json):
        validator("report").validate(document)
    validator("baseline").validate(baseline)
    witness = report["results"][0]["checks"]["cost"]["witness"]
    cases = [
        json.loads((ROOT / "auditor" / "files" / "cases" / f"{name}.json").read_text()) for name in built_in_cases()
    ]
    for instance in (witness["instance"], *cases):
        validator("instance").validate(instance)

    report["results"][0]["checks"]["cost"]["verdict"] = "truthful"
    assert not validator("report").is_valid(report) and not validator("baseline").is_valid(report)
    assert not validator("instance").is_valid({"agents": [{"cost": 1, "capacity": -1}]})
