"""Every outcome in a grid of markets whose agents have preferences. A finite kind has no payments."""

from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from auditor.model import Agent, award_of
from auditor.model.preferences import PreferenceKind
from auditor.model.preferences.kind import Outcome
from auditor.model.preferences.orders import Order
from auditor.probing.grid import Floats
from auditor.probing.grid_awards import DETAILS, GridAgent, GridAwards


class GridOutcomes(GridAwards):
    """Few outcomes differ, so each is valued once for an agent, and then looked up for every profile."""

    @cached_property
    def _kind(self) -> PreferenceKind:
        return cast(PreferenceKind, self._setting.preference_kind)

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        return [self._kind.read_outcome(details.goods) for details in self._details]

    @cached_property
    def _has_lotteries(self) -> bool:
        return not self._custom and any(isinstance(outcome, dict) for outcome in self._outcomes)

    @cached_property
    def _tables(self) -> dict[tuple[str, bool], Floats]:
        return {}

    def utility(self, agent: Agent, awards: Floats) -> Floats:
        return self._table(agent, of_chances=False)[self._places(awards)]

    def gain(self, one: GridAgent, awards: Floats) -> Floats:
        if not self._has_lotteries:
            return super().gain(one, awards)
        chances = self._table(one.agent, of_chances=True)
        return np.asarray((chances[self._places(awards)] - chances[self._places(one.awards)]).max(axis=-1))

    def noise(self, agent: Agent, awards: Floats) -> Floats:
        return np.asarray(self._tolerance.in_amount(self.utility(agent, awards), self._kind.scale))

    def _places(self, awards: Floats) -> NDArray[np.intp]:
        """Return each award's row in a table. The last row is for no result."""
        return np.nan_to_num(awards[..., DETAILS], nan=len(self._details)).astype(np.intp)

    def _table(self, agent: Agent, of_chances: bool) -> Floats:
        """Return the utility or the chances of each outcome that this agent ever gets, and NaN for any other."""
        key = repr(agent), of_chances
        if key not in self._tables:
            places = self._places_reached[int(agent.id) - 1]
            rows = [self._measure(agent, self._outcomes[place], of_chances) for place in places]
            table = np.full((len(self._details) + 1, *np.shape(rows)[1:]), np.nan)
            table[places] = rows
            self._tables[key] = table
        return self._tables[key]

    @cached_property
    def _places_reached(self) -> list[list[int]]:
        """Those of each agent's outcomes, by position."""
        each = (np.unique(self._places(self.own(position))).tolist() for position in range(self.count))
        return [[place for place in places if place < len(self._details)] for places in each]

    def _measure(self, agent: Agent, outcome: Outcome, of_chances: bool) -> float | list[float]:
        if of_chances:
            return cast(Order, self._kind).chances(agent.preference, outcome)
        if self._custom:
            return self._custom(agent, award_of(self._kind.units_in(outcome), 0, outcome))
        return self._kind.worth(agent.preference, outcome)
