"""The markets that showed something new, kept to be varied."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from auditor.common.dice import Dice
from auditor.markets.guided import is_outsized
from auditor.model import Instance

Feature = Hashable  # a branch, a pair of branches, or a pattern of awards
_CONTESTANTS, _RARE, _SMALL = 6, 40, 5
_A_TURN = 10


class Pattern(NamedTuple):
    """How an award moves along one line of reports. The more often it turns, the more there is to exploit."""

    line: str
    turns: tuple[object, ...]
    variant: int  # so that several markets are kept for each


class CorpusEntry(NamedTuple):
    instance: Instance
    agent: str | None = None  # whose reports were varied
    sweep: int = 0  # and how


class Corpus:
    def __init__(self) -> None:
        self._markets: dict[Feature, CorpusEntry] = {}  # a small one that shows each
        self._hits: Counter[Feature] = Counter()
        self._features: list[Feature] = []
        self._intricate: list[Feature] = []

    def __len__(self) -> int:
        return len(self._features)

    def copy(self) -> "Corpus":
        corpus = Corpus()
        corpus._markets, corpus._hits, corpus._features = self._markets.copy(), self._hits.copy(), self._features.copy()
        corpus._intricate = self._intricate.copy()
        return corpus

    def learn(self, entry: CorpusEntry, features: Sequence[Feature]) -> bool:
        """Count what a market showed. Returns whether any of it was new."""
        known, hits = len(self), self._hits
        hits.update(features)
        for feature in [feature for feature in features if hits[feature] < _RARE or type(feature) is Pattern]:
            self._keep(feature, entry)
        return len(self) > known

    def merge(self, copies: Sequence["Corpus"]) -> None:
        """Take in what copies of this one have learnt since."""
        hits, markets = self._hits.copy(), self._markets.copy()
        for other in copies:
            self._hits.update(other._hits - hits)
            for feature, entry in other._markets.items():
                if entry != markets.get(feature):
                    self._keep(feature, entry)

    def _keep(self, feature: Feature, entry: CorpusEntry) -> None:
        old = self._markets.get(feature)
        if old is None:
            self._features.append(feature)
            self._intricate += [feature] * (isinstance(feature, Pattern) and bool(feature.turns))
        # Of equals the newest, so that the search drifts on.
        if old is None or _size(entry) <= _size(old):
            self._markets[feature] = entry

    def pick(self, dice: Dice) -> CorpusEntry:
        """One that shows something rare, or an intricate pattern. Being picked makes it less rare."""
        pool = self._intricate if self._intricate and dice.chance(0.7) else self._features
        feature = min([dice.pick(pool) for _ in range(_CONTESTANTS)], key=self._staleness)
        self._hits[feature] += 1
        return self._markets[feature]

    def _staleness(self, feature: Feature) -> float:
        return self._hits[feature] / (_A_TURN ** len(feature.turns) if isinstance(feature, Pattern) else 1)


def _size(entry: CorpusEntry) -> tuple[bool, int]:
    return is_outsized(entry.instance), max(_SMALL, len(entry.instance.agents))
