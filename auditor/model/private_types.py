"""What only an agent knows about itself. Its private type says how it may lie, and what an award is worth to it.

This is the one definition of utility. For a cost or a value it uses nothing but arithmetic operators, so the same lines
serve plain numbers, NumPy arrays, a solver's terms and the source of a generated test. The other private types are in
`preferences/`.
"""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

Amount = TypeVar("Amount", bound=Any)  # a number, an array of numbers, or an expression that stands for one


class PrivateType(ABC):
    """One kind of private information. An agent's own value of it is passed in as `truth`."""

    @abstractmethod
    def utility(self, truth: Any, units: Amount, payment: Amount, goods: Any = None) -> Amount:
        """Return what this award is worth to an agent."""

    @abstractmethod
    def may_report(self, told: Any, min_bid: float) -> bool:
        """Return whether an agent may report this in place of the truth, in a market with this lowest bid."""


class AmountPerUnit(PrivateType):
    """One amount of money for each unit. A lie about it is a bid."""

    def may_report(self, told: float, min_bid: float) -> bool:
        """Return whether this is a legal bid."""
        return told >= min_bid


class SellersCost(AmountPerUnit):
    """What it costs a seller to give one unit."""

    def utility(self, truth: Any, units: Amount, payment: Amount, goods: Any = None) -> Amount:
        """Return what the seller is paid, less what its units cost it."""
        utility: Amount = payment - units * truth
        return utility


class BuyersValue(AmountPerUnit):
    """What one unit is worth to a buyer."""

    def utility(self, truth: Any, units: Amount, payment: Amount, goods: Any = None) -> Amount:
        """Return what its units are worth to the buyer, less what it pays."""
        utility: Amount = units * truth - payment
        return utility
