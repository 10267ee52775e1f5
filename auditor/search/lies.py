"""Reads the profitable lies out of what a probe was asked."""

from collections.abc import Callable, Iterable

from auditor.model import Declared
from auditor.numbers import digits, roundings
from auditor.plugins import strategies
from auditor.search.probe import Probe


def search_agent(probe: Probe, checks: Iterable[str]) -> set[str]:
    """Run these deviations, after those that they must beat. Returns the ones that were ruled out."""
    wanted = {name for check in checks for name in (check, *strategies.DEVIATIONS[check].must_beat)}
    return {name for name, deviation in strategies.DEVIATIONS.items() if name in wanted and deviation.search(probe)}


def awkwardness(truth: Declared, lie: Declared) -> tuple[int, int, int, float]:
    """Sorts lies from the simplest: fewest changes, roundest bid, nearest to the truth."""
    changes = sum(true != told for true, told in zip(truth, lie, strict=True))
    bid_digits = 0 if lie[2] == truth[2] else digits(lie[2]) + (lie[2] == 0)
    return changes, bid_digits, lie[0] - truth[0] + truth[1] - lie[1], abs(lie[2] - truth[2])


def profitable(probe: Probe, gain_of: Callable[[Declared], float] | None = None) -> dict[str, dict[Declared, float]]:
    """The gains by check. A lie that a simpler kind matches is left out."""
    gain_of = gain_of or probe.gain
    gains: dict[str, dict[Declared, float]] = {}
    for lie in probe.answers:
        if gain := gain_of(lie):
            gains.setdefault(str(strategies.kind_of(probe.agent.truth, lie)), {})[lie] = gain
    for check, lies in gains.items():
        simpler = strategies.DEVIATIONS[check].must_beat
        if bar := max((gain for name in simpler for gain in gains.get(name, {}).values()), default=0.0):
            bar += probe.margin(*(answer.award for answer in probe.answers.values() if answer))
            gains[check] = {lie: gain for lie, gain in lies.items() if gain > bar}
    return {check: lies for check, lies in gains.items() if lies}


def simplest(probe: Probe, gains: dict[Declared, float], share: float) -> Declared:
    """The simplest of these lies that keeps `share` of the best gain."""
    least = share * max(gains.values())
    return min((lie for lie in gains if gains[lie] >= least), key=lambda lie: awkwardness(probe.agent.truth, lie))


def try_rounder_bids(probe: Probe, lie: Declared) -> None:
    if lie[2] != probe.agent.cost:
        for bid in roundings(lie[2]):
            probe.ask(lie[0], lie[1], bid)
