"""What the chart of utility against bid shows. The terminal and the HTML page each draw it in their own way."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from auditor.common.numbers import listed, roundest, show
from auditor.model.lies import Misreport, window
from auditor.model.witness import Witness
from auditor.rendering.plain import SHORT_DIGITS

Curve = Sequence[tuple[float, float]]  # bid and utility, from the lowest bid

_DEEPEST_LOSS = 2  # times the height of the gains. Deeper losses would flatten the part that matters
_SMALLEST_STEP = 0.02  # of a curve's height. A smaller one cannot be seen
_WIDEST_STEP = 0.002  # of the axis, unless no two bids are nearer, as on a tick
_MOST_STEPS = 6  # of one curve, whose labels still fit under it
_LABEL_ROWS = 3  # under the axis. A label that fits in none is left out


class Point(NamedTuple):
    """A place on the chart."""

    bid: float
    utility: float


class Chart(NamedTuple):
    """One agent's utility against its bid. The lie is on `curve`, and the truth on `truthful_curve` if it has one."""

    caption: str
    curve: Curve
    curve_name: str  # what the lie declares beside its bid, if anything
    truthful_curve: Curve
    truthful_name: str
    truth: Point
    lie: Point
    ticks: dict[str, float]  # bids by their labels, the most important first
    left: float
    right: float
    bottom: float
    top: float


def chart_of(witness: Witness) -> Chart | None:
    """Return the chart of a witness that has a curve."""
    if not (witness.curve and witness.report and witness.truthful and witness.deviating):
        return None
    agent, truthful_curve = witness.subject, witness.truthful_curve or ()
    truth = Point(agent.cost, witness.truthful.utility)
    lie = Point(witness.report.bid, witness.deviating.utility)
    bids, utilities = zip(*witness.curve, *truthful_curve, truth, lie, strict=True)
    left, right = max(witness.instance.market.min_bid, min(0, *bids)), max(bids)
    top, base = max(utilities), min(0, truth.utility)
    ticks: dict[str, float] = {}
    for bid in (truth.bid, lie.bid, *steps_in(witness.curve), *steps_in(truthful_curve), max(0, left), right, left):
        ticks.setdefault(show(bid, SHORT_DIGITS), bid)
    declared, true = _what_else_is_declared(witness.report, witness)
    return Chart(
        f"Utility of agent {agent.id} against its bid",
        witness.curve,
        declared,
        truthful_curve,
        true,
        truth,
        lie,
        ticks,
        left,
        right,
        bottom=max(min(base, *utilities), base - _DEEPEST_LOSS * abs(top - base)),
        top=top,
    )


def _what_else_is_declared(report: Misreport, witness: Witness) -> tuple[str, str]:
    """Return what the lie says beside its bid, and the truth about the same things."""
    agent, pairs = witness.subject, []
    if (report.arrival, report.departure) != (agent.arrival, agent.departure):
        false, true = window(report.arrival, report.departure), window(agent.arrival, agent.departure)
        pairs.append((f"the false window {false}", f"the true window {true}"))
    if report.capacity:
        pairs.append((f"the false capacity {show(report.capacity)}", f"the true capacity {show(agent.capacity)}"))
    if report.extra:
        pairs.append(("the false attributes", "the true attributes"))
    return listed(false for false, _ in pairs), listed(true for _, true in pairs)


def steps_in(curve: Curve) -> list[float]:
    """Return the bids at which a curve jumps, the largest jump first."""
    segments = [(Point(*low), Point(*high)) for low, high in pairwise(curve) if high[0] > low[0]]
    if not segments:
        return []
    utilities = [utility for _, utility in curve]
    smallest = _SMALLEST_STEP * (max(utilities) - min(utilities))
    widest = _WIDEST_STEP * (curve[-1][0] - min(0, curve[0][0]))
    narrowest = min(high.bid - low.bid for low, high in segments)
    slopes = [(high.utility - low.utility) / (high.bid - low.bid) for low, high in segments]
    jumps = []
    for at, (low, high) in enumerate(segments):
        is_narrow = high.bid - low.bid <= widest or math.isclose(high.bid - low.bid, narrowest)
        beside = [*slopes[max(0, at - 1) : at], *slopes[at + 1 : at + 2]]
        on_a_slope = any(math.isclose(slopes[at], other, rel_tol=_SMALLEST_STEP) for other in beside)
        if is_narrow and not on_a_slope and abs(high.utility - low.utility) > smallest:
            jumps.append((abs(high.utility - low.utility), roundest(low.bid, high.bid)))
    return [bid for _, bid in sorted(jumps, reverse=True)[:_MOST_STEPS]]


def scale(low: float, high: float, length: float) -> Callable[[float], float]:
    """Return the function that places a value from `low` to `high` along an axis of this length."""

    def position(value: float) -> float:
        if high > low:
            return (value - low) / (high - low) * length
        return length / 2

    return position


def label_rows(spans: Iterable[tuple[float, float]]) -> list[int | None]:
    """Return a row for each label, given where each starts and ends, so that no two touch. `None` if none has room."""
    taken: list[list[tuple[float, float]]] = [[] for _ in range(_LABEL_ROWS)]
    rows = []
    for start, end in spans:
        free = (row for row, others in enumerate(taken) if all(end < left or right < start for left, right in others))
        row = next(free, None)
        if row is not None:
            taken[row].append((start, end))
        rows.append(row)
    return rows
