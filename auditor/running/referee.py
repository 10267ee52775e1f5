"""Judges whether a replay's awards keep within the market's limits."""

import math
from copy import copy
from operator import le

from auditor.common.numbers import show
from auditor.model import Awards, Instance
from auditor.model.lies import Lie, reports_in
from auditor.running.awards import Columns
from auditor.running.incidents import Fault, Mishap


class Referee:
    """Knows the limits of one market."""

    def __init__(self, instance: Instance, tolerance: float, checks_units: bool) -> None:
        self.capacities = {agent.id: agent.capacity for agent in instance.agents}
        self._buyers = {agent.id for agent in instance.agents if agent.side == "buy"}
        self._units = instance.market.units if checks_units else math.inf
        self._budget = math.inf if instance.market.budget is None else instance.market.budget
        self._tolerance = tolerance
        self._money = instance.market.max_bid
        # Such a market's units only say that there are enough, which goes for false names too.
        other_limit = self._budget < math.inf or 0 < len(self._buyers) < len(self.capacities)
        self._everyone_fits = other_limit and self._units >= sum(self.capacities.values())

    def during(self, lie: Lie, names: list[list[str]]) -> "Referee":
        """A mechanism answers for the capacities and names that it was told."""
        referee = copy(self)
        referee.capacities, referee._buyers = self.capacities.copy(), self._buyers.copy()
        for member, name, report in reports_in(lie):
            owner, entered = lie[member].agent, names[member][name]
            referee.capacities[entered] = report.capacity or self.capacities[owner]
            if owner in self._buyers:
                referee._buyers.add(entered)
            if name and self._everyone_fits:
                referee._units = math.inf
        return referee

    def breach(self, columns: Columns) -> Fault | None:
        ids, units, payments = columns
        plainly_fine = not ids or (
            min(units) >= 0 <= min(payments)
            and sum(units) <= self._units
            and sum(payments) <= self._budget
            and all(map(le, units, map(self.capacities.__getitem__, ids)))
        )
        return None if plainly_fine else self._judge(columns.awards())

    def _judge(self, awards: Awards) -> Fault | None:
        money_noise = self._tolerance * max(self._money, *(abs(payment) for _, payment in awards.values()))
        for agent, (units, payment) in awards.items():
            capacity = self.capacities[agent]
            if (excess := max(-units, units - capacity)) > self._tolerance * capacity:
                limit = "a negative amount" if units < 0 else f"above its capacity of {show(capacity)}"
                return Fault(Mishap.EXCESS, f"agent {agent} gets {show(units)} units, {limit}", excess, agent)
            # A buyer's negative payment is a rebate, which redistribution mechanisms pay on purpose.
            if -payment > money_noise and agent not in self._buyers:
                return Fault(
                    Mishap.EXCESS, f"agent {agent} is paid {show(payment)}, a negative amount", -payment, agent
                )
        for buying in (False, True):
            side = [award for agent, award in awards.items() if (agent in self._buyers) == buying]
            total, paid = math.fsum(units for units, _ in side), math.fsum(payment for _, payment in side)
            if total - self._units > self._tolerance * self._units:
                detail = f"{show(total)} units are awarded, above the market's {show(self._units)}"
                return Fault(Mishap.EXCESS, detail, total - self._units)
            if -paid > money_noise:
                return Fault(Mishap.EXCESS, f"the payments add up to {show(paid)}, a negative amount", -paid)
            # Where both sides trade, the budget limits what sellers are paid.
            budgeted = not buying or len(self._buyers) == len(self.capacities)
            if budgeted and paid - self._budget > self._tolerance * paid:
                detail = f"the payments add up to {show(paid)}, above the budget of {show(self._budget)}"
                return Fault(Mishap.EXCESS, detail, paid - self._budget)
        return None
