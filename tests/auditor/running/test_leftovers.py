"""However an audit ends, it leaves no process and no temporary folder."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from auditor.running import leftovers
from tests.support import FIRST_PRICE

UNTIDY = """
import ctypes, multiprocessing, os, signal, subprocess, tempfile, time

scratch = tempfile.TemporaryDirectory()
manager = multiprocessing.get_context("fork").Manager()
kept = tempfile.mkdtemp(prefix="results-", dir=".")

def detach():
    if not (child := os.fork()):
        os.setsid()
        if not os.fork():
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            open(f"pid-{os.getpid()}", "w").close()
            time.sleep(300)
        os._exit(0)
    os.waitpid(child, 0)
    subprocess.run("sleep 300 & : > pid-$!", shell=True, env={"PATH": os.defpath}, start_new_session=True)
    while sum(name.startswith("pid-") for name in os.listdir()) < 2:
        time.sleep(0.01)

def f(bids, then):
    detach()
    open("busy", "w").close()
    eval(then)
    return auction(bids)
"""
ENDINGS = {
    "normal": ("0", 60, None),
    "hang": ("time.sleep(300)", 1, None),
    "crash": ("ctypes.string_at(0)", 60, None),
    "ctrl-c": ("time.sleep(300)", 60, signal.SIGINT),
    "killed": ("time.sleep(300)", 60, signal.SIGKILL),
}


def still_running(folder):
    running = []
    for marker in folder.glob("pid-*"):
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(marker.name.removeprefix("pid-")))
            if process.status() != psutil.STATUS_ZOMBIE:
                running.append(process)
    return running


@pytest.mark.parametrize(
    ("ending", "workers"), [*((ending, "fork") for ending in ENDINGS), ("crash", "spawn"), ("killed", "spawn")]
)
@pytest.mark.slow
def test_nothing_is_left_behind(tmp_path_factory, tmp_path, write, ending, workers):
    then, timeout, number = ENDINGS[ending]
    write("m.py", FIRST_PRICE + UNTIDY)
    write("m.csv", "cost\n2\n")
    temporary = tmp_path_factory.mktemp("t")  # short, since it must hold a socket
    flags = ["--instance=m.csv", "--bids=list", f"--timeout={timeout}", f"--param=then={then!r}"]
    environment = os.environ | {"TMPDIR": str(temporary), "AUDITOR_WORKERS": workers}
    with subprocess.Popen(
        [sys.executable, "-m", "auditor", "run", "m.py:f", *flags],
        cwd=tmp_path,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell hands it on as ignored
    ) as run:
        while number and not (tmp_path / "busy").exists() and run.poll() is None:
            time.sleep(0.05)
        if number:
            run.send_signal(number)
    for _ in range(600 if number == signal.SIGKILL else 0):  # then another process clears up
        if still_running(tmp_path) or any(temporary.iterdir()):
            time.sleep(0.05)
    left = still_running(tmp_path)
    for process in left:
        process.kill()
    assert len(list(tmp_path.glob("pid-*"))) >= 2 and not left
    assert not list(temporary.iterdir()) and list(tmp_path.glob("results-*"))


def test_without_linuxs_limits_a_process_is_known_by_its_environment(monkeypatch):
    ours, others = leftovers.Leftovers.new(), leftovers.Leftovers.new()
    with contextlib.ExitStack() as stack:

        def start(mark):
            process = stack.enter_context(subprocess.Popen(["sleep", "60"], env={leftovers.MARK_VARIABLE: str(mark)}))
            stack.callback(process.kill)
            return process

        worker, detached, stranger = start(ours.mark), start(ours.mark), start(others.mark)
        monkeypatch.setattr(sys, "platform", "darwin")
        ours.clear(worker.pid)
        assert worker.wait(30) < 0 and detached.wait(30) < 0 and stranger.poll() is None


def test_a_child_may_tidy_up_before_it_is_killed(cli, write, tmp_path):
    script = "trap ': > tidied; exit' TERM; echo; sleep 60 & wait"
    start = f"import subprocess\nchild = subprocess.Popen({script!r}, shell=True, stdout=-1)\nchild.stdout.readline()"
    write("m.py", start + FIRST_PRICE)
    assert cli("run m.py:auction --instance", write("m.csv", "cost\n2\n")).code == 0
    assert (tmp_path / "tidied").exists()


def test_a_temporary_folder_of_the_users_own_choosing_keeps_what_is_made_in_it(cli, write, tmp_path):
    (tmp_path / "results").mkdir()
    setup = "import os, tempfile\ntempfile.tempdir = os.path.abspath('results')\ntempfile.mkdtemp()\n"
    write("keeps.py", setup + "def auction(bids):\n    return None, 0\n")
    assert cli("run keeps.py:auction --instance example-1").code == 0
    assert list((tmp_path / "results").iterdir())
