"""What a check may be able to do beyond confirming a witness. The engine asks with `isinstance`."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

from auditor.checks.check import Check
from auditor.checks.verifier import CandidateVerifier
from auditor.model import Awards
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.effort import Effort
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.grid_awards import GridAwards
from auditor.probing.probe import Probe
from auditor.probing.truthful_paths import Assessment
from auditor.probing.truthful_run import TruthfulRun
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer


class Searchable(Check):
    """It looks for witnesses in one market at a time, generated or given."""

    over_bids = False  # ruling it out for an agent covers a range of bids
    proof = ""  # what else that covers, in words that follow "every agent"

    def lies_needed(self, promising_markets: bool) -> Sequence[str]:
        """Return the kinds of lie to search before it looks at an agent.

        With `promising_markets`, the answers are also used to work out other markets that are worth a search.
        """
        return ()

    def examine_agent(self, probe: Probe, verifier: CandidateVerifier) -> bool:
        """Put any suspects to the verifier. Return whether a violation is ruled out for this agent."""
        return False

    def examine_market(self, run: TruthfulRun, verifier: CandidateVerifier) -> None:
        """Put any suspects that concern no one agent to the verifier. It is called once, after the agents."""
        return


class JudgesMarkets(Searchable):
    """It is judged on the truthful run of a whole market. A witness has no agent and no lie.

    Screening and `--exhaustive` show it every market that they run.
    """

    @abstractmethod
    def suspects_in(self, runner: MarketRunner, draw: int, awards: Awards) -> Iterator[Witness]:
        """Yield what these truthful awards suggest. A witness with a `draw` is a violation on that draw alone."""

    def examine_market(self, run: TruthfulRun, verifier: CandidateVerifier) -> None:
        verifier.applied.add(self.name)
        for draw, awards in run.by_draw.items():
            for suspect in self.suspects_in(run.runner, draw, awards):
                verifier.consider(suspect, suspect.severity, on_any_draw=True)

    def allows(self, witness: Witness, setting: Setting) -> bool:
        return witness.agent is None and not witness.scenario


class Measures(JudgesMarkets):
    """It gives every market a figure, and a phase of its own looks for the worst. Only a claim can be violated.

    `suspects_in` yields a witness with its `ratio` for any market, whether or not that exceeds the claim.
    """

    def examine_market(self, run: TruthfulRun, verifier: CandidateVerifier) -> None:
        return


class Enumerable(Check):
    """`--exhaustive` covers it."""

    @abstractmethod
    def examine_grid(self, grid: GridAwards) -> None:
        """Put any suspects among all the markets of the grid to `grid`."""


class Provable(Check):
    """`--prove` covers it."""

    @abstractmethod
    def questions(self, paths: FamilyPaths) -> Iterator[Question]:
        """Yield questions for the solver. The check holds on these profiles if the answer to each is no."""


class ProvableWhenTruthful(JudgesMarkets):
    """`--prove` covers it by running it on traced costs and awards, along every path of its own too."""

    @abstractmethod
    def assess(self, runner: MarketRunner, awards: Awards) -> Assessment:
        """Return whether these truthful awards pass. It must forgive no more than `judge` does.

        The costs, the budget and the awards may be traced numbers, so it may use only operators and comparisons.
        """

    def why_nothing_to_prove(self, setting: Setting) -> str | None:
        """Return why it makes no claim about single markets in this setting, or `None` if it does."""
        return None


class HasMagnitude(Check):
    """A violation is a gain or a loss, whose size a search of its market can find."""

    simpler = ""  # how a gain comes about that a violation has to beat

    def other_witnesses(
        self, witness: Witness, replayer: Replayer, effort: Effort, shares: Sequence[float]
    ) -> Iterator[Witness]:
        """Search the witness's market again. Yield the simplest suspects that keep these shares of the worst size."""
        return iter(())


class Incidental(Check):
    """Any one replay can fail it. A witness needs no liar, and holds even if the mechanism does not repeat itself."""

    @abstractmethod
    def witnesses_met(self, replayer: Replayer) -> Iterator[Witness]:
        """Yield what a job's replays ran into, whatever they were made for."""


class JudgesFailures(Incidental):
    """It also judges the markets whose truthful run gives no result."""


class JudgesUnits(Check):
    """It sets the units awarded against the market's, so a proof of it must say whether they were counted."""
