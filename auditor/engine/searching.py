"""Hands markets to the workers, broad before deep: a glance at many comes before the full search of any."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from auditor.checks.comparison import ConfirmationPolicy
from auditor.engine.campaign import Campaign
from auditor.engine.confirming import confirm_news
from auditor.engine.market_audit import Findings, Task, audit_market
from auditor.probing.effort import GLANCE

_MOST_GLANCES = 24


def search_markets(
    campaign: Campaign, markets: Mapping[int, Sequence[Task]], share: Callable[[], float], glance: bool = True
) -> dict[int, list[Findings]]:
    """Each market comes as the tasks that it is split into. `share` tells how much of the whole audit is done."""
    glances = [(index, _glance(tasks)) for index, tasks in islice(markets.items(), _MOST_GLANCES * glance) if tasks]
    for _ in _run(campaign, glances, share):
        pass
    parts: dict[int, list[Findings]] = {index: [] for index in markets}
    deep = [(index, task) for index, tasks in markets.items() for task in tasks]
    for index, found in _run(campaign, deep, share):
        parts[index].append(found)
    unfinished = campaign.tally.unfinished
    for index, tasks in markets.items():
        if tasks:
            chosen = sum(len(task.agents) for task in tasks)
            campaign.tally.close(parts[index], chosen, len(tasks[0].instance.agents), campaign.checks)
    if campaign.tally.unfinished > unfinished:
        campaign.must_stop()
    return parts


def _glance(tasks: Sequence[Task]) -> Task:
    first = tasks[0]
    positions = None if first.positions is None else [at for task in tasks for at in task.positions or ()]
    policy = ConfirmationPolicy() if first.policy.final else first.policy
    return replace(
        first, effort=GLANCE, positions=positions, policy=policy, lists_gains=False, lead_costs=None, watched=False
    )


def _run(
    campaign: Campaign, tasks: Sequence[tuple[int, Task]], share: Callable[[], float]
) -> Iterator[tuple[int, Findings]]:
    if campaign.failed_fast:
        return
    results = campaign.pool.map((partial(audit_market, task) for _, task in tasks), campaign.limits)
    for found, (index, _) in zip(results, tasks, strict=False):
        # What other workers had finished by the stop depends on the machine, so it is left out.
        if found and not campaign.failed_fast:
            campaign.tally.add(index, found)
            yield index, found
            campaign.report("searching", share())
            if not found.randomised:
                confirm_news(campaign)
    confirm_news(campaign)  # an expected gain is dear to confirm, so it waits for the largest of the batch
