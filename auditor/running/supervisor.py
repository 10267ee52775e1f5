"""Keeps one worker process alive through hangs, exits and segfaults. It guards against accidents only."""

import contextlib
import io
import os
import signal
import threading
import time
import warnings
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe

from auditor.common.errors import AuditError
from auditor.running.failures import Failure
from auditor.running.guardian import Guardian, end_tree
from auditor.running.loading import Source
from auditor.running.subject import Rules, Subject, load_subject
from auditor.running.watch import Limits, Signal, Watch
from auditor.running.worker import TICK, Job, Reply, perform, serve

_GRACE = 0.15  # seconds that a worker has to end a replay by itself
_IMPORT_SECONDS = 30
# Held while forking, so that no worker inherits the far end of another's pipe.
_FORKING = threading.Lock()
_GUARDIAN = Guardian()


class Supervisor:
    def __init__(self, source: Source, rules: Rules, stop: Signal) -> None:
        self._source, self._rules, self._stop = source, rules, stop
        self._watch = Watch(rules.timeout)
        self._worker: tuple[int, Connection] | None = None

    def run(self, job: Job, limits: Limits) -> Reply:
        while True:
            if self._worker is None:
                self._start()
            assert self._worker is not None
            with contextlib.suppress(OSError):  # a dead worker shows when we wait for it
                self._worker[1].send((job, limits))
            outcome = self._wait(limits)
            if isinstance(outcome, Reply):
                return outcome
            call = self._watch.running_call
            if call is None:
                raise AuditError(f"{self._source.name}: between replays, it {outcome.detail}")
            if limits.reached(self._stop):
                return Reply(None)
            limits = replace(limits, deaths=limits.deaths | {call: outcome})

    def _start(self) -> None:
        self._watch.begin(Limits())
        with _FORKING, warnings.catch_warnings():
            # Python warns that our threads hold locks. The worker takes none of theirs.
            warnings.simplefilter("ignore", DeprecationWarning)
            ours, theirs = Pipe()
            process = os.fork()
            if process:
                theirs.close()
                _GUARDIAN.adopt(process)
        if not process:
            ours.close()
            _GUARDIAN.forget()
            serve(theirs, self._source, self._rules, self._watch)
        self._worker = process, ours
        seconds = max(_IMPORT_SECONDS, self._rules.timeout)
        outcome = self._wait(Limits(), time.monotonic() + seconds)
        if isinstance(outcome, Failure):
            cause = f"took over {seconds:g} s (--timeout)" if outcome.kind == "hang" else outcome.detail
            raise AuditError(f"{self._source.name}: cannot be imported: it {cause}")

    def _wait(self, limits: Limits, give_up: float = float("inf")) -> Reply | Failure:
        assert self._worker is not None
        process, connection = self._worker
        stopping = 0
        while not connection.poll(TICK):
            if self._stop.is_set():
                self._watch.ask_to_stop()
            stuck = limits.reached(self._stop) and self._watch.running_call is not None
            stopping = stopping + 1 if stuck else 0
            if self._watch.overdue_by() > _GRACE or stopping * TICK > _GRACE or time.monotonic() > give_up:
                self.close()
                return self._watch.hang()
            # A process that the mechanism started can hold the pipe open after the worker's death.
            ended, status = os.waitpid(process, os.WNOHANG)
            if ended and not connection.poll():
                self.close()
                return self._death(status)
        try:
            reply: Reply = connection.recv()
        except (EOFError, OSError):
            return self._death(self.close())
        if reply.error:
            self.close()
            raise AuditError(reply.error)
        return reply

    def _death(self, status: int) -> Failure:
        code = os.waitstatus_to_exitcode(status)
        cause = f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        return Failure("death", f"killed its process ({cause})", self._watch.line)

    def close(self) -> int:
        """End the worker and whatever it started. Returns its wait status."""
        if self._worker is None:
            return 0
        (process, connection), self._worker = self._worker, None
        end_tree(process)
        with _FORKING:
            _GUARDIAN.release(process)
        connection.close()
        with contextlib.suppress(ChildProcessError):
            return os.waitpid(process, 0)[1]
        return 0


class InProcess(Supervisor):
    """For systems without `fork`. Exceptions and `sys.exit` are caught; a hang or a segfault is not."""

    _subject: Subject | None = None

    def run(self, job: Job, limits: Limits) -> Reply:
        if self._stop.is_set():
            self._watch.ask_to_stop()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            self._subject = self._subject or load_subject(self._source, self._rules)
            return perform(self._subject, self._watch, job, limits)


def can_fork() -> bool:
    return hasattr(os, "fork")


def supervise(source: Source, rules: Rules, stop: Signal) -> Supervisor:
    return (Supervisor if can_fork() else InProcess)(source, rules, stop)
