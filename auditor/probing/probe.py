"""Asks "what do we get if this report says that?". It is all that a strategy sees."""

import math
import random
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

from auditor.model import NOTHING, Agent, Award, Awards, Declared
from auditor.model.lies import Change, Lie, Misreport, Move, change_in, goes_along, honest, with_report
from auditor.model.ticks import lie_on_tick, on_tick
from auditor.model.witness import Witness
from auditor.probing.bid_proofs import BidProver
from auditor.probing.effort import Effort, window_count
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.tracing.walk import Allowance

# Gains must differ by this much, relatively, to be told apart: the best lie often lies at an open boundary.
_CLEAR = 1e-6


class Answer(NamedTuple):
    """The means over the draws, if the mechanism is randomised."""

    award: Award  # of the agent whose report is varied
    utility: float  # of all the liars together
    members: tuple["Answer", ...] = ()  # each liar's own, where there are several


class Probe:
    """Varies the window and the bid of one report, and holds the rest of a lie still.

    An agent's own probe starts from the truth. `branch` starts one from any other lie, so that whatever
    searches a lone report also searches a smaller capacity, a false name, or a partner's bid.
    """

    def __init__(
        self, run: TruthfulRun, start: Lie, effort: Effort, seed: int = 0, member: int = 0, name: int = 0
    ) -> None:
        self.run, self.start, self.effort, self.member, self.name = run, start, effort, member, name
        self._runner = runner = run.runner
        self.liars = [runner.agents[move.agent] for move in start]
        self.agent = agent = self.liars[member]
        self.report = start[member].reports[name]
        self.market, self.setting = runner.instance.market, runner.replayer.setting
        self.tick = runner.tick
        self.top = on_tick(2 * runner.highest, self.tick)
        self.windows = window_count(agent)
        self.seed = seed
        self.lone = len(start) == 1 == len(start[0].reports)  # one agent enters one report
        self._goods_hidden = len(run.by_draw) > 1 and bool(runner.replayer.mechanism.utility)  # a mean has none
        self.truthful = self._answer(list(run.by_draw.values()))
        self.answers: dict[Declared, Answer | None] = {}  # `None`: no result
        self.outcomes: dict[Declared, list[Awards]] = {}  # everyone's, for the bids in a small market's true window
        self.bids_asked: dict[tuple[int, int], list[float]] = {}
        self.luckiest: dict[Declared, tuple[float, int]] = {}  # a gain on one draw, and that draw
        self.searched: dict[str, bool] = {}  # by kind of lie: whether the search ruled it out
        self._ceilings: dict[tuple[int, int], float | None] = {}
        self._tracing = Allowance(
            0 if runner.replayer.randomised else effort.pieces, effort.operations // (20 if run.dear_to_trace else 1)
        )
        self._is_branch = False
        self._branches: dict[tuple[Lie, int, int], Probe] = {}
        if start == honest(*self.liars):
            self.answers[agent.truth], self.bids_asked[agent.truth[:2]] = self.truthful, [agent.cost]

    @cached_property
    def dice(self) -> random.Random:
        return random.Random(self.seed * 1_000_003 + self._runner.instance.position(self.agent.id))

    def branch(self, lie: Lie, member: int = 0, name: int = 0) -> "Probe":
        """A probe of one report of that lie. What it is asked counts as this probe's finding."""
        lie = lie_on_tick(lie, self.tick)
        if len(lie) == 1 and lie[0].reports == (Misreport(*lie[0].reports[0].declared),):
            return self
        key = with_report(lie, member, name, lie[member].reports[name].declaring((0, 0, 0.0))), member, name
        if key not in self._branches:
            branch = self._branches[key] = Probe(self.run, lie, self.effort, self.seed, member, name)
            branch._tracing, branch._is_branch = self._branch_tracing, True
        return self._branches[key]

    @cached_property
    def _branch_tracing(self) -> Allowance:
        """The branches share one, and get none if the bid proved too dear to trace."""
        pieces = 0 if self._runner.replayer.randomised or self._tracing.operations <= 0 else self.effort.pieces
        return Allowance(pieces, self.effort.operations)

    def try_lie(self, lie: Lie) -> Answer | None:
        return self.branch(lie).ask(*lie[0].reports[0].declared)

    def family(self) -> Iterator["Probe"]:
        yield self
        yield from self._branches.values()

    def allowance(self) -> Callable[[], float]:
        """From now on, tells the share of `effort.wider` that has been asked. Shared draws make each lie dearer."""
        counts = self._runner.replayer.counts
        start, allowed = counts.replays, self.effort.wider * min(12, len(self.run.by_draw))
        return lambda: (counts.replays - start) / allowed

    def spillover(self, declared: Declared) -> dict[str, float]:
        """The other agents whose awards this report moves, and what each gains by that."""
        runner, (draw, truthful) = self._runner, self.run.first
        declared = (*declared[:2], on_tick(declared[2], self.tick))
        after = self.outcomes[declared][0] if declared in self.outcomes else runner.run(self.lie(declared), draw)
        if isinstance(after, Failure):
            return {}

        def utility(other: Agent, awards: Awards) -> float:
            return runner.utility(other, awards.get(other.id, NOTHING))

        moved = (other for other in runner.moved(truthful, after) if other is not self.agent)
        return {other.id: utility(other, after) - utility(other, truthful) for other in moved}

    def lie(self, declared: Declared) -> Lie:
        if self.lone:
            return (Move(self.agent.id, (Misreport(*declared, self.report.capacity, self.report.extra),)),)
        return with_report(self.start, self.member, self.name, self.report.declaring(declared))

    def change(self, declared: Declared) -> Change:
        if not self.lone:
            return change_in(self.lie(declared), self.liars)
        agent, (arrival, departure, bid) = self.agent, declared
        others = self.report.capacity is not None, bool(self.report.extra)
        return Change(1, 1, arrival != agent.arrival, departure != agent.departure, bid != agent.cost, *others)

    def ask(self, arrival: int, departure: int, bid: float) -> Answer | None:
        if self.tick:
            bid = on_tick(bid, self.tick)
        declared = arrival, departure, bid
        if declared in self.answers:
            return self.answers[declared]
        agent, lie, outcomes = self.agent, self.lie(declared), []
        assert agent.may_declare(declared), f"illegal report {declared}"
        for draw in self.run.by_draw:
            outcome = self._runner.run(lie, draw)
            if isinstance(outcome, Failure):
                answer = None
                break
            outcomes.append(outcome)
        else:
            answer = self._answer(outcomes)
            if self._runner.replayer.randomised:
                self._note_luck(declared, outcomes)
            if self.effort.dense and arrival == agent.arrival and departure == agent.departure:
                self.outcomes[declared] = outcomes
        self.answers[declared] = answer
        self.bids_asked.setdefault((arrival, departure), []).append(bid)
        return answer

    def _answer(self, outcomes: list[Awards]) -> Answer:
        if self.lone:
            return self._own(self.agent, outcomes, 1)
        pairs = zip(self.liars, self.start, strict=True)
        members = tuple(self._own(agent, outcomes, len(move.reports)) for agent, move in pairs)
        total = sum(one.utility for one in members)
        return Answer(members[self.member].award, total, members if len(members) > 1 else ())

    def _own(self, agent: Agent, outcomes: list[Awards], names: int) -> Answer:
        if len(outcomes) == 1:
            award = outcomes[0].get(agent.id, NOTHING)
            return Answer(award, self._runner.utility(agent, award, names))
        mean = self._runner.mean_payoff(agent, [outcome.get(agent.id, NOTHING) for outcome in outcomes], names)
        return Answer((mean.units, mean.payment), mean.utility)

    def _note_luck(self, declared: Declared, outcomes: list[Awards]) -> None:
        for (draw, truthful), outcome in zip(self.run.by_draw.items(), outcomes, strict=True):
            if outcome != truthful:
                gain = self._gain(self._answer([truthful]), self._answer([outcome]), declared[2])
                if gain > self.luckiest.get(declared, (0.0,))[0]:
                    self.luckiest[declared] = gain, draw

    def same(self, one: Answer | None, other: Answer | None) -> bool:
        if one is None or other is None:
            return one is other
        if self._goods_hidden and not math.isclose(one.utility, other.utility, rel_tol=_CLEAR):
            return False
        if one.members:
            each = zip(self.liars, one.members, other.members, strict=True)
            return all(self._runner.same(agent, first.award, second.award) for agent, first, second in each)
        return self._runner.same(self.agent, one.award, other.award)

    def gain(self, declared: Declared) -> float:
        """What an asked report gains over the truth; 0 unless that is above rounding noise."""
        answer = self.answers[declared]
        return self._gain(self.truthful, answer, declared[2]) if answer else 0.0

    def _gain(self, before: Answer, after: Answer, bid: float) -> float:
        if (gain := after.utility - before.utility) <= 0:
            return 0.0
        if not after.members:
            return gain if gain > self._runner.noise(self.agent, bid, before.award, after.award) else 0.0
        each = list(zip(self.liars, before.members, after.members, strict=True))
        noises = [self._runner.noise(agent, bid, old.award, new.award) for agent, old, new in each]
        changes = (new.utility - old.utility for _, old, new in each)
        if not all(map(partial(goes_along, self.setting.collusion), changes, noises)):
            return 0.0
        return gain if gain > sum(noises) else 0.0

    def awards(self) -> Iterator[Award]:
        return (answer.award for answer in self.answers.values() if answer)

    def margin(self, *awards: Award) -> float:
        """By how much one gain must exceed another to be the larger."""
        amounts = max(max(abs(payment), abs(units) * self.agent.cost) for units, payment in awards)
        return _CLEAR * amounts + self._runner.noise(self.agent, self.top, *awards)

    def trace(self, arrival: int, departure: int) -> float | None:
        """Cover every bid in this window. Returns the least upper bound on gain, or `None` for no proof."""
        window = arrival, departure

        def ask(bid: float) -> Award | None:
            answer = self.ask(*window, bid)
            return answer.award if answer else None

        if window not in self._ceilings and self._tracing:
            self._ceilings[window] = self.prover.highest_gain(lambda bid: self.lie((*window, bid)), ask)
            self.run.dear_to_trace |= self._tracing.operations <= 0 and len(self._ceilings) == 1 and not self._is_branch
        return self._ceilings.get(window)

    @cached_property
    def prover(self) -> BidProver:
        return BidProver(self._runner, self.agent, self.truthful.award, self._tracing, self.lone)


def probe_for(witness: Witness, replayer: Replayer, effort: Effort, draws: int) -> Probe | None:
    """The own probe of the witness's first agent, on the witness's draw if it has one. `None` if its market fails."""
    runner = MarketRunner.quiet(replayer, witness.instance)
    run = run_truthfully(runner, runner.draws(0, draws) if witness.draw is None else [witness.draw])
    return None if isinstance(run, Failure) else Probe(run, honest(witness.subjects[0]), effort)
