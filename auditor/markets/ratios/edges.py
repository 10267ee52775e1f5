"""Finds how far one number can move before the mechanism decides something differently."""

from dataclasses import replace
from functools import partial
from typing import Any

from auditor.markets.ratios.numbers import Number, with_numbers
from auditor.markets.ratios.scoring import Scorer
from auditor.model import Instance
from auditor.model.lies import Misreport, alone
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer, Tracer
from auditor.running.timer import TooMuchWork
from auditor.tracing.number import variable
from auditor.tracing.path import Span, SpanPath
from auditor.tracing.runs import runs_of

_OPERATIONS = 400  # on traced numbers, which cost as much as a hundred replays
_MOST_BISECTIONS = 12  # which cut a range about as finely as its lattice does


def edge_of(number: Number, upwards: bool, instance: Instance, scorer: Scorer) -> float | None:
    """Return the nearest value on one side at which a comparison flips, if one can be found."""
    replayer = scorer.meter.replayer
    if _can_follow(number, replayer) and (span := _traced_span(number, instance, replayer)):
        return float(span.high if upwards else span.low)
    if scorer.meter.is_random:  # a bisection would cost hundreds of replays
        return None
    return _bisected(number, number.lattice.high if upwards else number.lattice.low, instance, scorer)


def _can_follow(number: Number, replayer: Replayer) -> bool:
    if not replayer.mechanism.traceable or type(number.lattice.step) is int:
        return False
    if not number.lattice.low <= number.value <= number.lattice.high:
        return False
    return number.field == "budget" if number.owner is None else number.field in ("cost", "extra")


def _traced_span(number: Number, instance: Instance, replayer: Replayer) -> Span | None:
    """Return the values that take the same path through the mechanism, unless it loses track of the number."""
    path = SpanPath(number.value, Span(number.lattice.low, number.lattice.high), _OPERATIONS)
    run = partial(_run_with, MarketRunner(replayer, instance, quiet=True), number)
    try:
        awards = runs_of(replayer).outcome(path, partial(run, variable(path)), partial(run, number.value))
    except TooMuchWork:
        return None
    finally:
        replayer.counts.traced_operations += path.operations
    return None if path.escape or isinstance(awards, Failure) else path.span


def _run_with(runner: MarketRunner, number: Number, traced: Any, tracer: Tracer) -> object:
    if number.owner is None:
        runner.inputs.terms = replace(runner.inputs.terms, budget=traced)
        return runner.run_traced((), tracer)
    agent = runner.instance.agents[number.owner]
    report = Misreport(agent.arrival, agent.departure, traced)
    if number.kind and number.name:
        old = agent.extra[number.name]
        told = number.kind.axes(old, old, "any")[number.axis].put(traced)
        report = Misreport(*agent.truth, None, {number.name: told})
    return runner.run_traced(alone(agent.id, report), tracer)


def _bisected(number: Number, end: float, instance: Instance, scorer: Scorer) -> float | None:
    """Return the last value on the way to `end` that leaves the objective as it is. It asks for no optimum."""
    lattice, same = number.lattice, scorer.objective(instance)

    def is_same(value: float) -> bool:
        return scorer.objective(with_numbers(instance, [number], {0: value})) == same

    near, far = lattice.nearest(number.value + (lattice.step if end > number.value else -lattice.step)), end
    if not is_same(near):  # it is on the edge already, or the objective moves with it
        return number.value
    if is_same(far):
        return far
    for _ in range(_MOST_BISECTIONS):
        middle = lattice.nearest((near + far) / 2)
        if middle in (near, far):
            break
        near, far = (middle, far) if is_same(middle) else (near, middle)
    return near
