"""Searches lies of several reports, by varying one report at a time from many starting points."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from auditor.model import Agent, Declared, Quantity, goods_in
from auditor.model.lies import Lie, Misreport, reports_in, with_report
from auditor.model.ticks import beside
from auditor.probing.probe import Answer, Probe

from .attribute import Told, attribute_lies, search_numbers
from .bids import extreme_bids, search_bids
from .joint import vary

Capacities = Callable[[Agent], Sequence[Quantity]]  # the smaller ones that a report may declare
_STARTS_SHARE = 0.5  # of the allowance, so that as much is left to follow them up
_FOLLOW_SHARE = 0.6  # in a small market, the rest goes to sweeps, which find what no start is near
_MOST_STEPS = 8  # as ends of a report's window. Windows grow with the square of this
_MOST_CAPACITIES = 8  # for a report. They multiply with its windows and attributes
_ATTRIBUTE_PARTS = 10  # a report's lies about attributes are at most a tenth of the allowance
_FEW_AWARDS = 4  # with fewer seen than this, plain replays have shown little, so even a lie that loses is traced
_AWARD_DIGITS = 4  # fewer than those in which bids just beside each other differ


def explore(probe: Probe, starts: Iterable[Lie], patterns: Sequence[Lie], capacities: Capacities) -> None:
    """Ask the `starts`, follow up new awards, and then sweep other lies with the liars and names of the `patterns`."""
    explorer = _Explorer(probe, capacities)
    for lie in starts:
        if explorer.spent() < _STARTS_SHARE:
            explorer.ask(lie)
    if not probe.effort.dense:
        explorer.follow(until=1)
        return
    explorer.follow(until=_FOLLOW_SHARE)
    for lie in explorer.others_like(patterns):
        if explorer.spent() >= 1:
            break
        explorer.sweep(lie)
        explorer.follow(until=1, only_gains=True)


class _Waiting(NamedTuple):
    """A lie that gave a new award. The one that loses least sorts first, and of equals the oldest."""

    loss: float
    order: int
    lie: Lie


class _Explorer:
    """Keeps the awards that one search has seen, and the lies that are still to be followed up."""

    def __init__(self, probe: Probe, capacities: Capacities) -> None:
        self._probe = probe
        self._capacities = capacities
        self.spent = probe.allowance()
        self._seen: set[object] = set()
        self._waiting: list[_Waiting] = []  # a heap
        self._best_gain = 0.0
        self._told: dict[str, list[Told | None]] = {}

    def ask(self, lie: Lie) -> None:
        """Ask about the lie as it stands."""
        branch = self._last_report(lie)
        branch.ask(*lie[-1].reports[-1].declared)
        self._note_awards(branch)

    def sweep(self, lie: Lie) -> None:
        """Search the bids of the lie's last report."""
        branch = self._last_report(lie)
        window = lie[-1].reports[-1].declared[:2]
        # A lie's own reports are landmarks too: one may have to stand just beside another.
        for _, _, report in reports_in(lie):
            branch.ask_all([(*window, bid) for bid in (report.bid, *beside(report.bid, branch.tick))])
        search_bids(branch, *window)
        self._note_awards(branch)

    def follow(self, until: float, only_gains: bool = False) -> None:
        """Vary the waiting lies until this share of the allowance is spent, or only those that gain more than any."""
        while self._waiting and self.spent() < until:
            if only_gains and -self._waiting[0].loss <= self._best_gain:
                return
            loss, _, lie = heapq.heappop(self._waiting)
            self._best_gain = max(self._best_gain, -loss)
            for member, name, _ in reports_in(lie):
                self._vary_report(lie, member, name, gains=loss < 0)

    def _vary_report(self, lie: Lie, member: int, name: int, gains: bool) -> None:
        report = lie[member].reports[name]
        branch = self._probe.branch(lie, member, name)
        branch.ask(*report.declared)
        vary(branch, report.declared)
        if gains or len(self._seen) < _FEW_AWARDS:
            branch.trace(report.arrival, report.departure)
        self._note_awards(branch)
        agent = branch.agent
        others = [report.with_capacity(one, agent) for one in self._capacity_choices(agent)]
        others += [replace(report, extra=None).with_extra(told, agent) for told in self._attribute_choices(agent)]
        for other in others:
            self.ask(with_report(lie, member, name, other))
        for asked in search_numbers(self._probe, lie, member, name):
            self._note_awards(asked)

    def _capacity_choices(self, agent: Agent) -> list[Quantity | None]:
        """Return `None` for the truth, and some smaller capacities."""
        return [None, *self._capacities(agent)[:_MOST_CAPACITIES]]

    def _attribute_choices(self, agent: Agent) -> list[Told | None]:
        """Return `None` for the truth, and some lies about attributes."""
        if agent.id not in self._told:
            lies, _ = attribute_lies(self._probe, agent)
            self._told[agent.id] = [None, *lies[: self._probe.effort.lies_per_kind // _ATTRIBUTE_PARTS]]
        return self._told[agent.id]

    def _last_report(self, lie: Lie) -> Probe:
        return self._probe.branch(lie, len(lie) - 1, len(lie[-1].reports) - 1)

    def _note_awards(self, branch: Probe) -> None:
        """Queue each lie of this branch that gave an award not seen before."""
        for declared, answer in branch.answers.items():
            if answer and (key := _signature(branch, answer)) not in self._seen:
                self._seen.add(key)
                # A large market has no replays to spare for a lie that changes nothing.
                if branch.effort.dense or not branch.same(answer, branch.truthful):
                    loss = branch.truthful.utility - answer.utility
                    heapq.heappush(self._waiting, _Waiting(loss, len(self._seen), branch.lie(declared)))

    def others_like(self, patterns: Sequence[Lie]) -> Iterator[Lie]:
        """Yield lies with the liars and names of the patterns: all in a random order if few, or else random ones."""
        dice, most = self._probe.dice, self._probe.effort.lies_per_kind
        choices = [self._choices(lie) for lie in patterns]
        if sum(math.prod(map(len, each)) for each in choices) <= most:
            every = [(lie, parts) for lie, each in zip(patterns, choices, strict=True) for parts in product(*each)]
            for lie, parts in dice.shuffled(every):
                yield _filled(lie, parts)
        else:
            for _ in range(most):
                at = dice.between(0, len(patterns) - 1)
                yield _filled(patterns[at], [dice.pick(options) for options in choices[at]])

    def _choices(self, lie: Lie) -> list[Sequence[Any]]:
        """Return two lists for each report in turn: its windows and bids, and its capacities and attributes."""
        agents = [self._probe.run.runner.agents[lie[member].agent] for member, _, _ in reports_in(lie)]
        choices: list[Sequence[Any]] = []
        for count, agent in enumerate(agents, 1):
            choices.append(self._windows_and_bids(agent, is_last=count == len(agents)))
            pairs = product(self._capacity_choices(agent), self._attribute_choices(agent))
            choices.append([Misreport(*agent.truth, capacity).with_extra(told, agent) for capacity, told in pairs])
        return choices

    def _windows_and_bids(self, agent: Agent, is_last: bool) -> list[Declared]:
        probe = self._probe
        bids = [agent.cost]
        if not is_last:  # the last report's bid is left to a sweep
            bids += [*extreme_bids(probe, agent), probe.market.max_bid, *probe.run.prices, *probe.run.bids]
        steps = range(agent.arrival, agent.departure + 1)
        ends = sorted({steps[0], steps[-1], *probe.dice.sample(steps, _MOST_STEPS)})
        windows = [(first, last) for first in ends for last in ends if first <= last]
        return [(first, last, bid) for (first, last), bid in product(windows, dict.fromkeys(bids))]


def _filled(pattern: Lie, parts: Sequence[Any]) -> Lie:
    """Return the pattern with its reports made from `parts`, which holds one pick from each list of `_choices`."""
    lie = pattern
    for (member, name, _), declared, report in zip(reports_in(pattern), parts[::2], parts[1::2], strict=True):
        lie = with_report(lie, member, name, report.declaring(declared))
    return lie


def _signature(branch: Probe, answer: Answer) -> object:
    """Return a key that is equal for the same liars with nearly the same awards."""
    awards = (member.award for member in answer.members or [answer])
    rounded = (f"{one[0]:.{_AWARD_DIGITS}g} {one[1]:.{_AWARD_DIGITS}g} {goods_in(one)}" for one in awards)
    return *(agent.id for agent in branch.liars), *rounded
