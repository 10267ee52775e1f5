"""Makes a witness small enough to check by hand, with a gain that is still plain to see."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import HasMagnitude, Incidental
from auditor.checks.comparison import ConfirmationPolicy
from auditor.checks.gains import strategies
from auditor.checks.promising import promising_markets
from auditor.markets import simplifications
from auditor.markets.complexity import Complexity, complexity
from auditor.markets.generator import Generator
from auditor.model.attributes import kind_of
from auditor.model.lies import reports_in, with_bids
from auditor.model.ticks import on_tick
from auditor.model.witness import Witness
from auditor.probing.effort import MEDIUM, QUICK, QUICK_TRACED, SCREEN, Effort
from auditor.probing.probe import probe_for
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_PLAIN_TO_SEE = 0.05  # of the payment and of the highest cost: nobody takes that much for rounding
_KEPT_VISIBILITY = 0.999  # by each step: all of it, but for the noise of rounder numbers
_KEPT_WITH_PREFERENCES = 0.9  # of the most visibility, in all: every number of a preference is to be rounded
_KEPT_GAIN = 1 - 1e-6  # in a given market, where the gain is the finding: all of it, but for float rounding
_GAIN_SHARES = (0.5, 0.9, 0.999)  # the simplest lie keeps half of the best gain, or more if half is not plain to see
_AROUND = (-0.6, -0.25, -0.1, 0.1, 0.25, 0.6)  # how far from a faint lie's bid to look, as shares of the range of costs
_FEWEST_TO_ENLARGE = 20  # replays. With fewer, they are better spent on removing agents
_MOST_REPLAYS = 8000  # a tenth of a default scan's effort
_RANDOMISED_FACTOR = 3  # times as many replays, since each candidate needs many draws
_OPTIONAL_FACTOR = 4  # and for an optional check, whose lies take more to search again
_FEWEST_TO_SEARCH = _MOST_REPLAYS // 8  # with fewer replays, searching a market again would use them all


class Rank(NamedTuple):
    """Smaller explains better. Each field only breaks ties in those above it."""

    excused: bool  # a violation without an excuse comes first
    faintness: float  # minus the visibility, in whole percents so that near equals tie
    leading_zeros: int  # of the visibility, which orders those below one percent
    complexity: Complexity


def visibility(witness: Witness) -> float:
    """Return the fault as a share of the amounts around it, up to the point where more is no help."""
    if not witness.severity or isinstance(CHECKS[witness.check], Incidental):
        return _PLAIN_TO_SEE
    return min(_PLAIN_TO_SEE, witness.severity / max(witness.payment, witness.severity, *_amounts_around(witness)))


def _amounts_around(witness: Witness) -> list[float]:
    """Return the costs, and the ranges of the numbers lied about. A range stays as it is when a market shrinks."""
    if kind := witness.preference_kind:
        return [kind.spread]
    amounts = [abs(agent.cost) for agent in witness.instance.agents]
    for _, _, report in reports_in(witness.lie):
        for name, told in (report.extra or {}).items():
            axes = kind_of(witness.kinds[name]).axes(told, told, "any") if witness.kinds else []
            amounts += [axis.high - axis.low for axis in axes]
    return amounts


def rank(witness: Witness) -> Rank:
    """Return a key that sorts witnesses from the one that explains best."""
    share = visibility(witness)
    return Rank(bool(witness.excused), -round(share, 2), -round(math.log10(share)), complexity(witness))


def shrink(witness: Witness, generator: Generator | None, most_replays: int | None, replayer: Replayer) -> Witness:
    """Return the simplest witness found for the same fault. Without a generator the market is given, and stays."""
    shrinker = _Shrinker(replayer, witness, most_replays, keeps_gain=generator is None)
    with contextlib.suppress(Stopped):
        if generator is None:
            shrinker.shrink_lie()
        elif generator.setting.markets:
            shrinker.shrink_market(generator.around(witness.instance))
        else:
            shrinker.enlarge_gain()
            shrinker.shrink_market(generator)
    return shrinker.best


class _Shrinker:
    """Holds the best witness so far, and takes any simpler one that still shows the fault."""

    def __init__(self, replayer: Replayer, witness: Witness, most_replays: int | None, keeps_gain: bool) -> None:
        self.best = witness
        self._replayer = replayer
        self._check = CHECKS[witness.check]
        self._least_gain = (witness.gain or 0.0) * _KEPT_GAIN if keeps_gain else 0.0
        self._most_visibility = visibility(witness)
        self._tried: set[str] = set()
        self._hurried = most_replays is not None and most_replays < _FEWEST_TO_SEARCH
        allowance = _MOST_REPLAYS
        if replayer.randomised:
            allowance *= _RANDOMISED_FACTOR
        if self._check.optional:
            allowance *= _OPTIONAL_FACTOR
        self._allowance = min(allowance, most_replays or allowance)

    def enlarge_gain(self) -> None:
        """Look for a plainer gain at bids and costs around a faint one. Screening bids very near to a price."""
        witness, replayer = self.best, self._replayer
        if visibility(witness) >= _PLAIN_TO_SEE or witness.check not in strategies.PLAIN:
            return
        if replayer.randomised or self._allowance < _FEWEST_TO_ENLARGE:
            return
        if witness.preferences:
            for other in () if self._hurried else self._search_again(witness, MEDIUM, [1.0]):
                self._adopt(other)
            return
        if not (probe := probe_for(witness, replayer, SCREEN, draws=1)):
            return
        *window, bid = witness.lie[0].reports[0].declared
        low, high = probe.cost_span
        around = [float(f"{bid + share * (high - low):.2g}") for share in _AROUND]
        for first, last in (window, probe.agent.truth[:2]):
            probe.ask_all((first, last, one) for one in (bid, *around))
        if market := promising_markets(probe, probe.cost_span).get(witness.check):
            self._adopt(Witness(witness.check, market.instance, witness.agent).telling(market.lie))

    def shrink_lie(self) -> None:
        """Simplify the lie, and leave the market as it is."""
        while self._take_first(simplifications.plainer_lies(self.best)):
            pass

    def shrink_market(self, generator: Generator) -> None:
        """Simplify the market and the lie, until no pass makes progress."""
        progress = True
        while progress:
            progress = False
            for proposals in simplifications.PASSES:
                while self._take_first(_fitted(proposals(self.best, generator), generator)):
                    progress = True
        if self.best.report and not (self.best.report.extra or self.best.preferences or self._hurried):
            for other in self._search_again(self.best, QUICK_TRACED, _GAIN_SHARES):
                if self._adopt(other):
                    break
        self._adopt(simplifications.with_plain_ids(self.best))

    def _take_first(self, candidates: Iterable[Witness]) -> bool:
        """Attempt the candidates in turn until one becomes the best, and return whether one did."""
        return any(self._attempt(candidate) for candidate in candidates)

    def _attempt(self, candidate: Witness) -> bool:
        """Adopt a simpler candidate, or another lie in its market, and return whether either was adopted."""
        replayer = self._replayer
        if tick := replayer.setting.tick:
            rounded = partial(on_tick, tick=tick)
            bids = {agent: rounded(bid) for agent, bid in (candidate.changed_bids or {}).items()}
            candidate = replace(candidate, changed_bids=bids or None).telling(with_bids(candidate.lie, rounded))
        key = repr((candidate.instance, candidate.agent, candidate.scenario, candidate.tampering))
        if replayer.counts.replays > self._allowance or key in self._tried or not self._is_simpler(candidate):
            return False
        self._tried.add(key)
        fatal_before = replayer.counts.fatal
        if self._adopt(candidate):
            return True
        if replayer.counts.fatal > fatal_before:  # searching a market that hangs would only hang again
            return False
        late = self._hurried or replayer.counts.replays > self._allowance / 2
        if late or candidate.instance == self.best.instance:
            return False
        for other in self._search_again(candidate, QUICK, [1.0]):
            if self._is_simpler(other) and self._adopt(other):
                return True
        return False

    def _is_simpler(self, candidate: Witness) -> bool:
        return complexity(candidate) < complexity(self.best)

    def _search_again(self, witness: Witness, effort: Effort, shares: Sequence[float]) -> Iterator[Witness]:
        if isinstance(self._check, HasMagnitude):
            yield from self._check.other_witnesses(witness, self._replayer, effort, shares)

    def _adopt(self, candidate: Witness) -> bool:
        """Make the candidate the best if it shows the same fault as plainly, and return whether it does."""
        if not self._check.allows(candidate, self._replayer.setting):
            return False
        holds, candidate, _ = verify(candidate, ConfirmationPolicy(), self._replayer)
        alike = self._check.kind(candidate) == self._check.kind(self.best)  # one fault must not turn into another
        enough = (candidate.gain or 0.0) >= self._least_gain
        if holds and alike and enough and visibility(candidate) >= self._least_visibility():
            self.best = candidate
            self._most_visibility = max(self._most_visibility, visibility(candidate))
            return True
        return False

    def _least_visibility(self) -> float:
        if self.best.preferences:
            return _KEPT_WITH_PREFERENCES * self._most_visibility
        return _KEPT_VISIBILITY * visibility(self.best)


def _fitted(candidates: Iterable[Witness], generator: Generator) -> Iterator[Witness]:
    return (replace(one, instance=generator.fit(one.instance)) for one in candidates)
