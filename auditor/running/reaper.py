"""Ends the workers, and clears what they leave, if the auditor itself is killed."""

import contextlib
import json
import os
import subprocess
import sys
from typing import Any

import psutil

from auditor.running import leftovers as script
from auditor.running.leftovers import Leftovers, clear_when_orphaned

# Some systems allow a billion descriptors, and closing each would take minutes.
_MOST_DESCRIPTORS = 2**16
# Arguments of `Popen` for a group of its own, which Ctrl-C does not reach. Each platform takes one of the two.
OWN_GROUP: dict[str, Any] = {"process_group": 0, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


class OrphanReaper:
    """A process that waits on a pipe which only the auditor holds. No handler runs on SIGKILL, but the pipe closes.

    It lives only while there is something to clear. Callers hold the lock on forking.
    """

    def __init__(self) -> None:
        self._workers: dict[Leftovers, int | None] = {}
        self._process: psutil.Process | subprocess.Popen[bytes] | None = None
        self._pipe = 0

    def adopt(self, leftovers: Leftovers, worker: int | None, forking: bool) -> None:
        """Add to what is cleared when the auditor ends. The first call starts the reaper."""
        if not self._workers:
            self._start(forking)
        self._workers[leftovers] = worker
        self._tell()

    def _start(self, forking: bool) -> None:
        reading, self._pipe = os.pipe()
        if not forking:
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-P", script.__file__]
            self._process = subprocess.Popen(command, stdin=reading, stdout=nowhere, stderr=nowhere, **OWN_GROUP)
        elif process := os.fork():
            self._process = psutil.Process(process)
        else:
            os.dup2(reading, 0)
            os.closerange(1, min(os.sysconf("SC_OPEN_MAX"), _MOST_DESCRIPTORS))
            clear_when_orphaned()
        os.close(reading)

    def release(self, leftovers: Leftovers) -> None:
        """Take what has been cleared off the list. The last call ends the reaper."""
        del self._workers[leftovers]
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
        self._workers = {}

    def _tell(self) -> None:
        with contextlib.suppress(OSError):
            os.write(self._pipe, f"{json.dumps(list(self._workers.items()))}\n".encode())
