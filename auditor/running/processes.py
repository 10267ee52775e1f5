"""Two ways to start a worker: a fork, which takes milliseconds, or a new interpreter, which works everywhere."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from functools import partial
from multiprocessing.connection import Pipe
from typing import IO, Any, Protocol

from auditor.common.errors import AuditError, unknown
from auditor.common.packages import HOME
from auditor.running.leftovers import MARK_VARIABLE, Leftovers
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.reaper import OWN_GROUP, OrphanReaper
from auditor.running.threads import outside_any_pool, start_unseen
from auditor.running.timer import CallTimer
from auditor.running.worker import Channel, Reply, serve

# Held while forking, so that no worker inherits the far end of another's pipe.
_FORKING = threading.Lock()
_REAPER = OrphanReaper()
# It takes the auditor from here, whatever the path holds.
_BOOT = "import sys; sys.path.insert(0, sys.argv[1]); from auditor.running.processes import main; main()"
# Each message on a stream starts with its length, in enough bytes for any.
_LENGTH_BYTES = 8


class Worker(Protocol):
    """A running worker process, and the channel to it."""

    channel: Channel

    def exit_code(self) -> int | None:
        """Return its exit code, or `None` while it runs."""

    def end(self) -> int:
        """End it, with whatever it started, and return its exit code."""


class Forked:
    """A worker that is a fork of this process."""

    def __init__(self, source: Source, rules: Rules, timer: CallTimer) -> None:
        self._code: int | None = None
        self._leftovers = Leftovers.new()
        self._process, self.channel = outside_any_pool(partial(self._fork, source, rules, timer))

    def _fork(self, source: Source, rules: Rules, timer: CallTimer) -> tuple[int, Channel]:
        with _forking():
            ours, theirs = Pipe()
            if process := os.fork():
                theirs.close()
                _REAPER.adopt(self._leftovers, process, forking=True)
        if not process:
            ours.close()
            _REAPER.forget()
            serve(theirs, source, rules, timer, self._leftovers)
        return process, ours

    def exit_code(self, flags: int = getattr(os, "WNOHANG", 0)) -> int | None:
        if self._code is None:
            with contextlib.suppress(ChildProcessError):
                ended, status = os.waitpid(self._process, flags)
                if ended:
                    self._code = os.waitstatus_to_exitcode(status)
        return self._code

    def end(self) -> int:
        _let_go(self._leftovers, self._process)
        self.channel.close()
        return self.exit_code(flags=0) or 0  # without WNOHANG, this waits


class Spawned:
    """A worker in a new interpreter. It is no `multiprocessing` child, which would run the user's script again."""

    def __init__(self, parcel: bytes, timer_file: IO[bytes]) -> None:
        """The timer's file is handed over as its stderr, because every platform passes that on without a name."""
        self._leftovers = Leftovers.new()
        command = [sys.executable, "-P", "-c", _BOOT, str(HOME.parent)]
        # All workers order a set of strings alike, as forks of one process do.
        environment = {"PYTHONHASHSEED": "0", **os.environ, MARK_VARIABLE: str(self._leftovers.mark)}
        pipe = subprocess.PIPE
        with _forking():
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=timer_file, env=environment, **OWN_GROUP
            )
            _REAPER.adopt(self._leftovers, self._process.pid, forking=False)
        assert self._process.stdout and self._process.stdin
        self.channel: Channel = Streams(self._process.stdout, self._process.stdin)
        with contextlib.suppress(OSError):
            self.channel.send((sys.path, self._leftovers, parcel))

    def exit_code(self) -> int | None:
        return self._process.poll()

    def end(self) -> int:
        _let_go(self._leftovers, self._process.pid)
        self.channel.close()
        return self._process.wait()


def can_fork() -> bool:
    """Return whether workers may be forked at all."""
    return hasattr(os, "fork") and _chosen_start() != "spawn"


def prefers_fork() -> bool:
    """Return whether workers are forked, rather than spawned. On macOS, system libraries may crash after a fork."""
    return can_fork() and (_chosen_start() == "fork" or sys.platform not in ("darwin", "win32"))


def _chosen_start() -> str:
    chosen = os.environ.get("AUDITOR_WORKERS", "")
    if chosen not in ("", "fork", "spawn"):
        raise AuditError(f"AUDITOR_WORKERS: {unknown('value', chosen, ('fork', 'spawn'))}")
    return chosen


@contextlib.contextmanager
def temporary_folder() -> Iterator[str]:
    """Yield a new folder, which is removed afterwards even if this process is killed."""
    leftovers = Leftovers.new()
    with _forking():
        _REAPER.adopt(leftovers, None, prefers_fork())
    try:
        folder = tempfile.mkdtemp(prefix="auditor-")
        leftovers.note_folder(folder)
        yield folder
    finally:
        _let_go(leftovers)


@contextlib.contextmanager
def _forking() -> Iterator[None]:
    with _FORKING, warnings.catch_warnings():
        # Python warns that our threads hold locks. A worker takes none of theirs.
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


def _let_go(leftovers: Leftovers, worker: int | None = None) -> None:
    leftovers.clear(worker)
    with _FORKING:
        _REAPER.release(leftovers)


class Streams:
    """A channel over two pipes. A thread reads, because Windows cannot wait on a pipe."""

    def __init__(self, reading: IO[bytes], writing: IO[bytes]) -> None:
        self._writing = writing
        self._next: list[bytes] = []  # the message that `poll` has seen, if any
        self._arrived: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        start_unseen(partial(self._read, reading))

    def _read(self, reading: IO[bytes]) -> None:
        with contextlib.suppress(OSError), reading:
            while size := int.from_bytes(reading.read(_LENGTH_BYTES)):
                message = reading.read(size)
                if len(message) < size:
                    break
                self._arrived.put(message)
        self._arrived.put(b"")

    def send(self, obj: Any) -> None:
        message = pickle.dumps(obj)
        self._writing.write(len(message).to_bytes(_LENGTH_BYTES) + message)
        self._writing.flush()

    def poll(self, timeout: float | None = 0.0) -> bool:
        with contextlib.suppress(queue.Empty):
            self._next = self._next or [self._arrived.get(timeout=timeout)]
        return bool(self._next)

    def recv(self) -> Any:
        self.poll(None)
        if not self._next[0]:
            raise EOFError
        return pickle.loads(self._next.pop())

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._writing.close()


def main() -> None:
    """Serve as a spawned worker. Its stdin and stdout are the channel, so it moves them out of the mechanism's way."""
    channel = Streams(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    timer_file = os.dup(2)
    os.dup2(2, 1)
    sys.path[:], leftovers, parcel = channel.recv()
    try:
        source, rules = pickle.loads(parcel)
    except Exception as error:
        message = f"the mechanism cannot be sent to a new process: {error!r}; name it as FILE.py:FUNCTION"
        channel.send(Reply(None, error=AuditError(message)))
        return
    serve(channel, source, rules, CallTimer(rules.timeout, timer_file), leftovers)
