"""Runs the strategies on a probe, and reads the profitable lies out of what they asked."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from auditor.common.numbers import roundings
from auditor.common.packages import load_privately
from auditor.model import Declared
from auditor.model.lies import Lie, alone, awkwardness, honest, with_report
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
        if name in wanted and probe.effort.glance:
            for lie in deviation.likeliest(probe):
                probe.try_lie(lie)
        elif name in wanted and name not in probe.searched:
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
        deviation, bars = strategies.DEVIATIONS[kind], dict[tuple[str, ...], float]()
        margin = probe.margin(*probe.awards()) if deviation.must_beat else 0.0
        for (branch, declared), gain in list(gains.items()):
            if simpler := deviation.simpler_than(branch.change(declared)):
                if (group := tuple(agent.id for agent in branch.liars)) not in bars:
                    own = max((found[name].best for name in simpler if name in found), default=0.0)
                    bars[group] = own if len(group) == 1 else to_beat(branch, simpler)[0]
                if bars[group] and gain <= bars[group] + margin:
                    del gains[Asked(branch, declared)]
    return {kind: gains for kind, gains in found.items() if gains}


def to_beat(probe: Probe, simpler: Sequence[str]) -> tuple[float, Lie]:
    """The most that this probe's liars get when one of them tells its best simpler lie, and that lie.

    That is the liar's own gain, or the group's where the others profit by it too.
    """
    run, bars = probe.run, []
    for member, agent in enumerate(probe.liars):
        if agent.id not in run.best_alone:
            run.best_alone[agent.id] = _best_alone(probe, member, simpler)
        gain, lie = run.best_alone[agent.id]
        bars.append((gain, lie))
        if gain and len(probe.liars) > 1:
            group = Probe(
                run, with_report(honest(*probe.liars), member, 0, lie[0].reports[0]), probe.effort, member=member
            )
            if answer := group.ask(*lie[0].reports[0].declared):
                bars.append((answer.utility - group.truthful.utility, lie))
    return max(bars, key=lambda bar: bar[0])


def _best_alone(probe: Probe, member: int, simpler: Sequence[str]) -> tuple[float, Lie]:
    own = Probe(probe.run, honest(probe.liars[member]), probe.effort)
    arrival, departure, cost = own.agent.truth
    for told in probe.start[member].reports:  # a part of the lie is the likeliest to match it
        parts = (told.arrival, departure, cost), (arrival, told.departure, cost), (arrival, departure, told.bid)
        whole = own.branch(alone(own.agent.id, told))
        for branch, declared in (*((own, part) for part in parts), (own, told.declared), (whole, told.declared)):
            if strategies.kind_of(branch.change(declared)) in simpler:
                branch.ask(*declared)
    search_agent(own, simpler)
    asked = (Asked(branch, declared) for branch in own.family() for declared in branch.answers)
    best = max(asked, key=lambda one: one.probe.gain(one.declared))
    return best.probe.gain(best.declared), best.lie


def try_rounder_bids(asked: Asked) -> None:
    probe, (arrival, departure, bid) = asked
    for rounder in roundings(bid) if bid != probe.agent.cost else ():
        probe.ask(arrival, departure, rounder)
