"""Threads that stay out of the way of the user's code."""

import _thread
import contextlib
import contextvars
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Value = TypeVar("Value")


def start_unseen(function: Callable[[], object]) -> None:
    """Run a function in the background, in a thread that `threading` does not list and that takes no signals."""

    def run() -> None:
        with contextlib.suppress(AttributeError):  # Windows has no masks
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        function()

    _thread.start_new_thread(run, ())


def outside_any_pool(function: Callable[[], Value]) -> Value:
    """Return the function's result. Unless this is the main thread, it is called in a new one.

    joblib and Dask keep settings in the threads that run their tasks. A fork from one would hand those to the
    mechanism, whose own use of joblib would then wait for a cluster that it cannot reach.
    """
    if threading.current_thread() is threading.main_thread():
        return function()
    result: Future[Value] = Future()

    def run() -> None:
        try:
            result.set_result(function())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=False).start()
    return result.result()
