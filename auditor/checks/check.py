"""What a check provides: when it applies, how to look, how to confirm, and what to say."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from auditor.checks.comparison import NoResult, Outcome, Standard
from auditor.checks.examination import Examination
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.effort import Effort
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun
from auditor.probing.world_awards import WorldAwards
from auditor.probing.world_paths import Question, WorldPaths
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer


class Check(ABC):
    name: str
    optional = False  # off unless it is named or claimed
    aside: str | None = None  # set where it counts for the exit code only when named: why that is
    counts_if_claimed = False  # despite `aside`
    excuse = ""  # what an excused witness shows
    about_time = False  # it can fail only because the market has several steps
    compares = True  # one replay with another, which means nothing unless the mechanism repeats itself
    graded = False  # a violation is a gain or a loss, whose size a search of its market can find
    incidental = False  # any one replay can fail it, so a witness needs no liar
    sees_failures = False  # it also judges the markets whose truthful run fails
    over_bids = False  # a proof of it covers a range of bids
    proof = ""  # what a proof on a given market covers, beyond every agent
    simpler = ""  # how a gain comes about that a violation has to beat
    options: tuple[str, ...] = ()  # those that only this check reads
    enumerable = True  # a small world covers it
    provable = False  # for every real cost in such a world
    idle = "no such replay gave a result"  # why it had nothing to look at

    # When it applies.

    def is_usual(self, setting: Setting, two_sided: bool) -> bool:
        """Whether it is on without being named or claimed."""
        return not self.optional

    def why_not(self, setting: Setting) -> str | None:
        """Why it never applies in this setting."""
        return None

    def lies_needed(self, following_leads: bool) -> Sequence[str]:
        """The kinds of lie that must be searched before it looks at an agent."""
        return ()

    # How to look.

    def examine_agent(self, probe: Probe, exam: Examination) -> bool:
        """Put any suspects to `exam`. Returns whether a violation is ruled out for this agent."""
        return False

    def examine_market(self, run: TruthfulRun, exam: Examination) -> None:
        """Once for each market, after its agents."""
        return

    def examine_world(self, world: WorldAwards) -> None:
        """Put any suspects among all the markets of a small world to `world`."""
        return

    def questions(self, paths: WorldPaths) -> Iterator[Question]:
        """If it is `provable`: it holds on these profiles when the solver says no to each."""
        return iter(())

    def witnesses_met(self, replayer: Replayer) -> Iterator[Witness]:
        """What a job's replays ran into, whatever they were made for."""
        return iter(())

    # How to confirm.

    @abstractmethod
    def judge(self, runner: MarketRunner, witness: Witness, standard: Standard) -> Outcome:
        """Measure a bare witness with ordinary replays. Raises `NoResult` if they give none."""

    def verify(self, replayer: Replayer, witness: Witness, standard: Standard) -> Outcome:
        runner, setting = MarketRunner.quiet(replayer, witness.instance), replayer.setting
        bare = replace(witness.bare(), kinds=setting.extra or None, market_kinds=setting.market_extra or None)
        try:
            outcome = self.judge(runner, bare, standard)
        except NoResult as error:
            outcome = Outcome(False, bare, str(error))
        if standard.final and not outcome.trouble and not self.sees_failures and runner.ignores_cost(witness.scenario):
            return outcome._replace(witness=replace(outcome.witness, costless=True))
        return outcome

    def allows(self, witness: Witness, setting: Setting) -> bool:
        """Whether the witness does only what this check is about."""
        return witness.agent is not None and not witness.scenario

    def kind(self, witness: Witness) -> Hashable:
        """Witnesses of different kinds show different faults, and each kind is reported."""
        return None

    def other_witnesses(
        self, witness: Witness, replayer: Replayer, effort: Effort, shares: Sequence[float]
    ) -> Iterator[Witness]:
        """Search its market again, for the simplest suspects that keep these shares of the worst size."""
        return iter(())

    # What to say.

    @abstractmethod
    def sentence(self, witness: Witness) -> str:
        """The finding, without a full stop."""
