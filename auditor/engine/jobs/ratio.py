"""The jobs that measure the ratio of many markets."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from auditor.checks import verify, witnesses_met
from auditor.checks.comparison import ConfirmationPolicy
from auditor.markets.generator import Generator
from auditor.markets.ratios import Scored, climb
from auditor.model import Instance
from auditor.model.witness import Witness
from auditor.probing.ratio_meter import MOST_ORDERS, SEARCH_DRAWS, RatioMeter
from auditor.running.failures import Failure
from auditor.running.replayer import Replayer
from auditor.running.timer import Stopped

_MOST_DRAWS = 512  # that rank a market. The leaders are measured again on more
_WORST_KEPT = 8  # markets, for later rounds to start from


@dataclass
class Measured:
    """What some markets showed."""

    worst: list[Scored] = field(default_factory=list)  # the worst first
    mildest: Scored | None = None
    markets: int = 0
    finished: bool = False
    faults: list[Witness] = field(default_factory=list)  # crashes and excesses, met on the way
    effort: int = 0  # that all the jobs so far have spent

    @property
    def is_unbounded(self) -> bool:
        """Whether no market could be worse."""
        return bool(self.worst) and self.worst[0].value == math.inf

    def add(self, other: "Measured") -> None:
        """Take in the markets of another job."""
        new = [one for one in other.worst if one not in self.worst]
        self.worst = sorted([*self.worst, *new], key=lambda one: -one.value)[:_WORST_KEPT]
        self.mildest = min(filter(None, [self.mildest, other.mildest]), key=lambda one: one.value, default=None)
        self.markets += other.markets


def climb_markets(
    generator: Generator,
    seed: tuple[int, ...],
    effort: int,
    starts: Sequence[Instance],
    checks: tuple[str, ...],
    replayer: Replayer,
) -> Measured:
    """A job. Climb towards worse markets of the setting."""
    found = climb(generator, seed, effort, starts, replayer)
    return Measured(found.worst, found.mildest, found.markets, found.finished, witnesses_met(checks, replayer))


def measure_markets(instances: Sequence[Instance], draws: int, checks: tuple[str, ...], replayer: Replayer) -> Measured:
    """A job. Measure these markets as they are. A mean may take about so many draws, or orders if that is all."""
    meter, found = RatioMeter(replayer), Measured()
    with contextlib.suppress(Stopped):
        for instance in instances:
            most = MOST_ORDERS if meter.is_exact(instance, min(draws, MOST_ORDERS)) else _MOST_DRAWS
            objective = meter.objective(instance, draws=max(SEARCH_DRAWS, min(draws, most)))
            if not isinstance(objective, Failure):
                scored = Scored(instance, meter.value(instance, objective, meter.optimum(instance)))
                found.add(Measured([scored], scored, markets=1))
        found.finished = True
    found.faults = witnesses_met(checks, replayer)
    return found


def as_witnesses(check: str, instances: Sequence[Instance], replayer: Replayer) -> list[Witness]:
    """A job. Return these markets with their figures, apart from any that now gives no result."""
    distinct = (one for at, one in enumerate(instances) if one not in instances[:at])
    outcomes = (verify(Witness(check, instance), ConfirmationPolicy(), replayer) for instance in distinct)
    return [outcome.witness for outcome in outcomes if outcome.witness.ratio]
