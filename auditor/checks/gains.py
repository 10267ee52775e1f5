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
    """One question that a probe has answered."""

    probe: Probe
    declared: Declared

    @property
    def lie(self) -> Lie:
        """The whole lie that the question stands for."""
        return self.probe.lie(self.declared)


class Gains(dict[Asked, float]):
    """The profitable lies of one kind, with what each gains."""

    @property
    def best(self) -> float:
        """The largest gain, or 0."""
        return max(self.values(), default=0.0)

    def simplest(self, share: float = _NEARLY_ALL) -> Asked:
        """Return the simplest of these lies that keeps `share` of the best gain."""
        least = min(self.best, share * self.best)  # the product of a long integer may round up
        enough = (asked for asked, gain in self.items() if gain >= least)
        return min(enough, key=lambda asked: awkwardness(asked.lie, asked.probe.liars))


def must_beat(check: str) -> tuple[str, ...]:
    """Return the simpler kinds of lie beyond whose gains a lie of this check counts. Other checks have none."""
    return strategies.DEVIATIONS[check].must_beat if check in strategies.DEVIATIONS else ()


def search_agent(probe: Probe, kinds: Iterable[str]) -> None:
    """Search these kinds of lie, after those that they must beat. A glance only sweeps the agent."""
    if probe.effort.glance:
        strategies.sweep(probe)
        return
    wanted = {name for kind in kinds for name in (kind, *must_beat(kind))}
    for name, deviation in strategies.DEVIATIONS.items():
        if name in wanted and name not in probe.searched:
            probe.searched[name] = deviation.search(probe)


def profitable(probe: Probe, on_one_draw: bool = False) -> dict[str, Gains]:
    """Return the gains that a probe has seen, by kind. A lie that a simpler kind matches is left out."""
    found: dict[str, Gains] = {}
    for branch in probe.family():
        for declared in branch.answers:
            gain = branch.lucky_gain(declared) if on_one_draw else branch.gain(declared)
            if gain:
                kind = str(strategies.kind_of(branch.change(declared)))
                found.setdefault(kind, Gains())[Asked(branch, declared)] = gain
    for kind in found:
        _drop_matched(probe, kind, found)
    return {kind: gains for kind, gains in found.items() if gains}


def _drop_matched(probe: Probe, kind: str, found: dict[str, Gains]) -> None:
    """Remove the lies of this kind that gain no more than a simpler lie of the same liars."""
    deviation = strategies.DEVIATIONS[kind]
    margin = probe.margin(*probe.awards()) if deviation.must_beat else 0.0
    bars: dict[tuple[str, ...], float] = {}  # the gain to beat, by group of liars
    for asked, gain in list(found[kind].items()):
        simpler = deviation.simpler_than(asked.probe.change(asked.declared))
        if not simpler:
            continue
        group = tuple(agent.id for agent in asked.probe.liars)
        if group not in bars:
            if len(group) == 1:
                bars[group] = max((found[name].best for name in simpler if name in found), default=0.0)
            else:
                bars[group], _ = to_beat(asked.probe, simpler)
        if bars[group] and gain <= bars[group] + margin:
            del found[kind][asked]


def to_beat(probe: Probe, simpler: Sequence[str]) -> tuple[float, Lie]:
    """Return the most that this probe's liars get when one of them tells its best simpler lie, and that lie.

    That is the liar's own gain, or the group's where the others profit by it too.
    """
    run, bars = probe.run, []
    for member, agent in enumerate(probe.liars):
        if agent.id not in run.best_alone:
            run.best_alone[agent.id] = _best_alone(probe, member, simpler)
        gain, lie = run.best_alone[agent.id]
        bars.append((gain, lie))
        if gain and len(probe.liars) > 1:
            report = lie[0].reports[0]
            group = Probe(run, with_report(honest(*probe.liars), member, 0, report), probe.effort, member=member)
            if answer := group.ask(*report.declared):
                bars.append((group.difference(group.truthful, answer), lie))
    return max(bars, key=lambda bar: bar[0])


def _best_alone(probe: Probe, member: int, simpler: Sequence[str]) -> tuple[float, Lie]:
    own = Probe(probe.run, honest(probe.liars[member]), probe.effort)
    arrival, departure, cost = own.agent.truth
    for told in probe.start[member].reports:  # a part of the lie is the likeliest to match it
        parts = (told.arrival, departure, cost), (arrival, told.departure, cost), (arrival, departure, told.bid)
        own.ask_all(part for part in (*parts, told.declared) if strategies.kind_of(own.change(part)) in simpler)
        whole = own.branch(alone(own.agent.id, told))  # with its capacity, attributes and preference
        if strategies.kind_of(whole.change(told.declared)) in simpler:
            whole.ask(*told.declared)
    search_agent(own, simpler)
    asked = (Asked(branch, declared) for branch in own.family() for declared in branch.answers)
    best = max(asked, key=lambda one: one.probe.gain(one.declared))
    return best.probe.gain(best.declared), best.lie


def try_rounder_bids(asked: Asked) -> None:
    """Ask about rounder bids in the same window, since one of them may gain as much and is easier to read."""
    arrival, departure, bid = asked.declared
    if bid != asked.probe.agent.cost:
        asked.probe.ask_all((arrival, departure, rounder) for rounder in roundings(bid))
