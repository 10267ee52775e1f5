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
from auditor.tracing.number import ratio_of, variable
from auditor.tracing.observer import observed
from auditor.tracing.path import Exact, Span, SpanPath
from auditor.tracing.polynomial import ONE

SourceLine = tuple[Fraction, Fraction]
# This near a boundary, float rounding may send an ordinary replay down the neighbouring piece's path.
BLUR = 1e-9
_MOST_HINTS = 200


class Piece(NamedTuple):
    span: Span
    award: tuple[SourceLine, SourceLine] | None  # units and payment as lines in the bid; `None` if there are none
    rounds: bool = False  # float rounding picks the path, so any bid in it may get another award
    goods: Any = None

    @property
    def flat(self) -> bool:
        return self.award is None or not (self.award[0][0] or self.award[1][0])

    def at(self, bid: Exact) -> Award | None:
        if self.award is None:
            return None
        units, payment = (slope * Fraction(bid) + start if slope else start for slope, start in self.award)
        return award_of(float(units), float(payment), self.goods)

    def edges(self) -> list[float]:
        """The bids nearest to each end that surely lie in the piece, and the ends that it includes."""
        low, high = float(self.span.low), float(self.span.high)
        step = min(BESIDE * high, (high - low) / 4)
        closed = [end for end, kept in ((low, self.span.low_closed), (high, self.span.high_closed)) if kept]
        return [low + step, high - step, *closed]


@dataclass
class Walk:
    pieces: list[Piece]
    lowest: float  # every bid from here to the top is in a piece
    escape: str | None  # if set, the pieces are only hints


def inside(span: Span) -> Exact:
    """A bid well inside the span: a round one if it holds any."""
    low, high = float(span.low), float(span.high)
    point = roundest(low + (high - low) / 4, high - (high - low) / 4)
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


def pieces_of(run: Callable[[SpanPath], Piece], needed: Span, allowance: Allowance, start: float = 0.0) -> Walk:
    """Cover the `needed` numbers from the top down, and those from `start` up to them while that is cheap."""
    found = Walk([], start, None)
    gaps = [Span(start, needed.high)]  # the highest last
    # floor(budget / bid) has endless pieces as the bid nears zero, so few runs go to the bids not needed.
    spare = 8 + allowance.pieces // 200
    while gaps and spare and allowance:
        gap = gaps[-1]
        spare -= gap.high < needed.low
        path = SpanPath(inside(gap), gap, allowance.operations)
        try:
            piece = run(path)
        except TooMuchWork:
            break
        finally:
            allowance.pieces, allowance.operations = allowance.pieces - 1, allowance.operations - path.operations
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
    """`bidding` puts a bid into the lie, and `ask` gives the agent's award for it in an ordinary replay."""
    before = allowance.operations
    found = pieces_of(partial(_run, runner, agent, bidding), needed, allowance)
    runner.replayer.counts.traced_operations += before - allowance.operations

    def agrees(piece: Piece, bid: float, award: Award | None) -> bool:
        expected = piece.at(bid)
        return expected == award if expected is None or award is None else runner.same(agent, expected, award)

    for piece in found.pieces:
        bid = float(inside(piece.span))
        award, blur = ask(bid), BLUR * bid
        nearby = (near for near in found.pieces if near.span.low - blur <= bid <= near.span.high + blur)
        if not agrees(piece, bid, award) and not any(agrees(near, bid, award) for near in nearby):
            found.escape = found.escape or f"gave another award than the plain bid {show(bid)} does"
    return found


def _run(runner: MarketRunner, agent: Agent, bidding: Callable[[float], Lie], path: SpanPath) -> Piece:
    traced, plain = (partial(runner.run_traced, bidding(bid)) for bid in (variable(path), float(path.point)))
    outcome = observed(path, traced, plain)
    if isinstance(outcome, Failure):
        if not outcome.declined:
            path.escape = path.escape or f"was in a run that {outcome.detail}"
        return Piece(path.span, None)
    amounts = outcome.get(agent.id, NOTHING)
    units, payment = (_line_of(amount, path) for amount in amounts)
    if units is None or payment is None:
        path.escape = path.escape or "gave an award that is not linear in it"
        return Piece(path.span, None)
    return Piece(path.span, (units, payment), path.rounds, goods_in(amounts))


def _line_of(amount: Any, path: SpanPath) -> SourceLine | None:
    ratio = ratio_of(amount, path)
    return (ratio[0].get((0,), Fraction(0)), ratio[0].get((), Fraction(0))) if ratio and ratio[1] is ONE else None
