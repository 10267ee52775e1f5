"""Makes a witness small enough to check by hand, with a gain that is still plain to see."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from auditor.checks import INCIDENTS, MISREPORTS
from auditor.plugins import strategies
from auditor.running.replayer import Replayer
from auditor.running.watch import Stopped
from auditor.search import simplifications
from auditor.search.effort import QUICK, QUICK_TRACED, Effort
from auditor.search.generate import Generator
from auditor.search.lies import profitable, search_agent, simplest, try_rounder_bids
from auditor.search.probe import probe_for
from auditor.search.simplifications import complexity
from auditor.search.verify import Rigour, verify
from auditor.witness import Misreport, Witness

_PLAIN_TO_SEE = 0.05  # of the payment
_MOST_REPLAYS = 8000


def visibility(witness: Witness) -> float:
    """How plain the fault is, up to the point where more is no help."""
    if not witness.severity or not witness.truthful:
        return _PLAIN_TO_SEE
    return min(_PLAIN_TO_SEE, witness.severity / max(witness.payment, witness.severity))


def rank(witness: Witness) -> tuple[float, ...]:
    """Sorts witnesses from the one that explains best."""
    return (-round(visibility(witness), 2), *complexity(witness))


def well_formed(witness: Witness) -> bool:
    """Whether the witness does only what its check allows."""
    if witness.report:
        truth, lie = witness.subject.truth, witness.report.declared
        kind = strategies.kind_of(truth, lie)
        legal = witness.subject.may_declare(lie) and kind is not None
        return legal and (kind == witness.check or witness.check in INCIDENTS)
    if witness.check == "causality":
        bids = witness.changed_bids or {}
        changed = [agent for agent in witness.instance.agents if agent.id in bids]
        return bool(changed) and all(agent.arrival > witness.subject.departure for agent in changed)
    return witness.check not in MISREPORTS


def shrink(witness: Witness, generator: Generator | None, replayer: Replayer) -> Witness:
    """Without a generator the market is a given one, and stays as it is."""
    shrinker = _Shrinker(replayer, witness)
    with contextlib.suppress(Stopped):
        if generator is None:
            while any(map(shrinker.attempt, simplifications.plainer_lies(shrinker.best))):
                pass
        else:
            shrinker.shrink(generator)
    return shrinker.best


class _Shrinker:
    def __init__(self, replayer: Replayer, witness: Witness) -> None:
        self._replayer, self.best = replayer, witness
        self._tried: set[str] = set()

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
        # The simplest lie that keeps half of the best gain, or more of it if half is not plain to see.
        any(map(self._adopt, self._other_lies(self.best, QUICK_TRACED, [0.5, 0.9, 0.999])))
        self._adopt(simplifications.with_plain_ids(self.best))

    def attempt(self, candidate: Witness) -> bool:
        key = repr((candidate.instance, candidate.agent, candidate.report, candidate.changed_bids))
        allowance = _MOST_REPLAYS * (3 if self._replayer.randomised else 1)
        spent = self._replayer.counts["replays"] > allowance
        if spent or key in self._tried or complexity(candidate) >= complexity(self.best):
            return False
        self._tried.add(key)
        fatal = self._replayer.counts["fatal"]
        if self._adopt(candidate):
            return True
        if self._replayer.counts["fatal"] > fatal:  # searching a market that hangs would only hang again
            return False
        if candidate.instance == self.best.instance or self._replayer.counts["replays"] > allowance / 2:
            return False
        again = self._other_lies(candidate, QUICK, [1.0])
        return any(complexity(other) < complexity(self.best) and self._adopt(other) for other in again)

    def _adopt(self, candidate: Witness) -> bool:
        if not well_formed(candidate):
            return False
        holds, candidate, _ = verify(self._replayer, candidate, Rigour())
        # One crash must not turn into another.
        alike = candidate.check != "crash" or kind_of_crash(candidate) == kind_of_crash(self.best)
        if holds and alike and visibility(candidate) >= 0.999 * visibility(self.best):
            self.best = candidate
            return True
        return False

    def _other_lies(self, witness: Witness, effort: Effort, shares: list[float]) -> Iterator[Witness]:
        """The old lie may fail in a changed market where another works."""
        probe = probe_for(witness, self._replayer, effort, draws=16) if witness.check in MISREPORTS else None
        if probe is None:
            return
        if witness.report and probe.agent.may_declare(witness.report.declared):
            probe.ask(*witness.report.declared)
        search_agent(probe, [witness.check])
        if min(shares) < 1 and (gains := profitable(probe).get(witness.check)):
            arrival, departure, bid = best = simplest(probe, gains, 1.0)
            try_rounder_bids(probe, best)
            for tenths in range(1, 11) if bid != probe.agent.cost else ():
                probe.ask(arrival, departure, float(f"{probe.scene.table.highest * tenths / 10:.2g}"))
        if gains := profitable(probe).get(witness.check):
            yield from (replace(witness, report=Misreport(*simplest(probe, gains, share))) for share in shares)


def kind_of_crash(witness: Witness) -> tuple[str, str | None]:
    """What tells one crash from another: the exception and its line, or else how the replay ended."""
    words = (witness.detail or "").split()
    return " ".join(words[:2]), witness.location if words[:1] == ["raised"] else None
