"""The manual's `sh` and `python` blocks run as written, in a copy of examples/.

A `text` block must be part of what the block before it printed.
"""

import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields

import pytest

import auditor
from auditor.checks import CHECKS
from auditor.model.options import Options, flag
from auditor.running.loading import mechanisms
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
@pytest.mark.slow
def test_a_page_runs(cli, write, tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    output = ""
    for language, code in blocks(page):
        if named := re.match(r"# (\S+\.(?:py|toml))\n", code):
            write(named[1], code)
        elif language == "python":
            output = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE, text=True).stdout
        elif language == "json":
            assert cli("run vcg --instance", write("shown.json", code)).code == 0
        elif language == "text":
            assert code in output
        for line in code.splitlines() if language == "sh" else ():
            words = shlex.split(line, comments=True)
            expected = int(line.partition("# exits ")[2] or 0)
            if words[:3] == ["python", "-m", "auditor"]:
                ran = cli("", *words[3:])
                output = ran.out
                assert ran.code == expected, line + ran.err
            else:
                assert subprocess.run([sys.executable, *words[1:]]).returncode == expected, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_list_of_flags_is_up_to_date():
    listed = subprocess.run(
        [sys.executable, ROOT / "docs" / "list_flags.py"], check=True, capture_output=True, text=True
    )
    assert listed.stdout == (ROOT / "docs" / "flags.md").read_text(), "run `make reports`"
    for option in fields(Options):
        assert re.search(rf"`{flag(option.name)}[ `]", listed.stdout)


def test_the_manual_names_every_page_example_check_built_in_and_public_name():
    def text(name):
        return (ROOT / name).read_text()

    for page in (ROOT / "docs").glob("*.md"):
        assert f"(docs/{page.name})" in text("README.md")
    for example in (ROOT / "examples").glob("*.*"):
        assert example.name in text("examples/README.md") or example.name == "README.md" or example.name[0] == "."
    for names, page in ((CHECKS, "checks"), (mechanisms.BUILT_INS, "built-ins")):
        assert [name for name in names if f"`{name}`" not in text(f"docs/{page}.md")] == []
    assert [name for name in (*auditor.__all__, *auditor.testing.__all__) if name not in text("docs/python.md")] == []


def test_a_lie_a_check_and_a_phase_are_added_as_the_design_page_says(tmp_path, write):
    for package in ("auditor", "mechanisms", "strategies"):
        shutil.copytree(ROOT / package, tmp_path / package)
    for _, code in blocks(ROOT / "docs" / "design.md"):
        write(code.split()[1], code)
    for path, anchor, line, imported in (
        ("strategies", "joint.DEVIATION,", '"brief-visit": brief_visit.DEVIATION,', "from . import brief_visit"),
        ("auditor/checks", "Crash(),", "Overpayment(),", "from .overpayment import Overpayment"),
    ):
        text = (tmp_path / path / "__init__.py").read_text().replace(anchor, anchor + line)
        write(f"{path}/__init__.py", text.replace("\nfrom ", f"\n{imported}\nfrom ", 1))
    plan = (tmp_path / "auditor/engine/plan.py").read_text().replace("(first, *ratios,", "(first, Ties(), *ratios,")
    write("auditor/engine/plan.py", plan.replace("\nfrom ", "\nfrom .phases.ties import Ties\nfrom ", 1))
    write("tie.py", "def f(bids): return [1 / (bids != [1] * 11)] * len(bids), [10] * len(bids)")
    write("m.py", "def f(market, reports): return {r.id: (1, 11 + (r.arrival == r.departure == 2)) for r in reports}")

    def command(*words):
        return subprocess.run([sys.executable, "-m", "auditor", *words], cwd=tmp_path, capture_output=True, text=True)

    ran = command("scan", "m.py:f", "--check=brief-visit", "--check=overpayment", "--instances=24", "--json=r.json")
    assert "arriving at step 2 instead of 1 and leaving at step 2 instead of 3" in " ".join(ran.stdout.split())
    assert ran.returncode == 1 and "Agent 1 is paid 1 above the ceiling" in ran.stdout
    assert "still hold: 2 of 2" in command("replay", "r.json").stdout
    assert "ZeroDivisionError" in command("scan", "tie.py:f", "--check=crash", "--instances=1").stdout
