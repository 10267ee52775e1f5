"""Asks "what if the auctioneer did this?" in one market, and keeps the answers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from auditor.common.dice import Dice
from auditor.model.tampering import Tampering, is_legal_tampering
from auditor.probing.ledger import VOID, Ledger
from auditor.probing.truthful_run import TruthfulRun
from auditor.running.failures import Failure

# Laying out the market of one lie takes about as long as this many replays.
_REPLAYS_A_LAYOUT = 2


class Answer(NamedTuple):
    """What one lie gains. A gain within rounding is 0."""

    tampering: Tampering
    gain: float  # the mean over the draws
    best_draw: int
    best_gain: float  # on that draw


class AuctioneerProbe:
    """Answers up to `allowance` different lies, on the draws of the truthful run."""

    def __init__(self, run: TruthfulRun, allowance: int, seed: int) -> None:
        self.run, self.allowance = run, allowance
        self.instance, self.setting = run.runner.instance, run.runner.replayer.setting
        self.legal = run.runner.legal
        self.highest = run.runner.highest
        self.dice = Dice(seed)
        self.answers: list[Answer] = []  # of the lies that gave a result
        self._ledger = Ledger(run.runner)
        self._truthful = {draw: self._ledger.takings(awards) for draw, awards in run.by_draw.items()}
        self._gains: dict[str, float] = {}

    @property
    def asked(self) -> int:
        """The number of different lies that have been run."""
        return len(self._gains)

    def ask(self, tampering: Tampering) -> float:
        """Return what the lie gains. It is `VOID` if it is illegal, gives no result, or is beyond the allowance."""
        tampering = tampering.moved_to(self.instance, lambda fake: replace(fake, bid=self.legal(fake.bid)))
        key = repr(tampering)
        if key not in self._gains:
            if self.asked >= self.allowance or not is_legal_tampering(tampering, self.instance, self.setting):
                return VOID
            self._gains[key] = self._measure(tampering)
        return self._gains[key]

    def ask_some(self, tamperings: Iterable[Tampering], most: int) -> None:
        """Ask about these lies in turn, until `most` new ones have been run."""
        limit = min(self.allowance, self.asked + most)
        for tampering in tamperings:
            if self.asked >= limit:
                return
            self.ask(tampering)

    def best(self, count: int) -> list[Answer]:
        """Return the answers that gain most. Among equals, those with fewer changes come first."""
        return sorted(self.answers, key=lambda answer: (-answer.gain, answer.tampering.changes))[:count]

    def _measure(self, tampering: Tampering) -> float:
        ledger, counts = self._ledger, self.run.runner.replayer.counts
        counts.other_work += _REPLAYS_A_LAYOUT
        outcomes = ledger.runner_for(tampering).run_draws((), self._truthful)
        if isinstance(outcomes, Failure):
            return VOID
        counts.tamperings += 1
        gains = {}
        for (draw, before), after in zip(self._truthful.items(), map(ledger.takings, outcomes), strict=True):
            gain = ledger.gain(before, after)
            gains[draw] = gain if abs(gain) > ledger.noise(tampering, before, after) else 0
        best_draw = max(gains, key=gains.__getitem__)
        mean = sum(gains.values()) / len(gains) if len(gains) > 1 else gains[best_draw]
        self.answers.append(Answer(tampering, mean, best_draw, gains[best_draw]))
        return mean
