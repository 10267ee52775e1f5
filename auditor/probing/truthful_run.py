"""A market under truthful reports, and the landmarks in it at which awards tend to change."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from auditor.model import NOTHING, Agent, Awards
from auditor.model.lies import Lie
from auditor.model.ticks import beside, on_tick, unit_price
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

# A number in the user's code that is more than this many times the highest bid is hardly a threshold on bids.
_FAR = 1000
# Two prices that agree to this many digits are one price.
_SAME_PRICE_DIGITS = 9
# A run of losers is a drought when it is this many times longer than the average.
_DROUGHT_FACTOR = 4


@dataclass
class TruthfulRun:
    """The awards of one market when nobody lies, which all its probes share."""

    runner: MarketRunner
    draws: Sequence[int]
    outcomes: list[Awards]  # one for each draw
    numbers: Sequence[float] = ()  # those in the user's code
    costly_to_trace: bool = False  # one window of one agent used up a whole allowance, so the others get little
    best_alone: dict[str, tuple[float, Lie]] = field(default_factory=dict)  # gain and lie, of the agents searched

    @property
    def first(self) -> tuple[int, Awards]:
        """The first draw, and its awards."""
        return self.draws[0], self.outcomes[0]

    @cached_property
    def by_draw(self) -> dict[int, Awards]:
        """The awards on each draw."""
        return dict(zip(self.draws, self.outcomes, strict=True))

    def winners_and_losers(self, agents: Iterable[Agent]) -> tuple[list[Agent], list[Agent]]:
        """Return those of these agents who get units on the first draw, and the others."""
        awards, winners, losers = self.first[1], [], []
        for agent in agents:
            units, _ = awards.get(agent.id, NOTHING)
            if units > 0:
                winners.append(agent)
            else:
                losers.append(agent)
        return winners, losers

    @cached_property
    def prices(self) -> list[float]:
        """The unit prices paid, and the bids just beside them."""
        awards = self.first[1].values()
        return self._with_beside(unit_price(payment, units) for units, payment in awards if units > 0)

    @cached_property
    def bids(self) -> list[float]:
        """The agents' truthful bids, and those just beside them."""
        return self._with_beside(agent.cost for agent in self.runner.instance.agents if agent.preference is None)

    @cached_property
    def hints(self) -> list[float]:
        """The numbers in the user's code, which reach thresholds that tracing cannot."""
        near = [number for number in self.numbers if number <= _FAR * self.runner.highest]
        if self.runner.min_bid < 0:  # the code's numbers come without their signs
            near += [-number for number in near]
        return self._with_beside(near)

    @cached_property
    def moments(self) -> list[int]:
        """The steps at which the market turns: a new price is paid, or winning resumes after a drought."""
        awards = self.first[1]
        agents = sorted(self.runner.instance.agents, key=lambda agent: agent.arrival)
        winners = sum(units > 0 for units, _ in awards.values())
        drought = _DROUGHT_FACTOR * len(agents) / max(1, winners)
        moments = set()
        previous_price = None
        losers = 0
        for agent in agents:
            units, payment = awards.get(agent.id, NOTHING)
            if units <= 0:
                losers += 1
                continue
            price = f"{payment / units:.{_SAME_PRICE_DIGITS}g}"
            if price != previous_price or losers > drought:
                moments.add(agent.arrival)
            previous_price = price
            losers = 0
        return sorted(moments)

    def _with_beside(self, amounts: Iterable[float]) -> list[float]:
        tick, lowest = self.runner.tick, self.runner.min_bid
        marks = {near for one in amounts if one > lowest for near in (on_tick(one, tick), *beside(one, tick))}
        return sorted({max(lowest, mark) for mark in marks})


def run_truthfully(runner: MarketRunner, draws: Sequence[int], numbers: Sequence[float] = ()) -> TruthfulRun | Failure:
    """Return the market's truthful awards on these draws, or the first failure."""
    outcomes = runner.run_draws((), draws)
    if isinstance(outcomes, Failure):
        return outcomes
    return TruthfulRun(runner, draws, outcomes, numbers)
