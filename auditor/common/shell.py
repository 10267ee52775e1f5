"""Commands as they are typed in the user's shell, which on Windows is taken to be cmd.exe."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w@+=:,./\\-]+")


def command_line(words: Iterable[str]) -> str:
    """Return the words as one command, quoted so that the shell hands over the same words."""
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """Return one word as it must be typed."""
    return _quoted_for_cmd(word) if _on_windows() else shlex.quote(word)


def words_of(command: str) -> list[str]:
    """Return the words of a command, or raise `ValueError`. On Windows a backslash is part of a path."""
    reader = shlex.shlex(command, posix=True)
    reader.whitespace_split = True
    reader.commenters = ""
    if _on_windows():
        reader.escape = ""
    return list(reader)


def _on_windows() -> bool:
    return sys.platform == "win32"


def _quoted_for_cmd(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # cmd.exe expands %NAME% even between quotes, and a caret escapes only outside them.
    return "^%".join(_in_double_quotes(part) if part else "" for part in word.split("%")) or '""'


def _in_double_quotes(text: str) -> str:
    """Backslashes are doubled only before a quote. So is a quote, since cmd.exe would take \\" for the closing one."""
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'
