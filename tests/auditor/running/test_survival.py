import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from auditor.engine.requests import parse_options
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import Limits
from tests.support import FIRST_PRICE

BREAKS = (
    FIRST_PRICE
    + "import ctypes, os, sys, time\ndef f(bids):\n    if len(bids) == 3:\n        {}\n    return auction(bids)\n"
)
STUBBORN = "while True:\n            try: time.sleep(1)\n            except BaseException: pass"


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("1 / 0", "raised ZeroDivisionError"),
        ("raise KeyboardInterrupt", "raised KeyboardInterrupt"),
        ("sys.exit(0)", "called sys.exit(0)"),
        ("os._exit(0)", "killed its process (exit code 0)"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
        ("ctypes.string_at(0)", "signal 11"),
        ("while True: bids = bids", "did not return within 0.3 s"),
        ("time.sleep(100)", "did not return within 0.3 s"),
        ("sum(range(10**12))", "did not return within 0.3 s"),
        (STUBBORN, "did not return within 0.3 s"),
    ],
)
@pytest.mark.slow
def test_a_crash_is_a_finding_and_the_audit_goes_on(cli, write, statement, cause):
    write("m.py", BREAKS.format(statement))
    ran = cli(
        "scan m.py:f --agents 2..3 --costs 4..5 --instances 6 --jobs 1 --timeout 0.3 --json -",
        "--check=crash",
        "--check=cost",
    )
    checks = ran.result["checks"]
    assert ran.code == 1 and checks["cost"]["verdict"] == "violated"
    witness = checks["crash"]["witness"]
    assert cause in witness["detail"] and witness["location"].startswith(("m.py:9", "m.py:10"))
    assert len(witness["instance"]["agents"]) == 3 and ran.result["failed_replays"] >= ran.result["failed_markets"] > 0


def test_distinct_crashes_each_get_a_witness(cli, write):
    write("m.py", BREAKS.format("{}[1]").replace("    return auction", "    assert len(bids) != 2\n    return auction"))
    check = cli("scan m.py:f --instances 16 --json -").result["checks"]["crash"]
    assert {one["detail"].split()[1] for one in (check["witness"], *check["others"])} == {"KeyError:", "AssertionError"}


def test_no_market_audited_is_exit_2(cli, write):
    write("m.py", "import sys\ndef f(bids):\n    sys.exit(0)")
    ran = cli("scan m.py:f --instances 4")
    assert ran.refused("no market could be audited", "sys.exit(0)") and "At m.py:3" in ran.out


def test_an_audit_that_checked_nothing_never_passes(cli, write):
    assert cli("scan vcg --check arrival --instances 4").refused("nothing was checked")
    write("m.py", "import auditor\ndef f(bids):\n    if bids != [3]: raise auditor.Decline\n    return [1], [3]")
    write("one.csv", "cost\n3")
    assert cli("scan m.py:f --instance one.csv").refused("no misreport could be tried")


def test_a_time_limit_stops_early_and_says_so(cli):
    ran = cli("scan first-price --instances 1000000 --time-limit 1.5")
    assert ran.code == 1 and "Stopped at the time limit" in ran.words and "--instances 1000000" not in ran.out


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_prints_what_was_found(tmp_path, write, jobs):
    write(
        "m.py",
        BREAKS.format("pass")
        .replace("    if len(bids) == 3:", "    if len(bids) == 12:")
        .replace("pass", "open('busy', 'w')"),
    )
    command = [
        sys.executable,
        "-m",
        "auditor",
        "scan",
        "m.py:f",
        "--instances",
        "1000000",
        "--jobs",
        jobs,
        "--json",
        "-",
    ]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    ) as scan:
        while not (tmp_path / "busy").exists() and scan.poll() is None:
            time.sleep(0.05)
        os.killpg(scan.pid, signal.SIGINT)
        out, err = scan.communicate(timeout=60)
    result = json.loads(out)["results"][0]
    assert scan.returncode == 130 and b"Traceback" not in err
    assert result["stopped"] == "interrupted" and result["checks"]["cost"]["verdict"] == "violated"


@pytest.mark.parametrize(("market", "code"), [("example-1", 0), ("example-2", 1)])
def test_a_closed_pipe_does_not_change_the_exit_code(market, code):
    command = [sys.executable, "-m", "auditor", "scan", "hetero-omz", "--instance", market]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as scan:
        scan.stdout.close()
        assert b"Error" not in scan.stderr.read() and scan.wait() == code


STUCK = """
import os, subprocess, sys
def f(bids):
    if bids == [3]:  # so that the search begins
        return None, 0
    for detached in (False, True):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], start_new_session=detached)
    open(f"stuck-{os.getpid()}", "w").close()
    sum(range(10**13))
"""


@pytest.mark.parametrize(
    ("number", "workers"), [(signal.SIGTERM, "fork"), (signal.SIGKILL, "fork"), (signal.SIGKILL, "spawn")]
)
def test_a_killed_audit_leaves_no_process_behind(tmp_path, write, monkeypatch, number, workers):
    monkeypatch.setenv("AUDITOR_WORKERS", workers)
    write("m.py", STUCK)
    write("lots.csv", "lot,cost\nfirst,3\na,1\nb,2")  # then a market for each worker
    flags = ["--instance=lots.csv", "--group-by=lot", "--jobs=2", "--timeout=60", "--bids=list"]
    with subprocess.Popen([sys.executable, "-m", "auditor", "scan", "m.py:f", *flags], cwd=tmp_path) as scan:
        while len(list(tmp_path.glob("stuck-*"))) < 2 and scan.poll() is None:
            time.sleep(0.05)
        started = psutil.Process(scan.pid).children(recursive=True)
        scan.send_signal(number)

    def running(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    for _ in range(600):
        if any(map(running, started)):
            time.sleep(0.05)
    left = list(filter(running, started))
    for process in left:
        process.kill()
    assert len(started) >= 6 and not left


def test_a_pool_that_is_left_ends_its_fresh_workers_and_so_keeps_no_thread_waiting(tmp_path):
    slow, importing, file = tmp_path / "slow", tmp_path / "importing", tmp_path / "m.py"
    waits = f"if os.path.exists({str(slow)!r}):\n    open({str(importing)!r}, 'w')\n    time.sleep(100)\n"
    file.write_text("import os, time\n" + waits + FIRST_PRICE)
    before = set(threading.enumerate())
    with Pool(Source(f"{file}:auction"), Rules.of(parse_options({})), jobs=2) as pool:
        slow.touch()
        results = pool.map([id] * 4, Limits(interruptible=False), fresh=True)
        while not importing.exists():
            time.sleep(0.01)
    del results
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
        assert not thread.is_alive()
