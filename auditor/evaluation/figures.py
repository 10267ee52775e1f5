"""What an evaluation found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from auditor.model import Quantity, Timing

FORMAT = 1  # the version of the JSON that an `Evaluation` is saved as
# The 97.5% points of Student's t by degrees of freedom, where the series in `student_t` is too rough.
_TABULATED_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}


def student_t(freedom: int) -> float:
    """Return the standard errors in half a 95% interval. The series is Abramowitz and Stegun's 26.7.5."""
    if freedom in _TABULATED_T:
        return _TABULATED_T[freedom]
    return 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3


@dataclass(frozen=True)
class Figure:
    """A mean over markets, with its 95% interval if there were several."""

    mean: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Figure":
        """Return the figure for these values, one from each market."""
        mean = float(np.mean(values))
        if len(values) == 1:
            return cls(mean)
        margin = student_t(len(values) - 1) * float(np.std(values, ddof=1)) / math.sqrt(len(values))
        return cls(mean, mean - margin, mean + margin)


@dataclass(frozen=True)
class Row:
    """The figures of one mechanism when it is asked for `units` tasks, which the paper calls L.

    OPT(x) is the least cost of x tasks. A figure is absent where supply was too short to give it.
    """

    experiment: str
    mechanism: str
    timing: Timing
    units: Quantity
    rate: float | None
    markets: int
    supply: Figure | None = None
    tasks: Figure | None = None
    completion: Figure | None = None  # tasks / L
    payment: Figure | None = None
    price_per_task: Figure | None = None
    social_cost_ratio: Figure | None = None  # the winners' costs / OPT(tasks done)
    payment_over_opt: Figure | None = None  # payment / OPT(L)
    payment_over_opt_2l: Figure | None = None
    alpha: Figure | None = None  # OPT(alpha * L) = payment
    notes: tuple[str, ...] = ()
    faults: int = 0  # markets in which the mechanism crashed or broke a limit


METRICS = (
    "supply", "tasks", "completion", "payment", "price_per_task", "social_cost_ratio", "payment_over_opt",
    "payment_over_opt_2l", "alpha",
)  # fmt: skip


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, with what we measured and whether that bears it out."""

    experiment: str
    claim: str
    ours: str
    holds: bool


@dataclass(frozen=True)
class Evaluation:
    """The whole result of `evaluate`. Only the paper's experiments have claims."""

    format: int
    seed: int
    model: str  # "iid" or "secretary"
    rows: tuple[Row, ...]
    claims: tuple[Claim, ...] = ()
    seconds: float = 0.0
