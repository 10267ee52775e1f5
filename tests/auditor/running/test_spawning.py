"""Workers as Windows and macOS start them. Windows has no `fork`, signal masks or process groups either."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
import types

import numpy as np
import pytest

import auditor
from auditor.running import processes
from tests.support import FIRST_PRICE, ROOT

AS_ON_WINDOWS = """
import concurrent.futures.thread, logging, os, random, signal, threading
del os.fork, os.killpg, os.setpgid, signal.setitimer, signal.pthread_sigmask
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
        command,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": f"{tmp_path / 'site'}{os.pathsep}{ROOT}"},
        capture_output=True,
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


def test_a_function_that_cannot_be_pickled_runs_here_and_changes_nothing(spawning):
    lock, ran_in = threading.Lock(), set()

    def locked(bids):
        with lock:
            ran_in.add(os.getpid())
            return [1] * len(bids), [min(bid, 10) for bid in bids]

    def tracer(*_):
        return None

    before, states = sys.gettrace(), (random.getstate(), repr(np.random.get_state()))
    sys.settrace(tracer)
    try:
        assert auditor.scan(locked, instances=2, check="cost").exit_code == 1 and ran_in == {os.getpid()}
        assert sys.gettrace() is tracer and (random.getstate(), repr(np.random.get_state())) == states
    finally:
        sys.settrace(before)


def payment_in(function):
    return auditor.run(function, [{"cost": 1}], bids="list").to_dict()["awards"]["1"]["payment"]


@pytest.mark.parametrize(
    ("platform", "chosen", "can_be_pickled", "forked"),
    [
        ("linux", "", True, True),
        ("darwin", "", True, False),
        ("darwin", "fork", True, True),
        ("darwin", "", False, True),
    ],
)
def test_macos_spawns_whatever_can_be_pickled(monkeypatch, platform, chosen, can_be_pickled, forked):
    monkeypatch.setattr(processes, "sys", types.SimpleNamespace(**vars(sys) | {"platform": platform}))
    monkeypatch.setenv("AUDITOR_WORKERS", chosen)
    monkeypatch.setattr(json, "inherited", 1, raising=False)
    held = None if can_be_pickled else threading.Lock()
    assert payment_in(lambda bids, held=held: (0, getattr(json, "inherited", 2))) == (1 if forked else 2)


def test_a_function_from_a_module_that_cannot_be_imported_is_sent_whole(spawning, monkeypatch, write):
    module = types.ModuleType("collected_by_a_test_runner")
    module.__file__ = str(write("hidden/m.py", ""))
    exec("def f(bids): return 0, 3", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    assert payment_in(module.f) == 3


def test_all_workers_hash_strings_alike(spawning, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    assert len({payment_in(lambda bids: (0, hash("1") % 10**9)) for _ in range(2)}) == 1


SLOW_START = """
import os, sys, time
if "-c" in sys.orig_argv:
    open("starting", "w").close()
    while not os.path.exists("pressed"):
        time.sleep(0.01)
"""


def test_ctrl_c_while_a_worker_starts_is_an_interruption(tmp_path, write, spawning):
    write("site/sitecustomize.py", SLOW_START)
    environment = os.environ | {"PYTHONPATH": f"{tmp_path / 'site'}{os.pathsep}{ROOT}"}
    command = [sys.executable, "-m", "auditor", "scan", "vcg"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True) as scan:
        while not (tmp_path / "starting").exists() and scan.poll() is None:
            time.sleep(0.02)
        os.killpg(scan.pid, signal.SIGINT)
        write("pressed", "")
    assert scan.returncode == 130
