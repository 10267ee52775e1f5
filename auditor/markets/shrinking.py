"""Makes a witness small enough to check by hand, with a gain that is still plain to see."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import (
    HasMagnitude,
    Incidental,
)
from auditor.checks.comparison import ConfirmationPolicy
from auditor.markets import simplifications
from auditor.markets.generator import Generator
from auditor.markets.simplifications import complexity
from auditor.model.ticks import lie_on_tick, on_tick
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, QUICK_TRACED, Effort
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_PLAIN_TO_SEE = 0.05  # of the payment, and of the highest cost
_MOST_REPLAYS = 8000


def visibility(witness: Witness) -> float:
    """How plain the fault is, up to the point where more is no help."""
    if not witness.severity or isinstance(CHECKS[witness.check], Incidental):
        return _PLAIN_TO_SEE
    costs = (agent.cost for agent in witness.instance.agents)
    return min(_PLAIN_TO_SEE, witness.severity / max(witness.payment, witness.severity, *costs))


def rank(witness: Witness) -> tuple[float, ...]:
    """Sorts witnesses from the one that explains best."""
    plain = visibility(witness)
    return (bool(witness.excused), -round(plain, 2), -round(math.log10(plain)), *complexity(witness))


def shrink(witness: Witness, generator: Generator | None, most_replays: int | None, replayer: Replayer) -> Witness:
    """Without a generator the market is a given one, and stays as it is."""
    shrinker = _Shrinker(replayer, witness, most_replays, keeps_gain=generator is None)
    with contextlib.suppress(Stopped):
        if generator is None:
            while any(map(shrinker.attempt, simplifications.plainer_lies(shrinker.best))):
                pass
        else:
            shrinker.shrink(generator.around(witness.instance) if generator.setting.markets else generator)
    return shrinker.best


class _Shrinker:
    def __init__(self, replayer: Replayer, witness: Witness, most_replays: int | None, keeps_gain: bool) -> None:
        self._replayer, self.best, self._check = replayer, witness, CHECKS[witness.check]
        self._least_gain = (witness.gain or 0.0) * (1 - 1e-6) * keeps_gain
        self._tried: set[str] = set()
        self._allowance = _MOST_REPLAYS * (3 if replayer.randomised else 1) * (4 if self._check.optional else 1)
        self._hurried = most_replays is not None and most_replays < _MOST_REPLAYS // 8  # too few to search again
        self._allowance = min(self._allowance, most_replays or self._allowance)

    def shrink(self, generator: Generator) -> None:
        def improves(proposals: simplifications.Proposals) -> bool:
            fitted = (replace(one, instance=generator.fit(one.instance)) for one in proposals(self.best, generator))
            return any(map(self.attempt, fitted))

        progress = True
        while progress:
            progress = False
            for proposals in simplifications.PASSES:
                while improves(proposals):
                    progress = True
        if self.best.report and not self.best.report.extra and not self._hurried:
            # The simplest lie that keeps half of the best gain, or more of it if half is not plain to see.
            any(map(self._adopt, self._search_again(self.best, QUICK_TRACED, [0.5, 0.9, 0.999])))
        self._adopt(simplifications.with_plain_ids(self.best))

    def attempt(self, candidate: Witness) -> bool:
        if tick := self._replayer.setting.tick:
            bids = {agent: on_tick(bid, tick) for agent, bid in (candidate.changed_bids or {}).items()}
            candidate = replace(candidate, changed_bids=bids or None).telling(lie_on_tick(candidate.lie, tick))
        key = repr((candidate.instance, candidate.agent, candidate.scenario))
        spent = self._replayer.counts.replays > self._allowance
        if spent or key in self._tried or complexity(candidate) >= complexity(self.best):
            return False
        self._tried.add(key)
        fatal = self._replayer.counts.fatal
        if self._adopt(candidate):
            return True
        if self._replayer.counts.fatal > fatal:  # searching a market that hangs would only hang again
            return False
        late = self._hurried or self._replayer.counts.replays > self._allowance / 2
        if late or candidate.instance == self.best.instance:
            return False
        again = self._search_again(candidate, QUICK, [1.0])
        return any(complexity(other) < complexity(self.best) and self._adopt(other) for other in again)

    def _search_again(self, witness: Witness, effort: Effort, shares: Sequence[float]) -> Iterator[Witness]:
        if isinstance(self._check, HasMagnitude):
            yield from self._check.other_witnesses(witness, self._replayer, effort, shares)

    def _adopt(self, candidate: Witness) -> bool:
        if not self._check.allows(candidate, self._replayer.setting):
            return False
        holds, candidate, _ = verify(candidate, ConfirmationPolicy(), self._replayer)
        alike = self._check.kind(candidate) == self._check.kind(self.best)  # one fault must not turn into another
        enough = (candidate.gain or 0.0) >= self._least_gain
        if holds and alike and enough and visibility(candidate) >= 0.999 * visibility(self.best):
            self.best = candidate
            return True
        return False
