"""Runs a pool's jobs on a Dask cluster, through joblib's backend."""

import contextlib
import logging
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any, cast

import cloudpickle
from joblib import Parallel, delayed, parallel_config

from auditor.common.errors import AuditError, import_extra
from auditor.running.failures import message_of
from auditor.running.seeding import generators_kept
from auditor.running.shipping import Parcel
from auditor.running.supervisor import supervise
from auditor.running.timer import Limits, Signal
from auditor.running.worker import Job, Reply

_CONNECT_SECONDS = 5  # a scheduler that is there answers at once
_WORKER_SECONDS = 30  # to wait for a worker, which may be starting or restarting
_POLL_SECONDS = 0.25  # between looks at the stop signal and at the cluster's health
_LATE_SECONDS = 2  # past a time limit, for results that are on their way
_BATCHES_A_THREAD = 4  # so that one slow batch does not leave the other threads idle
_LARGEST_BATCH = 50  # jobs. Results come a batch at a time, and a killed worker loses its whole batch


def run_batch(parcel: Parcel, jobs: list[Job], limits: Limits) -> list[Reply]:
    """Runs on a Dask worker, where the mechanism gets a process of its own, as it does locally."""
    replies = []
    with (
        parcel.unpacked() as (source, rules),
        contextlib.closing(supervise(source, rules, threading.Event())) as supervisor,
    ):
        for job in jobs:
            try:
                reply = supervisor.run(job, limits)
            except AuditError as error:
                return [Reply(None, error=error)]
            limits = replace(limits, impatient=reply.hung, slowest=reply.slowest)
            replies.append(reply)
    return replies


def _sealed(task: Callable[[], list[Reply]]) -> Callable[[], Any]:
    """Return the task as a function with no arguments, which any Python can unpickle.

    joblib scatters large arguments, and a killed worker takes those with it. It also waits for ever on a task that a
    worker cannot unpickle, as one with another version of the auditor cannot.
    """
    pickled = cloudpickle.dumps(task)
    return lambda: cloudpickle.loads(pickled)()


class Cluster:
    """A connection to a Dask scheduler, and the mechanism packed for its workers."""

    def __init__(self, address: str, stop: Signal, parcel: Parcel | None) -> None:
        distributed = import_extra("distributed", "cluster", "--scheduler")
        self._address, self._stop, self._parcel = address, stop, cast(Parcel, parcel)
        with contextlib.ExitStack() as undo:
            logger = logging.getLogger("distributed")
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
            undo.enter_context(generators_kept())  # Dask draws from them, to spread out its retries
            self._client = undo.enter_context(self._connect(distributed))
            self._wait_for_a_worker()
            self._undo = undo.pop_all()

    def _connect(self, distributed: ModuleType) -> Any:
        try:
            return contextlib.closing(distributed.Client(self._address, timeout=_CONNECT_SECONDS))
        except Exception as error:
            cause = "start one with `dask scheduler`" if isinstance(error, OSError) else message_of(error)
            raise self._failed(f"no Dask scheduler answers; {cause}") from None

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise self._failed(f"it has no workers; start one with `dask worker {self._address}`") from None
        self._had_workers = time.monotonic()

    def map(self, jobs: list[Job], limits: Limits, fresh: bool) -> Iterator[Reply]:
        """Yield the replies in the order of the jobs. After a stop or a time limit, the rest never come."""
        arrived: queue.SimpleQueue[list[Reply] | Exception | None] = queue.SimpleQueue()
        # joblib waits for ever on a lost scheduler or task, so it gets a thread that we can walk away from.
        threading.Thread(target=self._dispatch, args=(jobs, limits, fresh, arrived.put), daemon=True).start()
        while not self._stop.is_set() and time.time() < limits.deadline + _LATE_SECONDS:
            try:
                replies = arrived.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                self._check_health()
                continue
            if replies is None:
                return
            if isinstance(replies, Exception):
                raise self._failed(
                    f"{type(replies).__name__}: {message_of(replies)} "
                    "(every worker needs this version of the auditor, and the mechanism's libraries)"
                )
            for reply in replies:
                if reply.error:
                    raise AuditError(f"on the cluster, {reply.error}")
                yield reply

    def _dispatch(self, jobs: list[Job], limits: Limits, fresh: bool, deliver: Callable[[Any], None]) -> None:
        try:
            threads = max(1, sum(self._client.nthreads().values()))
            largest = 1 if fresh else _LARGEST_BATCH  # each batch gets a new process
            size = min(largest, math.ceil(len(jobs) / (threads * _BATCHES_A_THREAD))) or 1
            batches = [
                _sealed(partial(run_batch, self._parcel, jobs[start : start + size], limits))
                for start in range(0, len(jobs), size)
            ]
            with parallel_config(backend="dask", client=self._client):
                if threads == 1:  # joblib would run the tasks on this machine
                    results = (self._client.submit(batch, pure=False).result() for batch in batches)
                else:
                    parallel = Parallel(n_jobs=-1, batch_size=1, return_as="generator")
                    results = parallel(delayed(batch)() for batch in batches)
                for replies in results:
                    deliver(replies)
            deliver(None)
        except Exception as error:
            deliver(error)

    def _check_health(self) -> None:
        if self._client.status != "running":
            raise self._failed("the scheduler went away")
        for task in list(self._client.futures.values()):
            if task.status == "error":
                raise self._failed(f"a task failed: {message_of(task.exception)}")
        try:
            working = self._client.nthreads()
        except Exception:
            raise self._failed("the scheduler went away") from None
        if working:
            self._had_workers = time.monotonic()
        elif time.monotonic() > self._had_workers + _WORKER_SECONDS:
            raise self._failed("no worker is left")

    def _failed(self, cause: str) -> AuditError:
        return AuditError(f"--scheduler {self._address}: {cause}")

    def close(self) -> None:
        """Disconnect. The cluster keeps running."""
        self._undo.close()
