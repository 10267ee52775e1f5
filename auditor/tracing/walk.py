"""Walks the pieces of the bid range, from the top down, and checks each against an ordinary replay."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from quicktions import Fraction

from auditor.common.numbers import roundest, show
from auditor.model import NOTHING, Agent, Award, award_of, goods_in
from auditor.model.lies import Lie
from auditor.model.ticks import BESIDE
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.timer import TooMuchWork
from auditor.tracing.escapes import Escape
from auditor.tracing.number import ratio_of, variable
from auditor.tracing.path import Exact, Span, SpanPath
from auditor.tracing.polynomial import ONE
from auditor.tracing.runs import runs_of

# This near a boundary, float rounding may send an ordinary replay down the neighbouring piece's path.
BLUR = 1e-9
_MOST_HINTS = 200  # pieces walked after an escape, when they can no longer give a proof
_MARGIN_PARTS = 4  # the outer quarters of a span count as near its ends
# floor(budget / bid) has endless pieces as the bid nears zero, so few runs go to the bids that are not needed.
_SPARE_RUNS = 8  # enough for a mechanism that has only a few pieces there
_PIECES_A_SPARE_RUN = 200  # and one more for each so many in the allowance


class Linear(NamedTuple):
    """An amount as a linear function of the bid."""

    slope: Fraction
    intercept: Fraction

    def at(self, bid: Exact) -> float:
        """Return the amount at this bid."""
        return float(self.slope * Fraction(bid) + self.intercept if self.slope else self.intercept)


class Piece(NamedTuple):
    """The bids that take one path through the mechanism, and their award."""

    span: Span
    award: tuple[Linear, Linear] | None  # units and payment; `None` if the run gave none that can be used
    rounds: bool = False  # float rounding picks the path, so any bid in it may get another award
    goods: Any = None

    @property
    def flat(self) -> bool:
        """Return whether every bid in the piece gets the same award."""
        return self.award is None or not any(amount.slope for amount in self.award)

    def at(self, bid: Exact) -> Award | None:
        """Return the award at this bid, if the piece has one."""
        if self.award is None:
            return None
        units, payment = self.award
        return award_of(units.at(bid), payment.at(bid), self.goods)

    def edges(self) -> list[float]:
        """Return the bids nearest to each end that surely lie in the piece, and the ends that it includes."""
        low, high = float(self.span.low), float(self.span.high)
        widest = (high - low) / _MARGIN_PARTS
        step_up, step_down = min(widest, BESIDE * max(high, -low)), min(widest, BESIDE * abs(high or low))
        closed = [end for end, kept in ((low, self.span.low_closed), (high, self.span.high_closed)) if kept]
        return [low + step_up, high - step_down, *closed]


@dataclass
class Walk:
    """The pieces that were found, and how far they can be trusted."""

    pieces: list[Piece]
    lowest: float  # every bid from here to the top is in a piece
    escape: str | None  # if set, the pieces are only hints


def inside(span: Span) -> Exact:
    """Return a bid well inside the span: a round one if it holds any."""
    low, high = float(span.low), float(span.high)
    margin = (high - low) / _MARGIN_PARTS
    point = roundest(low + margin, high - margin)
    if span.low < point < span.high or span.low == point == span.high:
        return point
    return (Fraction(span.low) + Fraction(span.high)) / 2


@dataclass
class Allowance:
    """What is left for tracing: runs, and operations on traced numbers, whichever is used up first."""

    pieces: int
    operations: int

    def __bool__(self) -> bool:
        return self.pieces > 0 and self.operations > 0


def pieces_of(run: Callable[[SpanPath], Piece], needed: Span, allowance: Allowance, start: float) -> Walk:
    """Return the pieces of the `needed` numbers, and of those from `start` up to them while that is cheap."""
    found = Walk([], start, None)
    gaps = [Span(start, needed.high)]  # the highest last
    spare = _SPARE_RUNS + allowance.pieces // _PIECES_A_SPARE_RUN
    while gaps and spare and allowance:
        gap = gaps[-1]
        if gap.high < needed.low:
            spare -= 1
        path = SpanPath(inside(gap), gap, allowance.operations)
        try:
            piece = run(path)
        except TooMuchWork:
            break
        finally:
            allowance.pieces -= 1
            allowance.operations -= path.operations
        found.pieces.append(piece)
        found.escape = found.escape or path.escape
        if found.escape:  # the rest are only hints
            allowance.pieces = min(allowance.pieces, _MOST_HINTS)
        below = Span(gap.low, piece.span.low, gap.low_closed, not piece.span.low_closed)
        above = Span(piece.span.high, gap.high, not piece.span.high_closed, gap.high_closed)
        gaps[-1:] = [rest for rest in (below, above) if not rest.empty]
    if gaps:
        found.lowest = math.nextafter(float(gaps[-1].high), math.inf)
    return found


def walk(
    runner: MarketRunner,
    agent: Agent,
    bidding: Callable[[float], Lie],
    needed: Span,
    allowance: Allowance,
    ask: Callable[[float], Award | None],
) -> Walk:
    """Return the pieces of the agent's bids, each checked against an ordinary replay.

    `bidding` puts a bid into the lie, and `ask` gives the agent's award for it in an ordinary replay.
    """
    before = allowance.operations
    found = pieces_of(partial(_run, runner, agent, bidding), needed, allowance, runner.min_bid)
    runner.replayer.counts.traced_operations += before - allowance.operations

    def agrees(piece: Piece, bid: float, award: Award | None) -> bool:
        expected = piece.at(bid)
        return expected == award if expected is None or award is None else runner.same(agent, expected, award)

    for piece in found.pieces:
        bid = float(inside(piece.span))
        award = ask(bid)
        blur = BLUR * abs(bid)
        nearby = (near for near in found.pieces if near.span.low - blur <= bid <= near.span.high + blur)
        if not agrees(piece, bid, award) and not any(agrees(near, bid, award) for near in nearby):
            found.escape = found.escape or f"gave another award than the plain bid {show(bid)} does"
    return found


def _run(runner: MarketRunner, agent: Agent, bidding: Callable[[float], Lie], path: SpanPath) -> Piece:
    """Return the piece that one traced run finds."""
    traced = partial(runner.run_traced, bidding(variable(path)))
    plain = partial(runner.run_traced, bidding(float(path.point)))
    outcome = runs_of(runner.replayer, strict=bool(runner.replayer.mechanism.utility)).outcome(path, traced, plain)
    if isinstance(outcome, Failure):
        if not outcome.declined:
            path.escape = path.escape or f"was in a run that {outcome.detail}"
        return Piece(path.span, None)
    amounts = outcome.get(agent.id, NOTHING)
    units, payment = (_as_linear(amount, path) for amount in amounts)
    if units is None or payment is None:
        path.escape = path.escape or "gave an award that is not linear in it"
        return Piece(path.span, None)
    return Piece(path.span, (units, payment), path.cause is Escape.ROUNDING, goods_in(amounts))


def _as_linear(amount: Any, path: SpanPath) -> Linear | None:
    ratio = ratio_of(amount, path)
    if ratio is None:
        return None
    top, bottom = ratio
    return Linear(top.get((0,), Fraction(0)), top.get((), Fraction(0))) if bottom is ONE else None
