"""The tolerance in one market, whose sums round too. It widens once a result shows a coarser kind of float."""

from functools import cached_property

from auditor.model import Instance
from auditor.model.faults import Cause
from auditor.running.counts import Counts
from auditor.running.incidents import Fault
from auditor.running.precision import Precision
from auditor.running.tolerance import SOLVER_LIMIT_TOLERANCE, Tolerance, market_floor

_ABOUT_MONEY = (Cause.NEGATIVE_PAYMENT, Cause.OVER_BUDGET, Cause.DEFICIT)
# Of the largest amount. However large a market is, its sums never excuse more, or a crowd would excuse anything.
_MOST_MARKET_NOISE = 1e-3


class MarketTolerance(Tolerance):
    """A `Tolerance` that knows the size of its market. `counts` hands the precision on to the job's later markets."""

    def __init__(self, share: float, tick: float | None, instance: Instance, counts: Counts, scale: float = 0) -> None:
        """`scale` is that of the agents' preferences, if they have those in place of costs."""
        super().__init__(share, max, tick)
        self._market, self._agents, self._counts, self._scale = instance.market, instance.agents, counts, scale
        # Once results have proved coarse: what all the agents' units cost, and the most that one agent's do.
        self._stakes: tuple[float, float] | None = None
        if counts.precision:
            self.allow_for(counts.precision)

    @cached_property
    def turnover(self) -> float:
        """The most that could be paid."""
        largest = self._scale or max(self._market.max_bid, *(abs(agent.cost) for agent in self._agents))
        return largest * sum(agent.capacity for agent in self._agents)

    def allow_for(self, precision: Precision) -> None:
        """Widen to this precision. A tolerance of 0 was asked for, and stays."""
        if precision and self.share:
            self._counts.precision = max(self._counts.precision, precision)
            self.share = max(self.share, precision.tolerance)
            self.integers_are_exact = False
            if self._stakes is None:
                each = [(self._scale or abs(agent.cost)) * agent.capacity for agent in self._agents]
                self._stakes = sum(each), max(each)

    def floor(self, amount_bid: float = 0, payments: int = 1) -> float:
        """Return the amount whose noise every comparison allows for, where lies bid this much for their units.

        A comparison may add up several `payments`, each of which may come from a sum over the market.
        """
        if self._stakes is None:
            return float(market_floor(self.turnover + amount_bid))
        # In coarse floats, a sum over the market rounds as much as any one amount does.
        total, largest = self._stakes
        return float(min(payments * (total + amount_bid), _MOST_MARKET_NOISE * max(largest, amount_bid) / self.share))

    def forgives_a_solver(self, fault: Fault) -> bool:
        """Return whether a solver can be out by this much, where agents have preferences. A share is a part of 1."""
        scale = self._scale if fault.kind.cause in _ABOUT_MONEY else 1
        return bool(self.share) and (fault.amount or 0) <= SOLVER_LIMIT_TOLERANCE * scale

    def forgives(self, fault: Fault, amount_bid: float) -> bool:
        """Return whether a fault is an amount of money that coarse floats can be out by."""
        if self._stakes is None or fault.amount is None or fault.kind.cause not in _ABOUT_MONEY:
            return False
        payments = 1 if fault.agent else len(self._agents)
        return bool(fault.amount <= self.share * self.floor(amount_bid, payments))
