"""Audits every market of a small world."""

from dataclasses import replace
from functools import partial

import numpy as np

from auditor.errors import AuditError
from auditor.running.watch import Limits
from auditor.scanning.campaign import Campaign
from auditor.scanning.comparisons import Comparisons
from auditor.scanning.world import World, play
from auditor.search.simplifications import as_truthful
from auditor.search.verify import Rigour, verify

_PROFILES_A_JOB = 20_000
_DEFAULT_LEVELS = 5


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
        _audit_world(campaign, world, total)
    return worlds[-1].describe(f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0]))


def _audit_world(campaign: Campaign, world: World, total: int) -> None:
    tally, checks = campaign.tally, campaign.options.checks
    awards = np.full((world.size, len(world.sides), 2), np.nan)
    spans = [range(start, min(world.size, start + _PROFILES_A_JOB)) for start in range(0, world.size, _PROFILES_A_JOB)]
    played = 0
    blocks = campaign.pool.map((partial(play, world, span) for span in spans), campaign.limits)
    for block, span in zip(blocks, spans, strict=False):
        if block:
            awards[span.start : span.start + len(block.awards)] = block.awards
            played += len(block.awards)
            tally.markets += block.statuses
            tally.reasons = block.reasons | tally.reasons
            tally.counts += block.counts
            tally.randomised |= block.randomised
            for check, incident in block.incidents.items():
                tally.unproved.add(check)
                tally.nominate(as_truthful(incident, campaign.setting.costs))
        campaign.progress("searching", tally.markets.total() / total)
    if played < world.size:
        campaign.must_stop()
    if played < world.size or tally.randomised or tally.markets["failed"]:
        tally.unproved.update(checks)

    compared = Comparisons(world, awards, campaign.pool.rules)
    tally.applied |= compared.applied
    tally.violated["crash"] = tally.markets["failed"]
    for check, suspects in compared.suspects.items():
        tally.unproved.add(check)
        if check in checks:
            witnesses = [witness for _, witness in suspects.worst.values()]
            if campaign.options.universal and tally.randomised:
                witnesses = [replace(witness, draw=0) for witness in witnesses]
            jobs = (partial(verify, witness=witness, rigour=Rigour()) for witness in witnesses)
            for outcome in campaign.run_all(jobs, Limits(interruptible=False)):
                if outcome and outcome.holds:
                    tally.nominate(outcome.witness)
            # Only a gain or a loss on the grid is sure to be one off it too.
            if check in ("cost", "arrival", "departure", "rationality") and not tally.randomised:
                tally.violated[check] += int(suspects.profiles.sum())
