"""Preferences that put items in order: all of them, or a shortlist."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from auditor.common.numbers import show
from auditor.model.attributes.rankings import Ranking
from auditor.model.preferences.kind import Outcome, PreferenceKind, unwrapped

_CHANCE_DIGITS = 4  # enough to tell two lotteries apart at a glance
_NO_ITEM = -1  # an array of whole numbers cannot hold `None`
_NOTHING: tuple[Outcome, ...] = (None, {}, [])


@dataclass(frozen=True)
class Order(PreferenceKind):
    """The agent wants a better item. It wants nothing less than any item that it lists, and more than any other.

    An order does not say by how much one item is better. So a lottery is better for some agent with this order if it
    gives a higher chance of the best k outcomes, for any k.
    """

    values: Ranking
    verb = "ranks"
    outcome_forms = "an item, None, or a lottery {item: chance}"

    @property
    def noun(self) -> str:  # type: ignore[override]
        return self.text.partition(":")[0]

    @property
    def text(self) -> str:
        return self.values.text

    def worth(self, truth: Any, outcome: Outcome) -> float:
        """Return how many places the outcome is above getting nothing, on average if it is a lottery."""
        if isinstance(outcome, dict):
            return sum(chance * self.worth(truth, int(item)) for item, chance in outcome.items())
        if outcome is None:
            return 0
        return len(truth) - truth.index(outcome) if outcome in truth else -1

    def aspects(self, truth: Any, payment: Any, outcome: Outcome) -> list[Any]:
        return self.chances(truth, outcome)

    def chances(self, truth: Any, outcome: Outcome) -> list[float]:
        """Return the chance of the best item, of one of the best two, and so on.

        A shortlist that leaves items out has one more: the chance of getting none of those.
        """
        lottery = self.items_in(outcome)
        chances = list(accumulate(lottery.get(item, 0) for item in truth))
        if len(truth) < self.values.size:
            chances.append(1 - sum(chance for item, chance in lottery.items() if item not in truth))
        return chances

    def mean(self, outcomes: Sequence[Outcome]) -> Outcome:
        """Return the lottery that picks one of these outcomes at random."""
        totals: dict[int, float] = defaultdict(float)
        for outcome in outcomes:
            for item, chance in self.items_in(outcome).items():
                totals[item] += chance
        return {item: totals[item] / len(outcomes) for item in sorted(totals)}

    def read_outcome(self, given: Any, slack: float = math.inf) -> Outcome:
        if given is None or (type(given) is int and 0 <= given < self.values.size):  # the usual ones, quickly
            return given
        given = unwrapped(given)
        if isinstance(given, list | tuple | Set):  # which only a utility of the user's own can rank
            return sorted(map(self.item, given))
        if not isinstance(given, Mapping):
            if isinstance(given, bool):
                raise ValueError
            return None if given is None or given == _NO_ITEM else self.item(given)
        lottery = self.shares({item: chance for item, chance in given.items() if item is not None}, slack)
        if (total := sum(lottery.values())) > 1 + slack:
            raise ValueError(f"its chances add up to {show(total)}")
        return {item: lottery[item] for item in sorted(lottery) if lottery[item]}

    def show_outcome(self, outcome: Outcome) -> str:
        if isinstance(outcome, dict) and outcome:
            return f"{{{', '.join(f'{item}: {show(chance, _CHANCE_DIGITS)}' for item, chance in outcome.items())}}}"
        return "nothing" if outcome in _NOTHING else str(outcome)

    def sample_outcome(self, position: int) -> Outcome:
        return position if position < self.values.size else None

    def joined(self, outcomes: Sequence[Outcome], worth: Callable[[Outcome], float]) -> Outcome:
        held = [outcome for outcome in outcomes if outcome not in _NOTHING]
        return max(held, key=worth, default=None)

    def items_in(self, outcome: Outcome) -> dict[int, float]:
        if isinstance(outcome, dict):
            return {int(item): chance for item, chance in outcome.items()}
        if isinstance(outcome, list):
            return dict(Counter(outcome))
        return {} if outcome is None else {outcome: 1}

    def units_in(self, outcome: Outcome) -> float:
        return min(1, sum(self.items_in(outcome).values()))

    def reals_in(self, outcome: Outcome) -> list[float]:
        return list(outcome.values()) if isinstance(outcome, dict) else []
