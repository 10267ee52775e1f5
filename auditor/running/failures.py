"""Why a replay gave no awards, in words that point at the user's own code."""

import linecache
import os
import re
import site
import sysconfig
import traceback
from functools import cache
from typing import Literal, NamedTuple

from auditor.common.packages import HOME

_PACKAGE = str(HOME) + os.sep
_STANDARD = sysconfig.get_path("stdlib") + os.sep
_INSTALLED = tuple(folder + os.sep for folder in (*site.getsitepackages(), site.getusersitepackages()))


class Failure(NamedTuple):
    kind: Literal["declined", "error", "hang", "death"]
    detail: str
    location: str | None = None

    @property
    def fatal(self) -> bool:
        return self.kind in ("hang", "death")

    @property
    def status(self) -> Literal["declined", "failed"]:
        """What becomes of a market whose truthful run ends so."""
        return "declined" if self.kind == "declined" else "failed"

    @property
    def where(self) -> str:
        return f" at {self.location}" if self.location else ""


def hang(seconds: float) -> Failure:
    return Failure("hang", f"did not return within {seconds:g} s (--timeout)")


def fatality(detail: str | None) -> Literal["hang", "death"] | None:
    """How a failure ended its replay, if it left no traceback. Stored witnesses have only the words."""
    detail = detail or ""
    return "hang" if detail.startswith("did not return") else "death" if detail.startswith("killed its") else None


@cache
def owner(filename: str) -> Literal["auditor", "python", "library", "user"]:
    if filename.startswith(_PACKAGE):
        return "user" if filename.startswith(_PACKAGE + "_mechanisms") else "auditor"
    if filename.startswith(_INSTALLED) or "site-packages" in filename:
        return "library"
    return "python" if filename.startswith((_STANDARD, "<frozen")) else "user"


def place(filename: str, line: int) -> str:
    """Only the file's name is given, so that a report reads the same on every machine."""
    code = linecache.getline(filename, line).strip()[:160]
    return f"{os.path.basename(filename)}:{line}" + (f": {code}" if code else "")


def users_line(innermost_first: list[tuple[str, int]]) -> str | None:
    for wanted in ("user", "library"):
        for filename, line in innermost_first:
            if owner(filename) == wanted and filename != "<string>":
                return place(filename, line)
    return None


def message_of(error: BaseException) -> str:
    try:
        message = str(error)
    except Exception:
        message = "(its message could not be printed)"
    # Addresses differ from run to run.
    return re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(message.split()))[:300]


def failure_from(error: BaseException) -> Failure:
    frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    if isinstance(error, SystemExit):
        detail = f"called sys.exit({message_of(error)})"
    else:
        detail = f"raised {type(error).__name__}: {message_of(error)}".removesuffix(": ")
    return Failure("error", detail, users_line(frames[::-1]))
