"""Hands markets to the workers, and turns what they find into evidence. Two phases use it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from auditor.checks.comparison import ConfirmationPolicy
from auditor.engine.context import Context
from auditor.engine.evidence import (
    Candidate,
    Covered,
    Evidence,
    LinesRun,
    LuckyDraw,
    Markets,
    Note,
    Searched,
    SeenIn,
    Suspicion,
)
from auditor.engine.jobs.market import Findings, Task, audit_market
from auditor.engine.scopes import Scope
from auditor.probing.effort import GLANCE

_MOST_GLANCES = 24  # markets. A flaw that a glance can see has shown by then


class MarketSearch:
    """The search of some markets, broad before deep: a glance at many comes before the full search of any."""

    def __init__(
        self,
        context: Context,
        markets: Mapping[int, Sequence[Task]],
        scope: Scope | None = None,
        atypical: Collection[int] = (),
        fresh: bool = False,
    ) -> None:
        """Each market comes by its number in the scope, as the tasks that it is split into.

        With `fresh`, each task gets a process that has run nothing else.
        """
        self._fresh = fresh
        self._context, self._scope, self._atypical = context, scope, atypical
        self._markets = {index: tasks for index, tasks in markets.items() if tasks}
        self._seen: dict[int, set[str]] = {}  # the checks that have a candidate, in each market that was run
        self.findings: dict[int, list[Findings]] = {index: [] for index in markets}  # of the full search

    def run(self, glance: bool = True) -> Iterator[list[Evidence]]:
        """Yield evidence after each job."""
        if glance:
            first = islice(self._markets.items(), _MOST_GLANCES)
            yield from self._run_tasks([(index, _glance_at(tasks)) for index, tasks in first])
        yield from self._run_tasks([(index, task) for index, tasks in self._markets.items() for task in tasks])

    @property
    def escape(self) -> str | None:
        """How a traced bid first got away, if one did."""
        return next((found.escape for parts in self.findings.values() for found in parts if found.escape), None)

    def _run_tasks(self, tasks: Sequence[tuple[int, Task]]) -> Iterator[list[Evidence]]:
        context, limits = self._context, self._context.schedule.searching
        if context.schedule.failed_fast:
            return
        held_back: list[Evidence] = []
        results = context.run_all((partial(audit_market, task) for _, task in tasks), limits, self._fresh)
        for (index, task), done in zip(tasks, results, strict=True):
            # What other workers had finished by then depends on the machine, so it is left out.
            if context.schedule.failed_fast:
                continue
            found = done.value or Findings()
            evidence = [done.work, *self._evidence(index, task, found)]
            if not found.finished:
                evidence.append(context.unfinished(done.work, limits))
            candidates = [Candidate(witness, index in self._atypical) for witness in found.witnesses]
            # An expected gain is dear to confirm, so it waits for the largest of the batch.
            (held_back if done.work.randomised else evidence).extend(candidates)
            yield evidence
        yield held_back

    def _evidence(self, index: int, task: Task, found: Findings) -> Iterator[Evidence]:
        if found.status is None:
            return
        if index not in self._seen:
            self._seen[index] = set()
            yield Markets(found.status, reason=found.reason)
        if news := {witness.check for witness in found.witnesses} - self._seen[index]:
            self._seen[index] |= news
            yield SeenIn(dict.fromkeys(news, 1))
        yield from (Suspicion(outcome.witness, outcome.trouble) for outcome in found.unsettled.values())
        yield from map(LuckyDraw, found.single_draws.values())
        yield from map(Note, found.notes)
        if found.lines:
            yield LinesRun(frozenset(found.lines))
        # A glance, or half of one agent, is too little to say of a check that nothing was found.
        looked_at = found.exercised.intersection(task.checks) if found.agents_done else set()
        yield Searched(frozenset(looked_at), found.agents_done, frozenset(found.attempted), found.anyone_wins)
        if not task.effort.glance:
            self.findings[index].append(found)
            yield from self._covered(index, task)

    def _covered(self, index: int, task: Task) -> Iterator[Covered]:
        """Yield the checks that hold in this market, once every one of its agents has been searched."""
        parts = self.findings[index]
        if sum(part.agents_done for part in parts) < len(task.instance.agents):
            return
        checks = frozenset.intersection(*(part.ruled_out for part in parts))
        exercised = checks.intersection(name for part in parts for name in part.exercised)
        bids = max(part.bids[0] for part in parts), min(part.bids[1] for part in parts)
        yield Covered(self._scope, range(index, index + 1), checks, exercised, markets=1, bids=bids)


def _glance_at(tasks: Sequence[Task]) -> Task:
    """Return one quick task for all the agents of these."""
    first = tasks[0]
    positions = None if first.positions is None else [at for task in tasks for at in task.positions or ()]
    policy = ConfirmationPolicy() if first.policy.final else first.policy
    return replace(
        first, effort=GLANCE, positions=positions, policy=policy, lists_gains=False, promising_costs=None, watched=False
    )
