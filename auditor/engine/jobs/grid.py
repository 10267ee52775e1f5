"""What workers do for `--exhaustive`: run every profile of a grid once, and compare the awards."""

import contextlib
import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from auditor.checks import checks_that_are, witnesses_met
from auditor.checks.abilities import Enumerable, JudgesMarkets
from auditor.common.numbers import is_long
from auditor.engine.evidence import Status
from auditor.model import NOTHING, Awards, goods_in
from auditor.model.lies import Lie, Misreport, Move
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.grid import Floats, MarketGrid
from auditor.probing.grid_awards import Details, GridAwards
from auditor.probing.grid_outcomes import GridOutcomes
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_REPEAT_EVERY = 500  # profiles, one is run twice to see that the mechanism repeats itself
_NO_DETAILS = json.dumps([None, None])
_UNITS, _PAYMENT, _DETAILS = range(3)  # the last axis of an array of awards


@dataclass
class Block:
    """The awards of consecutive profiles, as far as a job came."""

    awards: Floats  # by profile and agent: units, payment, and a place in `details`. NaN for no result
    details: list[str]  # what floats cannot hold, as JSON: the goods, and the payment if it is a long integer
    markets: Counter[Status]
    reasons: dict[Status, str]  # the first for each status
    incidents: list[Witness]
    about_markets: list[Witness]  # from the checks that judge whole markets


class AwardTable:
    """The awards of a whole grid, put together from blocks. A profile that was not run has no result."""

    def __init__(self, grid: MarketGrid) -> None:
        self.grid = grid
        self.awards = np.full((grid.size, len(grid.sides), 3), np.nan)
        self._details = {_NO_DETAILS: 0}  # the place of each

    def fill(self, first: int, block: Block) -> None:
        """Put in a block that starts at this profile."""
        places = np.array([self._details.setdefault(one, len(self._details)) for one in block.details])
        awards = self.awards[first : first + len(block.awards)]
        awards[:] = block.awards
        awards[..., _DETAILS] = places[block.awards[..., _DETAILS].astype(int)]
        awards[np.isnan(awards[..., _UNITS])] = np.nan

    @property
    def details(self) -> list[Details]:
        """Each of the awards' details, by its place."""
        return [Details(*json.loads(one)) for one in self._details]

    @property
    def anyone_wins(self) -> bool:
        """Whether any profile awards units."""
        return bool((self.awards[..., _UNITS] > 0).any())


class Comparisons(NamedTuple):
    """What the checks saw in a grid."""

    exercised: frozenset[str]
    suspects: list[Witness]
    failing: dict[str, int]  # profiles, by check


def play(grid: MarketGrid, checks: tuple[str, ...], profiles: range, replayer: Replayer) -> Block:
    """A job. Run each of these profiles once."""
    agents = len(grid.sides)
    rows: list[list[tuple[float, float]]] = []
    markets, reasons = Counter[Status](), dict[Status, str]()
    details = {_NO_DETAILS: 0}  # the place of each
    with_details: list[tuple[int, int, int]] = []  # row, agent, place
    about_markets = [one for one in checks_that_are(JudgesMarkets, checks) if isinstance(one, Enumerable)]
    extremes: dict[str, list[Witness]] = {}  # the worst and the mildest suspect of each of those
    with contextlib.suppress(Stopped):
        for runner, bids in _profiles(grid, profiles, replayer):
            awards = runner.run(bids)
            if len(rows) % _REPEAT_EVERY == 0:
                runner.repeats(awards, runner.run(bids))
            if isinstance(awards, Failure):
                markets[Status.of(awards)] += 1
                reasons.setdefault(Status.of(awards), awards.detail)
                rows.append([(math.nan, math.nan)] * agents)
                continue
            if about_markets:
                profile = tuple(map(int, np.unravel_index(profiles.start + len(rows), grid.axes)))
                _keep_extremes(
                    about_markets, MarketRunner(replayer, grid.instance(profile), quiet=True), awards, extremes
                )
            rows.append([awards.get(agent, NOTHING) for agent in runner.agents])
            for at, award in enumerate(rows[-1]):
                if type(award) is not tuple or (runner.tick and is_long(award[1])):
                    text = json.dumps([goods_in(award), award[1] if is_long(award[1]) else None], sort_keys=True)
                    with_details.append((len(rows) - 1, at, details.setdefault(text, len(details))))
    markets[Status.AUDITED] = len(rows) - markets.total()
    table = np.zeros((len(rows), agents, 3))
    table[..., :_DETAILS] = np.array(rows, dtype=float).reshape(-1, agents, 2)
    for row, at, place in with_details:
        table[row, at, _DETAILS] = place
    return Block(
        table,
        list(details),
        markets,
        reasons,
        witnesses_met(checks, replayer),
        [one for both in extremes.values() for one in both],
    )


def _keep_extremes(
    checks: Sequence[JudgesMarkets], runner: MarketRunner, awards: Awards, extremes: dict[str, list[Witness]]
) -> None:
    def badness(witness: Witness) -> tuple[bool, float]:
        return bool(witness.ratio and witness.ratio.exceeds), witness.severity

    for check in checks:
        for suspect in check.suspects_in(runner, 0, awards):
            rivals = [*extremes.get(check.name, ()), suspect]
            extremes[check.name] = [max(rivals, key=badness), min(rivals, key=badness)]


def _profiles(grid: MarketGrid, profiles: range, replayer: Replayer) -> Iterator[tuple[MarketRunner, Lie]]:
    """Yield each profile as a market and everyone's bids in it. Profiles that differ only in bids share a market."""
    bids_a_market = len(grid.levels) ** len(grid.sides)
    for first in range(profiles.start // bids_a_market * bids_a_market, profiles.stop, bids_a_market):
        runner = MarketRunner(replayer, grid.instance(tuple(map(int, np.unravel_index(first, grid.axes)))))
        moves = [
            [Move(agent.id, (Misreport(agent.arrival, agent.departure, level),)) for level in grid.levels]
            for agent in runner.instance.agents
        ]
        for bids in islice(product(*moves), max(0, profiles.start - first), profiles.stop - first):
            yield runner, bids


def compare(
    table: AwardTable, checks: tuple[str, ...], tolerance: float, setting: Setting, replayer: Replayer | None = None
) -> Comparisons:
    """Have each check look at all the awards. It is a job only where the user's own utility must be run."""
    utility = replayer.mechanism.utility if replayer else None
    arranged = GridOutcomes if setting.preferences else GridAwards
    awards = arranged(table.grid, table.awards, table.details, tolerance, setting, utility)
    for check in checks_that_are(Enumerable, checks):
        check.examine_grid(awards)
    failing = {check: int(profiles.sum()) for check, profiles in awards.failing.items()}
    exercised = frozenset(awards.applied.intersection(checks))
    return Comparisons(exercised, [witness for _, witness in awards.worst.values()], failing)
