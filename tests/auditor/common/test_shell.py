"""Commands for cmd.exe, which is simulated from its documented rules."""

import re
import sys
import types

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auditor.common import shell
from auditor.running.loading import Source


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "sys", types.SimpleNamespace(platform="win32"))


def through_cmd(line):
    """What cmd.exe hands to the program."""
    assert not re.search(r"%\w+%", line)
    handed, quoted, characters = "", False, iter(line)
    for character in characters:
        quoted ^= character == '"'
        assert quoted or character not in "&|<>()"
        handed += next(characters) if character == "^" and not quoted else character
    return handed


def arguments_in(line):
    """As the C runtime splits a command line."""
    words, quoted, at = [None], False, 0
    while at < len(line):
        slashes = re.match(r'\\+(?=")', line[at:])
        if line[at] == " " and not quoted:
            words.append(None)
            at += 1
            continue
        if slashes:
            pairs, odd = divmod(slashes.end(), 2)
            piece, length = "\\" * pairs + '"' * odd, slashes.end() + odd
        elif quoted and line.startswith('""', at):
            piece, length = '"', 2
        elif line[at] == '"':
            piece, length, quoted = "", 1, not quoted
        else:
            piece, length = line[at], 1
        words[-1] = (words[-1] or "") + piece
        at += length
    return words


def test_cmd_hands_over_the_same_words(windows):
    @given(st.lists(st.text("a \"'\\%^&|<>(;=é"), min_size=1))
    def check(words):
        assert arguments_in(through_cmd(shell.command_line(words))) == words

    check()
    words = ["scan", r"C:\bids\m.py:f", "exec:node a.js", "rule='low'"]
    assert shell.command_line(words) == r"""scan C:\bids\m.py:f "exec:node a.js" "rule='low'" """.strip()


def test_a_backslash_is_part_of_a_path_on_windows(windows):
    command = Source(r'exec:bin\auction.exe "C:\My Files\" \\server\a#1').command
    assert command == [r"bin\auction.exe", "C:\\My Files\\", r"\\server\a#1"]


def test_elsewhere_it_is_an_escape(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert Source(r"exec:node my\ file.js").command == ["node", "my file.js"]
