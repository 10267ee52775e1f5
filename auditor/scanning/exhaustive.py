"""Audits every market of a small world."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

import numpy as np

from auditor.checks import CHECKS, verify, witnesses_met
from auditor.checks.comparison import DECLINED, Outcome, Standard
from auditor.common.errors import AuditError
from auditor.markets.simplifications import as_truthful
from auditor.model import NOTHING
from auditor.model.lies import Misreport, Move
from auditor.model.witness import Witness
from auditor.probing.world import Floats, World
from auditor.probing.world_awards import WorldAwards
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.watch import Stopped
from auditor.scanning.campaign import Campaign
from auditor.scanning.confirming import confirm_news

_PROFILES_A_JOB = 20_000
_DEFAULT_LEVELS = 5
_REPEAT_EVERY = 500


def audit_exhaustive(campaign: Campaign) -> str:
    """Returns the scope, in words."""
    setting = campaign.setting
    if campaign.options.agents is None and "agents" not in campaign.pool.shape.declaration.setting:
        raise AuditError("--exhaustive needs --agents N")
    sizes = range(setting.fewest_agents, setting.agents[1] + 1)
    levels = campaign.options.levels or _DEFAULT_LEVELS
    worlds = [World.of(setting, agents, levels) for agents in reversed(sizes)][::-1]  # refuse the largest first
    total = sum(world.size for world in worlds)
    for world in worlds:
        if not campaign.must_stop():
            _audit_world(campaign, world, total)
            confirm_news(campaign)
    return worlds[-1].describe(f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0]))


def _audit_world(campaign: Campaign, world: World, total: int) -> None:
    tally, checks = campaign.tally, campaign.checks
    awards = np.full((world.size, len(world.sides), 2), np.nan)
    spans = [range(start, min(world.size, start + _PROFILES_A_JOB)) for start in range(0, world.size, _PROFILES_A_JOB)]
    played = 0
    blocks = campaign.pool.map((partial(_play, world, checks, span) for span in spans), campaign.limits)
    for block, span in zip(blocks, spans, strict=False):
        if block and not campaign.failed_fast:
            awards[span.start : span.start + len(block.awards)] = block.awards
            played += len(block.awards)
            tally.markets += block.statuses
            tally.reasons = block.reasons | tally.reasons
            tally.counts += block.counts
            tally.randomised |= block.randomised
            for incident in block.incidents:
                tally.unproved.add(incident.check)
                tally.nominate(as_truthful(incident, campaign.setting.costs))
            confirm_news(campaign)
        campaign.report("searching", tally.markets.total() / total)
    tally.agents += played // (len(world.shapes) * len(world.levels))
    if played < world.size:
        tally.unfinished += 1
        campaign.must_stop()
    if played < world.size or tally.randomised or tally.markets["failed"]:
        tally.unproved.update(checks)

    compared = WorldAwards(world, awards, campaign.pool.rules)
    for check in map(CHECKS.__getitem__, checks):
        check.examine_world(compared)
        if check.sees_failures:
            tally.violated[check.name] = tally.markets["failed"]
    tally.applied |= compared.applied
    tally.unproved.update(witness.check for _, witness in compared.worst.values())
    tally.anyone_wins |= bool((awards[..., 0] > 0).any())
    tally.unsettled |= {
        one.check: Outcome(False, one)
        for _, one in compared.worst.values()
        if one.lies and campaign.cut_short and not tally.randomised
    }
    draw = 0 if campaign.options.universal and tally.randomised else None
    jobs = (partial(verify, replace(witness, draw=draw), Standard()) for _, witness in compared.worst.values())
    for outcome in campaign.run_all(jobs, campaign.confirming):
        if outcome and outcome.holds:
            tally.nominate(outcome.witness)
        elif outcome and outcome.trouble not in (None, DECLINED) and outcome.witness.lies:
            tally.unsettled.setdefault(outcome.witness.check, outcome)
    if not tally.randomised:
        tally.violated.update({name: int(profiles.sum()) for name, profiles in compared.failing.items()})


@dataclass
class _Block:
    awards: Floats  # by profile, agent, then units or payment; NaN where there was no result
    statuses: Counter[str]
    reasons: dict[str, str]
    incidents: list[Witness]
    counts: Counter[str]
    randomised: bool


def _play(world: World, checks: tuple[str, ...], profiles: range, replayer: Replayer) -> _Block:
    """Run each of these profiles once."""
    count, bids = len(world.sides), len(world.levels) ** len(world.sides)
    rows: list[list[tuple[float, float]]] = []
    block = _Block(np.empty(0), Counter(), {}, [], replayer.counts, replayer.randomised)
    try:
        for first in range(profiles.start // bids * bids, profiles.stop, bids):
            runner = MarketRunner(replayer, world.instance(tuple(map(int, np.unravel_index(first, world.axes)))))
            moves = [
                [Move(agent.id, (Misreport(agent.arrival, agent.departure, level),)) for level in world.levels]
                for agent in runner.instance.agents
            ]
            for profile in islice(product(*moves), max(0, profiles.start - first), profiles.stop - first):
                awards = runner.run(profile)
                if len(rows) % _REPEAT_EVERY == 0:
                    runner.repeats(awards, runner.run(profile))
                if isinstance(awards, Failure):
                    block.statuses[awards.status] += 1
                    block.reasons.setdefault(awards.status, awards.detail)
                    rows.append([(math.nan, math.nan)] * count)
                else:
                    rows.append([awards.get(agent, NOTHING) for agent in runner.agents])
    except Stopped:
        pass
    block.incidents = witnesses_met(checks, replayer)
    block.statuses["audited"] = len(rows) - block.statuses.total()
    block.awards = np.array(rows, dtype=float).reshape(-1, count, 2)
    return block
