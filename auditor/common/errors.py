"""The one error that users see."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

_LISTED_NAMES = 30  # room for all the built-in names of any one sort, but not for every column of a wide table


class AuditError(Exception):
    """The audit could not be done. The message is one line that names the place and the cause.

    Any further arguments are lines of code that go with it.
    """

    def __str__(self) -> str:
        return "\n    ".join(map(str, self.args))


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message for a name that is not one of `known`, with the likeliest fix."""
    choices = list(known)
    close = difflib.get_close_matches(name, choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(choices[:_LISTED_NAMES]) or 'none'}"
    return f"unknown {kind} {name!r} ({hint})"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Return an optional dependency, or raise `AuditError` with the command that installs its `extra`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise AuditError(
            f"{purpose} needs the {extra!r} extra: in the auditor's checkout, run pip install '.[{extra}]'"
        ) from error
