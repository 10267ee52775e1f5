"""Audits every market of a small world."""

import json
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from auditor.checks import CHECKS, verify, witnesses_met
from auditor.checks.abilities import (
    Enumerable,
    JudgesFailures,
)
from auditor.checks.comparison import ConfirmationPolicy, Outcome
from auditor.common.errors import AuditError
from auditor.engine.campaign import Campaign
from auditor.engine.confirming import confirm_news
from auditor.markets.simplifications import as_truthful
from auditor.model import NOTHING, goods_in
from auditor.model.lies import Misreport, Move
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.grid import Floats, MarketGrid
from auditor.probing.grid_awards import GridAwards
from auditor.running.counts import Counts
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Limits, Stopped

_PROFILES_A_JOB = 20_000
_DEFAULT_LEVELS = 5
_REPEAT_EVERY = 500


def audit_exhaustive(campaign: Campaign) -> str:
    """Returns the scope, in words."""
    setting = campaign.setting
    if campaign.options.agents is None and "agents" not in campaign.pool.info.declaration.setting:
        raise AuditError("--exhaustive needs --agents N")
    sizes = range(setting.fewest_agents, setting.agents[1] + 1)
    levels = campaign.options.levels or _DEFAULT_LEVELS
    worlds = [one for agents in reversed(sizes) for one in MarketGrid.of(setting, agents, levels)[::-1]][
        ::-1
    ]  # refuse the largest first
    total = sum(world.size for world in worlds)
    for world in worlds:
        if not campaign.must_stop():
            _audit_world(campaign, world, total)
            confirm_news(campaign)
    scope = worlds[-1].describe(f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0]))
    return scope + ", capacity 1" * (not setting.single_unit and worlds[-1].shapes[-1].capacity == 1)


def _audit_world(campaign: Campaign, world: MarketGrid, total: int) -> None:
    tally, checks = campaign.tally, campaign.checks
    awards = np.full((world.size, len(world.sides), 3), np.nan)
    goods = {json.dumps(None): 0}  # each one's place, by its JSON
    spans = [range(start, min(world.size, start + _PROFILES_A_JOB)) for start in range(0, world.size, _PROFILES_A_JOB)]
    played = 0
    blocks = campaign.pool.map((partial(_play, world, checks, span) for span in spans), campaign.limits)
    for block, span in zip(blocks, spans, strict=False):
        if block and not campaign.failed_fast:
            places = np.array([goods.setdefault(one, len(goods)) for one in block.goods])
            block.awards[..., 2] = places[block.awards[..., 2].astype(int)]
            block.awards[np.isnan(block.awards[..., 0])] = np.nan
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

    job = partial(
        _compare, world, awards, list(map(json.loads, goods)), checks, campaign.options.tolerance, campaign.setting
    )
    # Only a worker runs the user's utility. Without one, the array is spared the journey.
    compared = campaign.pool.run(job, Limits(interruptible=False)) if campaign.setting.utility else job(None)
    assert compared is not None
    for check in checks:
        if isinstance(CHECKS[check], JudgesFailures):
            tally.violated[check] = tally.markets["failed"]
    tally.applied |= compared.applied
    tally.unproved.update(witness.check for witness in compared.suspects)
    tally.anyone_wins |= bool((awards[..., 0] > 0).any())
    tally.unsettled |= {
        one.check: Outcome(False, one)
        for one in compared.suspects
        if one.lies and campaign.cut_short and not tally.randomised
    }
    draw = 0 if campaign.options.universal and tally.randomised else None
    jobs = (partial(verify, replace(witness, draw=draw), ConfirmationPolicy()) for witness in compared.suspects)
    for outcome in campaign.run_all(jobs, campaign.confirming):
        if outcome and outcome.holds:
            tally.nominate(outcome.witness)
        elif outcome and outcome.failed and outcome.witness.lies:
            tally.unsettled.setdefault(outcome.witness.check, outcome)
    if not tally.randomised:
        tally.violated.update(compared.failing)


class _Compared(NamedTuple):
    applied: set[str]
    suspects: list[Witness]
    failing: dict[str, int]  # profiles, by check


def _compare(
    world: MarketGrid,
    awards: Floats,
    goods: list[Any],
    checks: tuple[str, ...],
    tolerance: float,
    setting: Setting,
    replayer: Replayer | None,
) -> _Compared:
    compared = GridAwards(world, awards, goods, tolerance, setting, replayer.mechanism.utility if replayer else None)
    for check in checks:
        if isinstance(CHECKS[check], Enumerable):
            CHECKS[check].examine_grid(compared)
    failing = {check: int(profiles.sum()) for check, profiles in compared.failing.items()}
    return _Compared(compared.applied, [witness for _, witness in compared.worst.values()], failing)


@dataclass
class _Block:
    awards: Floats  # by profile, agent, then units, payment or place in `goods`; NaN where there was no result
    statuses: Counter[str]
    reasons: dict[str, str]
    incidents: list[Witness]
    counts: Counts
    randomised: bool
    goods: dict[str, int]


def _play(world: MarketGrid, checks: tuple[str, ...], profiles: range, replayer: Replayer) -> _Block:
    """Run each of these profiles once."""
    count, bids = len(world.sides), len(world.levels) ** len(world.sides)
    rows: list[list[tuple[float, float]]] = []
    block = _Block(np.empty(0), Counter(), {}, [], replayer.counts, replayer.randomised, {json.dumps(None): 0})
    with_goods: list[tuple[int, int, int]] = []  # profile, agent, place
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
                    block.statuses[("declined" if awards.declined else "failed")] += 1
                    block.reasons.setdefault(("declined" if awards.declined else "failed"), awards.detail)
                    rows.append([(math.nan, math.nan)] * count)
                else:
                    rows.append([awards.get(agent, NOTHING) for agent in runner.agents])
                    for at, award in enumerate(rows[-1]):
                        if type(award) is not tuple:
                            place = block.goods.setdefault(
                                json.dumps(goods_in(award), sort_keys=True), len(block.goods)
                            )
                            with_goods.append((len(rows) - 1, at, place))
    except Stopped:
        pass
    block.incidents = witnesses_met(checks, replayer)
    block.statuses["audited"] = len(rows) - block.statuses.total()
    block.awards = np.zeros((len(rows), count, 3))
    block.awards[..., :2] = np.array(rows, dtype=float).reshape(-1, count, 2)
    for row, at, place in with_goods:
        block.awards[row, at, 2] = place
    return block
