"""The one door to a mechanism. It seeds, times, counts and validates every call."""

import random
import sys
from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import numpy.random

from auditor.model import Decline
from auditor.running.awards import Columns, Malformed
from auditor.running.failures import Failure, failure_from, message_of
from auditor.running.incidents import Incident, Mishap
from auditor.running.subject import Subject
from auditor.running.watch import Overdue, Stopped, Watch

Tracer = Callable[..., Any]
_BAIT_SEED = 0x5EED
_BAIT = random.Random(_BAIT_SEED).random(), np.random.RandomState(_BAIT_SEED).random_sample()


class DrawsNoticed(BaseException):
    """The mechanism drew from a global generator, so the job must start again with seeded replays."""


class Replayer:
    """Serves one job. Seeding costs more than a small mechanism does, so it waits until it proves needed."""

    def __init__(self, subject: Subject, watch: Watch, seeds_globals: bool) -> None:
        self.subject, self.watch, self._seeds_globals = subject, watch, seeds_globals
        self.setting = subject.shape.setting
        self.randomised = seeds_globals or subject.shape.takes_rng
        self.counts: Counter[str] = Counter()
        self.incidents: dict[Mishap, Incident] = {}  # the plainest of each kind met
        params = subject.rules.params
        self._copies_params = any(isinstance(value, list | dict | set) for value in params.values())
        self._next_look = 1
        self.layouts: list[Any] = []  # the markets last laid out quietly
        _seed_globals(_BAIT_SEED)

    def notice_draws(self) -> None:
        if not self._seeds_globals:
            if (random.random(), np.random.random_sample()) != _BAIT:
                raise DrawsNoticed
            _seed_globals(_BAIT_SEED)

    def call(
        self, arguments: tuple[Any, ...], read: Callable[[Any], Columns], draw: int, tracer: Tracer | None
    ) -> Columns | Failure:
        watch = self.watch
        if watch.calls >= self._next_look:
            self._next_look = 16 * watch.calls
            self.notice_draws()
        outcome = watch.next_call() or self._guarded(arguments, read, draw, tracer)
        if type(outcome) is Failure and outcome.fatal:
            watch.lose_life(outcome)
            self.counts["fatal"] += 1
        return outcome

    def _guarded(
        self, arguments: tuple[Any, ...], read: Callable[[Any], Columns], draw: int, tracer: Tracer | None
    ) -> Columns | Failure:
        subject, watch = self.subject, self.watch
        keywords = deepcopy(subject.rules.params) if self._copies_params else subject.rules.params
        if subject.shape.takes_rng:
            keywords = keywords | {"rng": np.random.default_rng([draw, 1])}
        if self._seeds_globals:
            _seed_globals(draw)
        outcome: Columns | Failure
        try:
            try:
                watch.arm()
                if tracer := watch.line_tracer() if watch.limits.locate else tracer:
                    sys.settrace(tracer)
                result = subject.function(*arguments, **keywords)
            finally:
                watch.armed = False
                if tracer:
                    sys.settrace(None)
            outcome = read(result)
        except Stopped:
            raise
        except Overdue:
            outcome = watch.hang()
        except Decline as error:
            outcome = Failure("declined", message_of(error))
        except Malformed as error:
            outcome = Failure("error", message_of(error))
        except BaseException as error:
            outcome = failure_from(error)
        finally:
            watch.disarm()
        return watch.hang() if watch.expired else outcome


def _seed_globals(draw: int) -> None:
    random.seed(draw)
    np.random.seed(draw % 2**32)
