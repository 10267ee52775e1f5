"""Keeps one worker process alive through hangs, exits and segfaults. It guards against accidents only."""

import contextlib
import io
import signal
import sys
import tempfile
import threading
import time
from dataclasses import replace
from typing import NamedTuple

from auditor.common.errors import AuditError
from auditor.model.faults import Cause, FaultKind
from auditor.running.failures import FORK_ADVICE, Failure
from auditor.running.loaded import LoadedMechanism, Rules, load_mechanism
from auditor.running.loading import Source
from auditor.running.pickling import pickled_for_a_new_process
from auditor.running.processes import Forked, Spawned, Worker, can_fork, prefers_fork
from auditor.running.seeding import generators_kept
from auditor.running.timer import SHARED_BYTES, CallTimer, Limits, Signal
from auditor.running.worker import Job, Reply, perform

# Seconds between looks at a worker's clock: soon enough for Ctrl-C.
_TICK = 0.05
# Seconds that a worker has to end a replay by itself: several of its own looks at the clock.
_GRACE = 0.2
# Seconds for which a job that had to be killed at a stop may run again, to return what it had found.
_SALVAGE_SECONDS = 1.0
# Seconds to wait for a reply that a worker sent just before it ended. A spawned one's comes through another thread.
_LAST_WORDS_SECONDS = 1.0
# A mechanism may import a heavy library, which takes longer than any one replay should. Several workers that read
# PyTorch from a cold disk at once can take a minute.
_IMPORT_SECONDS = 120
_IN_PROCESS = threading.Lock()  # the global generators, stdout and stderr are shared


class _Loss(NamedTuple):
    """How a worker was lost."""

    call: int | None  # that was running
    failure: Failure | None  # `None` if it was killed only because the job had to stop


class Supervisor:
    """Runs jobs in one worker process, and starts another when a call kills it."""

    def __init__(self, source: Source, rules: Rules, stop: Signal, parcel: bytes | None = None) -> None:
        """With a `parcel`, which is the first two pickled, workers are spawned rather than forked."""
        self._source = source
        self._rules = rules
        self._stop = stop
        self._parcel = parcel
        self._worker: Worker | None = None
        self._closed = False
        if parcel:
            # The system removes this file by itself, which we could not do on Windows while it is mapped.
            self._timer_file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._timer_file.write(bytes(SHARED_BYTES))
            self._timer = CallTimer(rules.timeout, self._timer_file.fileno())
        else:
            self._timer = CallTimer(rules.timeout, suspects_fork=not source.command)

    def run(self, job: Job, limits: Limits) -> Reply:
        """Return a job's reply. After a fatal call the job runs again in a new worker, which skips that call."""
        while True:
            outcome = self._attempt(job, limits)
            if isinstance(outcome, Reply):
                return outcome
            if self._closed:  # by another thread, because the audit has failed
                return Reply(None)
            call, failure = outcome
            if call is None:
                assert failure
                raise AuditError(f"{self._source.name}: between replays, it {failure.detail}")
            limits = replace(limits, deaths=limits.deaths | {call: failure})
            if limits.reached(self._stop):
                return self._salvage(job, replace(limits, deaths=limits.deaths | {call + 1: None}))

    def _salvage(self, job: Job, limits: Limits) -> Reply:
        """Repeat a job as far as it had come, so that a stop does not lose what it had seen."""
        self._start()
        outcome = self._attempt(job, replace(limits, interruptible=False, deadline=time.time() + _SALVAGE_SECONDS))
        return outcome if isinstance(outcome, Reply) else Reply(None)

    def _attempt(self, job: Job, limits: Limits) -> Reply | _Loss:
        worker = self._worker or self._start()
        with contextlib.suppress(OSError):  # a dead worker shows when we wait for it
            worker.channel.send((job, limits))
        return self._wait(worker, limits)

    def _start(self) -> Worker:
        self._timer.begin(Limits())
        worker: Worker
        if self._parcel:
            worker = Spawned(self._parcel, self._timer_file)
        else:
            worker = Forked(self._source, self._rules, self._timer)
        self._worker = worker
        seconds = max(_IMPORT_SECONDS, self._rules.timeout)
        outcome = self._wait(worker, Limits(), time.monotonic() + seconds)
        if isinstance(outcome, Reply):
            return worker
        if outcome.failure:
            cause = outcome.failure.detail
        else:
            cause = f"took over {seconds:g} s (--timeout)" + (FORK_ADVICE if self._timer.suspects_fork else "")
        raise AuditError(f"{self._source.name}: cannot be imported: it {cause}")

    def _wait(self, worker: Worker, limits: Limits, give_up: float = float("inf")) -> Reply | _Loss:
        connection, timer = worker.channel, self._timer
        stopping = 0  # ticks for which a replay has ignored the call to stop
        while not connection.poll(_TICK):
            if self._stop.is_set():
                timer.ask_to_stop()
            call = timer.running_call
            if timer.overdue_by() > _GRACE and call == timer.running_call:
                self._end_worker()
                return _Loss(call, timer.hang())
            stopping = stopping + 1 if call and limits.reached(self._stop) else 0
            # A native call cannot be interrupted, so it gets as long as the others took.
            if stopping * _TICK > _GRACE + timer.slowest_so_far or time.monotonic() > give_up or self._closed:
                self._end_worker()
                return _Loss(call, None)
            # A process that the mechanism started can hold the pipe open after the worker's death.
            if worker.exit_code() is not None and not connection.poll(_LAST_WORDS_SECONDS):
                return self._death()
        try:
            reply: Reply = connection.recv()
        except (EOFError, OSError):
            return self._death()
        if reply.error:
            self._end_worker()
            raise reply.error
        return reply

    def _death(self) -> _Loss:
        code = self._end_worker()
        cause = f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        failure = Failure(FaultKind(Cause.DEATH), f"killed its process ({cause})", self._timer.line)
        return _Loss(self._timer.running_call, failure)

    def _end_worker(self) -> int:
        worker, self._worker = self._worker, None
        return worker.end() if worker else 0

    def close(self) -> None:
        """End the worker, and all that it started."""
        self._closed = True
        self._end_worker()
        if self._parcel:
            self._timer_file.close()


class InProcess(Supervisor):
    """The last resort, for a function that cannot be sent to a new process.

    Exceptions and `sys.exit` are caught; a hang or a segfault is not.
    """

    _mechanism: LoadedMechanism | None = None

    def run(self, job: Job, limits: Limits) -> Reply:
        if self._stop.is_set():
            self._timer.ask_to_stop()
        callers_tracer = sys.gettrace()
        nowhere = io.StringIO()
        with _IN_PROCESS, generators_kept(), contextlib.redirect_stdout(nowhere), contextlib.redirect_stderr(nowhere):
            try:
                self._mechanism = self._mechanism or load_mechanism(self._source, self._rules)
                return perform(self._mechanism, self._timer, job, limits)
            finally:
                sys.settrace(callers_tracer)


def supervise(source: Source, rules: Rules, stop: Signal) -> Supervisor:
    """Return the best supervisor that this platform and this mechanism allow."""
    parcel = None if prefers_fork() else pickled_for_a_new_process(source, rules)
    if parcel or can_fork():
        return Supervisor(source, rules, stop, parcel)
    return InProcess(source, rules, stop)
