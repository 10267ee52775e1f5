"""What workers do for `--exhaustive`: run every profile of a grid once, and compare the awards."""

import contextlib
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from auditor.checks import checks_that_are, witnesses_met
from auditor.checks.abilities import Enumerable
from auditor.engine.evidence import Status
from auditor.model import NOTHING, goods_in
from auditor.model.lies import Lie, Misreport, Move
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.probing.grid import Floats, MarketGrid
from auditor.probing.grid_awards import GridAwards
from auditor.running.failures import Failure
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_REPEAT_EVERY = 500  # profiles, one is run twice to see that the mechanism repeats itself
_NO_GOODS = json.dumps(None)
_UNITS, _PAYMENT, _GOODS = range(3)  # the last axis of an array of awards


@dataclass
class Block:
    """The awards of consecutive profiles, as far as a job came."""

    awards: Floats  # by profile and agent: units, payment, and the place of the goods in `goods`. NaN for no result
    goods: list[str]  # as JSON
    markets: Counter[Status]
    reasons: dict[Status, str]  # the first for each status
    incidents: list[Witness]


class AwardTable:
    """The awards of a whole grid, put together from blocks. A profile that was not run has no result."""

    def __init__(self, grid: MarketGrid) -> None:
        self.grid = grid
        self.awards = np.full((grid.size, len(grid.sides), 3), np.nan)
        self._goods = {_NO_GOODS: 0}  # the place of each

    def fill(self, first: int, block: Block) -> None:
        """Put in a block that starts at this profile."""
        places = np.array([self._goods.setdefault(goods, len(self._goods)) for goods in block.goods])
        awards = self.awards[first : first + len(block.awards)]
        awards[:] = block.awards
        awards[..., _GOODS] = places[block.awards[..., _GOODS].astype(int)]
        awards[np.isnan(awards[..., _UNITS])] = np.nan

    @property
    def goods(self) -> list[Any]:
        """Each of the goods awarded, by its place."""
        return [json.loads(goods) for goods in self._goods]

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
    goods = {_NO_GOODS: 0}  # the place of each
    with_goods: list[tuple[int, int, int]] = []  # row, agent, place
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
            rows.append([awards.get(agent, NOTHING) for agent in runner.agents])
            for at, award in enumerate(rows[-1]):
                if type(award) is not tuple:  # so it has goods
                    place = goods.setdefault(json.dumps(goods_in(award), sort_keys=True), len(goods))
                    with_goods.append((len(rows) - 1, at, place))
    markets[Status.AUDITED] = len(rows) - markets.total()
    table = np.zeros((len(rows), agents, 3))
    table[..., :_GOODS] = np.array(rows, dtype=float).reshape(-1, agents, 2)
    for row, at, place in with_goods:
        table[row, at, _GOODS] = place
    return Block(table, list(goods), markets, reasons, witnesses_met(checks, replayer))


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
    awards = GridAwards(table.grid, table.awards, table.goods, tolerance, setting, utility)
    for check in checks_that_are(Enumerable, checks):
        check.examine_grid(awards)
    failing = {check: int(profiles.sum()) for check, profiles in awards.failing.items()}
    exercised = frozenset(awards.applied.intersection(checks))
    return Comparisons(exercised, [witness for _, witness in awards.worst.values()], failing)
