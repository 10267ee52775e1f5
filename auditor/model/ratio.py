"""How far a mechanism's objective is from the optimum in one market."""

import sys
from dataclasses import dataclass

from auditor.model.market import Instance


@dataclass(frozen=True)
class Ratio:
    """The figures of one market. The ratio is 1 at the optimum, and larger the worse the mechanism does."""

    objective: float  # a mean, if the mechanism or the order of arrival is random
    optimum: float
    worst: float | None = None  # the ratio, unless it is unbounded
    unbounded: bool | None = None
    claim: float | None = None
    exceeds: bool | None = None  # the claim, by more than rounding or chance
    interval: tuple[float, float] | None = None  # 99.9%, of an objective that is estimated
    least: float | None = None  # the ratio at the kinder end of that interval
    most: float | None = None  # and at the other, unless that is unbounded
    draws: int | None = None  # that the estimate rests on
    orders: int | None = None  # of arrival, where the objective is the exact mean over all of them

    @property
    def size(self) -> float:
        """The ratio as a finite number, by which markets are ranked."""
        return sys.float_info.max if self.worst is None else self.worst


@dataclass(frozen=True, kw_only=True)
class MarketRatio(Ratio):
    """The same, with the market."""

    instance: Instance
