"""Runs a mechanism on variations of a witness's market, to learn which setting it was written for."""

from collections.abc import Iterable
from dataclasses import replace

from auditor.checks import CHECKS, verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.model import NOTHING, Awards, Instance
from auditor.model.lies import Lie, Misreport, alone, first_unused_number
from auditor.model.ticks import is_on_tick, lie_on_tick, with_amounts_on
from auditor.model.witness import Witness
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

COMMON_TICKS = (1, 0.5, 0.25, 0.1, 0.05, 0.01, 0.001, 0.0001)  # the steps that money comes in, the coarsest first
_AMPLE_BUDGET = 2  # times what all units cost at the ceiling, so that the budget never binds
_LARGEST_CROWD = 100  # agents: more winners than a mechanism is likely to have written into it

# These costs and bids are shares of the ceiling.
_STRONG_BAND = 0.1  # at the winning end of the range, where a bid should pass any reserve price
_RIVALS_FROM = 0.4  # rivals bid around the middle, so that either extreme is clear of them
_RIVALS_BAND = 0.2  # wide enough that they do not tie
_VERY_LOW = 0.01  # short of 0, which a mechanism may treat apart
_VERY_HIGH = 0.99  # short of the ceiling, likewise
_PRICE_LEVELS = (0.31, 0.47, 0.73)  # far enough apart that payments which follow the bids must differ

_RIVAL_FACTORS = (0.91, 1, 1.13)  # of a price level, so that one rival is cheaper than the first agent and one dearer
_OFF_TICK = 1.00371293  # a factor that takes an amount off every common tick


class Trials:
    """Questions about one witness, each answered by a few replays."""

    def __init__(self, witness: Witness, replayer: Replayer) -> None:
        self._witness = witness
        self._replayer = replayer
        self._instance = witness.instance
        self._ceiling = witness.instance.market.max_bid
        self._setting = replayer.setting

    def holds_with_a_budget(self) -> bool:
        """Return whether the finding is still there in a market with an ample budget."""
        supply = sum(agent.capacity for agent in self._instance.agents)
        budgeted = self._instance.with_market(units=supply, budget=_AMPLE_BUDGET * supply * self._ceiling)
        return self._holds_in(budgeted, self._witness.lie)

    def holds_on_tick(self, tick: float) -> bool:
        """Return whether the finding is still there with every amount rounded to this tick."""
        return self._holds_in(with_amounts_on(tick, self._instance), lie_on_tick(self._witness.lie, tick))

    def needs_integers(self) -> bool:
        """Return whether the finding is over the type alone: whole floats fail, and the same as `int` give a result."""
        integers = with_amounts_on(1, self._instance)
        floats = replace(integers, agents=tuple(replace(agent, cost=float(agent.cost)) for agent in integers.agents))
        lie = lie_on_tick(self._witness.lie, 1)
        return self._holds_in(floats, lie) and not isinstance(self._run(integers, lie), Failure)

    def works_with_a_rival(self) -> bool:
        """Return whether the finding's lone agent gets a result beside a rival, for the same report."""
        pair = self._with_rivals([self._ceiling * _RIVALS_FROM])
        return not isinstance(self._run(pair, self._witness.scenario), Failure)

    def most_units_awarded(self) -> float:
        """Return the units that go to a crowd of strong bidders, no two of whom tie."""
        most_agents = self._setting.agents[1]
        if self._setting.extra:  # with attributes, a crowd that is all alike says little about how many can win
            return most_agents
        band_start = 1 - _STRONG_BAND if self._setting.buyers else 0
        places = range(1, min(most_agents, _LARGEST_CROWD) + 1)
        own_cost, *rival_costs = (self._ceiling * (band_start + _STRONG_BAND * at / most_agents) for at in places)
        crowd = self._with_rivals(rival_costs).with_agent(0, cost=own_cost)
        return sum(award[0] for award in self._awards(crowd).values())

    def favours_the_wrong_side(self) -> bool:
        """Return whether the bid that should lose wins, and the one that should win loses."""
        count = max(2, len(self._instance.agents), self._setting.fewest_agents)  # at least one rival
        rival_costs = [self._ceiling * (_RIVALS_FROM + _RIVALS_BAND * at / count) for at in range(1, count)]
        crowd = self._with_rivals(rival_costs).with_market(units=1)
        low_wins = self._first_agent_wins(crowd, self._ceiling * _VERY_LOW)
        high_wins = self._first_agent_wins(crowd, self._ceiling * _VERY_HIGH)
        if crowd.agents[0].side == "sell":
            return high_wins and not low_wins
        return low_wins and not high_wins

    def tick_of_payments(self) -> float | None:
        """Return the coarsest tick that the payments keep to when the bids keep to none."""
        payments = []
        for level in _PRICE_LEVELS:
            price = self._ceiling * level
            crowd = self._with_rivals(price * _OFF_TICK * factor for factor in _RIVAL_FACTORS)
            awards = self._awards(crowd.with_agent(0, cost=price * _OFF_TICK**2))
            payments += [award[1] for award in awards.values()]
        follow_the_bids = len(set(payments) - {0}) > 1  # a posted price is round without any tick
        if follow_the_bids:
            for tick in COMMON_TICKS:
                if all(is_on_tick(abs(payment), tick) for payment in payments):
                    return tick
        return None

    def _with_rivals(self, costs: Iterable[float]) -> Instance:
        """Return a market of the first agent, and rivals like it with these costs."""
        first = self._instance.agents[0]
        numbered = enumerate(costs, first_unused_number(self._instance))
        rivals = [replace(first, id=str(number), cost=cost) for number, cost in numbered]
        return replace(self._instance, agents=(first, *rivals))

    def _first_agent_wins(self, instance: Instance, bid: float) -> bool:
        agent = instance.agents[0]
        lie = alone(agent.id, Misreport(agent.arrival, agent.departure, bid))
        return self._awards(instance, lie).get(agent.id, NOTHING)[0] > 0

    def _run(self, instance: Instance, lie: Lie) -> Awards | Failure:
        return MarketRunner(self._replayer, instance, quiet=True).run(lie, self._witness.draw or 0)

    def _awards(self, instance: Instance, lie: Lie = ()) -> Awards:
        awards = self._run(instance, lie)
        return {} if isinstance(awards, Failure) else awards

    def _holds_in(self, instance: Instance, lie: Lie) -> bool:
        check = CHECKS[self._witness.check]
        changed = replace(self._witness, instance=instance).telling(lie)
        holds, measured, _ = verify(changed, ConfirmationPolicy(), self._replayer)
        return holds and check.kind(measured) == check.kind(self._witness)
