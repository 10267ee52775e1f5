"""Shows a crash, an excess or a deficit with no lie, or else with an ordinary bid, wherever that is possible.

The search often meets such a fault under a wild bid first. Shown like that, it looks as if it could never happen.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum, auto
from itertools import chain, islice

from auditor.checks import CHECKS, verify
from auditor.checks.abilities import Incidental
from auditor.checks.comparison import ConfirmationPolicy
from auditor.common.dice import Dice
from auditor.markets.generator import Generator
from auditor.markets.simplifications import as_truthful
from auditor.model.lies import reports_in, with_report
from auditor.model.ticks import on_tick, part_way
from auditor.model.witness import Witness
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_MOST_ATTEMPTS = 400  # of one replay each: a twentieth of what shrinking may spend
_RANDOM_MARKETS = 40  # for each witness, after those that keep the order of its bids
_STEPS = 9  # across a range, which makes whole numbers of the default costs, 1 to 10
_CROWDED = 0.01  # of the range: the gap between costs that are pushed to one end, and must stay in order


class Wildness(IntEnum):
    """How far from an ordinary run a fault is shown. The least is the most convincing."""

    NONE = auto()  # nobody lies, or the lie is itself the finding
    LIE = auto()
    WILD_BID = auto()  # above the ceiling and every cost

    @classmethod
    def of(cls, witness: Witness) -> "Wildness":
        """Return the wildness of a witness."""
        if not (isinstance(CHECKS[witness.check], Incidental) and witness.scenario):
            return cls.NONE
        if witness.preferences:
            return cls.LIE
        highest = _highest(witness)
        return cls.WILD_BID if any(one.bid > highest for _, _, one in reports_in(witness.scenario)) else cls.LIE


def tamed(
    witnesses: Sequence[Witness], generator: Generator | None, most_replays: int | None, replayer: Replayer
) -> Witness | None:
    """A job. Return a tamer witness of the same fault than the first of these. Without a generator, markets stay."""
    check = CHECKS[witnesses[0].check]
    proposals: list[Iterator[Witness]] = []
    if generator:
        proposals += [_truthful_markets(witness, generator) for witness in witnesses]
    if Wildness.of(witnesses[0]) is Wildness.WILD_BID:
        proposals += [_ordinary_bids(witness, replayer.setting.tick) for witness in witnesses]
    with contextlib.suppress(Stopped):
        for proposal in islice(chain(*proposals), min(_MOST_ATTEMPTS, most_replays or _MOST_ATTEMPTS)):
            if not check.allows(proposal, replayer.setting):
                continue
            holds, now, _ = verify(proposal, ConfirmationPolicy(), replayer)
            if holds and check.kind(now) == check.kind(witnesses[0]):
                return now
            if replayer.counts.fatal:  # each further hang would cost a timeout
                break
    return None


def _highest(witness: Witness) -> float:
    return max(witness.instance.market.max_bid, *(agent.cost for agent in witness.instance.agents))


def _truthful_markets(witness: Witness, generator: Generator) -> Iterator[Witness]:
    """Yield markets in which every report is true, and has a cost that the setting allows."""
    if generator.setting.markets:
        generator = generator.around(witness.instance)
    low, high = generator.setting.cost_span
    truthful = as_truthful(witness, (-math.inf, math.inf))
    agents = truthful.instance.agents
    if not generator.allows(agents):
        return
    if witness.preferences:  # any that can be reported can also be true
        yield replace(truthful, instance=generator.fit(truthful.instance))
        return
    bids = [agent.cost for agent in agents]
    clamped = [min(high, max(low, bid)) for bid in bids]
    spread = ([min(high, part_way(low, high, share)) for share in shares] for shares in _places_in_range(bids))
    for costs in chain([clamped], spread):
        priced = tuple(replace(agent, cost=cost) for agent, cost in zip(agents, costs, strict=True))
        yield replace(truthful, instance=generator.fit(replace(truthful.instance, agents=priced)))


def _places_in_range(bids: Sequence[float]) -> Iterator[list[float]]:
    """Yield a share of the range for each bid: first in the same order, with the widest gap at each place."""
    levels = sorted(set(bids))
    ranks = [levels.index(bid) for bid in bids]
    last = len(levels) - 1
    yield [rank / max(1, last) for rank in ranks]
    for gap in (0, min(_CROWDED, 1 / (len(levels) + 1))):
        for cut in reversed(range(len(levels) + 1)):
            yield [rank * gap if rank < cut else 1 - (last - rank) * gap for rank in ranks]
    dice = Dice(0)
    for _ in range(_RANDOM_MARKETS):
        yield [dice.between(0, _STEPS) / _STEPS for _ in bids]


def _ordinary_bids(witness: Witness, tick: float | None) -> Iterator[Witness]:
    """Yield the witness with every wild bid at one level, from the highest ordinary bid down."""
    lowest, highest = witness.instance.market.min_bid, _highest(witness)
    for step in range(_STEPS + 1):
        level = on_tick(part_way(highest, lowest, step / _STEPS), tick)
        lie = witness.lie
        for member, name, report in reports_in(witness.lie):
            if report.bid > highest:
                lie = with_report(lie, member, name, replace(report, bid=level))
        bids = {agent: level if bid > highest else bid for agent, bid in (witness.changed_bids or {}).items()}
        yield replace(witness, changed_bids=bids or None).telling(lie)
