"""Why a replay gave no awards, in words that point at the user's own code."""

import linecache
import os
import re
import site
import sys
import sysconfig
import traceback
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from auditor.common.packages import HOME
from auditor.model.faults import Cause, FaultKind
from auditor.running.heavy_libraries import advice_on

# Characters of a quoted line and of an exception's message. More would swamp the sentence that they are in.
_LONGEST_CODE = 160
_LONGEST_MESSAGE = 300
# A fork copies a library's locks and queues, but not the threads that serve them.
FORK_ADVICE = " in a forked worker (if it uses threads, try AUDITOR_WORKERS=spawn)"


def _spellings(*paths: str) -> tuple[str, ...]:
    """Return each path as it is, and without links. Python names a file by whichever way it was reached."""
    return tuple(os.path.normcase(spelt) for path in paths for spelt in (path, os.path.realpath(path)))


def _folders(*paths: str) -> tuple[str, ...]:
    return tuple(spelt + os.sep for spelt in _spellings(*paths))


_PACKAGES = (str(HOME), os.path.dirname(os.path.dirname(__file__)))
_OURS = _folders(*_PACKAGES)
_BUILT_INS = _folders(*(os.path.join(package, "_mechanisms") for package in _PACKAGES))
_STDLIB = _folders(sysconfig.get_path("stdlib"), os.path.dirname(os.__file__))
# On Windows the first list also has the environment's own folder, which may be the user's project.
_INSTALLED = _folders(*(one for one in site.getsitepackages() if one != sys.prefix), site.getusersitepackages())


class Failure(NamedTuple):
    """A call that gave no awards. `detail` continues "the mechanism ...", or is its reason for declining."""

    kind: FaultKind
    detail: str
    location: str | None = None

    @property
    def declined(self) -> bool:
        """Whether the mechanism said that the market is outside its model, which is no fault."""
        return self.kind.cause is Cause.DECLINED

    @property
    def hung(self) -> bool:
        """Whether the call ran out of time."""
        return self.kind.cause is Cause.HANG

    @property
    def fatal(self) -> bool:
        """Whether the call cost a timeout or a process."""
        return self.kind.leaves_no_traceback or self.kind.cause is Cause.PROGRAM_EXIT

    @property
    def where(self) -> str:
        """The user's line, as the end of a sentence."""
        return f" at {self.location}" if self.location else ""

    @property
    def in_words(self) -> str:
        """What the mechanism did, as the rest of a sentence that starts with it."""
        if self.declined:
            return f"declined the market ({self.detail or 'no reason given'})"
        return self.detail + self.where


def hang(seconds: float, suspects_fork: bool) -> Failure:
    """Return the failure of a call that outlasted this timeout."""
    detail = f"did not return within {seconds:g} s (--timeout)"
    return Failure(FaultKind(Cause.HANG), detail + FORK_ADVICE if suspects_fork else detail)


@cache
def owner(filename: str) -> Literal["auditor", "python", "library", "user"]:
    """Return whose code a file is. The built-in mechanisms count as the user's."""
    if filename.startswith("<"):  # no file, so it must not be looked for in the current folder
        return "python" if filename.startswith("<frozen") else "user"
    names = _spellings(filename)
    if any(name.startswith(_OURS) for name in names):
        return "user" if any(name.startswith(_BUILT_INS) for name in names) else "auditor"
    if any(name.startswith(_INSTALLED) or "site-packages" in name for name in names):
        return "library"
    return "python" if any(name.startswith(_STDLIB) for name in names) else "user"


def _code_at(filename: str, line: int) -> str:
    return linecache.getline(filename, line).strip()[:_LONGEST_CODE]


def place(filename: str, line: int) -> str:
    """Return a line's place and text. Only the file's name is given, so that a report reads the same anywhere."""
    code = _code_at(filename, line)
    return f"{os.path.basename(filename)}:{line}" + (f": {code}" if code else "")


def _users_frame(innermost_first: list[tuple[str, int]]) -> tuple[str, int] | None:
    for wanted in ("user", "library"):
        for filename, line in innermost_first:
            if owner(filename) == wanted and filename != "<string>":
                return filename, line
    return None


def users_line(innermost_first: list[tuple[str, int]]) -> str | None:
    """Return the place of the innermost of these frames that is the user's, or failing that a library's."""
    frame = _users_frame(innermost_first)
    return place(*frame) if frame else None


def message_of(error: BaseException) -> str:
    """Return an exception's message on one line, in words that are the same in every run."""
    try:
        message = str(error)
    except Exception:
        message = "(its message could not be printed)"
    # Addresses differ from run to run.
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(message.split()))[:_LONGEST_MESSAGE]


def failure_from(error: BaseException) -> Failure:
    """Describe an exception that left the user's code."""
    frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    frame = _users_frame(frames[::-1])
    location = place(*frame) if frame else None
    if isinstance(error, SystemExit):
        return Failure(FaultKind(Cause.SYS_EXIT), f"called sys.exit({message_of(error)})", location)
    name = type(error).__name__
    kind = FaultKind(Cause.RAISED, name)
    if frame:
        filename, line = frame
        kind = replace(kind, file=os.path.basename(filename), code=_code_at(filename, line) or None, line=line)
    message = message_of(error)
    return Failure(kind, f"raised {name}: {message}".removesuffix(": ") + advice_on(message), location)
