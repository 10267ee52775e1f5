"""Ends the workers, and all that they started, if the auditor itself is killed."""

import contextlib
import os
import signal
import subprocess
import sys
from collections import deque

import psutil

# Some systems allow a billion descriptors, and closing each would take minutes.
_MOST_DESCRIPTORS = 2**16


def end_tree(process: int) -> None:
    """Kill a process, its group, and the descendants that have left the group."""
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(process).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
    with contextlib.suppress(OSError, AttributeError):  # Windows has no groups, and a program leads none
        os.killpg(process, signal.SIGKILL)
    with contextlib.suppress(psutil.Error):
        psutil.Process(process).kill()


class OrphanReaper:
    """A process that waits on a pipe which only the auditor holds. No handler runs on SIGKILL, but the pipe closes.

    It lives only while there are workers. Callers hold the lock on forking.
    """

    def __init__(self) -> None:
        self._workers: set[int] = set()
        self._process: psutil.Process | subprocess.Popen[bytes] | None = None
        self._pipe = 0

    def adopt(self, worker: int, forking: bool) -> None:
        """Add a worker to those that end with the auditor. The first one starts the reaper."""
        if not self._workers:
            self._start(forking)
        self._workers.add(worker)
        self._tell()

    def _start(self, forking: bool) -> None:
        reading, self._pipe = os.pipe()
        if not forking:
            nowhere, flags = subprocess.DEVNULL, getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
            command = [sys.executable, "-P", __file__]
            self._process = subprocess.Popen(
                command, stdin=reading, stdout=nowhere, stderr=nowhere, creationflags=flags
            )
        elif process := os.fork():
            self._process = psutil.Process(process)
        else:
            os.dup2(reading, 0)
            os.closerange(1, min(os.sysconf("SC_OPEN_MAX"), _MOST_DESCRIPTORS))
            _reap_when_orphaned()
        os.close(reading)

    def release(self, worker: int) -> None:
        """Take an ended worker off the list. The last one ends the reaper."""
        self._workers.discard(worker)
        self._tell()
        if not self._workers and self._process:
            os.close(self._pipe)
            with contextlib.suppress(OSError, psutil.Error):
                self._process.kill()
                self._process.wait()

    def forget(self) -> None:
        """Let go of the pipe, in a new worker, which must not hold it open."""
        if self._workers:
            os.close(self._pipe)
        self._workers = set()

    def _tell(self) -> None:
        with contextlib.suppress(OSError):
            os.write(self._pipe, f"{' '.join(map(str, self._workers))}\n".encode())


def _reap_when_orphaned() -> None:
    """Wait for stdin to close, and then end the workers that its last line lists."""
    try:
        with contextlib.suppress(AttributeError):
            os.setpgid(0, 0)  # a signal to the auditor's group must not reach it
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        with open(0, "rb") as pipe:
            for worker in b"".join(deque(pipe, maxlen=1)).split():
                end_tree(int(worker))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _reap_when_orphaned()
