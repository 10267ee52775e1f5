"""Preferences that are a point on a line."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from typing import Any

from auditor.common.numbers import listed, show
from auditor.model.attributes.numbers import Real
from auditor.model.preferences.kind import Outcome, PreferenceKind, real_number, unwrapped

_SITE_DIGITS = 6  # a mean has endless digits, which nobody reads


@dataclass(frozen=True)
class Location(PreferenceKind):
    """The agent wants the nearest site to be near."""

    values: Real
    noun = "location"
    verb = "is at"
    outcome_forms = "a number, or a list of at least one"
    has_items = False

    @property
    def text(self) -> str:
        return f"location:{self.values.text}"

    @property
    def scale(self) -> float:
        return max(abs(self.values.low), abs(self.values.high))

    @property
    def spread(self) -> float:
        return self.values.high - self.values.low

    def worth(self, truth: Any, outcome: Outcome) -> float:
        distance: float = min(abs(site - truth) for site in self.reals_in(outcome))
        return 0.0 - distance  # never -0.0

    def read_outcome(self, given: Any, slack: float = math.inf) -> Outcome:
        given = unwrapped(given)
        if isinstance(given, list | tuple | Set) and given:
            return sorted(map(real_number, given))
        return real_number(given)

    def show_outcome(self, outcome: Outcome) -> str:
        return listed(show(site, _SITE_DIGITS) for site in self.reals_in(outcome))

    def sample_outcome(self, position: int) -> Outcome:
        return (self.values.low + self.values.high) / 2

    def joined(self, outcomes: Sequence[Outcome], worth: Callable[[Outcome], float]) -> Outcome:
        return max(outcomes, key=worth)

    def reals_in(self, outcome: Outcome) -> list[float]:
        return outcome if isinstance(outcome, list) else [outcome]
