"""What `evaluate --growth` found."""

from dataclasses import dataclass
from enum import StrEnum

from auditor.model import Quantity

FORMAT = 1  # the version of the JSON that a `GrowthReport` is saved as


class Shape(StrEnum):
    """What the times of the larger sizes look like. Only the first two have an exponent."""

    POWER = "power"
    UNEVEN = "uneven"  # they bend or scatter, so the exponent is only an average
    EXPONENTIAL = "exponential"
    FLAT = "flat"  # no size is well above the fixed costs
    TOO_FEW = "too-few"


class Ending(StrEnum):
    """Why no larger market was timed."""

    SIZE_LIMIT = "size-limit"
    TIME_LIMIT = "time-limit"
    HUNG = "hung"
    DECLINED = "declined"
    FAILED = "failed"


@dataclass(frozen=True)
class Fit:
    """The curve that the times follow."""

    shape: Shape
    agents: tuple[int, ...] = ()  # the sizes that it rests on
    exponent: float | None = None
    low: float | None = None  # of the exponent's 95% interval
    high: float | None = None
    doubles_every: float | None = None  # agents, where the growth is exponential


@dataclass(frozen=True)
class Size:
    """The time of one call with this many agents: the median over the markets, and their range."""

    agents: int
    seconds: float
    fastest: float
    slowest: float
    markets: int
    calls: int
    units: Quantity | None  # these three are medians too, and `None` where the mechanism is not given them
    budget: float | None
    deadline: int | None


@dataclass(frozen=True)
class Growth:
    """The times of one mechanism."""

    mechanism: str
    setting: str
    markets: str  # how they were drawn, and what grew with the agents
    sizes: tuple[Size, ...]
    fit: Fit
    ending: Ending
    notes: tuple[str, ...]  # the first explains the ending


@dataclass(frozen=True)
class GrowthReport:
    """The times of every mechanism that was named."""

    format: int
    seed: int
    results: tuple[Growth, ...]
