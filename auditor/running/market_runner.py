"""One market, laid out for many replays."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from auditor.model import NOTHING, Agent, Award, Awards, Instance, award_of, goods_in
from auditor.model.lies import Lie, bidding, honest
from auditor.model.witness import Payoff, PayoffWithGoods
from auditor.running.awards import Columns, as_numbers
from auditor.running.constraints import MarketConstraints
from auditor.running.failures import Failure
from auditor.running.feasibility import FeasibilityValidator
from auditor.running.incidents import Fault, Incident, Mishap
from auditor.running.inputs import Inputs, bids_as
from auditor.running.replayer import CallResult, Replayer, Tracer
from auditor.running.result_forms import Handed, read_columns
from auditor.running.tolerance import SOLVER_TOLERANCE, Tolerance, from_a_solver, market_floor

# Agents looked at for a sign of a solver, or of a utility that ignores costs. Each may cost a replay.
_MOST_AGENTS_TRIED = 12
# With more agents than these, a question is too long to keep, and the job stops remembering.
_MOST_AGENTS_RECALLED = 64
# Markets kept laid out: a witness's own, and the two that sovereignty makes of it.
_MARKETS_KEPT = 3
# A solver's error does not shrink with the market, so even the smallest is taken to trade this many units.
_LEAST_UNITS_FOR_A_SOLVER = 10
VOID = float("-inf")  # the utility of a lie that cannot be made good


class MarketRunner:
    """Replays one market under any lie, and judges the awards.

    A quiet one runs a market of our own making: what goes wrong in it is no finding.
    One that recalls makes no call for an answer that the job knows. Nothing may be proved or confirmed with it.
    """

    def __init__(self, replayer: Replayer, instance: Instance, quiet: bool = False, recalls: bool = False) -> None:
        mechanism = replayer.mechanism
        self.replayer = replayer
        self.instance = instance
        self.tick = replayer.setting.tick
        self.inputs = Inputs(instance, self.tick)
        self.agents = {agent.id: agent for agent in instance.agents}
        self.highest = max(instance.market.max_bid, *(agent.cost for agent in instance.agents))
        self.bid_form = mechanism.info.bid_form
        self.faults: list[Fault] = []  # of the latest replay
        if recalls and len(instance.agents) > _MOST_AGENTS_RECALLED:
            replayer.memory.unread.clear()
        self.unread = replayer.memory.unread if recalls else set()  # fields of a report that no call has read yet
        self._quiet = quiet
        self._custom = mechanism.utility
        self._tolerance = Tolerance(mechanism.rules.tolerance)
        self._turnover = self.highest * sum(agent.capacity for agent in instance.agents)
        self._floor = market_floor(self._turnover)
        constraints = MarketConstraints.of(instance, mechanism.info.checks_units, replayer.setting.mixed)
        self._validator = FeasibilityValidator(constraints, mechanism.rules.tolerance)

    @classmethod
    def quiet(cls, replayer: Replayer, instance: Instance) -> "MarketRunner":
        """Return a quiet runner. Recent ones are reused, since a large market is slow to lay out."""
        recent: list[MarketRunner] = replayer.layouts
        runner = next((one for one in recent if one.instance is instance), None) or cls(replayer, instance, quiet=True)
        replayer.layouts = [runner, *(one for one in recent if one is not runner)][:_MARKETS_KEPT]
        return runner

    @property
    def has_no_terms(self) -> bool:
        """Whether the mechanism is neither told the market's units and budget, nor held to them."""
        return not self.replayer.mechanism.info.checks_units and self.instance.market.budget is None

    def run(self, lie: Lie = (), draw: int = 0) -> Awards | Failure:
        """Return the awards of an ordinary replay. What false names win goes to their owners."""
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
        self.replayer.sampler.note(self.instance, lie, draw, awards)
        return awards

    def run_draws(self, lie: Lie, draws: Iterable[int]) -> list[Awards] | Failure:
        """Return a lie's awards on each of these draws, or the first failure. Answers that are known cost no call."""
        run = self._run_unless_known if self.unread and self._validator_during(lie) is self._validator else self.run
        outcomes = []
        for draw in draws:
            outcome = run(lie, draw)
            if isinstance(outcome, Failure):
                return outcome
            outcomes.append(outcome)
        return outcomes

    def run_all(self, lies: Sequence[Lie], draws: Sequence[int]) -> Iterator[list[Awards] | Failure]:
        """Yield what `run_draws` gives for each lie, in order. A job that is stopped keeps what was yielded."""
        for lie in lies:
            yield self.run_draws(lie, draws)

    def _run_unless_known(self, lie: Lie, draw: int) -> Awards | Failure:
        replayer = self.replayer
        reports = self.inputs.reports(lie)
        question = replayer.memory.question(self.instance.market, reports, draw if replayer.randomised else 0)
        awards = replayer.memory.answers.get(question)
        if awards is None:
            with replayer.memory.noticing_reads():
                outcome = self.run(lie, draw)
            if not (isinstance(outcome, Failure) or self.faults):
                replayer.memory.keep(question, outcome)
            return outcome
        replayer.timer.keep_going()
        replayer.counts.other_work += 1
        self.faults = []
        return awards

    def _note_failure(self, failure: Failure, lie: Lie, draw: int) -> None:
        if failure.declined:
            self.faults = []
        else:
            self.faults = [Fault(Mishap.FAILURE, failure.kind, failure.detail, location=failure.location)]
        if self._quiet:
            return
        if failure.declined:
            self.replayer.counts.declined += 1
        else:
            self.replayer.counts.failed += 1
            self._record(lie, draw)

    def run_traced(self, lie: Lie, tracer: Tracer) -> Awards | Failure:
        """Return the awards of a replay under a tracer, which need not be numbers. It never makes a finding."""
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
        def read(result: Any) -> Columns | Awards:
            if validator is self._validator and not tracer and validator.plainly_fine(result):
                return dict(result)
            columns = read_columns(result, self._handed(lie, validator))
            return columns if tracer else as_numbers(columns)

        return self.replayer.call(lambda: self.arguments(lie), read, draw, tracer)

    def _handed(self, lie: Lie, validator: FeasibilityValidator) -> Handed:
        return Handed(
            validator.capacities.keys(),
            order=partial(self.inputs.order, lie),
            bids=lambda: bids_as("list", self.inputs.reports(lie)),
            saw_ids=self.bid_form in (None, "dict"),
        )

    def arguments(self, lie: Lie) -> tuple[Any, ...]:
        """Return what the mechanism is called with, made afresh."""
        reports = self.inputs.reports(lie)
        if self.bid_form is None:
            return self.inputs.market(), reports
        return (bids_as(self.bid_form, reports),)

    def _awards(self, outcome: Columns, lie: Lie, validator: FeasibilityValidator) -> Awards:
        awards = outcome.awards()
        if validator is self._validator:  # so there are no false names
            return awards
        for names in self.inputs.names(lie):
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
        """Return what an award is worth to an agent, by the user's utility if there is one.

        Under several names an agent can win more than its capacity, which it can neither deliver nor use.
        """
        if names > 1 and award[0] > agent.capacity + self._tolerance.in_amount(agent.capacity):
            if agent.side == "sell":
                return VOID
            award = award_of(agent.capacity, award[1], goods_in(award))
        if self._custom is not None:
            return self._custom(agent, award)
        units, payment = award
        return agent.utility(units, payment)

    def ignores_cost(self, lie: Lie) -> bool:
        """Return whether the user's utility ignores the cost, as in school choice."""
        if not self._custom:
            return False
        won = []
        for scenario in dict.fromkeys([(), lie]):
            awards = self.run(scenario)
            if not isinstance(awards, Failure):
                won += [(self.agents[agent], award) for agent, award in awards.items()]
        return self._custom.ignores_cost(won[:_MOST_AGENTS_TRIED])

    def mean_payoff(self, agent: Agent, awards: Sequence[Award], names: int = 1) -> Payoff:
        """Return the means over these awards, with the goods if they are always the same."""
        rows = [(*award, self.utility(agent, award, names)) for award in awards]
        units, payment, utility = (sum(column) / len(rows) for column in zip(*rows, strict=True))
        goods = goods_in(awards[0])
        if goods is None or any(goods_in(award) != goods for award in awards):
            return Payoff(units, payment, utility)
        return PayoffWithGoods(units, payment, utility, goods)

    def noise(self, agent: Agent, bid: float, *awards: Award) -> float:
        """Return the difference in utility that rounding alone could make between these awards."""
        return self._tolerance.in_utility(agent.cost, awards, market_floor(self._turnover + bid * agent.capacity))

    def loses(self, agent: Agent, award: Award, utility: float | None = None) -> bool:
        """Return whether a truthful agent loses by more than noise. For a mean award, give the mean `utility` too."""
        if utility is None:
            utility = self.utility(agent, award)
        return utility < 0 and -utility > self.noise(agent, agent.cost, award)

    def is_solver_noise(self, size: float, lie: Lie, draw: int) -> bool:
        """Return whether a difference this small comes from a solver that shows itself here, or with an agent out."""
        bids = sum(report.bid * self.agents[move.agent].capacity for move in lie for report in move.reports)
        turnover = max(self._turnover + bids, _LEAST_UNITS_FOR_A_SOLVER * self.highest)
        if not self._tolerance.share or size > SOLVER_TOLERANCE * turnover:
            return False
        withdrawals = map(self._withdrawal, self.instance.agents[:_MOST_AGENTS_TRIED])
        for scenario in ((), lie, *withdrawals):
            awards = self.run(scenario, draw)
            if not isinstance(awards, Failure) and from_a_solver(units for units, _ in awards.values()):
                self.replayer.counts.solver_noise += 1
                return True
        return False

    def _withdrawal(self, agent: Agent) -> Lie:
        losing_bid = 2 * self.highest if agent.side == "sell" else 0.0
        return (bidding(agent, losing_bid),)

    def same(self, agent: Agent, one: Award, other: Award) -> bool:
        """Return whether two awards of this agent differ by no more than noise."""
        return one == other or self._tolerance.same_award(agent, one, other, self._floor)

    def repeats(self, first: Awards | Failure, again: Awards | Failure) -> bool:
        """Return whether two runs on the same input and draw agree. If not, the replayer remembers."""
        if isinstance(first, Failure) or isinstance(again, Failure):
            # Whether a slow replay counts as hung depends on the machine, not on the mechanism.
            slow = any(isinstance(outcome, Failure) and outcome.hung for outcome in (first, again))
            alike = slow or isinstance(first, Failure) == isinstance(again, Failure)
        else:
            alike = first == again or next(self.moved(first, again), None) is None
        if not alike:
            self.replayer.counts.unrepeatable += 1
        return alike

    def moved(self, before: Awards, after: Awards) -> Iterator[Agent]:
        """Yield the agents whose awards differ."""
        for agent in self.instance.agents:
            if not self.same(agent, before.get(agent.id, NOTHING), after.get(agent.id, NOTHING)):
                yield agent

    def draws(self, first: int, count: int) -> range:
        """Return the draws to run: `count` of them, or one if the mechanism is deterministic."""
        return range(first, first + (count if self.replayer.randomised else 1))


def _joined(goods: list[Any]) -> Any:
    """Return the goods of one agent's names: lists are joined, and of anything else it has the use of the first."""
    won = [one for one in goods if one is not None]
    if not won:
        return None
    if all(type(one) is list for one in won):
        return [item for one in won for item in one]
    return won[0]
