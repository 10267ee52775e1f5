"""Searches the agents of the user's own markets: all of them, or a random sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.numbers import counted
from auditor.engine.context import Context
from auditor.engine.evidence import BidEscaped, Evidence, GivenGains, Note
from auditor.engine.jobs.market import AGENTS_A_TASK, Task
from auditor.engine.phases.market_search import MarketSearch
from auditor.engine.record import Record
from auditor.engine.scopes import GivenMarkets
from auditor.model import Instance
from auditor.model.attributes import never_empty
from auditor.probing.effort import effort_for, window_count

_MANY_MARKETS = 20  # above which each gets less effort
_USUAL_REPLAYS = 50  # for one agent, to guess the time left before any is done


@dataclass(frozen=True)
class Given:
    """The phase of `--instance`."""

    instances: Sequence[Instance]

    def run(self, context: Context) -> Iterator[list[Evidence]]:
        """Yield evidence after each job, and at the end what every agent can gain."""
        chosen = self._choose_agents(context.options.sample, context.options.seed)
        total = sum(map(len, chosen))
        tasks = {index: self._tasks(context, index, positions, total) for index, positions in enumerate(chosen)}
        lone = self._lone_markets()
        non_empty = [name for name in never_empty(context.setting.extra) if name in context.setting.private]
        kind = context.setting.preference_kind
        scope = GivenMarkets(len(self.instances), context.setting.tick, non_empty, kind.noun if kind else "")
        search = MarketSearch(context, tasks, scope, atypical=lone)
        so_far = Record()
        for evidence in search.run():
            so_far.add(evidence)
            replays = so_far.counts.replays
            context.report("searching", so_far.agents / total or replays / (replays + _USUAL_REPLAYS * total))
            yield evidence

        yield [self._gains(search, lone, sampled=bool(context.options.sample))]
        if search.escape:
            yield [BidEscaped(search.escape)]
        each = (task for parts in tasks.values() for task in parts)
        if bisected := sum(window_count(agent) > task.effort.windows for task in each for agent in task.agents):
            agents = counted(bisected, "agent")
            how = "each wait was bisected wherever the award changed"
            yield [Note(f"Windows were searched, not enumerated, for {agents}: {how}.")]

    def _choose_agents(self, sample: int | None, seed: int) -> list[list[int]]:
        """Return the positions to search in each market."""
        everyone = [(index, at) for index, instance in enumerate(self.instances) for at in range(len(instance.agents))]
        if sample:
            order = np.argsort(np.random.default_rng(seed).random(len(everyone)))
            everyone = [everyone[drawn] for drawn in sorted(order[:sample])]
        chosen: list[list[int]] = [[] for _ in self.instances]
        for index, at in everyone:
            chosen[index].append(at)
        return chosen

    def _tasks(self, context: Context, index: int, positions: Sequence[int], total_agents: int) -> list[Task]:
        instance, options = self.instances[index], context.options
        effort = effort_for(instance, one_of_many=len(self.instances) > _MANY_MARKETS)
        # Every agent's gain is listed, so each is held to the standard of a report, among all the lies to be tried.
        lies = total_agents * (effort.joint + effort.bisections)
        return [
            Task(
                instance,
                context.checks,
                effort,
                seed=options.seed,
                positions=positions[start : start + AGENTS_A_TASK],
                whole_market=start == 0,
                universal=options.universal,
                policy=ConfirmationPolicy.for_report(options.seed, lies, repeats=2),
                lists_gains=True,
                numbers=context.code.numbers,
            )
            for start in range(0, len(positions), AGENTS_A_TASK)
        ]

    def _lone_markets(self) -> set[int]:
        """Return the markets of one agent, if there are others. No other bid limits what such an agent gains."""
        lone = {index for index, instance in enumerate(self.instances) if len(instance.agents) == 1}
        return lone if len(lone) < len(self.instances) else set()

    def _gains(self, search: MarketSearch, lone: set[int], sampled: bool) -> GivenGains:
        parts = [(index, found) for index, each in search.findings.items() for found in each]
        payments = {(index, agent): paid for index, found in parts for agent, paid in found.payments.items()}
        gains = {(index, gain.agent): gain for index, found in parts for gain in found.gains}
        return GivenGains(self.instances, frozenset(lone), payments, gains, sampled)
