"""What happens inside a worker process: load the mechanism, then run jobs until told otherwise."""

import contextlib
import faulthandler
import gc
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, NoReturn, Protocol

from auditor.common.errors import AuditError
from auditor.running.heavy_libraries import keep_numpy_to_one_thread, keep_torch_to_one_thread
from auditor.running.leftovers import Leftovers
from auditor.running.loaded import LoadedMechanism, Rules, load_mechanism
from auditor.running.loading import Source
from auditor.running.replayer import Replayer
from auditor.running.seeding import DrawsNoticed, Seeding
from auditor.running.threads import start_unseen
from auditor.running.timer import CallTimer, Limits, Stopped

Job = Callable[[Replayer], Any]
# Just more than the markets in hand have, so that they start no collection. Far more would let garbage pile up.
_OBJECTS_TO_A_COLLECTION = 3000


class Channel(Protocol):
    """One end of the connection between a supervisor and its worker."""

    def send(self, obj: Any) -> None:
        """Send an object to the other end."""

    def recv(self) -> Any:
        """Wait for the next object and return it. Raise `EOFError` if the other end has closed."""

    def poll(self, timeout: float | None = 0.0) -> bool:
        """Return whether `recv` would not have to wait, after waiting up to `timeout` seconds."""

    def close(self) -> None:
        """Close this end."""


class Reply(NamedTuple):
    """What a job returned, and what it showed about the mechanism's speed."""

    value: Any  # `None` if the job was stopped before it had anything
    hung: bool = False
    slowest: float = 0.0
    error: AuditError | None = None


def perform(mechanism: LoadedMechanism, timer: CallTimer, job: Job, limits: Limits) -> Reply:
    """Run one job and return its reply. It starts again whenever its assumption about seeding proves wrong."""
    timer.begin(limits)
    value = None
    for seeding in Seeding:
        replayer = Replayer(mechanism, timer, seeding)
        try:
            value = job(replayer)
            replayer.notice_draws()
            break
        except DrawsNoticed:
            timer.fatal_calls = 0
        except Stopped:
            break
    return Reply(value, timer.hung, timer.slowest)


def serve(connection: Channel, source: Source, rules: Rules, timer: CallTimer, leftovers: Leftovers) -> NoReturn:
    """Load the mechanism, and run the jobs that arrive until the connection closes. Then end the process."""
    try:
        _detach()
        _forget_the_parent()
        leftovers.collect()
        start_unseen(partial(timer.watch, threading.get_ident()))
        sys.argv = [str(source.file or source.name)]  # a file may parse its arguments on import
        keep_torch_to_one_thread(inherited=True)
        mechanism = load_mechanism(source, rules)
        keep_torch_to_one_thread(inherited=False)
        if mechanism.info.setting.batch:
            keep_numpy_to_one_thread()
        connection.send(Reply(None))
        while True:
            connection.send(perform(mechanism, timer, *connection.recv()))
    except (EOFError, BrokenPipeError):  # the auditor is gone, and its reaper clears up
        pass
    except AuditError as error:
        connection.send(Reply(None, error=AuditError(*error.args)))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{os.path.basename(frame.filename)}:{frame.lineno}"
        connection.send(Reply(None, error=AuditError(f"{source.name}: the audit failed at {where}: {error!r}")))
    finally:
        os._exit(0)  # never return into the supervisor's stack, nor run its exit handlers


def _detach() -> None:
    """Leave the terminal and its Ctrl-C to the supervisor."""
    with contextlib.suppress(AttributeError):
        os.setpgid(0, 0)
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.disable()
    gc.freeze()  # collections would otherwise walk, and so copy, all that was inherited
    gc.set_threshold(_OBJECTS_TO_A_COLLECTION)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = sys.stderr = os.fdopen(1, "w", encoding="utf-8", errors="replace", closefd=False)
    sys.dont_write_bytecode = True


def _forget_the_parent() -> None:
    """Undo what a fork inherits from a debugger or a cluster's worker, so that the mechanism runs as in a script."""
    sys.settrace(None)
    if multiprocessing.parent_process():
        multiprocessing.current_process().daemon = False  # a daemon may have no children
        multiprocessing.set_start_method(None, force=True)
