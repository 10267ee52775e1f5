"""The one definition of rounding noise: how large a difference must be before it counts.

Noise is a share, `--tolerance`, of the largest amount that went into a comparison. With a whole tick, whole results
have none.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from quicktions import Fraction

from auditor.model import Agent, Award, goods_in
from auditor.model.options import Options
from auditor.model.private_types import Amount
from auditor.model.ticks import is_whole

# Sums over a whole market round too. This scales their error to the tolerance: 1e-13 by default.
MARKET_NOISE = 1e-4
# A gain involves five amounts: two payments, what two awards cost, and the market's own noise.
NOISE_TERMS = 5
# LP and MILP solvers resolve about 1e-7, so their errors stay below this.
SOLVER_TOLERANCE = 1e-6
# Limits are judged to this share once a solver has shown itself, since a total adds up several of its errors.
SOLVER_LIMIT_TOLERANCE = 10 * SOLVER_TOLERANCE
# A solver misses many units by more than few. But a miss of this size is taken for a fraction that was meant.
_SOLVER_MISS_A_UNIT = 1e-7
_LARGEST_SOLVER_MISS = 1e-3
# Floats alone miss a whole number by less than this.
_FLOAT_NOISE = 1e-13


def elementwise_max(*amounts: Any) -> Any:
    """Return the largest of these arrays and numbers, at each place."""
    return reduce(np.maximum, amounts)


def market_floor(turnover: Any) -> Any:
    """Return the amount whose noise every comparison allows for, in a market where this much could be paid."""
    return MARKET_NOISE * turnover


class Tolerance:
    """The noise in amounts of one kind. `largest` is `max` for numbers, and `elementwise_max` for arrays."""

    def __init__(self, share: Any, largest: Callable[..., Any] = max, tick: float | None = None) -> None:
        self.share = share
        self._largest = largest
        # Whoever asks for more than the usual tolerance means it for whole results too.
        self.integers_are_exact = is_whole(tick) and share <= Options.tolerance

    def share_for(self, *amounts: float) -> float:
        """Return the share of these plain amounts that may be noise."""
        is_exact = self.integers_are_exact and all(type(amount) is int for amount in amounts)
        return 0 if is_exact else self.share

    def in_amount(self, amount: Amount, floor: float = 0.0) -> Amount:
        """Return the noise in one amount, or in `floor` if that is larger."""
        noise: Amount = self.share * self._largest(floor, abs(amount))
        return noise

    def in_utility(self, cost: Any, awards: Iterable[tuple[Amount, Amount]], floor: Any = 0.0) -> Amount:
        """Return the difference in utility that rounding alone could make between these awards of one agent."""
        largest = floor
        for units, payment in awards:
            largest = self._largest(largest, abs(payment), abs(units * cost))
        noise: Amount = self.share * largest
        return noise

    def same_award(self, agent: Agent, one: Award, other: Award, floor: float) -> bool:
        """Return whether two plain awards differ by no more than noise."""
        if self.integers_are_exact and not self.share_for(*one, *other):
            return one == other
        return (
            goods_in(one) == goods_in(other)
            and abs(one[0] - other[0]) <= self.share * agent.capacity
            and abs(one[1] - other[1]) <= self.in_utility(agent.cost, (one, other), floor)
        )


class ProofTolerance(NamedTuple):
    """The tolerance of a proof, as the two numbers that `Question.posed` takes.

    A maximum would split every formula into cases. So a proof adds up the noise of the five amounts, and gives each a
    fifth of the tolerance. It therefore never forgives more than an ordinary replay does.
    """

    noise: Fraction  # the share of each amount that is forgiven
    least: Fraction  # the size up to which any violation is forgiven

    @classmethod
    def of(cls, tolerance: float, max_bid: float, has_magnitude: bool, tick: float | None = None) -> "ProofTolerance":
        """Return the tolerance for one check. Only gains and losses allow for the noise of the whole market."""
        if Tolerance(tolerance, tick=tick).integers_are_exact:
            return cls(Fraction(0), Fraction(0))
        noise = Fraction(str(float(tolerance))) / NOISE_TERMS
        if not has_magnitude:
            return cls(noise, Fraction(0))
        return cls(noise, noise * Fraction(str(MARKET_NOISE)) * Fraction(max_bid))

    def widened(self) -> "ProofTolerance":
        """Return a tolerance so wide that an ordinary replay is likely to confirm whatever exceeds it."""
        return ProofTolerance(2 * NOISE_TERMS * self.noise, NOISE_TERMS * self.least)


def share_slack(tolerance: float) -> float:
    """Return how far below 0 rounding or a solver may take a share, and how far above 1 a lottery's chances."""
    return max(tolerance, SOLVER_LIMIT_TOLERANCE)


def from_a_solver(units: Iterable[float]) -> bool:
    """Return whether any of these misses a whole number by more than floats do, but by no more than solvers do."""
    return any(_FLOAT_NOISE < abs(one - round(one)) < _solver_miss(one) for one in units)


def _solver_miss(units: float) -> float:
    return min(_LARGEST_SOLVER_MISS, max(SOLVER_TOLERANCE, _SOLVER_MISS_A_UNIT * abs(units)))
