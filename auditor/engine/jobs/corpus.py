"""The markets that showed something new in screening, kept to be varied."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from auditor.common.dice import Dice
from auditor.markets.sizes import is_outsized
from auditor.model import Award, Instance
from auditor.probing.probe import Probe

Feature = Hashable  # a branch, a pair of branches, or a pattern of awards

_CONTESTANTS = 6  # features drawn for each pick, of which the rarest wins
_COMMON = 40  # sightings, after which a feature's market is no longer replaced
_SMALL = 5  # agents. Smaller markets are no better, since flaws need some rivals
_FROM_PATTERNS = 0.7  # the chance that a pick is among the patterns that turn
_RARER_A_TURN = 10  # times, for each turn of a pattern
_VARIANTS = 3  # markets kept for each pattern
_MOST_TURNS = 4
_PRICE_PLACES = 6  # beyond which two prices differ by rounding
_MANY_WINNERS = 6  # from which more of them is nothing new
_MANY_LOSERS = 3


class Pattern(NamedTuple):
    """How the price moves along one sweep of reports. The more often it turns, the more there is to exploit."""

    sweep: str
    turns: tuple[bool, ...]
    variant: int


class CorpusEntry(NamedTuple):
    """A market, and how it was screened."""

    instance: Instance
    agent: str | None = None  # whose reports were varied
    sweep: int = 0  # and how


class Corpus:
    """One small market for each feature seen."""

    def __init__(self) -> None:
        self._markets: dict[Feature, CorpusEntry] = {}
        self._sizes: dict[Feature, tuple[bool, int]] = {}  # of those markets
        self._hits: Counter[Feature] = Counter()
        self._features: list[Feature] = []
        self._turning: list[Feature] = []  # the patterns among them that turn

    def __len__(self) -> int:
        return len(self._features)

    def copy(self) -> "Corpus":
        """Return a corpus that can learn without changing this one."""
        corpus = Corpus()
        corpus._markets = self._markets.copy()
        corpus._sizes = self._sizes.copy()
        corpus._hits = self._hits.copy()
        corpus._features = self._features.copy()
        corpus._turning = self._turning.copy()
        return corpus

    def learn(self, entry: CorpusEntry, features: Sequence[Feature]) -> bool:
        """Count what a market showed. Return whether any of it was new."""
        known, size = len(self), _size(entry)
        self._hits.update(features)
        for feature in features:
            if self._hits[feature] < _COMMON or type(feature) is Pattern:
                self._keep(feature, entry, size)
        return len(self) > known

    def merge(self, copies: Sequence["Corpus"]) -> None:
        """Take in what copies of this one have learnt since they were made."""
        hits, markets = self._hits.copy(), self._markets.copy()
        for other in copies:
            self._hits.update(other._hits - hits)
            for feature, entry in other._markets.items():
                if entry != markets.get(feature):
                    self._keep(feature, entry, other._sizes[feature])

    def pick(self, dice: Dice) -> CorpusEntry:
        """Return a market that shows something rare, or a pattern that turns. Being picked makes it less rare."""
        features = self._turning if self._turning and dice.chance(_FROM_PATTERNS) else self._features
        feature = min([dice.pick(features) for _ in range(_CONTESTANTS)], key=self._staleness)
        self._hits[feature] += 1
        return self._markets[feature]

    def _keep(self, feature: Feature, entry: CorpusEntry, size: tuple[bool, int]) -> None:
        old = self._sizes.get(feature)
        if old is None:
            self._features.append(feature)
            if isinstance(feature, Pattern) and feature.turns:
                self._turning.append(feature)
        # Of equals the newest, so that the search drifts on.
        if old is None or size <= old:
            self._markets[feature] = entry
            self._sizes[feature] = size

    def _staleness(self, feature: Feature) -> float:
        return self._hits[feature] / (_RARER_A_TURN ** len(feature.turns) if isinstance(feature, Pattern) else 1)


def award_patterns(probe: Probe) -> Iterator[Feature]:
    """Yield how units and prices moved along each of the probe's sweeps, and how full its market was."""
    for sweep, awards in _sweeps(probe).items():
        yield "units", sweep, _turns([units for units, _ in awards])
        prices = [round(payment / units, _PRICE_PLACES) for units, payment in awards if units]
        yield Pattern(sweep, _turns(prices), probe.seed % _VARIANTS)
    sold = [units for units, _ in probe.run.first[1].values()]
    winners = sum(units > 0 for units in sold)
    losers = len(probe.run.runner.instance.agents) - winners
    yield "winners", min(winners, _MANY_WINNERS), min(losers, _MANY_LOSERS), sum(sold) >= probe.market.units


def _sweeps(probe: Probe) -> dict[str, list[Award]]:
    """Return the awards in order of the bid, and along the longest sweep of each end of the window."""
    first, last, _ = probe.agent.truth
    answered = sorted((asked, answer.award) for asked, answer in probe.answers.items() if answer)
    sweeps = {"bids": [award for (*window, _), award in answered if window == [first, last]]}
    for swept_bid in sorted({bid for (*window, bid), _ in answered if window != [first, last]}):
        alike = [(arrival, departure, award) for (arrival, departure, bid), award in answered if bid == swept_bid]
        departures = [award for arrival, _, award in alike if arrival == first]
        arrivals = [award for _, departure, award in alike if departure == last]
        sweeps["departures"] = max(sweeps.get("departures", []), departures, key=len)
        sweeps["arrivals"] = max(sweeps.get("arrivals", []), arrivals, key=len)
    return sweeps


def _turns(amounts: list[float]) -> tuple[bool, ...]:
    """Return whether each stretch of these amounts rises."""
    steps_up = (one < other for one, other in pairwise(amounts) if one != other)
    return tuple(rises for rises, _ in groupby(steps_up))[:_MOST_TURNS]


def _size(entry: CorpusEntry) -> tuple[bool, int]:
    return is_outsized(entry.instance), max(_SMALL, len(entry.instance.agents))
