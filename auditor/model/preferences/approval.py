"""Preferences that approve of some items, and of no others."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from typing import Any

from auditor.model.attributes.subsets import SetOrEmpty
from auditor.model.preferences.kind import Outcome, PreferenceKind, unwrapped


@dataclass(frozen=True)
class Approval(PreferenceKind):
    """The agent wants more of the items that it approves."""

    values: SetOrEmpty
    noun = "approval set"
    verb = "approves"
    outcome_forms = "a list of items, each at most once"

    @property
    def text(self) -> str:
        return f"approval:{self.values.size}"

    @property
    def spread(self) -> float:
        return self.values.size

    def worth(self, truth: Any, outcome: Outcome) -> float:
        return sum(item in truth for item in outcome or ())

    def read_outcome(self, given: Any, slack: float = math.inf) -> Outcome:
        given = unwrapped(given)
        if given is None:
            return []
        listed = given if isinstance(given, list | tuple | range | Set) else [given]
        if any(isinstance(one, bool) for one in listed):
            raise ValueError("it lists the items themselves, and not True or False for each")
        items = sorted(map(self.item, listed))
        if len(set(items)) < len(items):
            raise ValueError
        return items

    def show_outcome(self, outcome: Outcome) -> str:
        return self.values.show(outcome or [])

    def sample_outcome(self, position: int) -> Outcome:
        return [position] if position < self.values.size else []

    def joined(self, outcomes: Sequence[Outcome], worth: Callable[[Outcome], float]) -> Outcome:
        return sorted({item for outcome in outcomes for item in outcome or ()})

    def items_in(self, outcome: Outcome) -> dict[int, float]:
        return dict.fromkeys(outcome or (), 1)
