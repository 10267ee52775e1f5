"""Audits the agents of given markets: all of them, or a random sample."""

from collections.abc import Sequence

import numpy as np

from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.numbers import counted
from auditor.engine.campaign import Campaign
from auditor.engine.market_audit import Task
from auditor.engine.searching import search_markets
from auditor.model import Instance
from auditor.model.results import Exposure, LoneBidders
from auditor.probing.effort import effort_for, window_count
from auditor.probing.statistics import share_interval

_AGENTS_A_TASK = 24
_MANY_MARKETS = 20
_USUAL_PRICE = 50  # replays an agent, to guess the time left before any is done


def audit_given(campaign: Campaign, instances: Sequence[Instance]) -> None:
    options, tally = campaign.options, campaign.tally
    lone = {index for index, instance in enumerate(instances) if len(instance.agents) == 1}
    tally.lone = lone if len(lone) < len(instances) else set()
    chosen = _choose_agents(instances, options.sample, options.seed)
    total = sum(map(len, chosen))
    tasks: dict[int, list[Task]] = {index: [] for index in range(len(instances))}
    searched = 0
    for index, (instance, positions) in enumerate(zip(instances, chosen, strict=True)):
        effort = effort_for(instance, len(instances) > _MANY_MARKETS)
        searched += sum(window_count(instance.agents[at]) > effort.windows for at in positions)
        policy = ConfirmationPolicy.for_report(options.seed, total * (effort.joint + effort.bisections), repeats=2)
        for start in range(0, len(positions), _AGENTS_A_TASK):
            task = Task(
                instance,
                campaign.checks,
                effort,
                seed=options.seed,
                positions=positions[start : start + _AGENTS_A_TASK],
                whole_market=start == 0,
                universal=options.universal,
                policy=policy,
                lists_gains=True,
                numbers=campaign.code.numbers,
            )
            tasks[index].append(task)

    def share() -> float:
        replays = tally.counts.replays
        return tally.agents / total if tally.agents else replays / (replays + _USUAL_PRICE * total)

    search_markets(campaign, tasks, share)
    if tally.agents < sum(len(instance.agents) for instance in instances):
        tally.unproved.update(campaign.checks)
    if searched:
        campaign.notes.append(
            f"Windows were searched, not enumerated, for {counted(searched, 'agent')}: "
            "each wait was bisected wherever the award changed."
        )


def _choose_agents(instances: Sequence[Instance], sample: int | None, seed: int) -> list[list[int]]:
    everyone = [(index, at) for index, instance in enumerate(instances) for at in range(len(instance.agents))]
    if sample:
        order = np.argsort(np.random.default_rng(seed).random(len(everyone)))
        everyone = [everyone[drawn] for drawn in sorted(order[:sample])]
    chosen: list[list[int]] = [[] for _ in instances]
    for index, at in everyone:
        chosen[index].append(at)
    return chosen


def exposure_of(campaign: Campaign, instances: Sequence[Instance], checks: Sequence[str]) -> Exposure:
    """Counts only the lies of these checks, which are the ones that a fresh replay has upheld."""
    tally = campaign.tally
    gains, lone_gains = (
        tuple(sorted((gain for gain in each if gain.check in checks), key=lambda one: -one.gain))
        for each in (tally.gains, tally.lone_gains)
    )
    agents = sum(len(instance.agents) for instance in instances) - len(tally.lone)
    audited = tally.agents - tally.lone_agents
    # Agents that a time limit leaves out are not a random few.
    sampled = campaign.options.sample and 0 < audited < agents and not campaign.cut_short
    return Exposure(
        agents=agents,
        audited=audited,
        share=len(gains) / max(1, audited),
        total_gain=sum(one.gain for one in gains),
        total_payment=tally.total_payment,
        manipulable=gains,
        share_interval=share_interval(len(gains), audited, agents) if sampled else None,
        lone_bidders=LoneBidders(len(tally.lone), lone_gains) if tally.lone else None,
    )
