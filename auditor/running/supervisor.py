"""Keeps one worker process alive through hangs, exits and segfaults. It guards against accidents only."""

import contextlib
import io
import os
import pickle
import signal
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

from auditor.common.errors import AuditError
from auditor.model.faults import Cause, FaultKind
from auditor.running.failures import Failure
from auditor.running.loaded import LoadedMechanism, Rules, load_mechanism
from auditor.running.loading import Source
from auditor.running.processes import Forked, Spawned, Worker
from auditor.running.timer import CallTimer, Limits, Signal
from auditor.running.worker import TICK, Job, Reply, perform

# Seconds that a worker has to end a replay by itself: several ticks of its timer.
_GRACE = 0.15
# A mechanism may import a heavy library, which takes longer than any one replay should.
_IMPORT_SECONDS = 30
_IN_PROCESS = threading.Lock()  # the global generators, stdout and stderr are shared


class Supervisor:
    """Runs jobs in one worker process, and starts another when a call kills it."""

    def __init__(self, source: Source, rules: Rules, stop: Signal, parcel: bytes | None = None) -> None:
        """With a `parcel`, which is the first two pickled, workers are spawned rather than forked."""
        self._source = source
        self._rules = rules
        self._stop = stop
        self._parcel = parcel
        self._folder = None
        file = None
        if parcel:  # a spawned worker shares the timer through a file
            self._folder = tempfile.TemporaryDirectory(prefix="auditor-", ignore_cleanup_errors=True)
            file = os.path.join(self._folder.name, "timer")
            Path(file).touch()
        self._timer = CallTimer(rules.timeout, file)
        self._worker: Worker | None = None

    def run(self, job: Job, limits: Limits) -> Reply:
        """Return a job's reply. After a fatal call the job runs again in a new worker, which skips that call."""
        while True:
            if self._worker is None:
                self._start()
            assert self._worker is not None
            with contextlib.suppress(OSError):  # a dead worker shows when we wait for it
                self._worker.channel.send((job, limits))
            outcome = self._wait(limits)
            if isinstance(outcome, Reply):
                return outcome
            call = self._timer.running_call
            if call is None:
                raise AuditError(f"{self._source.name}: between replays, it {outcome.detail}")
            if limits.reached(self._stop):
                return Reply(None)
            limits = replace(limits, deaths=limits.deaths | {call: outcome})

    def _start(self) -> None:
        self._timer.begin(Limits())
        if self._parcel:
            self._worker = Spawned(self._parcel, self._timer)
        else:
            self._worker = Forked(self._source, self._rules, self._timer)
        seconds = max(_IMPORT_SECONDS, self._rules.timeout)
        outcome = self._wait(Limits(), time.monotonic() + seconds)
        if isinstance(outcome, Failure):
            cause = f"took over {seconds:g} s (--timeout)" if outcome.hung else outcome.detail
            raise AuditError(f"{self._source.name}: cannot be imported: it {cause}")

    def _wait(self, limits: Limits, give_up: float = float("inf")) -> Reply | Failure:
        assert self._worker is not None
        worker, connection = self._worker, self._worker.channel
        stopping = 0  # ticks for which a replay has ignored the call to stop
        while not connection.poll(TICK):
            if self._stop.is_set():
                self._timer.ask_to_stop()
            stuck = limits.reached(self._stop) and self._timer.running_call is not None
            stopping = stopping + 1 if stuck else 0
            if self._timer.overdue_by() > _GRACE or stopping * TICK > _GRACE or time.monotonic() > give_up:
                self._end_worker()
                return self._timer.hang()
            # A process that the mechanism started can hold the pipe open after the worker's death.
            if worker.exit_code() is not None and not connection.poll():
                return self._death()
        try:
            reply: Reply = connection.recv()
        except (EOFError, OSError):
            return self._death()
        if reply.error:
            self._end_worker()
            raise reply.error
        return reply

    def _death(self) -> Failure:
        code = self._end_worker()
        cause = f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        return Failure(FaultKind(Cause.DEATH), f"killed its process ({cause})", self._timer.line)

    def _end_worker(self) -> int:
        worker, self._worker = self._worker, None
        return worker.end() if worker else 0

    def close(self) -> None:
        """End the worker, and remove its files."""
        self._end_worker()
        if self._folder:
            self._folder.cleanup()


class InProcess(Supervisor):
    """The last resort, for a function that cannot be sent to a new process.

    Exceptions and `sys.exit` are caught; a hang or a segfault is not.
    """

    _mechanism: LoadedMechanism | None = None

    def run(self, job: Job, limits: Limits) -> Reply:
        if self._stop.is_set():
            self._timer.ask_to_stop()
        with _IN_PROCESS, contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            self._mechanism = self._mechanism or load_mechanism(self._source, self._rules)
            return perform(self._mechanism, self._timer, job, limits)


def can_fork() -> bool:
    """Return whether workers are forked, rather than spawned."""
    return hasattr(os, "fork") and os.environ.get("AUDITOR_WORKERS") != "spawn"


def supervise(source: Source, rules: Rules, stop: Signal) -> Supervisor:
    """Return the best supervisor that this platform and this mechanism allow."""
    if can_fork():
        return Supervisor(source, rules, stop)
    import cloudpickle

    try:
        return Supervisor(source, rules, stop, cloudpickle.dumps((source, rules)))
    except (pickle.PicklingError, TypeError, AttributeError):
        return InProcess(source, rules, stop)
