"""One market, laid out for many replays."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from auditor.common.errors import AuditError
from auditor.common.numbers import is_long
from auditor.model import NO_AMOUNT, NOTHING, Agent, Award, Awards, Instance, award_of, goods_in
from auditor.model.lies import Lie, honest
from auditor.model.ticks import is_whole, lowest_on, on_tick
from auditor.model.witness import Payoff, PayoffWithGoods
from auditor.running.awards import Columns, Malformed, as_numbers, whole_if_exact
from auditor.running.batch_results import Batch
from auditor.running.batches import answers_in_batches, answers_to, call_on
from auditor.running.constraints import MarketConstraints
from auditor.running.failures import Failure, message_of
from auditor.running.feasibility import FeasibilityValidator
from auditor.running.incidents import Fault, Incident, Mishap
from auditor.running.inputs import Inputs
from auditor.running.market_tolerance import MarketTolerance
from auditor.running.outcome_forms import OutcomeReader
from auditor.running.outcome_judge import OutcomeJudge
from auditor.running.precision import Precision, precision_in, precision_of, widened_from_float32
from auditor.running.preference_inputs import PreferenceInputs
from auditor.running.replayer import CallResult, Replayer, Tracer
from auditor.running.result_forms import Handed, brief_repr, read_columns
from auditor.running.supply import items_in
from auditor.running.tolerance import SOLVER_LIMIT_TOLERANCE, from_a_solver

# Agents looked at for a sign of a utility that ignores costs.
_MOST_AGENTS_TRIED = 12
# With more agents than these, a question is too long to keep, and the job stops remembering.
_MOST_AGENTS_RECALLED = 64
# Markets kept laid out: a witness's own, and the two that sovereignty makes of it.
_MARKETS_KEPT = 3
VOID = float("-inf")  # the utility of a lie that cannot be made good


class MarketRunner:
    """Replays one market under any lie, and judges the awards.

    A quiet one runs a market of our own making: what goes wrong in it is no finding.
    One that recalls makes no call for an answer that the job knows. Nothing may be proved or confirmed with it.
    """

    def __init__(self, replayer: Replayer, instance: Instance, quiet: bool = False, recalls: bool = False) -> None:
        mechanism, setting = replayer.mechanism, replayer.setting
        self.replayer = replayer
        self.instance = instance
        self.tick = tick = setting.tick
        kind = setting.preference_kind
        self.inputs = (
            PreferenceInputs(instance, setting, kind) if kind else Inputs(instance, tick, setting.market_extra)
        )
        self.agents = {agent.id: agent for agent in instance.agents}
        self.highest = kind.scale if kind else max(instance.market.max_bid, *[agent.cost for agent in instance.agents])
        self.min_bid = lowest_on(tick, instance.market.min_bid)
        self.bid_form = mechanism.info.bid_form
        self.faults: list[Fault] = []  # of the latest replay
        # Reusable units are judged by the windows, whether or not the mechanism reads them.
        if recalls and (len(instance.agents) > _MOST_AGENTS_RECALLED or setting.reusable):
            replayer.memory.unread.clear()
        self.unread = replayer.memory.unread if recalls else set()  # fields of a report that no call has read yet
        self._quiet = quiet
        self._batch = setting.batch
        self._custom = mechanism.utility
        self._whole = is_whole(tick)
        self._reusable = setting.reusable
        self._counts_items = setting.supply is not None and not kind  # an outcome can always be counted
        scale = kind.scale if kind else 0
        self.tolerance = MarketTolerance(mechanism.rules.tolerance, tick, instance, replayer.counts, scale)
        # Both are `None` unless agents have preferences.
        self.reader = OutcomeReader(setting, kind) if kind else None
        self.judge = OutcomeJudge(setting, kind, self._custom, self.tolerance) if kind else None
        constraints = MarketConstraints.of(self.inputs.instance, mechanism.info.checks_units, setting)
        if self.judge:
            constraints.items_in = self.judge.items_in
        self._validator = FeasibilityValidator(constraints, self.tolerance)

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
        return bool(self.bid_form) and self.replayer.setting.units is None and self.instance.market.budget is None

    def legal(self, bid: float) -> float:
        """Return the legal bid that is nearest to this one. An agent with a preference can only make none."""
        if self.judge:
            return NO_AMOUNT  # type: ignore[no-any-return]
        if self.tick:
            bid = on_tick(bid, self.tick)
        return self.min_bid if bid < self.min_bid else bid

    def run(self, lie: Lie = (), draw: int = 0) -> Awards | Failure:
        """Return the awards of an ordinary replay. What false names win goes to their owners."""
        validator = self._validator_during(lie)
        outcome = self._call(lie, validator, draw, None)
        self.replayer.counts.replays += 1
        awards = self._judged(outcome, lie, validator, draw)
        if not isinstance(awards, Failure):
            self.replayer.sampler.note(self.instance, lie, draw, awards)
        return awards

    def _judged(self, outcome: CallResult, lie: Lie, validator: FeasibilityValidator, draw: int) -> Awards | Failure:
        """Record the faults of one result, and return its awards."""
        if isinstance(outcome, Failure):
            self._note_failure(outcome, lie, draw)
            return outcome
        if self._counts_items:
            self._require_items(outcome.awards() if isinstance(outcome, Columns) else outcome)
        if isinstance(outcome, Columns):
            self.faults = validator.faults(outcome)
            if self.faults:
                self.faults = self._beyond_coarse_floats(validator, outcome, lie)
            self._record(lie, draw)
            awards = self._awards(outcome, lie, validator)
        else:
            self.faults, awards = [], outcome
        if self._whole and any(type(paid) is float and is_long(int(paid)) for _, paid in awards.values()):
            self.replayer.counts.long_floats += 1
        return awards

    def _beyond_coarse_floats(self, validator: FeasibilityValidator, outcome: Columns, lie: Lie) -> list[Fault]:
        """Return the latest faults, without any that the rounding of float32 or the like accounts for."""
        faults = self.faults
        reals = self.judge.reals_in(outcome.awards().values()) if self.judge else [*outcome.units, *outcome.payments]
        if widened_from_float32(reals):
            self.tolerance.allow_for(Precision.FLOAT32)
            faults = validator.faults(outcome)
        if self.judge and self.tolerance.share and from_a_solver(reals):
            faults = [fault for fault in faults if (fault.amount or 0) > SOLVER_LIMIT_TOLERANCE * self.highest]
        return [fault for fault in faults if not self.tolerance.forgives(fault, self.amount_bid(lie))]

    def amount_bid(self, lie: Lie) -> float:
        """Return what the liars' units come to at their bids."""
        if self.judge:
            return 0
        return sum(abs(report.bid) * self.agents[agent].capacity for agent, reports in lie for report in reports)

    def _require_items(self, awards: Awards) -> None:
        """Raise an `AuditError` for an award whose items cannot be counted, since it could hide an excess."""
        for award in awards.values():
            goods = goods_in(award)
            if items_in(goods) is None or (goods is None and award[0] > 0):
                found = "a winner has none" if goods is None else f"it cannot read {brief_repr(goods)}"
                raise AuditError(
                    f"{self.replayer.mechanism.source.name}: --supply counts the items in the goods, but {found}. "
                    "Return (units, payment, goods), with goods such as 2, [0, 2] or {0: 1.5}"
                )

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
        if len(lies) < 2 or not answers_in_batches(self.replayer):
            for lie in lies:
                yield self.run_draws(lie, draws)
            return
        profiles = (self.arguments(lie)[0] for lie in lies)
        waiting = iter(lies)
        # False names make a longer profile, and long integers another type of array.
        for _, alike in groupby(profiles, key=lambda profile: (profile.shape, profile.dtype)):
            for answer in answers_to(self.replayer, np.concatenate(list(alike))):
                for row in range(1 if isinstance(answer, Failure) else len(answer)):
                    lie = next(waiting)
                    validator = self._validator_during(lie)
                    awards = self._judged(self._read_row(answer, row, lie, validator), lie, validator, draws[0])
                    yield awards if isinstance(awards, Failure) else [awards]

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
            if len(reports) > 1 or reports[0].capacity or self._reusable:
                return self._validator.during(lie, self.inputs.names(lie))
        return self._validator

    def _call(self, lie: Lie, validator: FeasibilityValidator, draw: int, tracer: Tracer | None) -> CallResult:
        if self._batch:
            return self._read_row(call_on(self.replayer, self.arguments(lie)[0], draw, tracer), 0, lie, validator)
        read = partial(self._read, lie, validator, tracer)
        return self.replayer.call(lambda: self.inputs.arguments(self.bid_form, lie), read, draw, tracer)

    def _read(self, lie: Lie, validator: FeasibilityValidator, tracer: Tracer | None, result: Any) -> Columns | Awards:
        if self.reader:
            self.tolerance.allow_for(precision_in(result))
            return as_numbers(self.reader.read(result, self._handed(lie, validator)))
        if validator is self._validator and not tracer and validator.plainly_fine(result):
            return _in_integers(result) if self._whole else dict(result)
        columns = read_columns(result, self._handed(lie, validator))
        if tracer:
            return columns
        plain = as_numbers(columns, self._whole)
        self.tolerance.allow_for(precision_of(result, columns, plain))
        return plain

    def _read_row(self, answer: Batch | Failure, row: int, lie: Lie, validator: FeasibilityValidator) -> CallResult:
        if isinstance(answer, Failure):
            return answer
        self.tolerance.allow_for(answer.precision)
        try:
            return self._read(lie, validator, None, answer.result(row, self.replayer.setting))
        except Malformed as error:
            return Failure(error.kind, message_of(error))

    def _handed(self, lie: Lie, validator: FeasibilityValidator) -> Handed:
        return Handed(
            validator.capacities.keys(),
            order=partial(self.inputs.order, lie),
            bids=lambda: self.inputs.arguments("list", lie)[0],
            saw_ids=self.bid_form in (None, "dict"),
        )

    def arguments(self, lie: Lie) -> tuple[Any, ...]:
        """Return what the mechanism is called with, made afresh."""
        arguments = self.inputs.arguments(self.bid_form, lie)
        return (arguments[0][None],) if self._batch else arguments

    def _awards(self, outcome: Columns, lie: Lie, validator: FeasibilityValidator) -> Awards:
        awards = outcome.awards()
        if validator is self._validator:  # so there are no false names
            return awards
        for names in self.inputs.names(lie):
            if len(names) > 1:
                won = [awards.pop(name, NOTHING) for name in names]
                awards[names[0]] = self.judge.joined(self.agents[names[0]], won) if self.judge else _joined(won)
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

    def utility(self, agent: Agent, award: Award, most_units: float = math.inf) -> float:
        """Return what an award is worth to an agent, by the user's utility if there is one.

        Under several names an agent can win more than `most_units`, which it can neither deliver nor use.
        """
        if self.judge:
            return self.judge.utility(agent, award)
        if award[0] > most_units and award[0] > most_units + self.tolerance.in_amount(most_units):
            if agent.side == "sell":
                return VOID
            award = award_of(most_units, award[1], goods_in(award))
        if self._whole and type(agent.cost) is not int:  # as in a stored witness
            agent = replace(agent, cost=on_tick(agent.cost, self.tick))
        if self._custom is not None:
            return self._custom(agent, award)
        units, payment = award
        return agent.utility(units, payment)

    def ignores_cost(self, lie: Lie) -> bool:
        """Return whether the user's utility ignores the cost, as in school choice."""
        if self.judge or not self._custom:
            return False
        won = []
        for scenario in dict.fromkeys([(), lie]):
            awards = self.run(scenario)
            if not isinstance(awards, Failure):
                won += [(self.agents[agent], award) for agent, award in awards.items()]
        return self._custom.ignores_cost(won[:_MOST_AGENTS_TRIED])

    def mean_payoff(self, agent: Agent, awards: Sequence[Award], most_units: float = math.inf) -> Payoff:
        """Return the means over these awards, with the goods if they are always the same."""
        rows = [(*award, self.utility(agent, award, most_units)) for award in awards]
        if self._whole and len(rows) == 1:  # a division would turn its integers into floats
            units, payment, utility = rows[0]
        else:
            units, payment, utility = (sum(column) / len(rows) for column in zip(*rows, strict=True))
        goods = goods_in(awards[0])
        if any(goods_in(award) != goods for award in awards):
            goods = self.judge and self.judge.mean(awards)
        return Payoff(units, payment, utility) if goods is None else PayoffWithGoods(units, payment, utility, goods)

    def noise(self, agent: Agent, bid: float, *awards: Award) -> float:
        """Return the difference in utility that rounding alone could make between these awards."""
        if self.judge:
            return self.judge.noise(agent, awards)
        if self.tolerance.integers_are_exact and self._are_exact(agent, awards):
            return 0
        return self.tolerance.in_utility(agent.cost, awards, self.tolerance.floor(abs(bid) * agent.capacity))

    def _are_exact(self, agent: Agent, awards: Sequence[Award]) -> bool:
        amounts = [amount for award in awards for amount in award]
        if self._custom and not self.tolerance.share_for(*amounts):
            amounts = [self.utility(agent, award) for award in awards]
        return not self.tolerance.share_for(*amounts)

    def loses(self, agent: Agent, award: Award, utility: float | None = None) -> bool:
        """Return whether a truthful agent loses by more than noise. For a mean award, give the mean `utility` too."""
        if self.judge and not award[1]:  # without a payment, there is nothing to say what staying out is worth
            return False
        if utility is None:
            utility = self.utility(agent, award)
        return utility < 0 and -utility > self.noise(agent, agent.cost, award)

    def same(self, agent: Agent, one: Award, other: Award) -> bool:
        """Return whether two awards of this agent differ by no more than noise."""
        if self.judge:
            return one == other or self.judge.same(one, other)
        return one == other or self.tolerance.same_award(agent, one, other, self.tolerance.floor())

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


def _in_integers(awards: Awards) -> Awards:
    return {agent: (whole_if_exact(units), whole_if_exact(payment)) for agent, (units, payment) in awards.items()}


def _joined(awards: list[Award]) -> Award:
    units, payments = map(sum, zip(*awards, strict=True))
    return award_of(units, payments, _joined_goods([goods_in(award) for award in awards]))


def _joined_goods(goods: list[Any]) -> Any:
    """Return the goods of one agent's names: lists are joined, and of anything else it has the use of the first."""
    won = [one for one in goods if one is not None]
    if not won:
        return None
    if all(type(one) is list for one in won):
        return [item for one in won for item in one]
    return won[0]
