"""An attribute of the market that ranks its agents, such as a school's priorities."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from auditor.common.dice import Dice
from auditor.model.attributes.kind import Kind, parse_list
from auditor.model.attributes.rankings import Ranking


@dataclass(frozen=True)
class AgentRanking(Kind):
    """The ids of all the agents in some order, the highest priority first. `among` says which agents there are."""

    ids: tuple[str, ...] = ()
    names_agents = True

    @property
    def text(self) -> str:
        return "ranking:agents"

    def among(self, ids: Sequence[str]) -> Kind:
        return AgentRanking(tuple(ids))

    def with_agents(self, value: Any, ids: Mapping[str, str]) -> Any:
        ranked = set(value)
        return [ids[old] for old in value if old in ids] + [new for old, new in ids.items() if old not in ranked]

    @property
    def count(self) -> float:
        return Ranking(len(self.ids)).count

    def values(self) -> Iterable[Any]:
        return map(list, permutations(self.ids))

    def draw(self, dice: Dice, earlier: Sequence[Any]) -> Any:
        # Half of the related rankings are copies, as when schools share one lottery.
        return list(dice.pick(earlier)) if earlier and dice.chance(1 / 2) else dice.shuffled(self.ids)

    def read(self, cell: Any) -> Any:
        parts = parse_list(cell)
        ids = [str(part) for part in parts if isinstance(part, str | int)]
        if len(set(ids)) < len(parts):
            raise ValueError(f"{cell!r:.40} is not a list of distinct ids, such as 2;3;1")
        return ids

    def holds(self, value: Any) -> bool:
        return sorted(value) == sorted(self.ids)

    def show(self, value: Any) -> str:
        return " > ".join(value)

    def simpler(self, value: Any) -> Iterable[Any]:
        return [sorted(value, key=lambda agent: (len(agent), agent))]

    def likely_lies(self, true: Any, dice: Dice) -> Iterable[Any]:
        return ()  # it belongs to the market, so nobody reports it
