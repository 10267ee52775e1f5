"""Compares the awards of agents who bid. `OutcomeJudge` does the same for agents who have preferences."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from auditor.model import Agent, Award, award_of, goods_in
from auditor.model.ticks import is_whole, on_tick
from auditor.running.hooks import CustomUtility
from auditor.running.market_tolerance import MarketTolerance

VOID = float("-inf")  # the utility of a lie that cannot be made good


class BidJudge:
    """The utility of a cost or a value, or the user's own, within the tolerance of one market."""

    def __init__(self, tick: float | None, custom: CustomUtility | None, tolerance: MarketTolerance) -> None:
        self._tick, self._custom, self._tolerance = tick, custom, tolerance
        self._whole = is_whole(tick)

    def utility(self, agent: Agent, award: Award, most_units: float = math.inf) -> float:
        """Return what an award is worth to an agent.

        Under several names an agent can win more than `most_units`, which it can neither deliver nor use.
        """
        units, payment = award
        if units > most_units and units > most_units + self._tolerance.in_amount(most_units):
            if agent.side == "sell":
                return VOID
            units, award = most_units, award_of(most_units, payment, goods_in(award))
        if self._whole and type(agent.cost) is not int:  # as in a stored witness
            agent = replace(agent, cost=on_tick(agent.cost, self._tick))
        if self._custom is not None:
            return self._custom(agent, award)
        return agent.utility(units, payment)

    def noise(self, agent: Agent, bid: float, *awards: Award) -> float:
        """Return the difference in utility that rounding alone could make between these awards."""
        if self._tolerance.integers_are_exact and self._are_exact(agent, awards):
            return 0
        return self._tolerance.in_utility(agent.cost, awards, self._tolerance.floor(abs(bid) * agent.capacity))

    def _are_exact(self, agent: Agent, awards: Sequence[Award]) -> bool:
        amounts = [amount for award in awards for amount in award]
        if self._custom and not self._tolerance.share_for(*amounts):
            amounts = [self.utility(agent, award) for award in awards]
        return not self._tolerance.share_for(*amounts)

    def same(self, agent: Agent, one: Award, other: Award) -> bool:
        """Return whether two awards of this agent differ by no more than noise."""
        return one == other or self._tolerance.same_award(agent, one, other, self._tolerance.floor())

    def joined(self, agent: Agent, awards: Sequence[Award]) -> Award:
        """Return what an agent has, when each of its names gets one of these awards."""
        units, payments = map(sum, zip(*awards, strict=True))
        return award_of(units, payments, _joined_goods([goods_in(award) for award in awards]))


def _joined_goods(goods: list[Any]) -> Any:
    """Return the goods of one agent's names: lists are joined, and of anything else it has the use of the first."""
    won = [one for one in goods if one is not None]
    if not won:
        return None
    if all(type(one) is list for one in won):
        return [item for one in won for item in one]
    return won[0]
