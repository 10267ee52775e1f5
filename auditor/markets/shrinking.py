"""Makes a witness small enough to check by hand, with a gain that is still plain to see."""

import contextlib
from dataclasses import replace

from auditor.checks import CHECKS, verify
from auditor.checks.comparison import Standard
from auditor.markets import simplifications
from auditor.markets.generator import Generator
from auditor.markets.simplifications import complexity
from auditor.model.witness import Witness
from auditor.probing.effort import QUICK, QUICK_TRACED
from auditor.running.replayer import Replayer
from auditor.running.watch import Stopped

_PLAIN_TO_SEE = 0.05  # of the payment
_MOST_REPLAYS = 8000


def visibility(witness: Witness) -> float:
    """How plain the fault is, up to the point where more is no help."""
    if not witness.severity or CHECKS[witness.check].incidental:
        return _PLAIN_TO_SEE
    return min(_PLAIN_TO_SEE, witness.severity / max(witness.payment, witness.severity))


def rank(witness: Witness) -> tuple[float, ...]:
    """Sorts witnesses from the one that explains best."""
    return (-round(visibility(witness), 2), *complexity(witness))


def shrink(witness: Witness, generator: Generator | None, replayer: Replayer) -> Witness:
    """Without a generator the market is a given one, and stays as it is."""
    shrinker = _Shrinker(replayer, witness, keeps_gain=generator is None)
    with contextlib.suppress(Stopped):
        if generator is None:
            while any(map(shrinker.attempt, simplifications.plainer_lies(shrinker.best))):
                pass
        else:
            shrinker.shrink(generator)
    return shrinker.best


class _Shrinker:
    def __init__(self, replayer: Replayer, witness: Witness, keeps_gain: bool) -> None:
        self._replayer, self.best, self._check = replayer, witness, CHECKS[witness.check]
        self._least_gain = (witness.gain or 0.0) * (1 - 1e-6) * keeps_gain
        self._tried: set[str] = set()
        self._allowance = _MOST_REPLAYS * (3 if replayer.randomised else 1) * (4 if self._check.optional else 1)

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
        if self.best.report:
            # The simplest lie that keeps half of the best gain, or more of it if half is not plain to see.
            any(
                map(
                    self._adopt, self._check.other_witnesses(self.best, self._replayer, QUICK_TRACED, [0.5, 0.9, 0.999])
                )
            )
        self._adopt(simplifications.with_plain_ids(self.best))

    def attempt(self, candidate: Witness) -> bool:
        key = repr((candidate.instance, candidate.agent, candidate.scenario))
        spent = self._replayer.counts["replays"] > self._allowance
        if spent or key in self._tried or complexity(candidate) >= complexity(self.best):
            return False
        self._tried.add(key)
        fatal = self._replayer.counts["fatal"]
        if self._adopt(candidate):
            return True
        if self._replayer.counts["fatal"] > fatal:  # searching a market that hangs would only hang again
            return False
        if candidate.instance == self.best.instance or self._replayer.counts["replays"] > self._allowance / 2:
            return False
        again = self._check.other_witnesses(candidate, self._replayer, QUICK, [1.0])
        return any(complexity(other) < complexity(self.best) and self._adopt(other) for other in again)

    def _adopt(self, candidate: Witness) -> bool:
        if not self._check.allows(candidate):
            return False
        holds, candidate, _ = verify(candidate, Standard(), self._replayer)
        alike = self._check.kind(candidate) == self._check.kind(self.best)  # one fault must not turn into another
        enough = (candidate.gain or 0.0) >= self._least_gain
        if holds and alike and enough and visibility(candidate) >= 0.999 * visibility(self.best):
            self.best = candidate
            return True
        return False
