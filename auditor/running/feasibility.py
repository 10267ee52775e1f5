"""Judges whether a replay's awards keep within the market's limits."""

import math
from collections.abc import Iterable, Iterator
from copy import copy
from operator import le
from typing import Any

from auditor.common.numbers import show
from auditor.model import Award, Awards, Instance
from auditor.model.faults import Cause, FaultKind
from auditor.model.lies import Lie, reports_in
from auditor.running.awards import Columns
from auditor.running.incidents import Fault, Mishap

# Solvers resolve about 1e-7. Units that miss a whole number by less than this, but by more than floats do, show one.
SOLVER_TOLERANCE, _FLOAT_NOISE = 1e-6, 1e-13
_FEW, _PLAIN, _LARGE = 12, (float, int), 1e300


def from_a_solver(units: Iterable[float]) -> bool:
    return any(_FLOAT_NOISE < abs(one - round(one)) < SOLVER_TOLERANCE for one in units)


class FeasibilityValidator:
    """Knows the limits of one market."""

    def __init__(self, instance: Instance, tolerance: float, checks_units: bool, mixed: bool) -> None:
        self.capacities = {agent.id: agent.capacity for agent in instance.agents}
        self._buyers = {agent.id for agent in instance.agents if agent.side == "buy"}
        self._units = instance.market.units if checks_units else math.inf
        self._budget = math.inf if instance.market.budget is None else instance.market.budget
        self._tolerance = tolerance
        self._money = instance.market.max_bid
        self._two_sided = mixed or 0 < len(self._buyers) < len(self.capacities)
        # Such a market's units only say that there are enough, which goes for false names too.
        other_limit = self._budget < math.inf or self._two_sided
        self._everyone_fits = other_limit and self._units >= sum(self.capacities.values())

    def during(self, lie: Lie, names: list[list[str]]) -> "FeasibilityValidator":
        """A mechanism answers for the capacities and names that it was told."""
        validator = copy(self)
        validator.capacities, validator._buyers = self.capacities.copy(), self._buyers.copy()
        for member, name, report in reports_in(lie):
            owner, entered = lie[member].agent, names[member][name]
            validator.capacities[entered] = report.capacity or self.capacities[owner]
            if owner in self._buyers:
                validator._buyers.add(entered)
            if name and self._everyone_fits:
                validator._units = math.inf
        return validator

    def plainly_fine(self, result: Any) -> bool:
        """Whether a small result is a dictionary of plain pairs within every limit, as nearly all are."""
        if type(result) is not dict or len(result) > _FEW or self._two_sided:
            return False
        capacities, total, paid = self.capacities, 0.0, 0.0
        for agent, award in result.items():
            if type(award) is not tuple or len(award) != 2:
                return False
            units, payment = award
            if not (
                type(units) in _PLAIN
                and type(payment) in _PLAIN
                and 0 <= payment < _LARGE
                and 0 <= units <= capacities.get(agent, -1)
            ):
                return False
            total, paid = total + units, paid + payment
        return total <= self._units and paid <= self._budget

    def faults(self, columns: Columns) -> list[Fault]:
        ids, units, payments, _ = columns
        within = not ids or (
            min(units) >= 0 <= min(payments)
            and sum(units) <= self._units
            and sum(payments) <= self._budget
            and all(map(le, units, map(self.capacities.__getitem__, ids)))
        )
        if within and not (self._two_sided and ids):
            return []
        awards = columns.awards()
        faults = [] if within else list(self._excesses(awards))
        faults += self._imbalances(awards) if self._two_sided else ()
        if faults and self._tolerance and from_a_solver(units):
            lenient = copy(self)
            lenient._tolerance = max(self._tolerance, 10 * SOLVER_TOLERANCE)
            return [*lenient._excesses(awards), *(lenient._imbalances(awards) if self._two_sided else ())]
        return faults

    def _excesses(self, awards: Awards) -> Iterator[Fault]:
        money_noise = self._money_noise(awards)
        for agent, (units, payment) in awards.items():
            capacity = self.capacities[agent]
            if (excess := max(-units, units - capacity)) > self._tolerance * capacity:
                limit = "a negative amount" if units < 0 else f"above its capacity of {show(capacity)}"
                cause = Cause.NEGATIVE_UNITS if units < 0 else Cause.OVER_CAPACITY
                yield Fault(
                    Mishap.EXCESS, FaultKind(cause), f"agent {agent} gets {show(units)} units, {limit}", excess, agent
                )
            # A buyer's negative payment is a rebate, which redistribution mechanisms pay on purpose.
            if -payment > money_noise and agent not in self._buyers:
                yield Fault(
                    Mishap.EXCESS,
                    FaultKind(Cause.NEGATIVE_PAYMENT),
                    f"agent {agent} is paid {show(payment)}, a negative amount",
                    -payment,
                    agent,
                )
        for buying, (total, paid) in enumerate(self._totals(awards)):
            if total - self._units > self._tolerance * self._units:
                detail = f"{show(total)} units are awarded, above the market's {show(self._units)}"
                yield Fault(Mishap.EXCESS, FaultKind(Cause.OVER_SUPPLY), detail, total - self._units)
            if -paid > money_noise:
                yield Fault(
                    Mishap.EXCESS,
                    FaultKind(Cause.NEGATIVE_PAYMENT),
                    f"the payments add up to {show(paid)}, a negative amount",
                    -paid,
                )
            # Where both sides trade, the budget limits what sellers are paid.
            if not (buying and self._two_sided) and paid - self._budget > self._tolerance * paid:
                detail = f"the payments add up to {show(paid)}, above the budget of {show(self._budget)}"
                yield Fault(Mishap.EXCESS, FaultKind(Cause.OVER_BUDGET), detail, paid - self._budget)

    def _imbalances(self, awards: Awards) -> Iterator[Fault]:
        (sold, earned), (bought, spent) = self._totals(awards)
        if bought - sold > self._tolerance * max(1, bought):
            detail = f"buyers get {show(bought)} unit{'s' * (bought != 1)}, but sellers give {show(sold)}"
            yield Fault(Mishap.EXCESS, FaultKind(Cause.MORE_BOUGHT_THAN_SOLD), detail, bought - sold)
        if earned > spent and earned - spent > self._money_noise(awards) * len(awards):
            detail = f"sellers are paid {show(earned)}, but buyers pay {show(spent)}"
            yield Fault(Mishap.DEFICIT, FaultKind(Cause.DEFICIT), detail, earned - spent)

    def _totals(self, awards: Awards) -> list[Award]:
        """The units and payments of the sellers, and of the buyers."""
        sides = ([one for agent, one in awards.items() if (agent in self._buyers) == buy] for buy in (False, True))
        return [(math.fsum(one[0] for one in side), math.fsum(one[1] for one in side)) for side in sides]

    def _money_noise(self, awards: Awards) -> float:
        return self._tolerance * max(self._money, *(abs(payment) for _, payment in awards.values()))
