"""Finds and removes what a worker leaves behind: the processes that it started, and its temporary folders.

As a script, it is the process behind `OrphanReaper`. It imports nothing of the auditor's, so that it starts quickly.
"""

import contextlib
import json
import os
import shutil
import signal
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn, Self

import psutil

MARK_VARIABLE = "AUDITOR_WORKER_MARK"
# Enough that no two marks are ever equal, and few enough for a resource limit to hold.
_MARK_BYTES = 7
# Seconds for a process to tidy up once asked to end. Those of joblib and multiprocessing remove their shared memory.
_TIDYING_SECONDS = 1.0
_POLL_SECONDS = 0.002  # most processes end at once, and every worker of a program waits for that


class Leftovers(NamedTuple):
    """What lets one worker's processes and folders be found, also after its death.

    A process that detaches itself is nobody's descendant, but it still has the mark that it inherited.
    """

    mark: int
    folder_list: str  # a file that names the folders. It exists only once there is one

    @classmethod
    def new(cls) -> Self:
        """Return those of a worker that is about to start."""
        try:
            place = tempfile.gettempdir()
        except FileNotFoundError:  # nowhere is writable, so no folder will be made
            place = os.curdir
        # The file's name is not the mark, which other users can read.
        name = f"auditor-{os.urandom(_MARK_BYTES).hex()}"
        return cls(int.from_bytes(os.urandom(_MARK_BYTES)), os.path.join(place, name))

    def collect(self) -> None:
        """Mark this process and all that it starts, and note the temporary folders that it makes."""
        os.environ[MARK_VARIABLE] = str(self.mark)
        if sys.platform == "linux":
            # Linux no longer enforces this limit. Unlike a variable, it shows after a plain fork and survives `env -i`.
            with contextlib.suppress(OSError, ValueError, psutil.Error):
                psutil.Process().rlimit(psutil.RLIMIT_LOCKS, (self.mark, psutil.RLIM_INFINITY))
        # Taken now, since the user's code may go on to name a folder of its own as the temporary one.
        make_folder, system_folder = tempfile.mkdtemp, os.path.dirname(self.folder_list)

        def make_and_note(*arguments: Any, **keywords: Any) -> Any:
            folder = make_folder(*arguments, **keywords)
            if os.path.dirname(os.fsdecode(folder)) == system_folder:  # one made elsewhere may be meant to stay
                self.note_folder(folder)
            return folder

        # A worker is killed, so the exit handlers of `TemporaryDirectory` and of multiprocessing never run.
        tempfile.mkdtemp = make_and_note

    def note_folder(self, folder: str) -> None:
        """Add a folder to those that `clear` removes."""
        with contextlib.suppress(OSError), open(self.folder_list, "ab") as file:
            file.write(os.fsencode(folder) + b"\0")

    def clear(self, worker: int | None = None) -> None:
        """End the worker and all that it started, and remove the folders."""
        if worker:
            self._end_processes(worker)
        with contextlib.suppress(OSError):
            with open(self.folder_list, "rb") as file:
                folders = file.read().split(b"\0")[:-1]
            for folder in folders:
                shutil.rmtree(os.fsdecode(folder), ignore_errors=True)
            os.unlink(self.folder_list)

    def _end_processes(self, worker: int) -> None:
        # Finding descendants is slow, and adds nothing where every one of them has the mark.
        all_marked = sys.platform == "linux" and self._is_on(worker)
        descendants = set() if all_marked else _descendants(worker)
        _send([worker], "kill")
        started = (descendants | self._marked()) - {worker}
        _send(started, "terminate")
        give_up = time.monotonic() + _TIDYING_SECONDS
        while any(map(_is_running, started)) and time.monotonic() < give_up:
            time.sleep(_POLL_SECONDS)
        killed = {worker}
        while started:  # any of them may have started another meanwhile
            _send(started, "kill")
            killed |= started
            started = self._marked() - killed
        with contextlib.suppress(OSError, AttributeError):  # Windows has no groups
            os.killpg(worker, signal.SIGKILL)

    def _marked(self) -> set[int]:
        return set(filter(self._is_on, psutil.pids()))

    def _is_on(self, process: int) -> bool:
        try:
            return _mark_of(process) == str(self.mark)
        except (OSError, psutil.Error):  # it has ended, or is another user's
            return False


def _mark_of(process: int) -> str | None:
    if sys.platform == "linux":
        import resource

        return str(resource.prlimit(process, psutil.RLIMIT_LOCKS)[0])
    return _mark_in_environment(psutil.Process(process))


def _mark_in_environment(process: psutil.Process) -> str | None:
    if process.create_time() < psutil.Process().create_time():  # it cannot be ours, and reading is slow
        return None
    return process.environ().get(MARK_VARIABLE)


def end_tree(process: int) -> None:
    """Kill a process and its descendants."""
    _send([*_descendants(process), process], "kill")


def _descendants(process: int) -> set[int]:
    try:
        return {child.pid for child in psutil.Process(process).children(recursive=True)}
    except psutil.Error:
        return set()


def _send(processes: Iterable[int], order: str) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            getattr(psutil.Process(process), order)()


def _is_running(process: int) -> bool:
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def clear_when_orphaned() -> NoReturn:
    """Wait for stdin to close, and then clear what its last line lists."""
    try:
        with contextlib.suppress(AttributeError, OSError):
            os.setpgid(0, 0)  # a signal to the auditor's group must not reach it
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        with open(0, "rb") as pipe:
            (last,) = deque(pipe, maxlen=1)
        for leftovers, worker in json.loads(last):
            Leftovers(*leftovers).clear(worker)
    finally:
        os._exit(0)


if __name__ == "__main__":
    clear_when_orphaned()
