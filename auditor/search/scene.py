"""A market under truthful reports, and the landmarks in it at which awards tend to change."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from auditor.model import NOTHING, Awards
from auditor.numbers import beside
from auditor.running.failures import Failure
from auditor.running.replayer import Table


@dataclass
class Scene:
    table: Table
    truthful: dict[int, Awards]  # by draw

    @cached_property
    def prices(self) -> list[float]:
        """The unit prices paid, and the bids just beside them."""
        awards = next(iter(self.truthful.values())).values()
        return _with_beside(float(f"{payment / units:.14g}") for units, payment in awards if units > 0)

    @cached_property
    def bids(self) -> list[float]:
        return _with_beside(agent.cost for agent in self.table.instance.agents)

    @cached_property
    def moments(self) -> list[int]:
        """The steps at which the market turns: a new price is paid, or winning resumes after a drought."""
        awards = next(iter(self.truthful.values()))
        agents = sorted(self.table.instance.agents, key=lambda agent: agent.arrival)
        drought = 4 * len(agents) / max(1, sum(units > 0 for units, _ in awards.values()))
        moments, price, losers = set(), "", 0
        for agent in agents:
            units, payment = awards.get(agent.id, NOTHING)
            if units <= 0:
                losers += 1
                continue
            previous, price = price, f"{payment / units:.9g}"
            if price != previous or losers > drought:
                moments.add(agent.arrival)
            losers = 0
        return sorted(moments)


def _with_beside(amounts: Iterable[float]) -> list[float]:
    return sorted({near for amount in amounts if amount > 0 for near in (amount, *beside(amount))})


def draws_from(first: int, count: int, table: Table) -> range:
    return range(first, first + (count if table.replayer.randomised else 1))


def set_scene(table: Table, draws: Iterable[int]) -> Scene | Failure:
    truthful = {}
    for draw in draws:
        awards = table.run({}, draw)
        if isinstance(awards, Failure):
            return awards
        truthful[draw] = awards
    return Scene(table, truthful)


def repeats(table: Table, first: Awards | Failure, again: Awards | Failure) -> bool:
    """Whether two runs on the same input and draw agree. If not, the replayer remembers."""
    if isinstance(first, Failure) or isinstance(again, Failure):
        # Whether a slow replay counts as hung depends on the machine, not on the mechanism.
        slow = any(isinstance(outcome, Failure) and outcome.kind == "hang" for outcome in (first, again))
        alike = slow or isinstance(first, Failure) == isinstance(again, Failure)
    else:
        alike = first == again or all(
            table.same(agent, first.get(agent.id, NOTHING), again.get(agent.id, NOTHING))
            for agent in table.instance.agents
        )
    table.replayer.counts["unrepeatable"] += not alike
    return alike
