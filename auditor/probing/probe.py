"""Asks "what do we get if this report says that?". It is all that a strategy sees."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from auditor.common.dice import Dice
from auditor.model import NOTHING, Agent, Award, Awards, Declared, Market, award_of
from auditor.model.lies import (
    Change,
    Lie,
    Misreport,
    Move,
    change_in,
    goes_along,
    honest,
    most_units,
    with_bids,
    with_report,
)
from auditor.model.ticks import on_tick
from auditor.model.witness import Witness
from auditor.probing.bid_proofs import BidProver, BidsInWindow
from auditor.probing.effort import SCREEN, Effort, window_count
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.tracing.walk import Allowance

# Gains must differ by this much, relatively, to be told apart: the best lie often lies at an open boundary.
_CLEAR = 1e-6
# Where tracing one window used up a whole allowance, the market's other agents get this many times less.
_COSTLY_TRACING_CUT = 20
# An allowance of lies grows with the draws that each one takes, but only up to this many.
_MOST_DRAWS_ALLOWED_FOR = 12
# Stands for whichever window and bid a branch is asked about.
_ANY_REPORT: Declared = (0, 0, 0.0)


@dataclass(slots=True)
class Answer:
    """What a report gets. If the mechanism is randomised, these are means over the draws."""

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
        self._runner = runner = run.runner
        self.run = run
        self.start = start
        self.effort = effort
        self.seed = seed
        self.member = member  # the liar whose report is varied, by its place in the lie
        self.name = name  # which of that liar's reports
        reports = start[member].reports
        self.agent = agent = runner.agents[start[member].agent]
        self.report = reports[name]
        self.lone = len(start) == 1 and len(reports) == 1  # one agent enters one report
        self.setting = runner.replayer.setting
        self.cost_span = self.setting.cost_span
        self.tick = runner.tick
        self._adjusts_bids = bool(runner.tick or runner.outcome_judge)  # so that every bid asked goes through `legal`
        self.bottom = runner.min_bid  # any lower bid that is asked is raised to this
        self._by_award: dict[Award, Answer] = {}  # most reports of a lone agent get one of a few awards
        self.truthful = self._answer(run.outcomes)

        self.answers: dict[Declared, Answer | None] = {}  # `None`: no result
        self.outcomes: dict[Declared, list[Awards]] = {}  # everyone's, for the bids in a small market's true window
        self.luckiest: dict[Declared, tuple[float, int]] = {}  # a gain on one draw, and that draw
        self.searched: dict[str, bool] = {}  # by kind of lie: whether the search ruled it out
        truth = agent.truth
        if self._starts_from(truth):
            self.answers[truth] = self.truthful

        self._draws = run.draws
        self._randomised = runner.replayer.randomised
        self._keeps_outcomes = effort.dense or (effort is SCREEN and bool(runner.outcome_judge))
        self._is_branch = False
        self._ceilings: dict[tuple[int, int], float | None] = {}
        self._branches: dict[tuple[Lie, int, int], Probe] = {}

    def _starts_from(self, truth: Declared) -> bool:
        if self.lone:
            report = self.report
            is_true = report.capacity is None and not report.extra and report.preference is None
            return is_true and (report.arrival, report.departure, report.bid) == truth
        return self.start == honest(*self.liars)

    def _other_changes(self) -> tuple[bool, bool, bool]:
        """Return whether the varied report has a false capacity, false attributes, and a false preference."""
        report = self.report
        return report.capacity is not None, bool(report.extra), report.preference is not None

    @cached_property
    def liars(self) -> list[Agent]:
        """The agents who tell the lie."""
        return [self._runner.agents[move.agent] for move in self.start]

    @property
    def market(self) -> Market:
        """What everybody knows about the auction."""
        return self._runner.instance.market

    @cached_property
    def top(self) -> float:
        """The highest bid that a search covers."""
        return on_tick(2 * self._runner.highest, self.tick)

    @property
    def windows(self) -> int:
        """How many windows the agent can declare."""
        return window_count(self.agent)

    @cached_property
    def dice(self) -> Dice:
        """The random source of this agent's search. A caller that has one may set it, since seeding is slow."""
        return Dice(self.seed, self._runner.instance.position(self.agent.id))

    def branch(self, lie: Lie, member: int = 0, name: int = 0) -> "Probe":
        """Return a probe of one report of that lie. What it is asked counts as this probe's finding."""
        if not self._runner.outcome_judge:
            lie = with_bids(lie, self._runner.legal)
        if len(lie) == 1 and lie[0].reports == (Misreport(*lie[0].reports[0].declared),):
            return self
        key = with_report(lie, member, name, lie[member].reports[name].declaring(_ANY_REPORT)), member, name
        if key not in self._branches:
            branch = self._branches[key] = Probe(self.run, lie, self.effort, self.seed, member, name)
            branch._tracing = self._branch_tracing
            branch._is_branch = True
        return self._branches[key]

    @cached_property
    def _tracing(self) -> Allowance:
        """What is left for tracing this report."""
        effort = self.effort
        operations = effort.operations // _COSTLY_TRACING_CUT if self.run.costly_to_trace else effort.operations
        return Allowance(0 if self._randomised else effort.pieces, operations)

    @cached_property
    def _branch_tracing(self) -> Allowance:
        """The branches share one, and get none if the bid proved too costly to trace."""
        pieces = 0 if self._randomised or self._tracing.operations <= 0 else self.effort.pieces
        return Allowance(pieces, self.effort.operations)

    def try_lie(self, lie: Lie) -> Answer | None:
        """Return what a whole lie gets."""
        return self.branch(lie).ask(*lie[0].reports[0].declared)

    def try_lies(self, lies: Sequence[Lie]) -> list[Answer | None]:
        """Return what `try_lie` would for each lie. The new ones reach the runner together, in order."""
        asked = []
        for lie in lies:
            arrival, departure, bid = lie[0].reports[0].declared
            asked.append((self.branch(lie), (arrival, departure, self._runner.legal(bid))))
        new = [(branch, declared) for branch, declared in dict.fromkeys(asked) if declared not in branch.answers]
        results = self._runner.run_all([branch.lie(declared) for branch, declared in new], self._draws)
        for (branch, declared), outcomes in zip(new, results, strict=True):
            branch._learn(declared, outcomes)
        return [branch.answers[declared] for branch, declared in asked]

    def family(self) -> Iterator["Probe"]:
        """Yield this probe, and then its branches."""
        yield self
        yield from self._branches.values()

    def may_read(self, field: str) -> bool:
        """Return whether to vary this field of a report. One that the truthful run did not read changes nothing."""
        return field not in self._runner.unread

    def allowance(self) -> Callable[[], float]:
        """Return a function that tells what share of `effort.lies_per_kind` has been asked since this call."""
        counts = self._runner.replayer.counts
        start = counts.replays
        allowed = self.effort.lies_per_kind * min(_MOST_DRAWS_ALLOWED_FOR, len(self._draws))
        return lambda: (counts.replays - start) / allowed

    def spillover(self, declared: Declared) -> dict[str, float]:
        """Return the other agents whose awards this report moves, and what each gains by that."""
        runner = self._runner
        draw, truthful = self.run.first
        declared = (*declared[:2], runner.legal(declared[2]))
        after = self.outcomes[declared][0] if declared in self.outcomes else runner.run(self.lie(declared), draw)
        if isinstance(after, Failure):
            return {}

        def gain(other: Agent) -> float:
            old, new = truthful.get(other.id, NOTHING), after.get(other.id, NOTHING)
            if runner.outcome_judge:
                return runner.outcome_judge.gain(other, old, new)
            return runner.utility(other, new) - runner.utility(other, old)

        moved = (other for other in runner.moved(truthful, after) if other is not self.agent)
        return {other.id: gain(other) for other in moved}

    def lie(self, declared: Declared) -> Lie:
        """Return the whole lie in which the varied report has this window and bid."""
        if self.lone:
            arrival, departure, bid = declared
            report = self.report
            told = Misreport(arrival, departure, bid, report.capacity, report.extra, report.preference)
            return (tuple.__new__(Move, (self.agent.id, (told,))),)  # in a third of the time that `Move(...)` takes
        return with_report(self.start, self.member, self.name, self.report.declaring(declared))

    def change(self, declared: Declared) -> Change:
        """Return how that lie differs from the truth."""
        if not self.lone:
            return change_in(self.lie(declared), self.liars)
        agent = self.agent
        arrival, departure, bid = declared
        others = self._other_changes()
        return Change(1, 1, arrival != agent.arrival, departure != agent.departure, bid != agent.cost, *others)

    def ask(self, arrival: int, departure: int, bid: float) -> Answer | None:
        """Return what this window and bid get, or `None` if the mechanism gives no result. Answers are remembered."""
        declared = arrival, departure, self._runner.legal(bid) if self._adjusts_bids or bid < self.bottom else bid
        if declared in self.answers:
            return self.answers[declared]
        assert self.agent.arrival <= arrival <= departure <= self.agent.departure, f"illegal report {declared}"
        return self._learn(declared, self._runner.run_draws(self.lie(declared), self._draws))

    def ask_all(self, questions: Iterable[Declared]) -> list[Answer | None]:
        """Return what `ask` would for each question. The new ones reach the runner together, in order."""
        asked = [(arrival, departure, self._runner.legal(bid)) for arrival, departure, bid in questions]
        new = [declared for declared in dict.fromkeys(asked) if declared not in self.answers]
        assert all(self.agent.may_declare(one, self.bottom) for one in new), f"illegal report among {new}"
        results = self._runner.run_all([self.lie(declared) for declared in new], self._draws)
        for declared, outcomes in zip(new, results, strict=True):
            self._learn(declared, outcomes)
        return [self.answers[declared] for declared in asked]

    def _learn(self, declared: Declared, outcomes: list[Awards] | Failure) -> Answer | None:
        if type(outcomes) is not list:
            self.answers[declared] = None
            return None
        answer = self.answers[declared] = self._answer(outcomes)
        if self._randomised:
            self._note_luck(declared, outcomes)
        if self._keeps_outcomes and declared[:2] == (self.agent.arrival, self.agent.departure):
            self.outcomes[declared] = outcomes
        return answer

    def _answer(self, outcomes: list[Awards]) -> Answer:
        if self.lone:
            award = outcomes[0].get(self.agent.id, NOTHING)
            if len(outcomes) == 1 and type(award) is tuple:
                answer = self._by_award.get(award)
                if answer is None:
                    answer = self._by_award[award] = Answer(award, self._runner.utility(self.agent, award))
                return answer
            return self._own(self.agent, outcomes, math.inf)
        pairs = zip(self.liars, self._most_units, strict=True)
        members = tuple(self._own(agent, outcomes, most) for agent, most in pairs)
        total = sum(one.utility for one in members)
        return Answer(members[self.member].award, total, members if len(members) > 1 else ())

    @cached_property
    def _most_units(self) -> list[float]:
        """What each liar can deliver or use. No bid or window changes that."""
        pairs = zip(self.liars, self.start, strict=True)
        return [most_units(agent, move.reports, self.setting) for agent, move in pairs]

    def _own(self, agent: Agent, outcomes: list[Awards], most: float) -> Answer:
        if len(outcomes) == 1:
            award = outcomes[0].get(agent.id, NOTHING)
            return Answer(award, self._runner.utility(agent, award, most))
        mean = self._runner.mean_payoff(agent, [outcome.get(agent.id, NOTHING) for outcome in outcomes], most)
        return Answer(
            award_of(mean.units, mean.payment, mean.awarded if self._runner.outcome_judge else None), mean.utility
        )

    def _note_luck(self, declared: Declared, outcomes: list[Awards]) -> None:
        for (draw, truthful), outcome in zip(self.run.by_draw.items(), outcomes, strict=True):
            if outcome != truthful:
                gain = self._gain(self._answer([truthful]), self._answer([outcome]), declared[2])
                if gain > self.lucky_gain(declared):
                    self.luckiest[declared] = gain, draw

    def same(self, one: Answer | None, other: Answer | None) -> bool:
        """Return whether two answers differ by no more than noise."""
        if one is None or other is None:
            return one is other
        if self._goods_hidden and not math.isclose(one.utility, other.utility, rel_tol=_CLEAR):
            return False
        if one.members:
            each = zip(self.liars, one.members, other.members, strict=True)
            return all(self._runner.same(agent, first.award, second.award) for agent, first, second in each)
        return self._runner.same(self.agent, one.award, other.award)

    @cached_property
    def _goods_hidden(self) -> bool:
        """Whether answers are means over draws, which have no goods, though the utility may depend on those."""
        return len(self._draws) > 1 and bool(self._runner.replayer.mechanism.utility or self._runner.outcome_judge)

    def gain(self, declared: Declared) -> float:
        """Return what an asked report gains over the truth, or 0 unless that is above rounding noise."""
        answer = self.answers[declared]
        return self._gain(self.truthful, answer, declared[2]) if answer else 0.0

    def any_gain(self) -> bool:
        """Return whether any bid that was asked has a `gain`. It does not serve for preferences."""
        least = self.truthful.utility
        for declared, answer in self.answers.items():
            if answer and answer.utility > least and self.gain(declared):
                return True
        return False

    def lucky_gain(self, declared: Declared) -> float:
        """Return the most that an asked report gains on any one draw, or 0."""
        return self.luckiest[declared][0] if declared in self.luckiest else 0.0

    def _gain(self, before: Answer, after: Answer, bid: float) -> float:
        if (gain := self.difference(before, after)) <= 0:
            return 0.0
        if not after.members:
            return gain if gain > self._runner.noise(self.agent, bid, before.award, after.award) else 0.0
        each = list(zip(self.liars, before.members, after.members, strict=True))
        noises = [self._runner.noise(agent, bid, old.award, new.award) for agent, old, new in each]
        changes = (self._difference_for(agent, old, new) for agent, old, new in each)
        if not all(map(partial(goes_along, self.setting.collusion), changes, noises)):
            return 0.0
        return gain if gain > sum(noises) else 0.0

    def difference(self, before: Answer, after: Answer) -> float:
        """Return how much better the second answer is for all the liars together, which may be noise or a loss."""
        if not self._runner.outcome_judge:
            return after.utility - before.utility
        return sum(map(self._difference_for, self.liars, before.members or [before], after.members or [after]))

    def _difference_for(self, agent: Agent, before: Answer, after: Answer) -> float:
        judge = self._runner.outcome_judge
        if judge and judge.are_lotteries(before.award, after.award):
            return judge.gain(agent, before.award, after.award)
        return after.utility - before.utility

    def awards(self) -> list[Award]:
        """Return the award of every answer so far."""
        return [answer.award for answer in self.answers.values() if answer]

    def has_won_nothing(self) -> bool:
        """Return whether any report so far has won no units."""
        return any(answer and not answer.award[0] for answer in self.answers.values())

    def bids_asked(self, arrival: int, departure: int) -> list[float]:
        """Return the bids that have been asked in this window."""
        return [bid for first, last, bid in self.answers if first == arrival and last == departure]

    def margin(self, *awards: Award) -> float:
        """Return by how much one gain must exceed another to be the larger."""
        stake = self._runner.highest if self._runner.outcome_judge else self.agent.cost
        amounts = max(max(abs(payment), abs(units * stake)) for units, payment in awards)
        return _CLEAR * amounts + self._runner.noise(self.agent, self.top, *awards)

    def trace(self, arrival: int, departure: int) -> float | None:
        """Cover every bid in this window. Return the least upper bound on gain, or `None` for no proof."""
        window = arrival, departure

        def ask_all(bids: Iterable[float]) -> list[Award | None]:
            answers = self.ask_all((arrival, departure, bid) for bid in bids)
            return [answer.award if answer else None for answer in answers]

        def ask(bid: float) -> Award | None:
            answer = self.ask(arrival, departure, bid)
            return answer.award if answer else None

        if window not in self._ceilings and self._tracing:
            self._ceilings[window] = self.prover.highest_gain(
                BidsInWindow(lambda bid: self.lie((*window, bid)), ask, ask_all)
            )
            if self._tracing.operations <= 0 and len(self._ceilings) == 1 and not self._is_branch:
                self.run.costly_to_trace = True
        return self._ceilings.get(window)

    @cached_property
    def prover(self) -> BidProver:
        """What covers the bids of each window, and knows why it could not."""
        return BidProver(self._runner, self.agent, self.truthful.award, self._tracing, self.lone)


def probe_for(witness: Witness, replayer: Replayer, effort: Effort, draws: int) -> Probe | None:
    """Return a probe of the witness's first agent, on its draw if it has one, or `None` if its market fails."""
    runner = MarketRunner.quiet(replayer, witness.instance)
    run = run_truthfully(runner, runner.draws(0, draws) if witness.draw is None else [witness.draw])
    return None if isinstance(run, Failure) else Probe(run, honest(witness.subjects[0]), effort)
