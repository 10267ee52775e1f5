"""The one door to a mechanism. It seeds, times, counts and validates every call."""

import random
import sys
import time
from collections.abc import Callable
from copy import deepcopy
from enum import Enum, auto
from typing import Any

import numpy as np
import numpy.random

from auditor.model import Awards, Decline, Instance
from auditor.model.faults import Cause, FaultKind
from auditor.model.lies import Lie
from auditor.running.awards import Columns, Malformed
from auditor.running.counts import Counts
from auditor.running.failures import Failure, failure_from, message_of
from auditor.running.incidents import Incident
from auditor.running.loaded import LoadedMechanism
from auditor.running.program import Exited, ProgramError
from auditor.running.timer import CallTimer, Overdue, Stopped, TooMuchWork

Tracer = Callable[..., Any]
Arguments = Callable[[], tuple[Any, ...]]  # makes them afresh
CallResult = Awards | Columns | Failure  # awards only where they need no more checking
Reader = Callable[[Any], CallResult]
_SEEDS_TRIED, _SEED_SECONDS = 12, 0.25
_START_SECONDS = 2.0  # that a program gets after a hang, while nobody has seen how long it takes to start
_PROGRAM_LOOKS = 16  # replays to each that is repeated on another seed
_BAIT_SEED = 0x5EED
_BAIT = random.Random(_BAIT_SEED).random(), np.random.RandomState(_BAIT_SEED).random_sample()


class Seeding(Enum):
    """What a job assumes about the global generators. It starts again with the next when that proves wrong."""

    UNUSED = auto()  # seeding costs more than a small mechanism does, so it waits until it proves needed
    OWN = auto()  # the mechanism seeds them itself, and so is deterministic
    OURS = auto()


class DrawsNoticed(BaseException):
    """The job's `Seeding` proved wrong."""


class Replayer:
    """Serves one job."""

    def __init__(self, mechanism: LoadedMechanism, timer: CallTimer, seeding: Seeding) -> None:
        self.mechanism, self.timer, self._seeding = mechanism, timer, seeding
        self.setting = mechanism.info.setting
        self.randomised = seeding is Seeding.OURS or mechanism.info.takes_rng
        self.counts = Counts()
        # The last ordinary replay that gave awards, with its draw. Any other process must answer it alike.
        self.latest: tuple[Instance, Lie, int, Awards] | None = None
        self.incidents: dict[FaultKind, Incident] = {}  # the plainest of each kind met
        self.layouts: list[Any] = []  # the markets last laid out quietly
        params = mechanism.rules.params
        self._copies_params = any(isinstance(value, list | dict | set) for value in params.values())
        self._next_look = 1
        self.watcher: Tracer | None = None  # follows the lines of ordinary replays
        self.seeds_to_try = 0  # on each call of a program, where a finding hangs on its being deterministic
        self._own_states: set[tuple[float, float]] = set()
        _seed_globals(_BAIT_SEED)

    def notice_draws(self) -> None:
        if self._seeding is Seeding.UNUSED:
            if _state_of_globals() != _BAIT:
                raise DrawsNoticed
            _seed_globals(_BAIT_SEED)

    def call(self, arguments: Arguments, read: Reader, draw: int, tracer: Tracer | None) -> CallResult:
        timer = self.timer
        if timer.calls >= self._next_look:
            self._next_look = 16 * timer.calls
            self.notice_draws()
        if self.mechanism.program:
            return self._call_program(arguments, read, draw)
        seed = None if self._seeding is Seeding.UNUSED else _BAIT_SEED if self._seeding is Seeding.OWN else draw
        outcome = timer.next_call() or self._guarded(arguments(), read, draw, seed, tracer)
        if type(outcome) is Failure and outcome.fatal:
            timer.count_fatal_call(outcome)
            self.counts.fatal += 1
        elif self._seeding is Seeding.OWN and not tracer:
            self._insist_on_own_seed(outcome, lambda seed: self._guarded(arguments(), read, draw, seed, None))
        return outcome

    def _call_program(self, arguments: Arguments, read: Reader, draw: int) -> CallResult:
        """Whether a program draws at random shows only in its answers, so now and then it is given another seed."""
        timer, program = self.timer, self.mechanism.program
        assert program
        if self._seeding is Seeding.OWN:
            raise DrawsNoticed

        def answer(seed: int) -> CallResult:
            program.seed, impatient = seed, timer.hung
            timer.shortest_limit = _START_SECONDS if not timer.slowest else _SEED_SECONDS
            outcome = timer.next_call() or self._watched(program, arguments(), self.mechanism.rules.params, read, None)
            if type(outcome) is Failure and outcome.fatal:
                if outcome.hung and not impatient:
                    program.explain_hang()
                timer.count_fatal_call(outcome)
                self.counts.fatal += 1
            return outcome

        if self._seeding is Seeding.OURS:
            return answer(draw)
        outcome, until = answer(0), time.monotonic() + _SEED_SECONDS
        tries = self.seeds_to_try or self.counts.replays % _PROGRAM_LOOKS == 1
        for seed in range(1, 1 + tries) if not (isinstance(outcome, Failure) and outcome.fatal) else ():
            if answer(timer.calls * 7919 + seed) != outcome and answer(0) == outcome:
                raise DrawsNoticed
            if seed >= _SEEDS_TRIED // 2 and time.monotonic() > until:
                break
        return outcome

    def _insist_on_own_seed(self, outcome: CallResult, again: Callable[[int], CallResult]) -> None:
        """A mechanism that seeds a generator leaves it in one state, and gives one answer, whatever it found."""
        state = _state_of_globals()
        if state == _BAIT or state in self._own_states:
            return
        # At first on many seeds, because it may draw before it seeds.
        for seed in range(1 if self._own_states else _SEEDS_TRIED):
            repeated = self.timer.next_call() or again(seed)
            pairs = zip(state, _state_of_globals(), _BAIT, strict=True)
            if repeated != outcome or any(first not in (second, bait) for first, second, bait in pairs):
                raise DrawsNoticed
        self._own_states.add(state)

    def _guarded(
        self, arguments: tuple[Any, ...], read: Reader, draw: int, seed: int | None, tracer: Tracer | None
    ) -> CallResult:
        mechanism = self.mechanism
        keywords = deepcopy(mechanism.rules.params) if self._copies_params else mechanism.rules.params
        if mechanism.info.takes_rng:
            keywords = keywords | {"rng": np.random.default_rng([draw, 1])}
        if seed is not None:
            _seed_globals(seed)
        return self._watched(mechanism.function, arguments, keywords, read, tracer)

    def timed(self, function: Callable[[], Any]) -> Any:
        """Call a function of the user's other than the mechanism, under the same watch. It may give a `Failure`."""
        return self.timer.next_call() or self._watched(function, (), {}, lambda result: result, None)

    def _watched(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
        read: Reader,
        tracer: Tracer | None,
    ) -> CallResult:
        timer = self.timer
        outcome: CallResult
        try:
            try:
                timer.arm()
                if tracer := timer.line_tracer() if timer.limits.locate else tracer or self.watcher:
                    sys.settrace(tracer)
                result = function(*arguments, **keywords)
            finally:
                timer.armed = False
                if tracer:
                    sys.settrace(None)
            outcome = read(result)
        except (Stopped, ProgramError, TooMuchWork):
            raise
        except Exited as error:
            outcome = error.failure
        except Overdue:
            outcome = timer.hang()
        except Decline as error:
            outcome = Failure(FaultKind(Cause.DECLINED), message_of(error))
        except Malformed as error:
            outcome = Failure(error.kind, message_of(error))
        except BaseException as error:
            outcome = failure_from(error)
        finally:
            timer.disarm()
        return timer.hang() if timer.expired else outcome


def _seed_globals(draw: int) -> None:
    random.seed(draw)
    np.random.seed(draw % 2**32)


def _state_of_globals() -> tuple[float, float]:
    return random.random(), np.random.random_sample()
