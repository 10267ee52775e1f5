"""Moves one of a market's numbers onto the other side of the comparisons that the mechanism makes with it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from auditor.common.dice import Dice
from auditor.model import Instance
from auditor.model.attributes import kind_of
from auditor.model.attributes.kind import Axis
from auditor.model.lies import Misreport, alone
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Tracer
from auditor.tracing.number import variable
from auditor.tracing.path import Span, SpanPath
from auditor.tracing.runs import runs_of
from auditor.tracing.walk import Allowance, Piece, inside, pieces_of

_PIECES = 14  # traced runs: enough to pass every rival's bid in a market of the usual size
_OPERATIONS = 1500  # on traced numbers, so that heavy arithmetic does not take over the screening
_TOO_THIN = 2e-6  # of its value: a thinner piece is a tolerance around a tie, and not a case of its own
_NARROW_PARTS = 200  # a piece is narrow if the range holds more of it than this


class _Number(NamedTuple):
    """One number in a market, which can be traced and moved."""

    span: Span
    run: Callable[[Any, Tracer], object]  # a traced replay with this in its place
    market: Callable[[float], Instance]  # the market with this in its place


def nudged(runner: MarketRunner, dice: Dice) -> Iterator[Instance]:
    """Yield a market for each narrow piece of one number's range, which random draws would miss."""
    numbers = list(_numbers_in(runner, dice))
    if not numbers:
        return
    number = dice.pick(numbers)

    def run(path: SpanPath) -> Piece:
        runs_of(runner.replayer).outcome(
            path, partial(number.run, variable(path)), partial(number.run, float(path.point))
        )
        return Piece(path.span, None)

    allowance = Allowance(_PIECES, _OPERATIONS)
    span = number.span
    found = pieces_of(run, span, allowance, float(span.low))
    runner.replayer.counts.traced_operations += _OPERATIONS - allowance.operations
    for piece in found.pieces:
        width = float(piece.span.high) - float(piece.span.low)
        value = float(inside(piece.span))
        if _TOO_THIN * abs(value) < width < (span.high - span.low) / _NARROW_PARTS:
            yield number.market(value)


def _numbers_in(runner: MarketRunner, dice: Dice) -> Iterator[_Number]:
    """Yield one agent's cost and real attributes, and the budget."""
    instance, setting = runner.instance, runner.replayer.setting
    at = dice.between(0, len(instance.agents) - 1)
    agent = instance.agents[at]

    def reporting(bid: Any, tracer: Tracer, extra: dict[str, Any] | None = None) -> object:
        return runner.run_traced(alone(agent.id, Misreport(agent.arrival, agent.departure, bid, None, extra)), tracer)

    if "bid" not in runner.unread:
        yield _Number(Span(*setting.costs), reporting, lambda cost: instance.with_agent(at, cost=cost))
    for name, spec in setting.extra.items():
        for axis in kind_of(spec).axes(agent.extra[name], agent.extra[name], "any"):
            if not axis.whole:
                yield _attribute(instance, at, name, axis, reporting)
    if setting.budget is None and instance.market.budget is not None:

        def spending(budget: Any, tracer: Tracer) -> object:
            other = MarketRunner(runner.replayer, instance, quiet=True)
            other.inputs.terms = replace(instance.market, budget=budget)
            return other.run_traced((), tracer)

        everything = setting.ceiling * sum(one.capacity for one in instance.agents)
        budgets = Span(max(0.0, setting.costs[0]), everything)
        yield _Number(budgets, spending, lambda budget: instance.with_market(budget=budget))


def _attribute(instance: Instance, at: int, name: str, axis: Axis, reporting: Callable[..., object]) -> _Number:
    agent = instance.agents[at]
    return _Number(
        Span(axis.low, axis.high),
        lambda value, tracer: reporting(agent.cost, tracer, {name: axis.put(value)}),
        lambda value: instance.with_agent(at, extra=agent.extra | {name: axis.put(value)}),
    )
