"""A mechanism in another language: a program that answers one line of JSON with another."""

import contextlib
import json
import os
import re
import select
import shutil
import subprocess
import tempfile
from functools import lru_cache
from typing import Any

from auditor.common.errors import AuditError
from auditor.common.storage import to_plain
from auditor.model import Decline, MarketView, Quantity, Report
from auditor.model.faults import program_exit
from auditor.running.failures import Failure
from auditor.running.loading import Source
from auditor.running.reaper import end_tree

_ENCODE = json.JSONEncoder(
    separators=(",", ":"),
    check_circular=False,
    default=lambda value: to_plain(sorted(value) if isinstance(value, set) else value, True),
).encode
_CHUNK, _LONGEST_LINE, _KEPT_ERRORS = 2**16, 2**28, 2**20
_FLUSH_SECONDS = 0.3
_SAID = 150  # characters from each end of its standard error


class ProgramError(AuditError):
    """It breaks the protocol, so its later answers could not be matched with their questions."""


class Exited(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Program:
    """Called as a mechanism is. It starts on the first call, and again after a crash."""

    def __init__(self, source: Source) -> None:
        self._source, self._command = source, source.command or []
        first = self._command[0]
        found = shutil.which(str(source.folder / first) if os.path.dirname(first) else first)
        if found is None:
            here = (source.folder / first).is_file()
            cause = (
                "is not executable"
                if here and os.path.dirname(first)
                else f"is not on the PATH; write ./{first}"
                if here
                else "was not found"
            )
            raise AuditError(f"{source.name}: the command {first!r} {cause}")
        self._command[0], self.seed = found, 0
        self._process: subprocess.Popen[bytes] | None = None
        self._errors = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._asking, self._answered = False, 0
        self._unfinished = b""  # of the line being read

    def __call__(self, market: MarketView, reports: list[Report], /, **params: Any) -> Any:
        terms = market.units, market.deadline, market.max_bid, market.budget
        asked = (
            _report(one.id, one.arrival, one.departure, one.capacity, one.bid, one.side) + _object(one.extra)
            for one in reports
        )
        question = (
            f'{{"market":{_market(*terms)}{_object(market.extra)}}},"params":{_object(params)},'
            f'"seed":{self.seed},"reports":[{"},".join(asked)}}}]}}\n'
        )
        line = self._exchange(question.encode())
        try:
            answer = json.loads(line)
        except (ValueError, RecursionError):
            raise self._stray(line) from None
        if type(answer) is not dict or not ("awards" in answer or "decline" in answer):
            raise self._stray(line)
        if answer.get("decline") is not None:
            raise Decline(answer["decline"])
        awards = answer.get("awards")
        if type(awards) is dict:  # pairs as tuples are the quickest to check
            return {agent: tuple(one) if type(one) is list else one for agent, one in awards.items()}
        return {} if awards == [] else awards  # some languages cannot tell an empty list from an empty object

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
            if not (more := os.read(output, _CHUNK)):
                raise self._exited(said, line)
            if len(line := line + more) > _LONGEST_LINE:
                raise self._stray(line)
        self._asking, self._answered = False, self._answered + 1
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
        if process := self._process:
            end_tree(process.pid)
            with contextlib.suppress(OSError), process:
                pass
        self._process, self._asking, self._answered = None, False, 0

    def explain_hang(self) -> None:
        """A program that answers once its input is closed had not hung."""
        process = self._process
        if self._unfinished.rstrip().endswith(b"}"):
            raise ProgramError(f"{self._source.name}: its answer did not end with a newline")
        if process and process.stdin and process.stdout and os.name == "posix":
            with contextlib.suppress(OSError):
                process.stdin.close()
            if (
                _has_output(process.stdout.fileno(), _FLUSH_SECONDS)
                and not self._answered
                and b"awards" in os.read(process.stdout.fileno(), _CHUNK)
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
        how += ", without ending its line" * bool(unfinished.strip())
        detail = f"{how}, saying: {said}" if said else how
        return Exited(Failure(program_exit(detail), detail))

    def _ended_after_answering(self) -> ProgramError:
        return ProgramError(
            f"{self._source.name}: it exited after an answer. It must stay running, and answer every line"
        )

    def _in_words(self, errors: bytes) -> str:
        """Without a stack's frames and this machine's folders, so that one crash reads the same everywhere."""
        text = errors.decode(errors="replace").replace(f"{self._source.folder.resolve()}{os.sep}", "")
        text = " ".join(re.sub(r"(?m)^\s+at .*|^\s*[\^~]+\s*$|0x[0-9a-f]{6,}", "", text).split())
        return text if len(text) <= 2 * _SAID else f"{text[:_SAID]} ... {text[-_SAID:]}"

    def _stray(self, output: bytes) -> ProgramError:
        lines = output.decode(errors="replace").strip().splitlines() or [""]
        stray = next((line for line in lines if not line.startswith('{"awards"')), lines[-1])
        return ProgramError(
            f"{self._source.name}: it printed {stray!r:.80} on standard output, which is for one line of "
            '{"awards": ...} or {"decline": ...} a replay. Print anything else to standard error'
        )


def _object(values: dict[str, Any]) -> str:
    return _ENCODE(values) if values else "{}"


# Each is a JSON object up to the value of its `extra`. Most of a question is as it was in the one before.
@lru_cache(maxsize=4096, typed=True)
def _report(agent: str, arrival: int, departure: int, capacity: Quantity, bid: float, side: str) -> str:
    told = {"id": agent, "arrival": arrival, "departure": departure, "capacity": capacity, "bid": _plain(bid)}
    return _ENCODE(told | {"side": side})[:-1] + ',"extra":'


@lru_cache(maxsize=16, typed=True)
def _market(units: Quantity, deadline: int, max_bid: float, budget: float | None) -> str:
    terms = {"units": units, "deadline": deadline, "max_bid": _plain(max_bid), "budget": _plain(budget)}
    return _ENCODE(terms)[:-1] + ',"extra":'


def _has_output(descriptor: int, seconds: float = 0.0) -> bool:
    waiting = select.poll()
    waiting.register(descriptor, select.POLLIN)
    return bool(waiting.poll(1000 * seconds))


def _plain(amount: float | None) -> float | None:
    """4, not 4.0, which a reader of whole numbers refuses."""
    return int(amount) if amount is not None and amount % 1 == 0 and amount < 1e15 else amount
