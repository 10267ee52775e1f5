"""Searches lies of several reports, by varying one report at a time from many starting points."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from auditor.model import Agent, Quantity, goods_in
from auditor.model.lies import Lie, Misreport, reports_in, with_report
from auditor.model.ticks import beside
from auditor.probing.probe import Answer, Probe

from .attribute import Told, attribute_lies, search_numbers
from .bids import extreme_bids, search_bids
from .joint import vary

Capacities = Callable[[Agent], Sequence[Quantity]]  # the smaller ones that a report may declare
_MOST_STEPS = 8


def explore(probe: Probe, starts: Iterable[Lie], patterns: Sequence[Lie], capacities: Capacities) -> None:
    """Ask the `starts`, follow up new awards, and then sweep other lies of the same make as the `patterns`."""
    explorer = _Explorer(probe, capacities)
    for lie in starts:
        if explorer.spent() < 0.5:
            explorer.ask(lie)
    explorer.follow(until=0.6 if probe.effort.dense else 1)
    for lie in explorer.others_like(patterns) if probe.effort.dense else ():
        if explorer.spent() >= 1:
            break
        explorer.sweep(lie)
        explorer.follow(until=1, only_gains=True)


class _Explorer:
    def __init__(self, probe: Probe, capacities: Capacities) -> None:
        self._probe, self._capacities, self.spent = probe, capacities, probe.allowance()
        self._seen: set[object] = set()
        self._waiting: list[tuple[float, int, Lie]] = []  # lies that gave new awards, the best first
        self._best = 0.0
        self._told: dict[str, list[Told | None]] = {}

    def ask(self, lie: Lie) -> None:
        branch = self._last_report(lie)
        branch.ask(*lie[-1].reports[-1].declared)
        self._take_stock(branch)

    def sweep(self, lie: Lie) -> None:
        """Every bid of the last report."""
        branch, window = self._last_report(lie), lie[-1].reports[-1].declared[:2]
        # A lie's own reports are landmarks too: one may have to stand just beside another.
        for bid in (
            near for _, _, report in reports_in(lie) for near in (report.bid, *beside(report.bid, branch.tick))
        ):
            branch.ask(*window, bid)
        search_bids(branch, *window)
        self._take_stock(branch)

    def follow(self, until: float, only_gains: bool = False) -> None:
        while self._waiting and self.spent() < until and not (only_gains and -self._waiting[0][0] <= self._best):
            loss, _, lie = heapq.heappop(self._waiting)
            self._best = max(self._best, -loss)
            for member, name, report in reports_in(lie):
                branch = self._probe.branch(lie, member, name)
                branch.ask(*report.declared)
                vary(branch, report.declared)
                if loss < 0 or len(self._seen) < 4:
                    branch.trace(report.arrival, report.departure)
                self._take_stock(branch)
                agent = branch.agent
                others = [report.with_capacity(one, agent) for one in (None, *self._capacities(agent)[:_MOST_STEPS])]
                others += [replace(report, extra=None).with_extra(told, agent) for told in self._attributes(agent)]
                for other in others:
                    self.ask(with_report(lie, member, name, other))
                for asked in search_numbers(self._probe, lie, member, name):
                    self._take_stock(asked)

    def _attributes(self, agent: Agent) -> list[Told | None]:
        if agent.id not in self._told:
            self._told[agent.id] = [None, *attribute_lies(self._probe, agent)[0][: self._probe.effort.wider // 10]]
        return self._told[agent.id]

    def _last_report(self, lie: Lie) -> Probe:
        return self._probe.branch(lie, len(lie) - 1, len(lie[-1].reports) - 1)

    def _take_stock(self, branch: Probe) -> None:
        for declared, answer in branch.answers.items():
            if answer and (key := _signature(branch, answer)) not in self._seen:
                self._seen.add(key)
                # A large market has no replays to spare for a lie that changes nothing.
                if branch.effort.dense or not branch.same(answer, branch.truthful):
                    loss = branch.truthful.utility - answer.utility
                    heapq.heappush(self._waiting, (loss, len(self._seen), branch.lie(declared)))

    def others_like(self, patterns: Sequence[Lie]) -> Iterator[Lie]:
        """All of them in a random order if they are few, and otherwise random ones."""
        dice, most = self._probe.dice, self._probe.effort.wider
        choices = [[part for report in self._choices(lie) for part in report] for lie in patterns]
        picks: Iterable[tuple[int, Sequence[Any]]]
        if sum(math.prod(map(len, each)) for each in choices) <= most:
            picks = every = [(at, parts) for at, each in enumerate(choices) for parts in product(*each)]
            dice.shuffle(every)
        else:
            drawn = (dice.randrange(len(patterns)) for _ in range(most))
            picks = ((at, [*map(dice.choice, choices[at])]) for at in drawn)
        for at, parts in picks:
            lie = patterns[at]
            for (member, name, _), terms, form in zip(reports_in(lie), parts[::2], parts[1::2], strict=True):
                lie = with_report(lie, member, name, form.declaring(terms))
            yield lie

    def _choices(self, lie: Lie) -> list[list[Sequence[Any]]]:
        """For each report, the windows and bids that it might say, and the capacities and attributes.

        The last one's bid is left to a sweep.
        """
        probe = self._probe
        choices: list[list[Sequence[Any]]] = []
        agents = [probe.run.runner.agents[lie[member].agent] for member, _, _ in reports_in(lie)]
        for at, agent in enumerate(agents, 1):
            bids = [agent.cost, *extreme_bids(probe, agent), probe.market.max_bid, *probe.run.prices, *probe.run.bids]
            steps = range(agent.arrival, agent.departure + 1)
            ends = sorted({steps[0], steps[-1], *probe.dice.sample(steps, min(len(steps), _MOST_STEPS))})
            windows = [(first, last) for first in ends for last in ends if first <= last]
            terms = product(windows, dict.fromkeys(bids if at < len(agents) else bids[:1]))
            forms = [
                Misreport(*agent.truth, capacity).with_extra(told, agent)
                for capacity, told in product((None, *self._capacities(agent)[:_MOST_STEPS]), self._attributes(agent))
            ]
            choices.append([[(first, last, bid) for (first, last), bid in terms], forms])
        return choices


def _signature(branch: Probe, answer: Answer) -> object:
    """The liars and their awards, without the digits in which bids just beside each other differ."""
    awards = (member.award for member in answer.members or [answer])
    return *(agent.id for agent in branch.liars), *(f"{one[0]:.4g} {one[1]:.4g} {goods_in(one)}" for one in awards)
