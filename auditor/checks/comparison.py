"""Measures a witness with ordinary replays: on one draw, or in expectation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from auditor.model import NOTHING, Award
from auditor.model.lies import Lie, reports_in
from auditor.model.witness import Estimate, Payoff, Witness
from auditor.probing.statistics import Mean, estimate_mean
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner

_SEEDS_FOR_A_REPORT = 512
Measure = Callable[[list[Award], list[Award]], float]  # of the subjects' awards before and after


@dataclass(frozen=True)
class ConfirmationPolicy:
    """How firmly a witness must hold."""

    repeats: int = 1  # of each replay, which must agree
    first_draw: int = 2**20
    candidates: int | None = None  # lies tried before this one; `None` only screens an expectation
    hasty: bool = False  # few draws, and none spent on making the interval worth quoting

    @property
    def final(self) -> bool:
        return self.candidates is not None

    @classmethod
    def for_report(cls, seed: int, candidates: int, repeats: int = 12) -> "ConfirmationPolicy":
        """On draws that no search has used."""
        return cls(repeats, 2**31 + seed % 2**10 * 2**20, candidates)

    @classmethod
    def as_recorded(cls, witness: Witness) -> "ConfirmationPolicy":
        """The standard, and the draws, on which a stored witness was confirmed."""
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


class Comparison:
    """The witness's scenario beside `base`, which is the truth unless given, on shared draws."""

    def __init__(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy, base: Lie = ()) -> None:
        self._runner, self._witness, self._policy, self._base = runner, witness, policy, base
        self._scenario, self.subjects = witness.scenario, witness.subjects
        self._names = {move.agent: len(move.reports) for move in (*base, *self._scenario)}
        self._first_draw = policy.first_draw if witness.draw is None else witness.draw
        self._pairs: list[tuple[list[Award], list[Award]]] = []
        self.in_expectation = runner.replayer.randomised and witness.draw is None

    def utility(self, member: int, awards: list[Award]) -> float:
        agent = self.subjects[member]
        return self._runner.utility(agent, awards[member], self._names.get(agent.id, 1))

    def gain(self, member: int, before: list[Award], after: list[Award]) -> float:
        return self.utility(member, after) - self.utility(member, before)

    def least(self, measure: Measure) -> float:
        """Over the draws made so far."""
        return min(measure(*pair) for pair in self._pairs)

    def mean(self, measure: Measure) -> Mean:
        if not self.in_expectation:
            return Mean(measure(*self._pair(0)), 0.0, 1)
        highest, costs = self._runner.highest, [agent.cost for agent in self._witness.instance.agents]
        spread = sum(agent.capacity for agent in self.subjects) * min(highest, 10 * max(costs) or highest)
        return estimate_mean(
            lambda index: measure(*self._pair(index)),
            spread,
            self._policy.candidates,
            self._policy.hasty,
            patient=bool(self._witness.lies) or not self._scenario,
        )

    def conclude(self, *measures: Measure) -> Outcome:
        """It holds if any of these is above rounding noise."""
        size, margin, draws = max(map(self.mean, measures), key=lambda mean: mean.value - mean.margin)
        witness, payoffs = self._witness, [self._payoffs(member, draws) for member in range(len(self.subjects))]
        if self.in_expectation and (candidates := self._policy.candidates) is not None:
            witness = replace(
                witness, estimate=Estimate(size - margin, size + margin, draws, self._first_draw, candidates)
            )
        if len(payoffs) == 1:
            witness = replace(witness, truthful=payoffs[0][0], deviating=payoffs[0][1] if self._scenario else None)
        if witness.lies:
            each = zip(witness.lies, payoffs, strict=True)
            lies = tuple(replace(one, truthful=before, deviating=after) for one, (before, after) in each)
            witness = replace(witness, lies=lies, gain=size)
        else:
            witness = replace(witness, amount=size)
        witness = replace(witness, draw=witness.draw if self._runner.replayer.randomised else None)
        holds = size - margin > sum(self.noise(member, draws) for member in range(len(payoffs)))
        return Outcome(holds and not self._runner.is_solver_noise(size, self._scenario, self._first_draw), witness)

    def noise(self, member: int, draws: int) -> float:
        bid = max((report.bid for _, _, report in reports_in(self._scenario)), default=0.0)
        awards = ((payoff.units, payoff.payment) for payoff in self._payoffs(member, draws))
        return self._runner.noise(self.subjects[member], bid, *awards)

    def _payoffs(self, member: int, draws: int) -> list[Payoff]:
        agent = self.subjects[member]
        return [
            self._runner.mean_payoff(agent, [awards[member] for awards in side], self._names.get(agent.id, 1))
            for side in zip(*self._pairs[:draws], strict=True)
        ]

    def _pair(self, index: int) -> tuple[list[Award], list[Award]]:
        while len(self._pairs) <= index:
            draw, times = self._first_draw + len(self._pairs), 1 if self._pairs else self._policy.repeats
            before = self._awards(self._base, draw, times)
            self._pairs.append((before, self._awards(self._scenario, draw, times) if self._scenario else before))
        return self._pairs[index]

    def _awards(self, lie: Lie, draw: int, times: int) -> list[Award]:
        self._runner.replayer.seeds_to_try = _SEEDS_FOR_A_REPORT if self._policy.final else 2
        awards = self._runner.run(lie, draw)
        self._runner.replayer.seeds_to_try = 0
        for _ in range(times - 1):
            if not self._runner.repeats(awards, self._runner.run(lie, draw)):
                raise NoResult("the mechanism gave different answers to the same input and seed")
        if isinstance(awards, Failure):
            raise NoResult.after(awards)
        return [awards.get(agent.id, NOTHING) for agent in self.subjects]
