"""Measures a witness with ordinary replays: on one draw, or in expectation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from auditor.model import NOTHING, Award, Awards, award_of, goods_in
from auditor.model.lies import Lie, most_units, reports_in
from auditor.model.witness import Estimate, Payoff, Witness
from auditor.probing.statistics import Mean, estimate_mean
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.rounding import may_be_rounding, notice_float32, uses_a_solver

# Seeds on which a program must answer alike to count as deterministic. A report needs more than a first look does.
_SEEDS_FOR_A_REPORT = 512
_SEEDS_FOR_A_FIRST_LOOK = 2
# Times that each replay of a reported witness must agree, so that a coin toss of the mechanism's own is noticed.
_REPEATS_FOR_A_REPORT = 12
# Draws come in blocks, each more than any estimate uses. Searches have the first, and first looks the second.
_DRAWS_IN_A_BLOCK = 2**20
# Reports have a block for each seed. These lie above all others, and below 2**32, the last of NumPy's seeds.
_FIRST_DRAW_FOR_REPORTS = 2**31
_BLOCKS_FOR_REPORTS = 2**10
# An unseen loss on one unit is taken to be at most this many times the highest cost, however high `max_bid` is.
MOST_LOSS_IN_COSTS = 10
# Draws from which the chance to compare is chosen: as many as the first look at a mean takes anyway.
_DRAWS_TO_CHOOSE_FOR_A_REPORT = 256
_DRAWS_TO_CHOOSE_FOR_A_FIRST_LOOK = 32

Measure = Callable[[list[Award], list[Award]], float]  # of the subjects' awards before and after


@dataclass(frozen=True)
class ConfirmationPolicy:
    """How firmly a witness must hold."""

    repeats: int = 1  # of each replay, which must agree
    first_draw: int = _DRAWS_IN_A_BLOCK
    candidates: int | None = None  # lies tried before this one; `None` only screens an expectation
    hasty: bool = False  # few draws, and none spent on making the interval worth quoting

    @property
    def final(self) -> bool:
        """Whether a witness that holds by it may be reported."""
        return self.candidates is not None

    @classmethod
    def for_report(cls, seed: int, candidates: int, repeats: int = _REPEATS_FOR_A_REPORT) -> "ConfirmationPolicy":
        """Return the policy for a reported witness, on draws that no search has used."""
        return cls(repeats, _FIRST_DRAW_FOR_REPORTS + seed % _BLOCKS_FOR_REPORTS * _DRAWS_IN_A_BLOCK, candidates)

    @classmethod
    def as_recorded(cls, witness: Witness) -> "ConfirmationPolicy":
        """Return the policy, with the draws, by which a stored witness was confirmed."""
        usual, estimate = cls.for_report(0, 1), witness.estimate
        return cls(usual.repeats, estimate.first_draw, estimate.candidates) if estimate else usual


class Trouble(NamedTuple):
    """Why a witness could not be judged."""

    reason: str
    declined: bool = False  # the mechanism declined the market, which is the one trouble that is no fault


class Outcome(NamedTuple):
    """What running a witness again showed."""

    holds: bool
    witness: Witness  # with the figures of this run
    trouble: Trouble | None = None

    @property
    def failed(self) -> bool:
        """Whether the mechanism's own failure kept the witness from being judged."""
        return self.trouble is not None and not self.trouble.declined


class NoResult(Exception):
    """The replays of a witness gave nothing to judge it by."""

    def __init__(self, reason: str, declined: bool = False) -> None:
        super().__init__(reason)
        self.trouble = Trouble(reason, declined)

    @classmethod
    def after(cls, failure: Failure) -> "NoResult":
        """Return the error for a replay that ended in this failure."""
        if failure.declined:
            return cls("the mechanism declined the market", declined=True)
        return cls(f"the mechanism {failure.detail}")


def steady_awards(runner: MarketRunner, lie: Lie, draw: int, times: int, policy: ConfirmationPolicy) -> Awards:
    """Return the awards of a replay that is made so many times. Raise `NoResult` if it fails, or if they differ."""
    runner.replayer.seeds_to_try = _SEEDS_FOR_A_REPORT if policy.final else _SEEDS_FOR_A_FIRST_LOOK
    awards = runner.run(lie, draw)
    runner.replayer.seeds_to_try = 0
    for _ in range(times - 1):
        if not runner.repeats(awards, runner.run(lie, draw)):
            raise NoResult("the mechanism gave different answers to the same input and seed")
    if isinstance(awards, Failure):
        raise NoResult.after(awards)
    return awards


class Comparison:
    """Sets the witness's scenario beside `base`, which is the truth unless given, on shared draws."""

    def __init__(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy, base: Lie = ()) -> None:
        self._runner = runner
        self._witness = witness
        self._policy = policy
        self._base = base
        self._scenario = witness.scenario
        self.subjects = witness.subjects
        setting = runner.replayer.setting
        limits = {agent: most_units(runner.agents[agent], told, setting) for agent, told in (*base, *self._scenario)}
        self._most_units = [limits.get(agent.id, math.inf) for agent in self.subjects]
        self._first_draw = policy.first_draw if witness.draw is None else witness.draw
        self._pairs: list[tuple[list[Award], list[Award]]] = []
        self.in_expectation = runner.replayer.randomised and witness.draw is None

    def utility(self, member: int, awards: list[Award]) -> float:
        """Return one subject's utility, given the awards of all the subjects."""
        if top := self._tops[member]:
            return self._chance(member, goods_in(awards[member]), top)
        return self._runner.utility(self.subjects[member], awards[member], self._most_units[member])

    @cached_property
    def _tops(self) -> list[int | None]:
        """For each subject whose outcomes are lotteries: how many best outcomes its utility is the chance of."""
        judge = self._runner.outcome_judge
        if not (judge and judge.order):
            return [None] * len(self.subjects)
        draws = _DRAWS_TO_CHOOSE_FOR_A_REPORT if self._policy.final else _DRAWS_TO_CHOOSE_FOR_A_FIRST_LOOK
        pairs = [self._pair(index) for index in range(draws if self.in_expectation else 1)]
        tops: list[int | None] = []
        for member, agent in enumerate(self.subjects):
            before, after = ([awards[member] for awards in side] for side in zip(*pairs, strict=True))
            if self.in_expectation or judge.are_lotteries(*before, *after):
                tops.append(judge.telling_chance(agent, judge.mean(before), judge.mean(after))[0])
            else:
                tops.append(None)
        return tops

    def _chance(self, member: int, outcome: object, top: int) -> float:
        assert self._runner.outcome_judge and self._runner.outcome_judge.order
        return self._runner.outcome_judge.order.chances(self.subjects[member].preference, outcome)[top - 1]

    def gain(self, member: int, before: list[Award], after: list[Award]) -> float:
        """Return how much better off one subject is after than before."""
        return self.utility(member, after) - self.utility(member, before)

    def least(self, measure: Measure) -> float:
        """Return the smallest value of the measure over the draws made so far."""
        return min(measure(*pair) for pair in self._pairs)

    def mean(self, measure: Measure) -> Mean:
        """Return the measure's value, which for a randomised mechanism is an estimate of its mean."""
        if not self.in_expectation:
            return Mean(measure(*self._pair(0)), 0, 1)
        candidates = self._policy.candidates
        if candidates and self._runner.outcome_judge and (order := self._runner.outcome_judge.order):
            candidates *= order.values.size ** len(self.subjects)  # each chance could have been the one chosen
        return estimate_mean(
            lambda index: float(measure(*self._pair(index))),
            sum(agent.capacity for agent in self.subjects) * self._most_loss_a_unit(),
            candidates,
            self._policy.hasty,
            patient=bool(self._witness.lies) or not self._scenario,
        )

    def _most_loss_a_unit(self) -> float:
        if self._runner.outcome_judge:
            return self._runner.outcome_judge.kind.spread
        most = self._runner.highest - min(0, self._runner.min_bid)
        highest_cost = max(abs(agent.cost) for agent in self._witness.instance.agents)
        return min(most, MOST_LOSS_IN_COSTS * highest_cost) if highest_cost else most

    def conclude(self, *measures: Measure) -> Outcome:
        """Return the witness with its figures. It holds if any of these measures is above rounding noise."""
        size, margin, draws = max(map(self.mean, measures), key=lambda mean: mean.value - mean.margin)
        witness = self._witness
        payoffs = [self._payoffs(member, draws) for member in range(len(self.subjects))]
        if self.in_expectation and (candidates := self._policy.candidates) is not None:
            witness = replace(
                witness, estimate=Estimate(size - margin, size + margin, draws, self._first_draw, candidates)
            )
        if len(payoffs) == 1:
            truthful, deviating = payoffs[0]
            witness = replace(witness, truthful=truthful, deviating=deviating if self._scenario else None)
        if witness.lies:
            each = zip(witness.lies, payoffs, self._tops, strict=True)
            lies = tuple(replace(one, truthful=before, deviating=after, top=top) for one, (before, after), top in each)
            witness = replace(witness, lies=lies, gain=size)
        else:
            witness = replace(witness, amount=size)
        witness = replace(witness, draw=witness.draw if self._runner.replayer.randomised else None)
        return Outcome(self._is_beyond_rounding(size - margin, draws), witness)

    def _is_beyond_rounding(self, size: float, draws: int) -> bool:
        runner, lie, draw = self._runner, self._scenario, self._first_draw

        def noise() -> float:
            return sum(self.noise(member, draws) for member in range(len(self.subjects)))

        usual_noise = noise()
        if size <= usual_noise:
            return False
        if not usual_noise or not may_be_rounding(runner, size, lie):
            return True
        notice_float32(runner, lie, draw)  # which may widen the noise
        return size > noise() and not uses_a_solver(runner, lie, draw)

    def noise(self, member: int, draws: int) -> float:
        """Return the rounding noise in one subject's gain, over the first so many draws."""
        payoffs = self._payoffs(member, draws)
        if judge := self._runner.outcome_judge:
            outcomes = (award_of(one.units, one.payment, one.awarded) for one in payoffs)
            return judge.noise(self.subjects[member], None, *outcomes)
        bid = max((abs(report.bid) for _, _, report in reports_in(self._scenario)), default=0.0)
        awards = ((payoff.units, payoff.payment) for payoff in payoffs)
        return self._runner.noise(self.subjects[member], bid, *awards)

    def _payoffs(self, member: int, draws: int) -> list[Payoff]:
        agent = self.subjects[member]
        payoffs = [
            self._runner.mean_payoff(agent, [awards[member] for awards in side], self._most_units[member])
            for side in zip(*self._pairs[:draws], strict=True)
        ]
        if top := self._tops[member]:
            return [replace(payoff, utility=self._chance(member, payoff.awarded, top)) for payoff in payoffs]
        return payoffs

    def _pair(self, index: int) -> tuple[list[Award], list[Award]]:
        while len(self._pairs) <= index:
            draw = self._first_draw + len(self._pairs)
            times = 1 if self._pairs else self._policy.repeats  # only the first draw is repeated
            before = self._awards(self._base, draw, times)
            after = self._awards(self._scenario, draw, times) if self._scenario else before
            self._pairs.append((before, after))
        return self._pairs[index]

    def _awards(self, lie: Lie, draw: int, times: int) -> list[Award]:
        awards = steady_awards(self._runner, lie, draw, times, self._policy)
        return [awards.get(agent.id, NOTHING) for agent in self.subjects]
