"""Whether the auctioneer gains by adding fake bids, or by leaving real ones out."""

from collections.abc import Iterator, Sequence

from auditor.checks.abilities import HasMagnitude, JudgesMarkets
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.checks.gains import strategies
from auditor.checks.tampering_comparison import TamperingComparison
from auditor.checks.verifier import CandidateVerifier
from auditor.checks.wording import size_in_words
from auditor.common.numbers import listed, show
from auditor.model import Awards
from auditor.model.setting import Setting
from auditor.model.tampering import Tampering, has_one_side, is_legal_tampering
from auditor.model.witness import Witness
from auditor.probing.auctioneer_probe import AuctioneerProbe
from auditor.probing.effort import Effort
from auditor.probing.truthful_run import TruthfulRun, run_truthfully
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer

# One search covers the whole market, so it gets the replays that this many agents get for one kind of lie.
_AGENTS_WORTH = 3
_FEWEST_LIES = 60  # however many draws each takes: enough for a few of every kind
_LIES_AT_A_GLANCE = 3  # screening shows it thousands of markets
_NEARLY_ALL = 1 - 1e-6  # a simpler lie is preferred if it keeps this share of the best gain
_MEANS_VERIFIED = 3  # of a randomised mechanism, since the best mean over a few draws is often only the luckiest
_MOST_NAMED = 4  # bids or agents. More would not fit in a sentence


class Auctioneer(JudgesMarkets, HasMagnitude):
    """Fails where the auctioneer keeps more from buyers, or pays sellers less, by tampering with the bids."""

    name = "auctioneer"
    meaning = "faking or dropping bids never pays"
    optional = True
    options = ("names", "burn")
    must_be_tried = True
    idle = "no market of one side gave a result with a bid added or left out"

    def suits(self, setting: Setting) -> bool:
        return not (setting.preferences or setting.mixed)

    def allows(self, witness: Witness, setting: Setting) -> bool:
        if witness.tampering is None or not super().allows(witness, setting):
            return False
        return is_legal_tampering(witness.tampering, witness.instance, setting)

    def suspects_in(self, runner: MarketRunner, draw: int, awards: Awards) -> Iterator[Witness]:
        if not has_one_side(runner.instance):
            return
        probe = AuctioneerProbe(TruthfulRun(runner, [draw], [awards]), _LIES_AT_A_GLANCE, seed=draw)
        strategies.auctioneer.glance(probe)
        yield from self._simplest(probe, [_NEARLY_ALL])

    def examine_market(self, run: TruthfulRun, verifier: CandidateVerifier) -> None:
        if not has_one_side(run.runner.instance):
            return
        probe = _probe_for(run, verifier.effort, verifier.seed)
        try:
            strategies.auctioneer.search(probe)
        finally:  # neither a hang nor a time limit may cost what the search has seen
            self._put_suspects(probe, verifier)

    def _put_suspects(self, probe: AuctioneerProbe, verifier: CandidateVerifier) -> None:
        if not probe.answers:
            return
        verifier.applied.add(self.name)
        if not probe.run.runner.replayer.randomised:  # a fake bid that ties may only just have shown that it is
            for suspect in self._simplest(probe, [_NEARLY_ALL]):
                verifier.consider(suspect)
        elif verifier.universal:
            luckiest = max(probe.answers, key=lambda answer: answer.best_gain)
            if luckiest.best_gain > 0:
                verifier.consider(
                    Witness(self.name, probe.instance, draw=luckiest.best_draw, tampering=luckiest.tampering)
                )
        else:
            for answer in probe.best(_MEANS_VERIFIED):
                if answer.gain <= 0 or verifier.consider(
                    Witness(self.name, probe.instance, tampering=answer.tampering)
                ):
                    return

    def other_witnesses(
        self, witness: Witness, replayer: Replayer, effort: Effort, shares: Sequence[float]
    ) -> Iterator[Witness]:
        runner = MarketRunner.quiet(replayer, witness.instance)
        draws = runner.draws(0, effort.draws) if witness.draw is None else [witness.draw]
        run = run_truthfully(runner, draws)
        if not isinstance(run, Failure):
            probe = _probe_for(run, effort, seed=0)
            strategies.auctioneer.search(probe)
            yield from self._simplest(probe, shares, witness.draw)

    def _simplest(self, probe: AuctioneerProbe, shares: Sequence[float], draw: int | None = None) -> Iterator[Witness]:
        """Yield the simplest lie that keeps each of these shares of the best gain, if any lie pays."""
        best = max((answer.gain for answer in probe.answers), default=0)
        if best <= 0:
            return
        for share in shares:
            least = min(best, share * best)  # the product of a long integer may round up
            enough = (answer.tampering for answer in probe.answers if answer.gain >= least)
            simplest = min(enough, key=lambda tampering: tampering.awkwardness(probe.instance))
            yield Witness(self.name, probe.instance, draw=draw, tampering=simplest)

    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        return TamperingComparison(runner, witness, policy).conclude()

    def sentence(self, witness: Witness) -> str:
        assert witness.tampering
        verb = "gains" if witness.instance.agents[0].side == "buy" else "saves"
        return f"The auctioneer {verb} {size_in_words(witness)} by {_in_words(witness.tampering)}"


def _probe_for(run: TruthfulRun, effort: Effort, seed: int) -> AuctioneerProbe:
    allowance = _AGENTS_WORTH * effort.lies_per_kind // len(run.draws)
    return AuctioneerProbe(run, max(_FEWEST_LIES, allowance), seed)


def _in_words(tampering: Tampering) -> str:
    """Return what the auctioneer does, as in "adding a fake bid of 4 and leaving out agent 2"."""
    parts = []
    if bids := [show(fake.bid) for fake in tampering.added]:
        parts.append(f"adding {'a fake bid' if len(bids) == 1 else 'fake bids'} of {_some_of(bids)}")
    if agents := tampering.left_out:
        parts.append(f"leaving out {'agent' if len(agents) == 1 else 'agents'} {_some_of(agents)}")
    return ", and ".join(parts)


def _some_of(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return listed(names)
    return listed([*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"])
