"""Preferences that are a value for each item, which add up."""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from operator import mul
from typing import Any, cast

from auditor.common.numbers import show
from auditor.model.attributes.lists import ListOf
from auditor.model.attributes.numbers import Real
from auditor.model.preferences.kind import Outcome, PreferenceKind, share, unwrapped

_SHARE_DIGITS = 4  # a learned share has many more, which nobody reads


@dataclass(frozen=True)
class AdditiveValues(PreferenceKind):
    """The agent wants the most value from its shares of the items, less what it pays."""

    values: ListOf
    noun = "list of values"
    verb = "values the items at"
    outcome_forms = "a list with a share of each item, or a set of items"
    has_payments = True

    @property
    def _each(self) -> Real:
        return cast(Real, self.values.each)

    @property
    def text(self) -> str:
        return f"additive:{self.items}:{self._each.text}"

    @property
    def items(self) -> int:
        return self.values.length

    @property
    def scale(self) -> float:
        return self.items * max(abs(self._each.low), abs(self._each.high))

    @property
    def spread(self) -> float:
        return self.scale

    def worth(self, truth: Any, outcome: Outcome) -> float:
        worth: float = sum(map(mul, truth, outcome or ()))
        return worth

    def read_outcome(self, given: Any, slack: float = math.inf) -> Outcome:
        given = unwrapped(given)
        if isinstance(given, list | tuple):
            if len(given) != self.items:
                raise ValueError(f"there are {self.items} items")
            return [share(one, slack) for one in given]
        if given is None or isinstance(given, Set):
            given = dict.fromkeys(given or (), 1)
        if not isinstance(given, Mapping):
            raise ValueError
        shares = self.shares(given, slack)
        return [shares.get(item, 0.0) for item in range(self.items)]

    def show_outcome(self, outcome: Outcome) -> str:
        return f"[{', '.join(show(part, _SHARE_DIGITS) for part in outcome or [0] * self.items)}]"

    def sample_outcome(self, position: int) -> Outcome:
        return [int(item == position) for item in range(self.items)]

    def joined(self, outcomes: Sequence[Outcome], worth: Callable[[Outcome], float]) -> Outcome:
        return [sum(parts) for parts in zip(*filter(None, outcomes), strict=True)] or None

    def items_in(self, outcome: Outcome) -> dict[int, float]:
        return {item: part for item, part in enumerate(outcome or ()) if part != 0}

    def reals_in(self, outcome: Outcome) -> list[float]:
        return outcome or []
