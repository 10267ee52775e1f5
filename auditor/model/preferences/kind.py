"""What a kind of preference provides."""

import math
import numbers
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, cast

from auditor.common.symbolic import is_symbolic_number
from auditor.model.attributes.kind import Kind
from auditor.model.private_types import Amount, PrivateType

# Plain data: an item or `None`, a lottery `{item: chance}`, a list of items, a number, or a list of numbers.
Outcome = Any
_REALS = (float, int, numbers.Real, Decimal)  # the plain types come first, since an abstract one is slow to test for


class PreferenceKind(PrivateType):
    """A private type that ranks outcomes. `values` knows how to draw, enumerate, vary and shrink its preferences."""

    values: Kind
    noun: str  # for one preference, as in "every ranking"
    verb: str  # that leads to a preference, as in "who ranks 0 > 1"
    outcome_forms: str  # in words, for an error
    has_items: bool = True  # of which there is a limited supply
    has_payments: bool = False  # a mechanism may charge for its outcomes

    @property
    @abstractmethod
    def text(self) -> str:
        """The kind as the user types it."""

    @property
    def items(self) -> int | None:
        """How many items there are, if it is about items."""
        return getattr(self.values, "size", None)

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The lowest and highest of each real number in a preference. A finite kind has none."""
        return self.values.ranges

    @property
    def fits_an_array(self) -> bool:
        """Whether all its preferences have one length."""
        return not self.values.may_be_blank

    @property
    def scale(self) -> float:
        """The size of the amounts that go into a utility, which its rounding noise is a share of."""
        return 1.0

    @property
    def spread(self) -> float:
        """By how much the best outcome is usually better than the worst. Beside it, a gain is large or small."""
        return 1.0

    def show(self, preference: Any) -> str:
        """Return a preference as its field writes it."""
        return self.values.show(preference)

    def may_report(self, told: Any, min_bid: float = 0.0) -> bool:
        """Return whether this is one of its preferences, in the form that `values.read` gives."""
        try:
            return bool(self.values.read(told) == told and self.values.holds(told))
        except ValueError:
            return False

    def utility(self, truth: Any, units: Amount, payment: Amount, goods: Any = None) -> Amount:
        """Return what the outcome in `goods` is worth, less the payment."""
        return cast(Amount, self.worth(truth, goods) - payment)

    def aspects(self, truth: Any, payment: Any, outcome: Outcome) -> list[Any]:
        """Return the figures by which the agent judges an outcome. A lie pays if it raises any of them."""
        return [self.worth(truth, outcome) - payment]

    @abstractmethod
    def worth(self, truth: Any, outcome: Outcome) -> float:
        """Return a number that is higher for an outcome that the agent would rather have."""

    @abstractmethod
    def read_outcome(self, given: Any, slack: float = math.inf) -> Outcome:
        """Return one outcome of a result as plain data. Raise `ValueError`, which may say more, if it is none.

        Rounding may take a share below 0, or a lottery's chances above 1, by as much as `slack`.
        """

    @abstractmethod
    def show_outcome(self, outcome: Outcome) -> str:
        """Return an outcome in words. It may have been through JSON, which turns the keys of a lottery into text."""

    @abstractmethod
    def sample_outcome(self, position: int) -> Outcome:
        """Return an outcome that the agent at this position could get, to show what one looks like."""

    @abstractmethod
    def joined(self, outcomes: Sequence[Outcome], worth: Callable[[Outcome], float]) -> Outcome:
        """Return what an agent has, when each of its names gets one of these. `worth` is its own."""

    def items_in(self, outcome: Outcome) -> dict[int, float]:
        """Return how much of each item an outcome takes."""
        return {}

    def units_in(self, outcome: Outcome) -> float:
        """Return the least chance that the outcome is anything at all, which is what --units counts."""
        return min(1, max(self.items_in(outcome).values(), default=0)) if self.has_items else 1

    def reals_in(self, outcome: Outcome) -> list[float]:
        """Return the numbers in an outcome that can carry rounding noise."""
        return []

    def item(self, given: Any) -> int:
        """Return one of its items, or raise `ValueError`. An array may hold it as a float."""
        number = given if type(given) is int else real_number(given)
        if number % 1 or not 0 <= number < (self.items or 0):
            raise ValueError(f"the items are 0 to {(self.items or 0) - 1}")
        return int(number)

    def shares(self, given: Mapping[Any, Any], slack: float) -> dict[int, float]:
        """Return a share or a chance for each item of a mapping, or raise `ValueError`. JSON gives its keys as text."""
        keys = (int(key) if isinstance(key, str) and key.isdecimal() else key for key in given)
        return {self.item(key): share(part, slack) for key, part in zip(keys, given.values(), strict=True)}


def unwrapped(given: Any) -> Any:
    """Return an array, a tensor or a NumPy number as Python's own lists and numbers, and a Series as a mapping."""
    if type(given) in (int, float, list):
        return given
    if hasattr(given, "to_dict") and hasattr(given, "index"):
        return given.to_dict()
    return given.tolist() if hasattr(given, "tolist") else given


def real_number(given: Any) -> float:
    """Return a finite float, or raise `ValueError`."""
    given = unwrapped(given)
    if is_symbolic_number(given):
        return cast(float, given)
    try:
        if isinstance(given, _REALS) and math.isfinite(given):
            return float(given)
    except OverflowError:
        pass
    raise ValueError


def share(given: Any, slack: float) -> float:
    """Return a share or a chance, or raise `ValueError`."""
    number = real_number(given)
    if number < -slack:
        raise ValueError("none can be negative")
    return number
