"""Compares the awards of agents who have preferences. An award's goods are its outcome."""

import math
from collections.abc import Iterable, Sequence
from operator import add
from typing import Any

from auditor.model import Agent, Award, award_of, goods_in
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.orders import Order
from auditor.model.setting import Setting
from auditor.running.hooks import CustomUtility
from auditor.running.market_tolerance import MarketTolerance
from auditor.running.supply import copies_of


class OutcomeJudge:
    """The kind's own ranking of outcomes, or the user's utility, within the tolerance of one market."""

    def __init__(
        self, setting: Setting, kind: PreferenceKind, custom: CustomUtility | None, tolerance: MarketTolerance
    ) -> None:
        self.kind = kind
        self.order = kind if isinstance(kind, Order) and not custom else None  # if lotteries are compared by chances
        self._setting, self._custom, self._tolerance = setting, custom, tolerance

    def utility(self, agent: Agent, award: Award, most_units: float = math.inf) -> float:
        """Return what an award is worth to an agent. It has no capacity, so `most_units` plays no part."""
        if self._custom:
            return self._custom(agent, award)
        return self.kind.utility(agent.preference, award[0], award[1], goods_in(award))

    def gain(self, agent: Agent, before: Award, after: Award) -> float:
        """Return by how much an agent prefers the second award. Between lotteries, that is a rise in a chance."""
        if self.are_lotteries(before, after):
            _, change = self.telling_chance(agent, goods_in(before), goods_in(after))
            return change
        return self.utility(agent, after) - self.utility(agent, before)

    def are_lotteries(self, *awards: Award) -> bool:
        """Return whether these awards are compared by their chances, and not by one utility."""
        return self.order is not None and any(type(goods_in(award)) is dict for award in awards)

    def telling_chance(self, agent: Agent, before: Any, after: Any) -> tuple[int, float]:
        """Return the k for which the chance of the best k outcomes rises most, and by how much.

        If none rises, it is the one that falls most: every agent with this order is then worse off, or as well off.
        """
        assert self.order
        old, new = (self.order.chances(agent.preference, outcome) for outcome in (before, after))
        changes = [second - first for first, second in zip(old, new, strict=True)]
        noise = self._tolerance.in_amount(1.0, self._tolerance.floor())
        change = max(changes) if max(changes) > noise else min(changes)
        # Of chances that change alike, the first is the easiest to state.
        top = next(top for top, one in enumerate(changes, 1) if abs(one - change) <= noise)
        return top, changes[top - 1]

    def noise(self, agent: Agent, bid: float | None, *awards: Award) -> float:
        """Return the difference in utility that rounding alone could make between these awards."""
        amounts = [self.kind.scale, *self.reals_in(awards)]
        if self._custom:
            amounts += [self._custom(agent, award) for award in awards if goods_in(award) is not None]
        return self._tolerance.in_amount(max(map(abs, amounts)), self._tolerance.floor())

    def reals_in(self, awards: Iterable[Award]) -> list[float]:
        """Return the payments, shares, chances and sites in these awards."""
        reals = []
        for award in awards:
            outcome = goods_in(award)
            reals += [award[1]] if outcome is None else [award[1], *self.kind.reals_in(outcome)]
        return reals

    def same(self, agent: Agent, one: Award, other: Award) -> bool:
        """Return whether two awards differ by no more than noise."""
        if one == other:
            return True
        if None in (goods_in(one), goods_in(other)) and not self.order:  # a mean over draws, or no item
            return False
        if self.kind.has_items:
            first, second = (self.kind.items_in(goods_in(award)) for award in (one, other))
            changes = (abs(first.get(item, 0) - second.get(item, 0)) for item in first | second)
            if max(changes, default=0) > self._tolerance.share:  # a part of 1, whatever the items are worth
                return False
            pairs = [(one[1], other[1])]
        else:
            sites, other_sites = self.reals_in([one]), self.reals_in([other])
            if len(sites) != len(other_sites):
                return False
            pairs = list(zip(sites, other_sites, strict=True))
        floor = self._tolerance.floor()
        return all(abs(old - new) <= self._tolerance.in_amount(old, floor) for old, new in pairs)

    def items_in(self, outcome: Any) -> dict[str, float]:
        """Return how much of each item an outcome takes, by the item's name."""
        if type(outcome) is int:
            return {str(outcome): 1}
        return {str(item): max(0, part) for item, part in self.kind.items_in(outcome).items()}

    def mean(self, awards: Sequence[Award]) -> Any:
        """Return the lottery that stands for the outcomes of several draws, or `None` if the kind has no lotteries."""
        return self.order.mean(list(map(goods_in, awards))) if self.order else None

    def joined(self, agent: Agent, awards: Sequence[Award]) -> Award:
        """Return what an agent has, when each of its names gets one of these awards. It pays for them all."""
        outcomes = [goods_in(award) for award in awards]
        if self._setting.shared:
            outcome = outcomes[0]
        elif self.order and self.are_lotteries(*awards) and self._are_all_listed(agent, outcomes):
            outcome = self._at_least(agent, outcomes)
        else:
            outcome = self.kind.joined(outcomes, lambda one: self.utility(agent, award_of(1, 0, one)))
        return award_of(max(units for units, _ in awards), sum(payment for _, payment in awards), outcome)

    def _are_all_listed(self, agent: Agent, outcomes: Sequence[Any]) -> bool:
        return all(item in agent.preference for outcome in outcomes for item in self.kind.items_in(outcome))

    def _at_least(self, agent: Agent, outcomes: Sequence[Any]) -> dict[int, float]:
        """Return a lottery that the best prize of these is sure to match, however their draws go together.

        Chances add up only for an item with one copy, which two names can never both win.
        """
        lotteries = [self.kind.items_in(outcome) for outcome in outcomes]
        so_far = [0.0] * len(lotteries)  # each name's chance of the items so far
        joined, reached = {}, 0.0
        for item in agent.preference:
            chances = [lottery.get(item, 0) for lottery in lotteries]
            so_far = list(map(add, so_far, chances))
            is_unique = copies_of(str(item), self._setting.supply or (1,)) == 1
            least = max(*so_far, sum(chances) if is_unique else 0)
            if least > reached:
                joined[item], reached = least - reached, least
        return dict(sorted(joined.items()))
