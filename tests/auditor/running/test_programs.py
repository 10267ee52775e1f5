"""Mechanisms in other languages, on real interpreters. `make test` installs those that are missing."""

import shlex
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, without_seconds

OFFLINE = ["--timing", "offline", "--instances", "4"]
NODE = "exec:node a.js"


def program(body):
    """A first-price auction, after these statements."""
    return f"""
require("readline").createInterface({{ input: process.stdin }}).on("line", (line) => {{
  const {{ market, params, seed, reports }} = JSON.parse(line);
  const [low, next] = reports.sort((a, b) => a.bid - b.bid);
  let price = low.bid;
  {body}
  console.log(JSON.stringify({{ awards: low.bid <= market.max_bid ? {{ [low.id]: [1, price, ["lot"]] }} : {{}} }}));
}});
"""


SECOND = "price = Math.min(market.max_bid, next ? next.bid : Infinity);"


@pytest.mark.parametrize(("command", "code"), [("node auction.js", 0), ("perl auction.pl", 1)])
def test_the_examples(cli, tmp_path, command, code):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    ran = cli("scan --json -", f"exec:{command}", *OFFLINE)
    assert ran.code == code and ran.result["replays"] > 100 and not ran.result["randomised"]
    assert ran.result["traced_runs"] == 0 and "proved" not in {one["verdict"] for one in ran.result["checks"].values()}


@pytest.mark.slow
def test_parameters_jobs_replay_and_the_gate(cli, write, monkeypatch):
    write("my dir/a.js", program(f"if (params.fair) {SECOND}"))
    name = "exec:node 'my dir/a.js'"
    one, two = (cli("scan --json - --jobs", jobs, name, *OFFLINE) for jobs in (1, 2))
    assert one.code == 1 and without_seconds(one.json) == without_seconds(two.json)
    witness = one.result["checks"]["cost"]["witness"]
    assert witness["deviating"]["goods"] == ["lot"] and cli("", *shlex.split(witness["command"])[3:]).code == 1
    assert cli("scan --param fair=true", name, *OFFLINE).code == 0
    write(
        "pyproject.toml",
        f'[tool.auditor]\nbaseline = "ci/b.json"\nmechanisms = ["{name}"]\ntiming = "offline"\ninstances = 4',
    )
    assert cli("gate --update").code == 0
    monkeypatch.chdir("my dir")
    assert cli("gate --strict --json -").result["checks"]["cost"]["standing"]["status"] == "known"
    assert cli("replay ../ci/b.json").code == 1 and cli("replay ../ci/b.json --param fair=true").code == 0


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("null.bid;", "TypeError: Cannot read properties of null"),
        ("{ console.error('no supply'); process.exit(3); }", "exited with code 3, saying: no supply"),
        ("process.kill(process.pid, 'SIGKILL');", "exited on signal 9"),
        ("while (true);", "did not return within 1 s"),
        ("price = 'much';", "returned 'much' as the payment"),
    ],
)
@pytest.mark.slow
def test_a_crash_is_a_finding_and_the_program_starts_again(cli, write, tmp_path, statement, cause):
    write("a.js", program(f"if (reports.length == 3) {statement}"))
    ran = cli(
        "scan --agents 2..3 --timeout 1 --check crash --check cost --json - --timing offline --instances 4",
        NODE,
    )
    detail = ran.result["checks"]["crash"]["witness"]["detail"]
    assert ran.code == 1 and cause in detail and str(tmp_path) not in detail
    assert ran.result["checks"]["cost"]["verdict"] == "violated"


def test_a_program_can_decline(cli, write):
    write("a.js", program(f"if (!next) return console.log(JSON.stringify({{ decline: 'alone' }})); {SECOND}"))
    ran = cli("scan --agents 1..2 --json - --timing offline --instances 16", NODE)
    assert ran.code == 0 and ran.result["declined_markets"] and "alone" in " ".join(ran.result["notes"])


DRAW = "const draw = require('crypto').createHash('md5').update('' + seed).digest().readUInt32BE() / 2 ** 32;"


@pytest.mark.slow
def test_randomness_is_noticed_and_judged_in_expectation(cli, write):
    write("m.json", {"market": {"max_bid": 10}, "agents": [{"cost": 2}, {"cost": 8}]})
    write("a.js", program(f"{DRAW} if (draw < 0.5) {SECOND}"))
    ran = cli("scan --instance m.json --check cost --json -", NODE)
    assert ran.result["randomised"] and ran.result["checks"]["cost"]["witness"]["estimate"]["low"] > 0
    # A low bid nearly always gains, and loses it all again on one draw in fifty.
    write("a.js", program(f"{DRAW} {SECOND} if (low.bid < 1) price += draw < 0.02 ? -4.9 : 0.1;"))
    ran = cli("scan --instance m.json --check cost --json -", NODE)
    assert ran.code == 0 and ran.result["randomised"]
    write("a.js", program("price += Math.random();"))
    assert cli("scan --instance m.json --check cost", NODE).refused("not deterministic")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (
            "for line in sys.stdin: print('debug 1', flush=True); print(A, flush=True)",
            "printed 'debug 1' on standard output",
        ),
        ("for line in sys.stdin: print(A, flush=True); print('done', flush=True)", "printed 'done' on standard output"),
        ("for line in sys.stdin: print([1], flush=True)", "printed '[1]'"),
        ("for line in sys.stdin: print(A)", "flush standard output"),
        ("for line in sys.stdin: print(A, end='', flush=True)", "did not end with a newline"),
        ("input(); print(A)", "must stay running"),
        ("import nowhere", "No module named 'nowhere'"),
    ],
)
def test_a_broken_protocol_is_named(cli, write, monkeypatch, code, cause):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    write("a.py", f"import sys\nA = '{{\"awards\": {{}}}}'\n{code}")
    assert cli("scan --timeout 1 --instances 2", f"exec:{shlex.quote(sys.executable)} a.py").refused(cause)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("exec:", "names no command"),
        ("exec:no-such-program", "not found"),
        ("exec:node 'a", "quotation"),
        ("exec:./a.js", "not executable"),
    ],
)
def test_a_bad_command(cli, write, name, cause):
    write("a.js", "")
    assert cli("scan", name).refused(cause)


def test_no_shell_reads_the_command(cli, write):
    write("a.js", program(SECOND))
    assert cli("scan", f"{NODE} > made; $(touch made)", *OFFLINE).code == 0 and not Path("made").exists()
