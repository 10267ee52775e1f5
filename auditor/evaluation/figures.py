"""What an evaluation found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from auditor.model import Quantity, Timing

FORMAT = 1
# Student's 97.5% points, where the series below is too rough.
_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}


@dataclass(frozen=True)
class Figure:
    """A mean over markets, with its 95% interval if there were several."""

    mean: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Figure":
        mean, freedom = float(np.mean(values)), len(values) - 1
        if not freedom:
            return cls(mean)
        t = _T.get(freedom, 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3)
        margin = t * float(np.std(values, ddof=1)) / math.sqrt(len(values))
        return cls(mean, mean - margin, mean + margin)


@dataclass(frozen=True)
class Row:
    """One mechanism, asked for `units` tasks. A figure is absent where supply was too short to give it."""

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
    experiment: str
    claim: str
    ours: str
    holds: bool


@dataclass(frozen=True)
class Evaluation:
    format: int
    seed: int
    model: str  # "iid" or "secretary"
    rows: tuple[Row, ...]
    claims: tuple[Claim, ...] = ()
    seconds: float = 0.0
