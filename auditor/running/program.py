"""A mechanism in another language: a program that answers one line of JSON with another."""

import contextlib
import json
import os
import re
import select
import shutil
import subprocess
import tempfile
from dataclasses import asdict
from typing import Any

from auditor.common.errors import AuditError
from auditor.model import Decline, MarketView, PreferenceMarketView
from auditor.model.faults import program_exit
from auditor.running.failures import Failure
from auditor.running.leftovers import end_tree
from auditor.running.loading import Source
from auditor.running.program_json import can_be_sent, question_line, read_awards, read_outcomes

# Bytes read at a time: what a pipe holds.
_CHUNK = 2**16
# No answer is this long, so a program that prints without end is stopped before it fills the memory.
_LONGEST_LINE = 2**28
# Bytes of stderr that are kept, so that a talkative program does not fill the disk.
_KEPT_ERRORS = 2**20
# Time enough for a program to flush its output once its input is closed.
_FLUSH_SECONDS = 0.3
# The timer can interrupt only Python code, so the wait for an answer comes back to it this often.
_WAKING_SECONDS = 0.02
# Characters quoted from each end of stderr, since languages differ in where they put the message.
_SAID = 150


class ProgramError(AuditError):
    """A breach of the protocol, after which a program's answers could not be matched with their questions."""


class Exited(Exception):
    """Raised when a program ends in the middle of a call, which is a crash of the mechanism."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Program:
    """A program, called as a mechanism is. It starts on the first call, and again after a crash."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._command = source.command or []
        self._command[0] = _executable(self._command[0], source)
        self.seed = 0  # of the next call
        self.exact_amounts = False  # whether they are sent as decimal strings
        self._process: subprocess.Popen[bytes] | None = None
        self._errors = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._key = "awards"  # under which an answer holds its result
        self._asking = False
        self._answered = 0  # questions, since the process started
        self._unfinished = b""  # of the line being read

    def __call__(self, market: MarketView | PreferenceMarketView, reports: list[Any], /, **params: Any) -> Any:
        has_preferences = isinstance(market, PreferenceMarketView)
        self._key = "outcomes" if has_preferences else "awards"
        try:
            question = question_line(market, reports, params, self.seed, self.exact_amounts)
        except (ValueError, TypeError):
            raise self._unsendable(market, reports, params) from None
        line = self._exchange(question)
        try:
            answer = json.loads(line)
        except (ValueError, RecursionError):
            raise self._stray(line) from None
        if type(answer) is not dict or answer.keys().isdisjoint([self._key, "awards", "decline"]):
            raise self._stray(line)
        if answer.get("decline") is not None:
            raise Decline(answer["decline"])
        return _outcomes_in(answer) if has_preferences else read_awards(answer.get("awards"))

    def _unsendable(
        self, market: MarketView | PreferenceMarketView, reports: list[Any], params: dict[str, Any]
    ) -> ProgramError:
        named = {f"--param {name}": value for name, value in params.items()}
        named |= {f"the market's {name}": value for name, value in (asdict(market) | market.extra).items()}
        for report in reports:
            named |= {f"agent {report.id}'s {name}": value for name, value in (asdict(report) | report.extra).items()}
        name = next(name for name, value in named.items() if not can_be_sent(value))
        return ProgramError(
            f"{self._source.name}: {name} is {named[name]!r:.60}, which JSON cannot hold; "
            "give a finite number, or a string"
        )

    def _exchange(self, question: bytes) -> bytes:
        if self._asking:  # the last call was cut off
            self.stop()
        process = self._process or self._start()
        assert process.stdin and process.stdout
        output = process.stdout.fileno()
        if self._answered and os.name == "posix" and _has_output(output):
            if late := os.read(output, _CHUNK):
                raise self._stray(late)
            raise self._ended_after_answering()
        if (said := os.lseek(self._errors.fileno(), 0, os.SEEK_END)) > _KEPT_ERRORS:
            said = self._errors.truncate(0)
        self._asking = True
        with contextlib.suppress(OSError):  # a dead program shows when we read
            process.stdin.write(question)
            process.stdin.flush()
        line = self._unfinished = b""
        while not line.endswith(b"\n") or line.isspace():
            self._unfinished = line
            while os.name == "posix" and not _has_output(output, _WAKING_SECONDS):
                pass
            if not (more := os.read(output, _CHUNK)):
                raise self._exited(said, line)
            line += more
            if len(line) > _LONGEST_LINE:
                raise self._stray(line)
        self._asking = False
        self._answered += 1
        return line

    def _start(self) -> "subprocess.Popen[bytes]":
        try:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(
                self._command, stdin=pipe, stdout=pipe, stderr=self._errors, cwd=self._source.folder
            )
        except OSError as error:
            raise ProgramError(f"{self._source.name}: it cannot be started: {error.strerror}") from None
        return self._process

    def stop(self) -> None:
        """End the process, and whatever it started."""
        if process := self._process:
            end_tree(process.pid)
            with contextlib.suppress(OSError), process:
                pass
        self._process = None
        self._asking = False
        self._answered = 0

    def explain_hang(self) -> None:
        """Stop a program that seems to hang. Raise a `ProgramError` if it only failed to end or flush its line."""
        process = self._process
        if self._unfinished.rstrip().endswith(b"}"):
            raise ProgramError(f"{self._source.name}: its answer did not end with a newline")
        if process and process.stdin and process.stdout and os.name == "posix":
            with contextlib.suppress(OSError):
                process.stdin.close()
            if (
                _has_output(process.stdout.fileno(), _FLUSH_SECONDS)
                and not self._answered
                and re.search(f"awards|{self._key}".encode(), os.read(process.stdout.fileno(), _CHUNK))
            ):
                raise ProgramError(
                    f"{self._source.name}: it answered only when its input was closed. "
                    "Read one line at a time, and flush standard output after each answer"
                )
        self.stop()

    def _exited(self, said_before: int, unfinished: bytes) -> Exception:
        assert self._process
        code, answered = self._process.wait(), self._answered
        self._errors.seek(said_before)
        said = self._in_words(self._errors.read(_KEPT_ERRORS) or b"")
        if answered == 1 and code == 0 and not said:
            return self._ended_after_answering()
        self.stop()
        how = f"exited with code {code}" if code >= 0 else f"exited on signal {-code}"
        if unfinished.strip():
            how += ", without ending its line"
        detail = f"{how}, saying: {said}" if said else how
        return Exited(Failure(program_exit(detail), detail))

    def _ended_after_answering(self) -> ProgramError:
        return ProgramError(
            f"{self._source.name}: it exited after an answer. It must stay running, and answer every line"
        )

    def _in_words(self, errors: bytes) -> str:
        """Return stderr without a stack's frames and local folders, so that one crash reads the same everywhere."""
        text = errors.decode(errors="replace").replace(f"{self._source.folder.resolve()}{os.sep}", "")
        text = " ".join(re.sub(r"(?m)^\s+at .*|^\s*[\^~]+\s*$|0x[0-9a-f]{6,}", "", text).split())
        return text if len(text) <= 2 * _SAID else f"{text[:_SAID]} ... {text[-_SAID:]}"

    def _stray(self, output: bytes) -> ProgramError:
        lines = output.decode(errors="replace").strip().splitlines() or [""]
        stray = next((line for line in lines if not line.startswith(('{"awards"', f'{{"{self._key}"'))), lines[-1])
        return ProgramError(
            f"{self._source.name}: it printed {stray!r:.80} on standard output, which is for one line of "
            f'{{"{self._key}": ...}} or {{"decline": ...}} a replay. Print anything else to standard error'
        )


def _outcomes_in(answer: dict[str, Any]) -> Any:
    """Return the result in an answer about preferences. A wrapper that was written for bids calls it the awards."""
    outcomes = read_outcomes(answer.get("outcomes", answer.get("awards")))
    payments = answer.get("payments")
    return [outcomes, read_outcomes(payments)] if payments else outcomes


def _executable(command: str, source: Source) -> str:
    """Return the path of a command, or raise an `AuditError` that says why it cannot be run."""
    has_folder = bool(os.path.dirname(command))
    if found := shutil.which(str(source.folder / command) if has_folder else command):
        return found
    if not (source.folder / command).is_file():
        cause = "was not found"
    elif has_folder:
        cause = "is not executable"
    else:
        cause = f"is not on the PATH; write ./{command}"
    raise AuditError(f"{source.name}: the command {command!r} {cause}")


def _has_output(descriptor: int, seconds: float = 0.0) -> bool:
    waiting = select.poll()
    waiting.register(descriptor, select.POLLIN)
    return bool(waiting.poll(1000 * seconds))
