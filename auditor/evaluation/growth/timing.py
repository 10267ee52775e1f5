"""The job that times a mechanism's own call on one market."""

import contextlib
import gc
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from auditor.evaluation.growth.markets import market_of_size
from auditor.model import Market
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

_FEWEST_CALLS = 2  # since the first may fill the processor's caches, or start a program
_MOST_CALLS = 15  # after which the quickest hardly gets quicker
_SECONDS_OF_REPEATS = 0.02  # on one market. It leaves most of the allowance to the largest sizes
_SHORTEST_CALL = 1e-9  # seconds. A coarse clock may show 0, which has no logarithm


class Call(NamedTuple):
    """How long one call took."""

    seconds: float
    processor_seconds: float  # for which the worker ran, and did not wait


class Timed(NamedTuple):
    """The calls on one market, in order."""

    market: Market
    calls: list[Call]


def time_market(agents: int, seed: int, index: int, replayer: Replayer) -> Timed | Failure:
    """Return the times of a few calls on one market and one draw, or the first failure."""
    instance = market_of_size(replayer, agents, seed, index)
    runner = MarketRunner(replayer, instance, quiet=True)
    with _timing(replayer) as calls:
        until = time.monotonic() + _SECONDS_OF_REPEATS
        while len(calls) < _FEWEST_CALLS or (len(calls) < _MOST_CALLS and time.monotonic() < until):
            outcome = runner.run((), seed + index)
            if isinstance(outcome, Failure):
                return outcome
    return Timed(replace(runner.inputs.instance.market, extra={}), calls)


@contextlib.contextmanager
def _timing(replayer: Replayer) -> Iterator[list[Call]]:
    """Yield a list that gets each call's time, without the work of making its input and checking its result."""
    calls: list[Call] = []
    mechanism = replayer.mechanism
    program = mechanism.program
    if program:  # writing its question and parsing its answer are our work, so only the exchange is timed
        vars(program)["_exchange"] = partial(_timed_call, program._exchange, calls)
    else:
        replayer.mechanism = replace(mechanism, function=partial(_timed_call, mechanism.function, calls))
    try:
        yield calls
    finally:
        replayer.mechanism = mechanism
        if program:
            del vars(program)["_exchange"]


def _timed_call(function: Callable[..., Any], calls: list[Call], /, *arguments: Any, **keywords: Any) -> Any:
    collects = gc.isenabled()
    gc.disable()  # as `timeit` does: a collection would walk our copies of the market, on the mechanism's time
    try:
        processor_started = time.process_time()
        started = time.perf_counter()
        result = function(*arguments, **keywords)
        seconds = time.perf_counter() - started
        calls.append(Call(max(seconds, _SHORTEST_CALL), time.process_time() - processor_started))
        return result
    finally:
        if collects:
            gc.enable()
