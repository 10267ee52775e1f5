"""Spreads jobs over worker processes. Results come back in the order of the jobs."""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, islice, repeat
from typing import TYPE_CHECKING, Self, TypeVar, cast

from auditor.common.errors import AuditError
from auditor.running.batches import try_a_batch
from auditor.running.bid_forms import Trial, choose_form
from auditor.running.loaded import MechanismInfo, Rules
from auditor.running.loading import Source
from auditor.running.replayer import Replayer
from auditor.running.supervisor import Supervisor, supervise
from auditor.running.timer import Limits
from auditor.running.worker import Job, Reply

if TYPE_CHECKING:
    from auditor.running.cluster import Cluster

Value = TypeVar("Value")
_MOST_DEFAULT_JOBS = 8  # a round of the search has no more jobs than about this


def usual_jobs() -> int:
    """Return how many workers run side by side without --jobs."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_JOBS)


def _info(replayer: Replayer) -> MechanismInfo:
    return replayer.mechanism.info


class StopSignal:
    """Ends the jobs that can be interrupted: on Ctrl-C, or from a moment that can be brought forward."""

    def __init__(self, interrupt: threading.Event) -> None:
        self._interrupt, self.at = interrupt, math.inf

    def is_set(self) -> bool:
        """Return whether jobs must end now."""
        return self._interrupt.is_set() or time.time() > self.at


class Pool:
    """The workers of one mechanism."""

    def __init__(
        self,
        source: Source,
        rules: Rules,
        jobs: int | None = 1,
        stop: threading.Event | None = None,
        scheduler: str | None = None,
        ready_by: float = math.inf,
    ) -> None:
        """Calls that find out how the mechanism wants its bids end at `ready_by`, on the clock of `time.time`."""
        self._ready_by = ready_by
        self.source, self.rules, self.stop = source, rules, stop or threading.Event()
        self.stop_signal = StopSignal(self.stop)
        self._jobs = jobs or usual_jobs()
        # Each thread only waits for its own worker process, which it can kill without touching the others.
        self._threads = ThreadPoolExecutor(self._jobs)
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._open: set[Supervisor] = set()  # Python waits for their threads at its exit, so each must be closed
        self._idle: list[Supervisor] = []
        self._hung, self.slowest = False, 0.0
        self._closed = False

    def __enter__(self) -> Self:
        try:
            self.info = cast(MechanismInfo, self.run(_info, Limits(interruptible=False)))
            if self.info.setting.batch:
                self.run(try_a_batch, Limits(self._ready_by, max_fatal_calls=1))
                self._hung = False
            elif self.info.bid_form and not self.info.setting.bids:
                self._choose_bid_form()
            if self._scheduler:
                from auditor.running.cluster import Cluster
                from auditor.running.shipping import pack

                self._cluster = Cluster(
                    self._scheduler, self.stop_signal, self.run_fresh(pack, Limits(interruptible=False))
                )
        except BaseException:
            self.__exit__()
            raise
        return self

    def _choose_bid_form(self) -> None:
        form, _, failed = self.run(choose_form, Limits(self._ready_by)) or Trial()
        self.rules = replace(self.rules, bid_form=form)
        self.info = replace(self.info, bid_form=form, failed_trial=failed)
        self._hung = False  # that says nothing about the markets to come
        while self._idle:  # it has the old rules, and whatever the mechanism kept from those calls
            self._idle.pop().close()

    def __exit__(self, failure: object = None, *_: object) -> None:
        if failure:  # so that the threads start no new workers
            self.stop.set()
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in self._open.copy():
            supervisor.close()
        if self._cluster:
            self._cluster.close()

    def resume(self) -> None:
        """Accept jobs again after the stop signal. Workers that were told to stop stay so, and are let go."""
        while self.stop_signal.is_set() and self._idle:
            self._idle.pop().close()
        self.stop_signal.at = math.inf

    def run(self, job: Callable[[Replayer], Value], limits: Limits) -> Value | None:
        """Run one job on this machine. `None` means that it was stopped."""
        if self._closed or limits.reached(self.stop_signal):
            return None
        try:
            supervisor = self._idle.pop()
        except IndexError:
            supervisor = self._new_supervisor()
        reply = supervisor.run(job, self._informed(limits))
        self._idle.append(supervisor)
        return cast(Value | None, self._learn(reply).value)

    def run_fresh(self, job: Callable[[Replayer], Value], limits: Limits) -> Value | None:
        """Run one job in a process that has run nothing else."""
        if self._closed or limits.reached(self.stop_signal):
            return None
        supervisor = self._new_supervisor()
        try:
            return cast(Value | None, supervisor.run(job, replace(limits, slowest=self.slowest)).value)
        finally:
            supervisor.close()
            self._open.remove(supervisor)

    def _new_supervisor(self) -> Supervisor:
        supervisor = supervise(self.source, self.rules, self.stop_signal)
        self._open.add(supervisor)
        return supervisor

    def map(
        self, jobs: Iterable[Callable[[Replayer], Value]], limits: Limits, fresh: bool = False
    ) -> Iterator[Value | None]:
        """Run jobs side by side, here or on the cluster. Yield exactly one result for each, in their order.

        A job that was stopped or never answered gives `None`. With `fresh`, each runs in a new process.
        """
        waiting = list(jobs)
        if self._cluster:
            replies = self._cluster.map(cast(list[Job], waiting), self._informed(limits), fresh)
            values = (self._learn(reply).value for reply in replies)
            return islice(chain(values, repeat(None)), len(waiting))
        run = self.run_fresh if fresh else self.run
        if self._jobs == 1 or len(waiting) < 2:
            return (run(job, limits) for job in waiting)
        return self._threads.map(run, waiting, repeat(limits))

    def _informed(self, limits: Limits) -> Limits:
        return replace(limits, impatient=self._hung, slowest=self.slowest)

    def _learn(self, reply: Reply) -> Reply:
        self._hung |= reply.hung
        self.slowest = max(self.slowest, reply.slowest)
        return reply


@contextlib.contextmanager
def catching_interrupts() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets, so that work ends in good order. The second is not caught."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        if stop.is_set():
            raise KeyboardInterrupt
        pressed = True
        stop.set()

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield stop
    except AuditError:
        if pressed:  # Ctrl-C may be its cause, as when it hits a worker that is starting
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, previous)
