"""One market, laid out for many replays."""

from collections.abc import Iterator, Sequence
from typing import Any

from auditor.model import NOTHING, Agent, Award, Awards, Instance, award_of, goods_in
from auditor.model.lies import Lie, Misreport, alone, honest
from auditor.model.witness import Payoff, PayoffWithGoods
from auditor.running.awards import Columns, as_numbers, read_columns
from auditor.running.failures import Failure
from auditor.running.feasibility import SOLVER_TOLERANCE, FeasibilityValidator, from_a_solver
from auditor.running.incidents import Fault, Incident, Mishap
from auditor.running.inputs import Inputs
from auditor.running.replayer import CallResult, Replayer, Tracer

# Sums over a whole market round too. This scales their error to the tolerance: 1e-13 by default.
MARKET_NOISE = 1e-4
_MOST_WITHDRAWN = 12
VOID = float("-inf")  # the utility of a lie that cannot be made good


class MarketRunner:
    """A quiet one runs a market of our own making: what goes wrong in it is no finding."""

    def __init__(self, replayer: Replayer, instance: Instance, quiet: bool = False) -> None:
        self.replayer, self.instance, self._quiet = replayer, instance, quiet
        self._rules, self._info = replayer.mechanism.rules, replayer.mechanism.info
        self._custom = replayer.mechanism.utility
        self.tick = replayer.setting.tick
        self.inputs = Inputs(instance, self.tick)
        self._validator = FeasibilityValidator(
            instance, self._rules.tolerance, self._info.checks_units, replayer.setting.mixed
        )
        self.agents = {agent.id: agent for agent in instance.agents}
        self.highest = max(instance.market.max_bid, *(agent.cost for agent in instance.agents))
        self._turnover = self.highest * sum(agent.capacity for agent in instance.agents)
        self.faults: list[Fault] = []  # of the latest replay

    @classmethod
    def quiet(cls, replayer: Replayer, instance: Instance) -> "MarketRunner":
        """One market is often verified many times over, and a large one is dear to lay out."""
        recent: list[MarketRunner] = replayer.layouts
        runner = next((one for one in recent if one.instance is instance), None) or cls(replayer, instance, True)
        replayer.layouts = [runner, *(one for one in recent if one is not runner)][:3]
        return runner

    def run(self, lie: Lie = (), draw: int = 0) -> Awards | Failure:
        """An ordinary replay. What false names win goes to their owners."""
        validator = self._validator_during(lie)
        outcome = self._call(lie, validator, draw, None)
        self.replayer.counts.replays += 1
        if isinstance(outcome, Failure):
            self._note_failure(outcome, lie, draw)
            return outcome
        if isinstance(outcome, Columns):
            self.faults = validator.faults(outcome)
            self._record(lie, draw)
            awards = self._awards(outcome, lie, validator)
        else:
            self.faults, awards = [], outcome
        self.replayer.latest = self.instance, lie, draw, awards
        return awards

    def _note_failure(self, failure: Failure, lie: Lie, draw: int) -> None:
        counts = self.replayer.counts
        if failure.declined:
            self.faults = []
            counts.declined += not self._quiet
        else:
            self.faults = [Fault(Mishap.FAILURE, failure.kind, failure.detail, location=failure.location)]
            counts.failed += not self._quiet
            self._record(lie, draw)

    def run_traced(self, lie: Lie, tracer: Tracer) -> Awards | Failure:
        """A replay under a tracer, whose bid and awards need not be numbers. It never makes a finding."""
        validator = self._validator_during(lie)
        outcome = self._call(lie, validator, 0, tracer)
        self.replayer.counts.traced += 1
        return self._awards(outcome, lie, validator) if isinstance(outcome, Columns) else outcome

    def _validator_during(self, lie: Lie) -> FeasibilityValidator:
        for _, reports in lie:
            if len(reports) > 1 or reports[0].capacity:
                return self._validator.during(lie, self.inputs.names(lie))
        return self._validator

    def _call(self, lie: Lie, validator: FeasibilityValidator, draw: int, tracer: Tracer | None) -> CallResult:
        inputs, short_form = self.inputs, self._info.short_form

        def arguments() -> tuple[Any, ...]:
            reports = inputs.reports(lie)
            return ([report.bid for report in reports],) if short_form else (inputs.market(), reports)

        def read(result: Any) -> Columns | Awards:
            if validator is self._validator and not tracer and validator.plainly_fine(result):
                return dict(result)
            columns = read_columns(result, validator.capacities.keys(), lambda: inputs.order(lie))
            return columns if tracer else as_numbers(columns)

        return self.replayer.call(arguments, read, draw, tracer)

    def _awards(self, outcome: Columns, lie: Lie, validator: FeasibilityValidator) -> Awards:
        awards = outcome.awards()
        for names in () if validator is self._validator else self.inputs.names(lie):
            if len(names) > 1:
                won = [awards.pop(name, NOTHING) for name in names]
                units, payments = map(sum, zip(*won, strict=True))
                awards[names[0]] = award_of(units, payments, _joined([goods_in(award) for award in won]))
        return awards

    def _record(self, lie: Lie, draw: int) -> None:
        if self._quiet or not self.faults:
            return
        told = tuple(move for move in lie if (move,) != honest(self.agents[move.agent]))
        incidents = self.replayer.incidents
        for fault in self.faults:
            known = incidents.get(fault.kind)
            if not known or (known.lie and not told):
                incidents[fault.kind] = Incident(fault, self.instance, told, draw if self.replayer.randomised else None)

    def utility(self, agent: Agent, award: Award, names: int = 1) -> float:
        """Under several names an agent can win more than its capacity, which it can neither deliver nor use."""
        if names > 1 and award[0] > agent.capacity * (1 + self._rules.tolerance):
            if agent.side == "sell":
                return VOID
            award = award_of(agent.capacity, award[1], goods_in(award))
        custom = self._custom
        return agent.utility(*award) if custom is None else custom(agent, award)

    def ignores_cost(self, lie: Lie) -> bool:
        """Whether the user's utility does, as in school choice."""
        outcomes = [self.run(each) for each in dict.fromkeys([(), lie])] if self._custom else []
        won = [
            (self.agents[one], awards[one]) for awards in outcomes if not isinstance(awards, Failure) for one in awards
        ]
        return bool(self._custom and self._custom.ignores_cost(won[:_MOST_WITHDRAWN]))

    def mean_payoff(self, agent: Agent, awards: Sequence[Award], names: int = 1) -> Payoff:
        rows = [(*award, self.utility(agent, award, names)) for award in awards]
        units, payment, utility = (sum(column) / len(rows) for column in zip(*rows, strict=True))
        goods = goods_in(awards[0])
        if goods is None or any(goods_in(award) != goods for award in awards):
            return Payoff(units, payment, utility)
        return PayoffWithGoods(units, payment, utility, goods)

    def noise(self, agent: Agent, bid: float, *awards: Award) -> float:
        """The difference in utility that rounding alone could make between these awards."""
        amounts = MARKET_NOISE * (self._turnover + bid * agent.capacity)
        for units, payment in awards:
            amounts = max(amounts, abs(payment), abs(units) * agent.cost)
        return self._rules.tolerance * amounts

    def is_solver_noise(self, size: float, lie: Lie, draw: int) -> bool:
        """Whether a difference this small comes from a solver: one that shows itself here, or with an agent out."""
        bids = sum(report.bid * self.agents[move.agent].capacity for move in lie for report in move.reports)
        if not self._rules.tolerance or size > SOLVER_TOLERANCE * max(self._turnover + bids, 10 * self.highest):
            return False
        withdrawn = (
            alone(agent.id, Misreport(agent.arrival, agent.departure, 2 * self.highest * (agent.side == "sell")))
            for agent in self.instance.agents[:_MOST_WITHDRAWN]
        )
        outcomes = (self.run(each, draw) for each in ((), lie, *withdrawn))
        noisy = any(
            from_a_solver(award[0] for award in one.values()) for one in outcomes if not isinstance(one, Failure)
        )
        self.replayer.counts.solver_noise += noisy
        return noisy

    def same(self, agent: Agent, one: Award, other: Award) -> bool:
        return one == other or (
            goods_in(one) == goods_in(other)
            and abs(one[0] - other[0]) <= self._rules.tolerance * agent.capacity
            and abs(one[1] - other[1]) <= self.noise(agent, 0.0, one, other)
        )

    def repeats(self, first: Awards | Failure, again: Awards | Failure) -> bool:
        """Whether two runs on the same input and draw agree. If not, the replayer remembers."""
        if isinstance(first, Failure) or isinstance(again, Failure):
            # Whether a slow replay counts as hung depends on the machine, not on the mechanism.
            slow = any(isinstance(outcome, Failure) and outcome.hung for outcome in (first, again))
            alike = slow or isinstance(first, Failure) == isinstance(again, Failure)
        else:
            alike = first == again or next(self.moved(first, again), None) is None
        self.replayer.counts.unrepeatable += not alike
        return alike

    def moved(self, before: Awards, after: Awards) -> Iterator[Agent]:
        """The agents whose awards differ."""
        for agent in self.instance.agents:
            if not self.same(agent, before.get(agent.id, NOTHING), after.get(agent.id, NOTHING)):
                yield agent

    def draws(self, first: int, count: int) -> range:
        return range(first, first + (count if self.replayer.randomised else 1))


def _joined(goods: list[Any]) -> Any:
    """Lists are joined across an agent's names. Of anything else, it has the use of the first."""
    won = [one for one in goods if one is not None]
    return (
        [each for one in won for each in one]
        if won and all(type(one) is list for one in won)
        else next(iter(won), None)
    )
