"""Workers as Windows starts them: no `fork`, no timer signal and no process groups."""

import json
import os
import subprocess
import sys
import threading

import pytest

import auditor
from tests.support import FIRST_PRICE

AS_ON_WINDOWS = """
import concurrent.futures.thread, logging, os, random, signal, threading
del os.fork, os.killpg, os.setpgid, signal.setitimer
"""


@pytest.fixture
def spawning(monkeypatch):
    monkeypatch.setenv("AUDITOR_WORKERS", "spawn")


def test_the_audit_is_the_same(monkeypatch):
    def scan():
        first_price = auditor.scan(
            lambda bids: ([1] * len(bids), [min(bid, 10) for bid in bids]), instances=4, check="cost"
        )
        return first_price.to_dict()["results"][0]["checks"]

    forked = scan()
    monkeypatch.delattr(os, "fork")
    assert scan() == forked


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("ctypes.string_at(0)", "signal 11"),
        ("sum(range(10**12))", "did not return"),
    ],
)
@pytest.mark.slow
def test_a_segfault_and_a_hang_are_survived(tmp_path, write, statement, cause):
    write("site/sitecustomize.py", AS_ON_WINDOWS)
    write(
        "m.py",
        f"import ctypes\n{FIRST_PRICE}\ndef f(b):\n    print(b)\n    if 0 in b: {statement}\n    return auction(b)",
    )
    write("m.csv", "cost\n2\n")
    command = [
        sys.executable,
        "-m",
        "auditor",
        "scan",
        "m.py:f",
        "--instance",
        "m.csv",
        "--timeout",
        "0.5",
        "--check=crash",
        "--check=cost",
        "--json",
        "-",
    ]
    ran = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, capture_output=True
    )
    checks = json.loads(ran.stdout)["results"][0]["checks"]
    assert (
        ran.returncode == 1
        and cause in checks["crash"]["witness"]["detail"]
        and checks["cost"]["verdict"] == "violated"
    )
    assert checks["crash"]["witness"]["location"].startswith("m.py:10")


def test_a_script_without_a_main_guard_runs_once(tmp_path, write, spawning):
    write(
        "script.py", f"import auditor\n{FIRST_PRICE}\nprint(auditor.scan(auction, instances=2, check='cost').exit_code)"
    )
    assert subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True).stdout == "1\n"


def test_a_function_that_cannot_be_pickled_still_runs(spawning):
    lock = threading.Lock()

    def locked(bids):
        with lock:
            return [1] * len(bids), [min(bid, 10) for bid in bids]

    assert auditor.scan(locked, instances=4).exit_code == 1
