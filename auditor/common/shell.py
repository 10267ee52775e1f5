"""Commands as they are typed in the user's shell."""

import shlex
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    """Return the words as one command, quoted so that the shell hands over the same words."""
    return shlex.join(words)
