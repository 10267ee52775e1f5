"""A real Dask cluster of separate processes on loopback."""

import contextlib
import json
import subprocess
import sys
import time

import pytest

from auditor.running.leftovers import end_tree
from tests.support import ROOT


@contextlib.contextmanager
def running_cluster(folder, workers, path=ROOT, threads=1, nanny=False):
    """Yields the scheduler's address and process. The first worker knows that it is the one to be killed.

    The workers can import from `path`. Under a nanny, which is Dask's default, they are daemons.
    """
    folder.mkdir()
    dask, contact = [sys.executable, "-m", "dask"], folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*command):
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(end_tree, process.pid)
            return process

        scheduler = start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", str(contact))
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        for index in range(workers):
            variables = [f"DOOMED={'' if index else 1}", f"PYTHONPATH={path}"]
            terms = ["--nanny" if nanny else "--no-nanny", "--nthreads", str(threads)]
            start("env", *variables, *dask, "worker", address, *local, *terms)
        with pytest.importorskip("distributed").Client(address) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, scheduler
