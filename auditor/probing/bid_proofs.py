"""Covers every bid in one window: by tracing, or on a tick by trying each."""

import random
from collections.abc import Callable

from auditor.model import Agent, Award
from auditor.model.lies import Lie
from auditor.model.ticks import beside, on_tick
from auditor.running.market_runner import MarketRunner
from auditor.tracing.path import Span
from auditor.tracing.walk import Allowance, walk

_TICKS_A_PIECE = 4  # plain replays that cost as much as a traced one
Ask = Callable[[float], Award | None]


class BidProver:
    """For one report. Where the lie has others, its pieces are only hints, since they know one agent's award."""

    def __init__(self, runner: MarketRunner, agent: Agent, truthful: Award, allowance: Allowance, lone: bool) -> None:
        self._runner, self._agent, self._truthful, self._allowance, self._lone = (
            runner,
            agent,
            truthful,
            allowance,
            lone,
        )
        self._top = on_tick(2 * runner.highest, runner.tick)
        self.lowest = 0.0  # of the bids covered in every window
        self.escape: str | None = None
        self.given_up = False

    def highest_gain(self, bidding: Callable[[float], Lie], ask: Ask) -> float | None:
        """The least upper bound, or `None` for no proof."""
        runner, tick = self._runner, self._runner.tick
        if self.given_up or not self._allowance:
            return None
        if tick and self._top / tick <= _TICKS_A_PIECE * self._allowance.pieces:
            ceiling: float | None = self._every_tick(tick, ask)
        else:
            ceiling = self._trace(bidding, ask) if runner.replayer.mechanism.traceable else None
        self.given_up = ceiling is None or not self._lone
        return None if self.given_up else ceiling

    def _gain(self, bid: float, award: Award | None) -> float:
        runner, agent = self._runner, self._agent
        gain = runner.utility(agent, award) - runner.utility(agent, self._truthful) if award else 0.0
        return gain if award and gain > runner.noise(agent, bid, award, self._truthful) else 0.0

    def _every_tick(self, tick: float, ask: Ask) -> float:
        """On a tick the boundaries are the bids themselves, where only a plain replay knows how floats round."""
        bids = [on_tick(step * tick, tick) for step in range(round(self._top / tick) + 1)]
        self._allowance.pieces -= len(bids) // _TICKS_A_PIECE
        return max(self._gain(bid, ask(bid)) for bid in bids)

    def _trace(self, bidding: Callable[[float], Lie], ask: Ask) -> float | None:
        runner, tick, dice = self._runner, self._runner.tick, random.Random(0)
        # A proof may leave out the bids nearest to zero, but none that lie among the market's costs.
        lowest = min([runner.highest / 10, *(other.cost / 2 for other in runner.instance.agents if other.cost)])
        found = walk(runner, self._agent, bidding, Span(lowest, self._top), self._allowance, ask)
        ceiling = 0.0
        for piece in found.pieces:
            for bid in piece.edges() if found.escape or not piece.flat or not self._lone or tick else ():
                for near in (bid, *(beside(bid, tick) if tick else ())):
                    ask(near)
            for _ in range(self._allowance.pieces // len(found.pieces)) if piece.rounds else ():
                ask(round(dice.uniform(float(piece.span.low), float(piece.span.high)), 3))
            if not piece.flat and runner.replayer.mechanism.utility:
                found.escape = found.escape or "moved the award, and `utility` may not be linear in that"
            ceiling = max(
                ceiling, *(self._gain(float(end), piece.at(end)) for end in piece.span[: 1 if piece.flat else 2])
            )
        if tick:
            found.escape = "has too many multiples of --tick to try them all"
        elif found.lowest > lowest and self._allowance.operations <= 0:
            found.escape = found.escape or "goes through more arithmetic than is worth tracing"
        self.escape = self.escape or found.escape
        if found.escape or found.lowest > lowest:
            return None
        self.lowest = max(self.lowest, found.lowest)
        return ceiling
