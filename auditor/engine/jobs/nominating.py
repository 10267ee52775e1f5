"""Turns what a few replays have shown into markets that deserve the full search."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import islice

from auditor.checks import screened_as_a_whole, verify, witnesses_met
from auditor.checks.comparison import ConfirmationPolicy
from auditor.checks.gains import must_beat, profitable, search_agent, strategies
from auditor.checks.promising import PromisingMarket, may_regret, promising_markets
from auditor.checks.rationality import Rationality
from auditor.engine.shortlist import Finding
from auditor.model import Instance
from auditor.model.lies import Lie, honest, liars
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK
from auditor.probing.probe import Probe
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

_COALITION = "coalition"
_NOMINATIONS_A_REASON = 2  # from one job
_SIMPLER_LIES = replace(QUICK, dense=False, windows=8, joint=0)  # enough to see whether one of them pays as well


@dataclass(frozen=True)
class Nomination:
    """A market that deserves the full search."""

    instance: Instance
    reason: Hashable  # the check or the finding that it may show, or the line that it reaches
    seed: int = 0  # which fixes the draws on which it was screened
    lie: Lie = ()  # to try first


class Nominator:
    """Collects one job's nominations, and the witnesses among them that hold in ordinary replays."""

    def __init__(self, replayer: Replayer, wanted: frozenset[str]) -> None:
        """`wanted` are the checks whose violation needs more markets."""
        self._replayer, self._wanted = replayer, wanted
        self._about_markets = screened_as_a_whole(sorted(wanted))
        self._reasons: Counter[Hashable] = Counter()
        self.nominations: list[Nomination] = []
        self.witnesses: list[Witness] = []

    def look_at_truth(self, run: TruthfulRun, seed: int) -> None:
        """Nominate the market if anyone loses in it, or if a check of whole markets suspects it."""
        runner = run.runner
        for check in self._about_markets:
            if self._is_wanted(check.name):
                for suspect in check.suspects_in(runner, *run.first):
                    self._suspect(suspect, seed)
        if not self._is_wanted(Rationality.name):
            return
        for name, award in run.first[1].items():
            if runner.loses(runner.agents[name], award):
                self._suspect(Witness(Rationality.name, runner.instance, name), seed)
                return

    def look_at_answers(self, probe: Probe) -> None:
        """Nominate the markets in which the probe's answers say that a lie pays."""
        if probe.setting.preferences and self._is_wanted(_COALITION) and not self._replayer.randomised:
            for lie in islice(strategies.favours(probe), 1):
                self._suspect(Witness(_COALITION, probe.run.runner.instance).telling(lie), probe.seed)
        if not may_regret(probe):
            return
        # The true type's gain is often tiny, since it bids beside a price. Another type's shows the flaw better.
        promising = promising_markets(probe, probe.cost_span)
        known = len(self.witnesses)
        self._follow(promising, probe)
        shown = {witness.check for witness in self.witnesses[known:]}
        instance = probe.run.runner.instance
        gains = {check: lies for check, lies in profitable(probe).items() if check not in shown}
        self._follow({check: PromisingMarket(0.0, instance, gains[check].simplest().lie) for check in gains}, probe)

    def _follow(self, promising: dict[str, PromisingMarket], probe: Probe) -> None:
        for check in sorted(promising, key=lambda name: bool(must_beat(name))):
            if not self._is_wanted(check):
                continue
            market = promising[check]
            for kind, lie in self._lies_that_count(check, market, probe.seed).items():
                if self._is_wanted(kind):
                    witness = Witness(kind, market.instance, probe.agent.id)
                    self._suspect(witness if kind == Rationality.name else witness.telling(lie), probe.seed)

    def look_at_incidents(self, instance: Instance, seed: int) -> None:
        """Nominate the market for whatever has gone wrong in its replays."""
        if self._replayer.incidents:
            for witness in witnesses_met(self._wanted, self._replayer):
                if self.nominate(Nomination(instance, Finding.of(witness), seed)):
                    self.witnesses.append(witness)
            self._replayer.incidents.clear()

    def _is_wanted(self, check: str) -> bool:
        return check in self._wanted and self._reasons[check] < _NOMINATIONS_A_REASON

    def nominate(self, nomination: Nomination) -> bool:
        """Keep the nomination unless there are enough for its reason, and return whether it was kept."""
        self._reasons[nomination.reason] += 1
        if self._reasons[nomination.reason] > _NOMINATIONS_A_REASON:
            return False
        self.nominations.append(nomination)
        return True

    def _suspect(self, witness: Witness, seed: int) -> None:
        """Nominate its market, and keep the witness if it holds when run again."""
        self.nominate(Nomination(witness.instance, witness.check, seed, witness.lie))
        outcome = verify(witness, ConfirmationPolicy(), self._replayer)
        if outcome.holds:
            self.witnesses.append(outcome.witness)

    def _lies_that_count(self, check: str, market: PromisingMarket, seed: int) -> dict[str, Lie]:
        """Return them by kind. A lie is set against any simpler ones that it must beat, which may pay instead."""
        simpler = must_beat(check)
        if not simpler or self._replayer.randomised:
            return {check: market.lie}
        run = run_truthfully(MarketRunner(self._replayer, market.instance, quiet=True), [0])
        if isinstance(run, Failure):
            return {}
        probe = Probe(run, honest(*liars(market.lie, market.instance)), _SIMPLER_LIES, seed)
        probe.try_lie(market.lie)
        search_agent(probe, simpler)
        return {kind: gains.simplest().lie for kind, gains in profitable(probe).items()}
