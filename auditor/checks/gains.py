"""Runs the strategies on a probe, and reads the profitable lies out of what they asked."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from auditor.common.numbers import roundings
from auditor.common.packages import load_privately
from auditor.model import Declared
from auditor.model.lies import Lie, awkwardness
from auditor.probing.probe import Probe

if TYPE_CHECKING:
    import strategies as strategies
else:
    strategies = load_privately("strategies")

# A rounder lie is preferred if it keeps this share of the best gain.
_NEARLY_ALL = 1 - 1e-6


class Asked(NamedTuple):
    probe: Probe
    declared: Declared

    @property
    def lie(self) -> Lie:
        return self.probe.lie(self.declared)


class Gains(dict[Asked, float]):
    @property
    def best(self) -> float:
        return max(self.values(), default=0.0)

    def simplest(self, share: float = _NEARLY_ALL) -> Asked:
        """The simplest of these lies that keeps `share` of the best gain."""
        least = share * self.best
        enough = (asked for asked, gain in self.items() if gain >= least)
        return min(enough, key=lambda asked: awkwardness(asked.lie, asked.probe.liars))


def search_agent(probe: Probe, kinds: Iterable[str]) -> None:
    """Search these kinds of lie, after those that they must beat."""
    wanted = {name for kind in kinds for name in (kind, *strategies.DEVIATIONS[kind].must_beat)}
    for name, deviation in strategies.DEVIATIONS.items():
        if name in wanted and name not in probe.searched:
            probe.searched[name] = deviation.search(probe)


def profitable(probe: Probe, on_one_draw: bool = False) -> dict[str, Gains]:
    """The gains by kind. A lie that a simpler kind matches is left out."""
    found: dict[str, Gains] = {}
    for branch in probe.family():
        for declared in branch.answers:
            if gain := branch.luckiest.get(declared, (0.0,))[0] if on_one_draw else branch.gain(declared):
                kind = str(strategies.kind_of(branch.change(declared)))
                found.setdefault(kind, Gains())[Asked(branch, declared)] = gain
    for kind, gains in found.items():
        simpler = strategies.DEVIATIONS[kind].must_beat
        if bar := max((found[name].best for name in simpler if name in found), default=0.0):
            bar += probe.margin(*probe.awards())
            found[kind] = Gains({asked: gain for asked, gain in gains.items() if gain > bar})
    return {kind: gains for kind, gains in found.items() if gains}


def try_rounder_bids(asked: Asked) -> None:
    probe, (arrival, departure, bid) = asked
    for rounder in roundings(bid) if bid != probe.agent.cost else ():
        probe.ask(arrival, departure, rounder)
