"""A cluster whose workers do not have the user's files."""

import logging
import multiprocessing
import random
import shutil
import socket
import threading

import pytest

import auditor
from auditor.running import cluster
from tests.cluster import running_cluster
from tests.support import FIRST_PRICE, ROOT, without_seconds

MINE = """
import os, signal

def f(bids, marker=None):
    import neighbour
    if marker and os.environ.get("DOOMED") and not os.path.exists(marker):
        open(marker, "w").close()
        os.kill(os.getppid(), signal.SIGKILL)
    if len(bids) == 4:
        raise ValueError("four")
    return neighbour.auction(bids)
"""


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_also_when_a_worker_is_killed(cli, write, tmp_path):
    write("mine.py", MINE)
    write("neighbour.py", FIRST_PRICE)
    write("log.csv", "auction,bid\n" + "".join(f"{row // 3},{1 + row * 7 % 9}\n" for row in range(60)))
    marker = tmp_path / "killed"
    commands = [
        "scan mine.py:f --instance log.csv --group-by auction --json -",
        f"scan mine.py:f --instances 32 --param marker={marker} --json -",
    ]
    with running_cluster(tmp_path / "cluster", 2) as (address, scheduler):
        for command in commands:
            local, remote = cli(command), cli(command, "--scheduler", address)
            assert remote.code == local.code == 1, remote.err
            assert without_seconds(remote.json) == without_seconds(local.json)
        assert marker.exists()

        shutil.copy(ROOT / "examples" / "auction.pl", tmp_path)
        write("vain.py", "def u(agent, units, payment): return units")
        for command in (["exec:perl auction.pl"], ["vcg", "--utility", "vain.py:u"]):
            assert cli("scan --check cost --instances 2 --scheduler", address, *command).code == 1

        # Its data file is not sent, so it fails there alone.
        write("reader.py", "def f(bids):\n    len(bids) == 2 and open('prices.csv')\n    return ([0] * len(bids),) * 2")
        write("prices.csv", "")
        assert cli("scan reader.py:f --check cost --instances 12 --scheduler", address).refused("FileNotFoundError")

        # One worker is left, and it must do the work: joblib alone would now run it here.
        def only_elsewhere(bids, folder=str(tmp_path)):
            import os

            return [1] * len(bids), [20.0 + (os.getcwd() != folder and bids[0] > 10)] * len(bids)

        assert (
            auditor.scan(only_elsewhere, instances=4, scheduler=address).results[0].checks["cost"].markets_proved == 0
        )

        threading.Timer(2, scheduler.kill).start()
        assert cli("scan mine.py:f --instances 1000000 --scheduler", address).code == 2


PARALLEL = """
import multiprocessing, os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
import joblib

def in_processes():
    child = multiprocessing.Process(target=int)
    child.start()
    child.join()
    assert child.exitcode == 0 and multiprocessing.get_start_method() == {method!r}
    with multiprocessing.Pool(1) as pool, ProcessPoolExecutor(1) as processes, ThreadPoolExecutor(1) as threads:
        assert pool.apply(abs, [-1]) == processes.submit(abs, -1).result() == threads.submit(abs, -1).result()
    assert joblib.Parallel(2, prefer="threads")(joblib.delayed(os.getpid)() for _ in "ab") == [os.getpid()] * 2
    assert type(joblib.Parallel(2)._backend).__name__ == "LokyBackend" and joblib.effective_n_jobs(2) == 2

tried = False

def f(bids):
    global tried
    if not tried:
        in_processes()
    tried = True
    return auction(bids)
"""


@pytest.mark.slow
def test_a_mechanism_may_work_in_parallel_on_a_cluster_and_the_caller_is_left_as_it_was(cli, write, tmp_path):
    write("m.py", FIRST_PRICE + PARALLEL.format(method=multiprocessing.get_start_method()))
    write("log.csv", "auction,bid\n1,2\n1,3\n2,4\n2,6\n")
    command = (
        "scan m.py:f --instance log.csv --group-by auction --check cost --check crash --no-trace --jobs 2 --json -"
    )
    local = cli(command, "--timeout=60")
    with running_cluster(tmp_path / "cluster", 1, threads=2, nanny=True) as (address, _):
        before = logging.getLogger("distributed").level, random.getstate()
        remote = cli(command, "--timeout=60", "--scheduler", address)
        assert (logging.getLogger("distributed").level, random.getstate()) == before
    assert local.result["checks"]["crash"]["verdict"] == "not-found"
    assert without_seconds(remote.json) == without_seconds(local.json)


@pytest.mark.slow
def test_workers_with_another_version_are_a_clear_error(cli, write, tmp_path):
    write("other/auditor/__init__.py", "")
    with running_cluster(tmp_path / "cluster", 1, path=tmp_path / "other", threads=2) as (address, _):
        assert cli("scan vcg --instances 2 --time-limit 60 --scheduler", address).refused("this version of the auditor")


def test_no_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert cli("scan vcg --scheduler", address).refused(address, "no Dask scheduler answers")
    assert logging.getLogger("distributed").level != logging.CRITICAL
