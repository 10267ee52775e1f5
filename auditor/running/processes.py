"""Two ways to start a worker: a fork, which takes milliseconds, or a new interpreter, which works everywhere."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from multiprocessing.connection import Pipe
from typing import IO, Any, Protocol

from auditor.common.errors import AuditError
from auditor.common.packages import HOME
from auditor.running.loaded import Rules
from auditor.running.loading import Source
from auditor.running.reaper import OrphanReaper, end_tree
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
        with _FORKING, warnings.catch_warnings():
            # Python warns that our threads hold locks. The worker takes none of theirs.
            warnings.simplefilter("ignore", DeprecationWarning)
            ours, theirs = Pipe()
            if process := os.fork():
                theirs.close()
                _REAPER.adopt(process, forking=True)
        if not process:
            ours.close()
            _REAPER.forget()
            serve(theirs, source, rules, timer)
        self._process = process
        self.channel: Channel = ours

    def exit_code(self, flags: int = getattr(os, "WNOHANG", 0)) -> int | None:
        if self._code is None:
            with contextlib.suppress(ChildProcessError):
                ended, status = os.waitpid(self._process, flags)
                if ended:
                    self._code = os.waitstatus_to_exitcode(status)
        return self._code

    def end(self) -> int:
        _let_go(self._process, self.channel)
        return self.exit_code(flags=0) or 0  # without WNOHANG, this waits


class Spawned:
    """A worker in a new interpreter. It is no `multiprocessing` child, which would run the user's script again."""

    def __init__(self, parcel: bytes, timer: CallTimer) -> None:
        command = [sys.executable, "-P", "-c", _BOOT, str(HOME.parent)]
        # A group of its own keeps Ctrl-C away from it.
        flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, creationflags=flags)
        with _FORKING:
            _REAPER.adopt(self._process.pid, forking=False)
        assert self._process.stdout and self._process.stdin
        self.channel: Channel = Streams(self._process.stdout, self._process.stdin)
        with contextlib.suppress(OSError):
            self.channel.send((sys.path, timer.file, parcel))

    def exit_code(self) -> int | None:
        return self._process.poll()

    def end(self) -> int:
        _let_go(self._process.pid, self.channel)
        return self._process.wait()


def _let_go(process: int, channel: Channel) -> None:
    end_tree(process)
    with _FORKING:
        _REAPER.release(process)
    channel.close()


class Streams:
    """A channel over two pipes. A thread reads, because Windows cannot wait on a pipe."""

    def __init__(self, reading: IO[bytes], writing: IO[bytes]) -> None:
        self._writing = writing
        self._next: list[bytes] = []  # the message that `poll` has seen, if any
        self._arrived: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(reading,), daemon=True).start()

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
    os.dup2(2, 1)
    sys.path[:], file, parcel = channel.recv()
    try:
        source, rules = pickle.loads(parcel)
    except Exception as error:
        channel.send(
            Reply(
                None,
                error=AuditError(
                    f"the mechanism cannot be sent to a new process: {error!r}; name it as FILE.py:FUNCTION"
                ),
            )
        )
        return
    serve(channel, source, rules, CallTimer(rules.timeout, file))
