"""Timeouts that the mechanism cannot notice, and hangs that are caught all the same."""

import threading
import time
from functools import partial

import pytest

import auditor
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.pool import Pool
from auditor.running.timer import CallTimer, Limits, Stopped
from tests.support import SECOND_PRICE

WATCHFUL = """
import ctypes, os, signal, threading, time

def note(number, _):
    open(f"signal-{number}", "w").close()

assert signal.getitimer(signal.ITIMER_REAL) == (0, 0) and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
assert threading.active_count() == 1
for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
    signal.signal(number, note)
slept = False

def f(bids):
    global slept
    if not slept and ctypes.CDLL(None).usleep(120_000):
        raise OSError("interrupted")
    slept = True
    return auction(bids)

def own_alarm(bids):
    def ring(*_):
        raise TimeoutError
    signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.001)
        time.sleep(60)
    except TimeoutError:
        return auction(bids)

def spins(bids):
    while True: bids = bids

def sleeps(bids):
    time.sleep(60)
"""


@pytest.fixture
def watchful(write, monkeypatch):
    monkeypatch.setenv("AUDITOR_WORKERS", "fork")
    write("m.py", SECOND_PRICE + WATCHFUL)
    write("m.csv", "cost\n2\n5\n")


@pytest.mark.parametrize("name", ["f", "own_alarm"])
def test_handlers_alarms_and_native_calls_are_left_alone(cli, watchful, tmp_path, name):
    ran = cli(f"scan m.py:{name} --instance m.csv --max-bid 10 --check cost --check crash --no-trace")
    assert ran.code == 0, ran.out + ran.err
    assert not list(tmp_path.glob("signal-*"))


@pytest.mark.parametrize("name", ["spins", "sleeps"])
@pytest.mark.parametrize("workers", ["fork", "spawn"])
def test_a_hang_ends_without_a_signal_and_only_a_fork_is_suspected(cli, watchful, tmp_path, monkeypatch, name, workers):
    monkeypatch.setenv("AUDITOR_WORKERS", workers)
    ran = cli(f"run m.py:{name} --instance m.csv --timeout 0.1 --bids list")
    assert ran.refused("did not return within 0.1 s") and not list(tmp_path.glob("signal-*"))
    assert ("AUDITOR_WORKERS=spawn" in ran.err) == (workers == "fork")


def make_calls(waits, replayer):
    """A job that returns what each call gave, as far as it came."""
    outcomes = []
    try:
        for wait in waits:
            outcomes.append(replayer.timed(wait))
    except Stopped:
        outcomes.append("stopped")
    return outcomes


def spin():
    while True:
        pass


def fail_late():
    """The timer's exception is still on its way when this one leaves the call."""
    held = threading.Lock()
    held.acquire()
    list(map(int, map(str, map(held.acquire, [True], [0.15]))))


@pytest.mark.parametrize("hang", [spin, partial(time.sleep, 60), fail_late])
def test_a_job_goes_on_after_a_hang(hang):
    with Pool(Source("vcg"), Rules(timeout=0.05)) as pool:
        before, hung, after = pool.run(partial(make_calls, [int, hang, str]), Limits())
    assert (before, after) == (0, "") and hung.hung


def test_a_jobs_own_timeout_replaces_the_audits_for_that_job_alone():
    timer = CallTimer(10_000)
    timer.is_cold = False
    for limits, seconds in (Limits(timeout=1000), 1000), (Limits(), 10_000):
        timer.begin(limits)
        timer.arm()
        assert -timer.overdue_by() == pytest.approx(seconds, rel=0.1)


def ask_for_a_stop(marker, hang):
    marker.touch()
    hang()


class Marker:
    """A stop signal that a worker can set."""

    def __init__(self, path):
        self.is_set = path.exists


@pytest.mark.parametrize("hang", [spin, partial(time.sleep, 60)])
def test_a_stop_in_the_middle_of_a_call_keeps_what_the_job_had(tmp_path, hang):
    marker = tmp_path / "stop"
    with Pool(Source("vcg"), Rules(timeout=600), stop=Marker(marker)) as pool:
        waits = [int, partial(ask_for_a_stop, marker, hang), str]
        assert pool.run(partial(make_calls, waits), Limits()) == [0, "stopped"]


def test_a_misspelt_way_to_start_workers_is_refused(monkeypatch):
    monkeypatch.setenv("AUDITOR_WORKERS", "spwan")
    with pytest.raises(auditor.AuditError, match=r"AUDITOR_WORKERS.*did you mean 'spawn'"):
        auditor.scan("vcg")
