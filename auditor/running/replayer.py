"""The one door to a mechanism. It seeds, times, counts and validates every call."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from auditor.model import Awards, Decline
from auditor.model.faults import Cause, FaultKind
from auditor.running.awards import Columns, Malformed
from auditor.running.counts import Counts
from auditor.running.failures import Failure, failure_from, message_of
from auditor.running.incidents import Incident
from auditor.running.loaded import LoadedMechanism
from auditor.running.memory import Memory
from auditor.running.program import Exited, ProgramError
from auditor.running.samples import Sampler
from auditor.running.seeding import MARKER_SEED, UNTOUCHED, DrawsNoticed, Seeding, next_numbers, seed_globals
from auditor.running.timer import CallTimer, Overdue, Stopped, TooMuchWork

Tracer = Callable[..., Any]
CallResult = Awards | Columns | Failure  # awards only where they need no more checking
Asked = TypeVar("Asked")  # what one call is about, such as a lie
Read = TypeVar("Read")  # what a reader makes of a result
Arguments = Callable[[Asked], tuple[Any, ...]]  # makes them afresh
Reader = Callable[[Asked, Any], Read]  # is given the result too

# Seeds on which a mechanism must answer alike before it is taken to ignore them.
_SEEDS_TRIED = 12
# A slow program is spared further seeds after this long, once it has had half of those.
_SEED_SECONDS = 0.25
# What a program gets after a hang, while nobody has seen how long it takes to start.
_START_SECONDS = 2.0
# One replay of a program in this many is repeated on another seed, which costs little and soon shows a draw.
_REPLAYS_TO_A_RESEEDING = 16
# A prime that spreads the seeds of one call away from those of the next.
_SEED_STRIDE = 7919
# The global generators are looked at whenever the calls have grown this many times, since a look is slow.
_CALLS_GROWTH_TO_A_LOOK = 16


class Replayer:
    """Makes every call of the mechanism for one job, and keeps the job's counts and incidents."""

    def __init__(self, mechanism: LoadedMechanism, timer: CallTimer, seeding: Seeding) -> None:
        self.mechanism = mechanism
        self.timer = timer
        self._seeding = seeding
        # Worked out once, since even looking up a member of an enum shows in the cost of a replay.
        self._seeds_itself, self._needs_seed = seeding is Seeding.OWN, seeding is Seeding.OURS
        self.setting = mechanism.info.setting
        self.randomised = seeding is Seeding.OURS or mechanism.info.takes_rng
        self.counts = Counts()
        self.sampler = Sampler()
        self.memory = Memory(self.setting)
        self.incidents: dict[FaultKind, Incident] = {}  # the plainest of each kind met
        self.layouts: list[Any] = []  # the markets last laid out quietly
        self._program = mechanism.program
        self._params = params = mechanism.rules.params
        self._copies_params = any(isinstance(value, list | dict | set) for value in params.values())
        self._needs_preparing = self._copies_params or self._seeds_itself or self.randomised
        self._next_look = 1
        self.line_follower: Tracer | None = None  # follows the lines of ordinary replays
        self.seeds_to_try = 0  # on each call of a program, where a finding hangs on its being deterministic
        self._own_states: set[tuple[float, float]] = set()
        self.batches = 0  # calls that answered several profiles
        self.batches_are_fatal = False  # one has hung, or ended its process
        timer.expects_warming_up = self.setting.batch
        if mechanism.program:
            timer.is_cold = False
            mechanism.program.exact_amounts = self.setting.exact_amounts
        seed_globals(MARKER_SEED)

    def notice_draws(self) -> None:
        """Raise `DrawsNoticed` if the mechanism has used global generators that were taken to be unused."""
        if self._seeding is Seeding.UNUSED:
            if next_numbers() != UNTOUCHED:
                raise DrawsNoticed
            seed_globals(MARKER_SEED)

    def call(
        self, asked: Asked, arguments: Arguments[Asked], read: Reader[Asked, Read], draw: int, tracer: Tracer | None
    ) -> Read | Failure:
        """Call the mechanism on one draw. Return what `read` makes of its result, or the failure.

        `asked` is handed on to both functions, so that a caller need not make new ones for each call.
        """
        timer = self.timer
        if timer.calls >= self._next_look:
            self._next_look = _CALLS_GROWTH_TO_A_LOOK * timer.calls
            self.notice_draws()
        if self._program:
            return self._call_program(asked, arguments, read, draw)
        if death := timer.next_call():
            outcome: Read | Failure = death
        elif self._needs_preparing:
            seed = MARKER_SEED if self._seeds_itself else draw if self._needs_seed else None
            outcome = self._call_seeded(asked, arguments(asked), read, draw, seed, tracer)
        else:
            outcome = self._call_timed(self.mechanism.function, arguments(asked), self._params, asked, read, tracer)
        if timer.is_cold and not death and (type(outcome) is not Failure or outcome.fatal):
            timer.is_cold = False
            if timer.warmed_up_slowly:  # so it is yet to show that it can answer in time
                timer.calls -= 1
                return self.call(asked, arguments, read, draw, tracer)
        if type(outcome) is Failure and outcome.fatal:
            timer.count_fatal_call(outcome)
            self.counts.fatal += 1
        elif self._seeds_itself and not tracer:
            self._insist_on_own_seed(
                outcome, lambda seed: self._call_seeded(asked, arguments(asked), read, draw, seed, None)
            )
        return outcome

    def _call_program(
        self, asked: Asked, arguments: Arguments[Asked], read: Reader[Asked, Read], draw: int
    ) -> Read | Failure:
        """Call a program. Its draws show only in its answers, so now and then it is given another seed."""
        timer, program = self.timer, self._program
        assert program
        if self._seeding is Seeding.OWN:
            raise DrawsNoticed

        def answer(seed: int) -> Read | Failure:
            program.seed = seed
            hung_before = timer.hung
            timer.shortest_limit = _START_SECONDS if not timer.slowest else _SEED_SECONDS
            outcome: Read | Failure = timer.next_call() or self._call_timed(
                program, arguments(asked), self._params, asked, read, None
            )
            if type(outcome) is Failure and outcome.fatal:
                if outcome.hung and not hung_before:
                    program.explain_hang()
                timer.count_fatal_call(outcome)
                self.counts.fatal += 1
            return outcome

        if self._seeding is Seeding.OURS:
            return answer(draw)
        outcome = answer(0)
        if isinstance(outcome, Failure) and outcome.fatal:
            return outcome
        tries = self.seeds_to_try
        if not tries and self.counts.replays % _REPLAYS_TO_A_RESEEDING == 1:
            tries = 1
        until = time.monotonic() + _SEED_SECONDS
        for seed in range(1, 1 + tries):
            if answer(timer.calls * _SEED_STRIDE + seed) != outcome and answer(0) == outcome:
                raise DrawsNoticed
            if seed >= _SEEDS_TRIED // 2 and time.monotonic() > until:
                break
        return outcome

    def _insist_on_own_seed(self, outcome: object, again: Callable[[int], object]) -> None:
        """Raise `DrawsNoticed` unless the mechanism seeds the generators that it uses.

        One that does leaves them in one state, and gives one answer, whatever state it found them in.
        """
        state = next_numbers()
        if state == UNTOUCHED or state in self._own_states:
            return
        # At first on many seeds, because it may draw before it seeds.
        for seed in range(1 if self._own_states else _SEEDS_TRIED):
            repeated = self.timer.next_call() or again(seed)
            pairs = zip(state, next_numbers(), UNTOUCHED, strict=True)
            if repeated != outcome or any(first not in (second, untouched) for first, second, untouched in pairs):
                raise DrawsNoticed
        self._own_states.add(state)

    def _call_seeded(
        self,
        asked: Asked,
        arguments: tuple[Any, ...],
        read: Reader[Asked, Read],
        draw: int,
        seed: int | None,
        tracer: Tracer | None,
    ) -> Read | Failure:
        keywords = deepcopy(self._params) if self._copies_params else self._params
        if self.mechanism.info.takes_rng:
            keywords = keywords | {"rng": np.random.default_rng([draw, 1])}
        if seed is not None:
            seed_globals(seed)
        return self._call_timed(self.mechanism.function, arguments, keywords, asked, read, tracer)

    @contextlib.contextmanager
    def following(self, tracer: Tracer | None) -> Iterator[None]:
        """Make every call of the user's functions under this tracer."""
        before, self.line_follower = self.line_follower, tracer
        try:
            yield
        finally:
            self.line_follower = before

    def timed(self, function: Callable[[], Any]) -> Any:
        """Call a function of the user's other than the mechanism, under the same timer. It may give a `Failure`."""
        return self.timer.next_call() or self._call_timed(function, (), {}, None, lambda _, result: result, None)

    def judging(self, function: Callable[[], Any]) -> Any:
        """Call a function that judges a result, as `timed` does. One that draws numbers makes the job random."""
        if not self._seeds_itself:
            return self.timed(function)
        seed_globals(MARKER_SEED)
        result = self.timed(function)
        if next_numbers() != UNTOUCHED:
            raise DrawsNoticed
        return result

    def _call_timed(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
        asked: Asked,
        read: Reader[Asked, Read],
        tracer: Tracer | None,
    ) -> Read | Failure:
        timer = self.timer
        outcome: Read | Failure
        try:
            try:
                timer.arm()
                tracer = timer.line_tracer() if timer.limits.locate else (tracer or self.line_follower)
                if tracer:
                    sys.settrace(tracer)
                result = function(*arguments, **keywords) if keywords else function(*arguments)
            finally:
                timer.armed = False
                if tracer:
                    sys.settrace(None)
                if timer.interrupted:
                    timer.take_interruption()
            outcome = read(asked, result)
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
