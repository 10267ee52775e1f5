"""Runs a mechanism on variations of a witness's market, to learn which setting it was written for."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from auditor.checks import CHECKS, verify
from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.numbers import roundest
from auditor.model import NOTHING, Awards, Instance
from auditor.model.lies import Lie, bidding, first_unused_number, liars, with_bids
from auditor.model.ticks import is_on_tick, on_tick, part_way, with_amounts_on
from auditor.model.witness import Witness
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

COMMON_TICKS = (1, 0.5, 0.25, 0.1, 0.05, 0.01, 0.001, 0.0001)  # the steps that money comes in, the coarsest first
_AMPLE_BUDGET = 2  # times what all units cost at the ceiling, so that the budget never binds
_HALVINGS = 16  # of the range below the costs, which finds a limit of four digits
_JUST_ABOVE = 0.01  # of that range

# These costs and bids are shares of the ceiling.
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
        return self._holds_in(
            with_amounts_on(tick, self._instance), with_bids(self._witness.lie, partial(on_tick, tick=tick))
        )

    def needs_integers(self) -> bool:
        """Return whether the finding is over the type alone: whole floats fail, and the same as `int` give a result."""
        integers = with_amounts_on(1, self._instance)
        floats = replace(integers, agents=tuple(replace(agent, cost=float(agent.cost)) for agent in integers.agents))
        lie = with_bids(self._witness.lie, round)
        return self._holds_in(floats, lie) and not isinstance(self._run(integers, lie), Failure)

    def works_with_a_rival(self) -> bool:
        """Return whether the finding's lone agent gets a result beside a rival, for the same report."""
        pair = self._with_rivals([self._ceiling * _RIVALS_FROM])
        return not isinstance(self._run(pair, self._witness.scenario), Failure)

    def lowest_working_bid(self) -> float | None:
        """Return the bid below which a seller loses, or the mechanism fails, if that is under every true cost."""
        instance, scenario = self._instance, self._witness.scenario
        lowest, tick = instance.market.min_bid, self._setting.tick
        highest = min(agent.cost for agent in instance.agents) if instance.name else self._setting.cost_span[0]
        if not (agents := liars(scenario, instance)) or highest <= lowest:
            return None
        agent = agents[0]

        def works(bid: float) -> bool:
            awards = self._run(instance, (bidding(agent, bid),))
            return not isinstance(awards, Failure) and (agent.side == "buy" or awards.get(agent.id, NOTHING)[0] > 0)

        if works(lowest) or not works(highest):
            return None
        low, high = lowest, highest
        for _ in range(_HALVINGS):
            middle = on_tick(roundest(part_way(low, high, 1 / 3), part_way(high, low, 1 / 3)), tick)
            low, high = (low, middle) if works(middle) else (middle, high)
        # Where only the lowest bid itself is refused, any round one above it will do.
        return high if low > lowest or tick else float(f"{part_way(lowest, highest, _JUST_ABOVE):.1g}")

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
            awards = self._awards(crowd.with_agent(0, cost=max(crowd.market.min_bid, price * _OFF_TICK**2)))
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
        lowest = self._instance.market.min_bid
        rivals = [replace(first, id=str(number), cost=max(lowest, cost)) for number, cost in numbered]
        return replace(self._instance, agents=(first, *rivals))

    def _first_agent_wins(self, instance: Instance, bid: float) -> bool:
        agent = instance.agents[0]
        lie = (bidding(agent, max(instance.market.min_bid, bid)),)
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
