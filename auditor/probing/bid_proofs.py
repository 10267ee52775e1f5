"""Covers every bid in one window: by tracing, or on a tick by trying each."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from auditor.common.dice import Dice
from auditor.model import Agent, Award
from auditor.model.lies import Lie
from auditor.model.ticks import beside, on_tick, part_way
from auditor.running.market_runner import MarketRunner
from auditor.tracing.path import Span
from auditor.tracing.walk import Allowance, Piece, walk

# Plain replays that cost as much as a traced one.
_TICKS_A_PIECE = 4
# A proof may leave out the bids below the market's highest divided by this, where paths can multiply without end.
_LOWEST_BID_DIVISOR = 10
# Of a bid drawn at random, so that a witness is readable.
_SAMPLE_DECIMALS = 3


class BidsInWindow(NamedTuple):
    """How to try bids in one window. An award is `None` where the mechanism gives no result."""

    lie: Callable[[float], Lie]
    ask: Callable[[float], Award | None]
    ask_all: Callable[[Iterable[float]], list[Award | None]]


class BidProver:
    """Bounds what one report can gain by any bid.

    Where the lie has other reports, the pieces that tracing finds are only hints, since they know one agent's award.
    """

    def __init__(self, runner: MarketRunner, agent: Agent, truthful: Award, allowance: Allowance, lone: bool) -> None:
        self._runner = runner
        self._agent = agent
        self._truthful = truthful
        self._allowance = allowance
        self._lone = lone
        self._top = on_tick(2 * runner.highest, runner.tick)
        self.lowest = runner.min_bid  # of the bids covered in every window
        self.escape: str | None = None  # why tracing gave no proof
        self.given_up = False

    def highest_gain(self, window: BidsInWindow) -> float | None:
        """Return the least upper bound on the gain in this window, or `None` for no proof."""
        if self.given_up or not self._allowance:
            return None
        tick = self._runner.tick
        ceiling: float | None = None
        if tick and (self._top - self._runner.min_bid) / tick <= _TICKS_A_PIECE * self._allowance.pieces:
            ceiling = self._every_tick(tick, window)
        elif self._runner.replayer.mechanism.traceable:
            ceiling = self._trace(window)
        self.given_up = ceiling is None or not self._lone
        return None if self.given_up else ceiling

    def _gain(self, bid: float, award: Award | None) -> float:
        if award is None:
            return 0.0
        runner, agent = self._runner, self._agent
        gain = runner.utility(agent, award) - runner.utility(agent, self._truthful)
        return gain if gain > runner.noise(agent, bid, award, self._truthful) else 0.0

    def _every_tick(self, tick: float, window: BidsInWindow) -> float:
        """Try every bid. On a tick the boundaries are bids, where only a plain replay knows how floats round."""
        lowest = self._runner.min_bid
        steps = round((self._top - lowest) / tick)
        bids = [on_tick(part_way(lowest, self._top, step / max(1, steps)), tick) for step in range(steps + 1)]
        self._allowance.pieces -= len(bids) // _TICKS_A_PIECE
        return max(map(self._gain, bids, window.ask_all(bids)))

    def _trace(self, window: BidsInWindow) -> float | None:
        runner, dice = self._runner, Dice(0)
        lowest = runner.min_bid
        if not lowest:  # the bids left out must not lie among the market's costs
            half_costs = (other.cost / 2 for other in runner.instance.agents if other.cost)
            lowest = min([runner.highest / _LOWEST_BID_DIVISOR, *half_costs])
        found = walk(runner, self._agent, window.lie, Span(lowest, self._top), self._allowance, window.ask)
        ceiling = 0.0
        for piece in found.pieces:
            low, high = piece.span.low, piece.span.high
            if found.escape or not piece.flat or not self._lone or runner.tick:
                window.ask_all(self._around_the_ends(piece))
            if piece.rounds:
                samples = range(self._allowance.pieces // len(found.pieces))
                window.ask_all(round(dice.within(float(low), float(high)), _SAMPLE_DECIMALS) for _ in samples)
            if not piece.flat and runner.replayer.mechanism.utility:
                found.escape = found.escape or "moved the award, and `utility` may not be linear in that"
            ends = [low] if piece.flat else [low, high]
            ceiling = max(ceiling, *(self._gain(float(end), piece.at(end)) for end in ends))
        if runner.tick:
            found.escape = "has too many multiples of --tick to try them all"
        elif found.lowest > lowest and self._allowance.operations <= 0:
            found.escape = found.escape or "goes through more arithmetic than is worth tracing"
        self.escape = self.escape or found.escape
        if found.escape or found.lowest > lowest:
            return None
        self.lowest = max(self.lowest, found.lowest)
        return ceiling

    def _around_the_ends(self, piece: Piece) -> Iterator[float]:
        """Yield the bids nearest to each end of a piece. On a tick those are the multiples on either side of it."""
        tick = self._runner.tick
        if not tick:
            yield from piece.edges()
            return
        for end in (piece.span.low, piece.span.high):
            nearest = on_tick(end, tick)
            yield from (nearest, *beside(nearest, tick))
