"""Judges a replay's awards by the market's constraints, and words what they break."""

import math
from collections.abc import Iterable
from dataclasses import replace
from operator import le, mul
from typing import Any

from auditor.common.numbers import show
from auditor.model.faults import Cause, FaultKind
from auditor.model.lies import Lie, reports_in
from auditor.running.awards import Columns
from auditor.running.constraints import Constraint, MarketConstraints
from auditor.running.incidents import Fault
from auditor.running.supply import copies_of
from auditor.running.tolerance import SOLVER_LIMIT_TOLERANCE, Tolerance, from_a_solver

# Above this many awards, checking whole columns is quicker than a loop.
_MOST_AWARDS_IN_A_LOOP = 12
# Payments below this add up to a finite total.
_LARGEST_PAYMENT = 1e300


class FeasibilityValidator:
    """Finds the faults in the awards of one market.

    Nearly all awards are fine, so shortcuts come first. A shortcut only ever accepts, and leaves the rest to
    `MarketConstraints`.
    """

    def __init__(self, constraints: MarketConstraints, tolerance: Tolerance) -> None:
        self._constraints = constraints
        self._tolerance = tolerance
        self.capacities = constraints.capacities
        self._two_sided = constraints.two_sided
        self._units = math.inf if constraints.units is None else constraints.units
        self._budget = math.inf if constraints.budget is None else constraints.budget
        other_limit = self._budget < math.inf or self._two_sided
        # Such a market's units only say that there are enough, which goes for false names too.
        self._everyone_fits = other_limit and self._units >= sum(self.capacities.values())

    def during(self, lie: Lie, names: list[list[str]]) -> "FeasibilityValidator":
        """Return the validator for a lie. A mechanism answers for the reports that it was handed."""
        true = self._constraints
        windows = None if true.windows is None else true.windows.copy()
        told = replace(true, capacities=true.capacities.copy(), buyers=true.buyers.copy(), windows=windows)
        for member, name, report in reports_in(lie):
            owner, entered = lie[member].agent, names[member][name]
            told.capacities[entered] = report.capacity or true.capacities[owner]
            if windows is not None:
                windows[entered] = report.arrival, report.departure
            if owner in true.buyers:
                told.buyers.add(entered)
            if name and self._everyone_fits:
                told.units = None
        return FeasibilityValidator(told, self._tolerance)

    def plainly_fine(self, result: Any) -> bool:
        """Return whether a result is a small dictionary of plain pairs within every limit, and so needs no reading."""
        if type(result) is not dict or len(result) > _MOST_AWARDS_IN_A_LOOP or self._two_sided:
            return False
        capacities = self.capacities
        total: float = 0
        paid: float = 0  # an integer, so that a sum of whole amounts stays exact
        try:
            for agent, award in result.items():
                if type(award) is not tuple:
                    return False
                units, payment = award
                if type(units) is not int and type(units) is not float:
                    return False
                if type(payment) is not float and type(payment) is not int:
                    return False
                if not (payment >= 0.0 and units >= 0 and units <= capacities[agent]):
                    return False
                total += units
                paid += payment
        except (ValueError, KeyError, OverflowError):  # no pair, an unknown id, or an integer beyond any float
            return False
        return total <= self._units and paid <= self._budget and paid < _LARGEST_PAYMENT

    def faults(self, columns: Columns) -> list[Fault]:
        """Return a fault for each constraint that these awards break."""
        if not columns.ids:
            return []
        if not self._each_agent_plainly_fine(columns):
            constraints = self._constraints.on(columns.awards())
        elif sum(columns.units) > self._units or sum(columns.payments) > self._budget or self._may_lack_items(columns):
            constraints = self._constraints.on_totals(columns.awards())
        elif self._two_sided and not self._plainly_balanced(columns):
            constraints = self._constraints.between_sides(columns.awards())
        else:
            return []
        broken = _broken(constraints, self._tolerance)
        if broken and self._tolerance.share and from_a_solver(columns.units):
            broken = _broken(broken, Tolerance(SOLVER_LIMIT_TOLERANCE))
        return [Fault(one.mishap, FaultKind(one.cause), _in_words(one), one.excess, one.agent) for one in broken]

    def _may_lack_items(self, columns: Columns) -> bool:
        supply, items_in = self._constraints.supply, self._constraints.items_in
        if supply is None or columns.goods is None:
            return False
        taken: dict[str, float] = {}
        for goods in columns.goods:
            if goods is not None:
                for item, copies in (items_in(goods) or {}).items():
                    taken[item] = taken.get(item, 0) + copies
        return any(copies > copies_of(item, supply) for item, copies in taken.items())

    def _each_agent_plainly_fine(self, columns: Columns) -> bool:
        ids, units, payments, _ = columns
        return min(units) >= 0 and min(payments) >= 0 and all(map(le, units, map(self.capacities.__getitem__, ids)))

    def _plainly_balanced(self, columns: Columns) -> bool:
        buyers = self._constraints.buyers
        signs = [1 if agent in buyers else -1 for agent in columns.ids]
        unmet_demand = math.fsum(map(mul, signs, columns.units))
        surplus = self._constraints.total(map(mul, signs, columns.payments))
        return bool(unmet_demand <= 0 <= surplus)


def _broken(constraints: Iterable[Constraint], tolerance: Tolerance) -> list[Constraint]:
    exceeded = (one for one in constraints if one.amount > one.bound)
    return [one for one in exceeded if one.is_broken(tolerance.share_for(one.amount, one.bound))]


def _during(broken: Constraint) -> str:
    assert broken.steps
    first, last = broken.steps
    return f"at step {first}" if first == last else f"within steps {first} to {last}"


def _in_words(broken: Constraint) -> str:
    amount, bound = show(broken.amount), show(broken.bound)
    match broken.cause:
        case Cause.NEGATIVE_UNITS:
            return f"agent {broken.agent} gets {bound} units, a negative amount"
        case Cause.OVER_CAPACITY:
            return f"agent {broken.agent} gets {amount} units, above its capacity of {bound}"
        case Cause.NEGATIVE_PAYMENT if broken.agent is not None:
            return f"agent {broken.agent} is paid {bound}, a negative amount"
        case Cause.NEGATIVE_PAYMENT:
            return f"the payments add up to {bound}, a negative amount"
        case Cause.OVER_SUPPLY:
            return f"{amount} units are awarded, above the market's {bound}"
        case Cause.UNSCHEDULABLE:
            return f"{amount} units must be served {_during(broken)}, but only {bound} can be"
        case Cause.OVER_ITEM_SUPPLY:
            awarded = f"item {broken.item} is awarded {'once' if broken.amount == 1 else f'{amount} times'}"
            if broken.amount % 1 and not broken.steps:
                awarded = f"the shares of item {broken.item} add up to {amount}"
            if broken.steps:
                return f"{awarded} for use {_during(broken)}, above its supply of {bound} in that time"
            return f"{awarded}, above its supply of {bound}"
        case Cause.OVER_BUDGET:
            return f"the payments add up to {amount}, above the budget of {bound}"
        case Cause.MORE_BOUGHT_THAN_SOLD:
            units = "unit" if broken.amount == 1 else "units"
            return f"buyers get {amount} {units}, but sellers give {bound}"
        case Cause.DEFICIT:
            return f"sellers are paid {amount}, but buyers pay {bound}"
    raise AssertionError(f"no constraint has the cause {broken.cause}")
