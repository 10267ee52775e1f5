"""One market, laid out for many replays."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from auditor.common.numbers import is_long
from auditor.model import NO_AMOUNT, NOTHING, Agent, Award, Awards, Instance, goods_in
from auditor.model.lies import Lie, honest
from auditor.model.ticks import is_whole, lowest_on, on_tick
from auditor.model.witness import Payoff, PayoffWithGoods
from auditor.running.awards import Columns
from auditor.running.batches import answers_in_batches, answers_to, call_on
from auditor.running.bid_judge import BidJudge
from auditor.running.constraints import MarketConstraints
from auditor.running.failures import Failure
from auditor.running.feasibility import FeasibilityValidator
from auditor.running.incidents import Fault, Incident, Mishap
from auditor.running.inputs import Inputs
from auditor.running.market_tolerance import MarketTolerance
from auditor.running.outcome_judge import OutcomeJudge
from auditor.running.precision import Precision, widened_from_float32
from auditor.running.preference_inputs import PreferenceInputs
from auditor.running.replayer import CallResult, Replayer, Tracer
from auditor.running.result_reader import ResultReader
from auditor.running.tolerance import from_a_solver

# Agents looked at for a sign of a utility that ignores costs.
_MOST_AGENTS_TRIED = 12
# With more agents than these, a question is too long to keep, and the job stops remembering.
_MOST_AGENTS_RECALLED = 64
# Markets kept laid out: a witness's own, and the two that sovereignty makes of it.
_MARKETS_KEPT = 3
# With more profiles of preferences than these, one market hardly ever asks what another did.
_MOST_PROFILES_RECALLED = 10**5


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
        if kind and len(instance.agents) * math.log(kind.values.count) > math.log(_MOST_PROFILES_RECALLED):
            recalls = False
        self.unread = replayer.memory.unread if recalls else set()  # fields of a report that no call has read yet
        self._quiet = quiet
        self._batch = setting.batch
        self._custom = mechanism.utility
        self._whole = is_whole(tick)
        self._reusable = setting.reusable
        self._counts_items = setting.supply is not None and not kind  # an outcome can always be counted
        self._takes_awards_as_they_are = not (self._counts_items or self._whole)
        scale = kind.scale if kind else 0
        self.tolerance = MarketTolerance(mechanism.rules.tolerance, tick, instance, replayer.counts, scale)
        self.outcome_judge = OutcomeJudge(setting, kind, self._custom, self.tolerance) if kind else None
        # Either judge answers these, so that a search need not know what agents report.
        judge = self.outcome_judge or BidJudge(tick, self._custom, self.tolerance)
        self.utility, self.noise, self.same, self._joined = judge.utility, judge.noise, judge.same, judge.joined
        constraints = MarketConstraints.of(self.inputs.instance, mechanism.info.checks_units, setting)
        if self.outcome_judge:
            constraints.items_in = self.outcome_judge.items_in
        self._validator = FeasibilityValidator(constraints, self.tolerance)
        self.reader = ResultReader(replayer, self.inputs, self.tolerance, self._validator)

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
        if self.outcome_judge:
            return NO_AMOUNT  # type: ignore[no-any-return]
        if self.tick:
            bid = on_tick(bid, self.tick)
        return self.min_bid if bid < self.min_bid else bid

    def run(self, lie: Lie = (), draw: int = 0) -> Awards | Failure:
        """Return the awards of an ordinary replay. What false names win goes to their owners."""
        replayer = self.replayer
        validator = self._validator_during(lie)
        if validator is self._validator and not self._batch:
            outcome = replayer.call(lie, self.arguments, self.reader.read, draw, None)
        else:
            outcome = self._call(lie, validator, draw, None)
        replayer.counts.replays += 1
        if type(outcome) is dict and self._takes_awards_as_they_are:
            self.faults = []
            awards: Awards | Failure = outcome
        else:
            awards = self._judged(outcome, lie, validator, draw)
        if type(awards) is dict:
            replayer.sampler.note(self.instance, lie, draw, awards)
        return awards

    def _judged(self, outcome: CallResult, lie: Lie, validator: FeasibilityValidator, draw: int) -> Awards | Failure:
        """Record the faults of one result, and return its awards."""
        if isinstance(outcome, Failure):
            self._note_failure(outcome, lie, draw)
            return outcome
        if self._counts_items:
            self.reader.require_items(outcome.awards() if isinstance(outcome, Columns) else outcome)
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
        reals = (
            self.outcome_judge.reals_in(outcome.awards().values())
            if self.outcome_judge
            else [*outcome.units, *outcome.payments]
        )
        if widened_from_float32(reals):
            self.tolerance.allow_for(Precision.FLOAT32)
            faults = validator.faults(outcome)
        if self.outcome_judge and from_a_solver(reals):
            faults = [fault for fault in faults if not self.tolerance.forgives_a_solver(fault)]
        return [fault for fault in faults if not self.tolerance.forgives(fault, self.amount_bid(lie))]

    def amount_bid(self, lie: Lie) -> float:
        """Return what the liars' units come to at their bids."""
        if self.outcome_judge:
            return 0
        return sum(abs(report.bid) * self.agents[agent].capacity for agent, reports in lie for report in reports)

    def run_draws(self, lie: Lie, draws: Iterable[int]) -> list[Awards] | Failure:
        """Return a lie's awards on each of these draws, or the first failure. Answers that are known cost no call."""
        may_be_known = self.unread and self._validator_during(lie) is self._validator
        outcomes = []
        for draw in draws:
            outcome = self._run_unless_known(lie, draw) if may_be_known else self.run(lie, draw)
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
                    awards = self._judged(self.reader.read_row(lie, validator, answer, row), lie, validator, draws[0])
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
        for move in lie:
            reports = move.reports
            if len(reports) > 1 or reports[0].capacity or self._reusable:
                return self._validator.during(lie, self.inputs.names(lie))
        return self._validator

    def _call(self, lie: Lie, validator: FeasibilityValidator, draw: int, tracer: Tracer | None) -> CallResult:
        if self._batch:
            return self.reader.read_row(lie, validator, call_on(self.replayer, self.arguments(lie)[0], draw, tracer), 0)
        read = partial(self.reader.read_in_full, validator, tracer)
        return self.replayer.call(lie, self.arguments, read, draw, tracer)

    def arguments(self, lie: Lie) -> tuple[Any, ...]:
        """Return what the mechanism is called with, made afresh."""
        inputs = self.inputs
        if self.bid_form is None:
            reports = inputs.reports(lie)
            return inputs.market(reports), reports
        profile = inputs.in_form(self.bid_form, lie)
        return (profile[None] if self._batch else profile,)

    def _awards(self, outcome: Columns, lie: Lie, validator: FeasibilityValidator) -> Awards:
        awards = outcome.awards()
        if validator is self._validator:  # so there are no false names
            return awards
        for names in self.inputs.names(lie):
            if len(names) > 1:
                won = [awards.pop(name, NOTHING) for name in names]
                awards[names[0]] = self._joined(self.agents[names[0]], won)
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

    def ignores_cost(self, lie: Lie) -> bool:
        """Return whether the user's utility ignores the cost, as in school choice."""
        if self.outcome_judge or not self._custom:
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
            goods = self.outcome_judge and self.outcome_judge.mean(awards)
        return Payoff(units, payment, utility) if goods is None else PayoffWithGoods(units, payment, utility, goods)

    def loses(self, agent: Agent, award: Award, utility: float | None = None) -> bool:
        """Return whether a truthful agent loses by more than noise. For a mean award, give the mean `utility` too."""
        if self.outcome_judge and not award[1]:  # without a payment, there is nothing to say what staying out is worth
            return False
        if utility is None:
            utility = self.utility(agent, award)
        return utility < 0 and -utility > self.noise(agent, agent.cost, award)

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
