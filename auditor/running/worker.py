"""What happens inside a worker process: load the mechanism, then run jobs until told otherwise."""

import contextlib
import faulthandler
import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, Protocol

from auditor.common.errors import AuditError
from auditor.running.loaded import LoadedMechanism, Rules, load_mechanism
from auditor.running.loading import Source
from auditor.running.reaper import end_tree
from auditor.running.replayer import Replayer
from auditor.running.seeding import DrawsNoticed, Seeding
from auditor.running.timer import CallTimer, Limits, Stopped

Job = Callable[[Replayer], Any]
# Seconds between looks at the clock: soon enough for Ctrl-C, and too seldom to slow a replay.
TICK = 0.02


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


def serve(connection: Channel, source: Source, rules: Rules, timer: CallTimer) -> NoReturn:
    """Load the mechanism, and run the jobs that arrive until the connection closes. Then end the process."""
    try:
        _detach(timer)
        sys.argv = [str(source.file or source.name)]  # a file may parse its arguments on import
        mechanism = load_mechanism(source, rules)
        connection.send(Reply(None))
        while True:
            connection.send(perform(mechanism, timer, *connection.recv()))
    except (EOFError, BrokenPipeError):  # the auditor is gone
        end_tree(os.getpid())
    except AuditError as error:
        connection.send(Reply(None, error=AuditError(*error.args)))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{os.path.basename(frame.filename)}:{frame.lineno}"
        connection.send(Reply(None, error=AuditError(f"{source.name}: the audit failed at {where}: {error!r}")))
    finally:
        os._exit(0)  # never return into the supervisor's stack, nor run its exit handlers


def _detach(timer: CallTimer) -> None:
    """Leave the terminal and its Ctrl-C to the supervisor, and start the timer."""
    with contextlib.suppress(AttributeError):
        os.setpgid(0, 0)
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.disable()
    gc.freeze()  # collections would otherwise walk, and so copy, all that was inherited
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = sys.stderr = os.fdopen(1, "w", encoding="utf-8", errors="replace", closefd=False)
    sys.dont_write_bytecode = True
    if hasattr(signal, "setitimer"):  # without it, as on Windows, the supervisor ends a hang by ending the worker
        signal.signal(signal.SIGALRM, lambda *_: timer.tick())
        signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
