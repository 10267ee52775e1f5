"""A market under truthful reports, and the landmarks in it at which awards tend to change."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from auditor.model import NOTHING, Awards
from auditor.model.lies import Lie
from auditor.model.ticks import beside, on_tick
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

_FAR = 1000


@dataclass
class TruthfulRun:
    runner: MarketRunner
    by_draw: dict[int, Awards]
    numbers: Sequence[float] = ()  # those in the user's code
    dear_to_trace: bool = False  # one window of one agent used up a whole allowance, so the others get little
    best_alone: dict[str, tuple[float, Lie]] = field(default_factory=dict)  # gain and lie, of the agents searched

    @property
    def first(self) -> tuple[int, Awards]:
        """The first draw, and its awards."""
        return next(iter(self.by_draw.items()))

    @cached_property
    def prices(self) -> list[float]:
        """The unit prices paid, and the bids just beside them."""
        awards = self.first[1].values()
        return self._with_beside(float(f"{payment / units:.14g}") for units, payment in awards if units > 0)

    @cached_property
    def bids(self) -> list[float]:
        return self._with_beside(agent.cost for agent in self.runner.instance.agents)

    @cached_property
    def hints(self) -> list[float]:
        """The numbers in the user's code, which reach thresholds that tracing cannot."""
        return self._with_beside(number for number in self.numbers if number <= _FAR * self.runner.highest)

    @cached_property
    def moments(self) -> list[int]:
        """The steps at which the market turns: a new price is paid, or winning resumes after a drought."""
        awards = self.first[1]
        agents = sorted(self.runner.instance.agents, key=lambda agent: agent.arrival)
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

    def _with_beside(self, amounts: Iterable[float]) -> list[float]:
        tick = self.runner.tick
        return sorted({near for one in amounts if one > 0 for near in (on_tick(one, tick), *beside(one, tick))})


def run_truthfully(runner: MarketRunner, draws: Iterable[int], numbers: Sequence[float] = ()) -> TruthfulRun | Failure:
    by_draw = {}
    for draw in draws:
        awards = runner.run((), draw)
        if isinstance(awards, Failure):
            return awards
        by_draw[draw] = awards
    return TruthfulRun(runner, by_draw, numbers)
